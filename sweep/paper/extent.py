"""How much evidence there is: each part's scale, and its numbers of instances, samples and runs."""

import pandas as pd

from sweep.paper import side_by_side
from sweep.paper.evidence import parts_of
from sweep.paper.experiments import PARTS
from sweep.paper.readings import READINGS
from sweep.wording import listed

_NAMES = {"table1": "Table I", "table4": "Table IV", "ga": "the GA", "encodings": "the encodings"}


def _name(part: str) -> str:
    return _NAMES.get(part, part.replace("fig", "Fig. "))


def scales(evidence: pd.DataFrame) -> str:
    """Return words for the scale of each part, which go on from "They rest on"."""
    by_part = evidence.scale.groupby(parts_of(evidence), sort=False).first()
    if by_part.empty:
        return "no runs"
    usual, *others = by_part.value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    phrases = [f"the `{usual}` scale"]
    for scale in others:
        parts = list(map(_name, by_part.index[by_part == scale]))
        phrases.append(f"for {listed(parts, len(parts))} the `{scale}` scale")
    if lacking := [_name(part) for part in PARTS if part not in by_part]:
        phrases.append(f"no runs of {listed(lacking, len(lacking))}")
    return listed(phrases, len(phrases))


def _instances(rows: pd.DataFrame) -> str:
    """Return how many graphs there are of each size."""
    if rows.sweep.iloc[0].startswith("table4"):
        return f"{rows.instance.nunique()} files"
    counts = rows.drop_duplicates(["weights", "n", "instance_index"]).groupby("n").size()
    return "; ".join(
        f"{count:,} at n = {', '.join(map(str, sizes.index))}"
        for count, sizes in counts.groupby(counts, sort=False)
    )


def _seeds(rows: pd.DataFrame) -> int:
    return int(rows.groupby(["sweep", "instance", "operator"]).runs.sum().min())


def _readings(rows: pd.DataFrame) -> str:
    """Return the graphs and seeds of a part's readings, with those that have the same in one phrase."""
    by_extent: dict[str, list[str]] = {}
    for reading in READINGS:
        if len(theirs := rows[rows.sweep == f"{rows.sweep.iloc[0]}-{reading.name}"]):
            by_extent.setdefault(f"{_instances(theirs)}; seeds: {_seeds(theirs)}", []).append(reading.name)
    return ". ".join(f"{', '.join(names)}: {extent}" for extent, names in by_extent.items()) or "-"


def table(evidence: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each part. Graphs and seeds are of its first sweep, and rows and runs of all."""
    found = []
    for part, rows in evidence.groupby(parts_of(evidence), sort=False):
        first = rows[rows.sweep == rows.sweep.iloc[0]]
        counts = len(rows), int(rows.runs[rows.sweep != side_by_side.PROFILES].sum())
        found.append((part, rows.scale.iloc[0], _instances(first), _seeds(first), _readings(rows), *counts))
    return pd.DataFrame(found, columns=["part", "scale", "graphs", "seeds", "other readings", "rows", "runs"])


def by_sweep(evidence: pd.DataFrame) -> pd.DataFrame:
    """Return each sweep's scale, the number of its first row, and its counts."""
    sweeps = evidence.reset_index().groupby("sweep", sort=False)
    return sweeps.agg(
        scale=("scale", "first"), first_row=("row", "first"), rows=("row", "size"), runs=("runs", "sum")
    )
