"""Computing a row of the evidence again, from nothing but its labels."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from sweep import api
from sweep.errors import IncompleteRun, InputError
from sweep.execution.driver import run_grid
from sweep.execution.options import RunOptions
from sweep.paper import evidence, side_by_side
from sweep.paper.experiments import SCALES, Settings, SweepSpec, ga_round
from sweep.paper.instance_files import HOW_TO_FETCH, instance_files
from sweep.paper.samples import population_of, rows_of
from sweep.paper.schedule import all_sweeps
from sweep.planning.grid import make_grid
from sweep.store.location import Location
from sweep.types import Notify
from sweep.wording import counted, listed


def _whole_spec(row: pd.Series, files: Mapping[str, Path]) -> SweepSpec:
    """Return the spec of a row's sweep. Of Table IV's instances it has only the row's."""
    if row.sweep.startswith("ga-"):
        return ga_round(population_of(row.operator), {(row.weights, int(row.n)): []}).spec
    paths = {name: str(path) for name, path in files.items() if name == row.instance}
    if (sweep := all_sweeps(SCALES[row.scale], paths).get(row.sweep)) is None:
        raise InputError(f"row {row.name} is of the sweep {row.sweep}, which this version does not have")
    return sweep.spec


def _one_operator(operators: dict[str, Settings], label: str) -> dict[str, Settings]:
    """Return the table that has this label, with each of its lists cut down to the label's value."""
    if label in operators:
        return {label: operators[label]}
    name, _, values = label.removesuffix("]").rpartition("[")
    if name not in operators:
        raise InputError(f"this version's experiments have no operator {label!r}")
    table: Settings = {
        key: [one for one in value if f"{key}={one}" == values] if isinstance(value, list) else value
        for key, value in operators[name].items()
    }
    return {name: table}


def _spec_of(row: pd.Series, files: Mapping[str, Path]) -> dict[str, object]:
    """Return an ordinary spec of just the runs of one row."""
    spec = _whole_spec(row, files)
    group = dict(spec["instances"][0])
    if "generate" in group:
        group.pop("count", None)
        group |= {"generate": row.weights, "n": int(row.n), "indices": [int(row.instance_index)]}
    return {
        **spec,
        **({"target": row.target} if "target" in spec else {}),
        "instances": [group],
        "operators": _one_operator(spec["operators"], row.operator),
        "seeds": list(range(row.first_seed, row.first_seed + row.runs)),
    }


def _computed_again(row: pd.Series, files: Mapping[str, Path], options: RunOptions) -> pd.DataFrame:
    if row.sweep == side_by_side.PROFILES:
        return side_by_side.replayed_profile(row.operator)
    grid = make_grid(_spec_of(row, files))
    with tempfile.TemporaryDirectory() as folder:
        if failures := run_grid(grid, Location(folder), options).failures():
            raise IncompleteRun(f"row {row.name}: {failures}")
        return rows_of(row.sweep, api.open(folder).load())


def _differences(row: pd.Series, files: Mapping[str, Path], options: RunOptions) -> list[str]:
    """Run a row's cells again, and return a phrase for each of its values that has other bits now."""
    again = evidence.joined([_computed_again(row, files, options)]).iloc[0]
    stored = row.reindex(again.index)
    return [
        f"{name} is {again[name]:.17g}, not {stored[name]:.17g}"
        for name in ("steps", "checksum", *evidence.VALUES)
        if again[name] != stored[name] and not (pd.isna(again[name]) and pd.isna(stored[name]))
    ]


def replay(rows: pd.DataFrame, instances: Path | None, options: RunOptions, say: Notify) -> None:
    """Replay each row and say how it went. Raise an IncompleteRun if any has other bits now."""
    files, notes = instance_files(instances)
    if lacking := sorted(set(rows.instance[evidence.parts_of(rows) == "table4"]) - files.keys()):
        raise InputError(f"these rows need the file of {listed(lacking)}. {HOW_TO_FETCH}")
    differing = 0
    with options.on_one_cluster() as shared:
        for number, row in rows.iterrows():
            found = _differences(row, files, shared)
            differing += bool(found)
            say(f"Row {number} differs: {'; '.join(found)}." if found else f"Row {number} has the same bits.")
    if differing:
        remarks = "".join(f" {note}" for note in notes if HOW_TO_FETCH not in note)
        raise IncompleteRun(f"{differing:,} of {counted(len(rows), 'row')} did not replay.{remarks}")
