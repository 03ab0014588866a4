"""The table of evidence: every sample that a verdict rests on, in one Parquet file.

`samples.py` says what a row is. The package ships the table behind docs/verdicts.md, and `sweep paper` writes
one for each part that it has run.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.analysis.files import replacing
from sweep.errors import InputError, suggest
from sweep.paper.experiments import PARTS, SCALES
from sweep.types import Notify

SHIPPED = Path(__file__).with_name("evidence.parquet")
FOLDER = "evidence"  # within the output of `sweep paper`

_TEXTS = ("sweep", "scale", "instance", "operator", "weights", "target")
_COUNTS = ("n", "instance_index", "first_seed", "runs", "steps", "checksum")
# Costs are compared for equality, and keep all their digits. Seven are plenty for a mean.
_COSTS = ("cost", "least_cost", "optimum_cost", "lower_bound", "mst_cost")
_MEANS = (
    *("first_distance", "early_distance", "distance_at_1000", "distance_at_2500", "distance_at_4000"),
    *("halfway_distance", "final_distance", "edges_missed", "success", "gap", "gap_to_mst"),
    *("distance_to_optimum", "distance_to_mst", "cost_variance", "share_at_least_cost"),
    *("optimum_distance_to_mst", "optimum_proven"),
    *("first_distance_to_star", "edges_changed", "share_inherited"),
)
VALUES = (*_COSTS, *_MEANS)  # a row has those of its experiment, and NaN for the others
_TYPES = {
    **dict.fromkeys(_TEXTS, "object"),
    **dict.fromkeys(_COUNTS, "int32"),
    **dict.fromkeys(_COSTS, "float64"),
    **dict.fromkeys(_MEANS, "float32"),
}


def parts_of(table: pd.DataFrame) -> pd.Series:
    """Return the part of the paper that each row belongs to, as `sweep paper --only` names it."""
    return table.sweep.map({name: name.partition("-")[0] for name in table.sweep.unique()})


def joined(pieces: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return rows as a table, with all its columns and types, and with the parts in the paper's order."""
    typed = [piece.reindex(columns=list(_TYPES)).astype(_TYPES) for piece in pieces]
    table = pd.concat(typed or [pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)], ignore_index=True)
    places = parts_of(table).map({part: place for place, part in enumerate(PARTS)})
    return table.iloc[places.to_numpy().argsort(kind="stable")].reset_index(drop=True).rename_axis("row")


def write(table: pd.DataFrame, out: Path) -> None:
    with replacing(out) as path:
        pq.write_table(
            pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata(),
            path,
            compression="zstd",
            compression_level=15,
            use_dictionary=[*_TEXTS, *_COUNTS[:-1]],
            use_byte_stream_split=[*_MEANS, "checksum"],
        )


def _read_file(path: Path) -> pd.DataFrame:
    try:
        table = pq.read_table(path).to_pandas()
    except (OSError, pa.ArrowException):
        raise InputError(f"{path} cannot be read as a table of evidence") from None
    if list(table.columns) != list(_TYPES) or not table.scale.isin(SCALES).all():
        raise InputError(f"{path} is not a table of evidence of this version. `sweep paper` writes one")
    return pd.DataFrame(table)


def read(path: Path = SHIPPED) -> pd.DataFrame:
    """Return the table in a file, or that of all parts in a folder that `sweep paper` wrote."""
    files = sorted((path / FOLDER).glob("*.parquet")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path} has no evidence yet. `sweep paper --out` writes it when its parts are done")
    return joined(map(_read_file, files))


def _is_smaller(new: pd.DataFrame, old: pd.DataFrame) -> bool:
    new_scale, old_scale = (list(SCALES).index(rows.scale.iloc[0]) for rows in (new, old))
    return new_scale < old_scale or new.instance.nunique() < old.instance.nunique()


def updated(table: pd.DataFrame, newer: pd.DataFrame, say: Notify) -> pd.DataFrame:
    """Return the table with each part of `newer`, unless that has a smaller scale or fewer graphs."""
    parts = dict(iter(table.groupby(parts_of(table))))
    for part, rows in newer.groupby(parts_of(newer)):
        if part in parts and _is_smaller(rows, parts[part]):
            say(f"{part} is kept as it was, since the new rows are of a smaller scale or of fewer instances.")
        else:
            parts[part] = rows
    return joined(parts.values())


def chosen(table: pd.DataFrame, rows: Sequence[int], wanted: Mapping[str, object]) -> pd.DataFrame:
    """Return these rows, or all, as far as they have the wanted values; without the values that none has."""
    if rows and max(rows) >= len(table):
        raise InputError(f"there is no row {max(rows)}; the last is {len(table) - 1}")
    table = table.loc[list(rows)] if rows else table
    for name, value in wanted.items():
        if name not in table.columns:
            raise InputError(f"there is no column {name!r}; {suggest(name, table.columns)}")
        matches = table[name].isin([str(value) if name in _TEXTS else value])
        if not matches.any():
            known = table[name].dropna().unique().astype(str).tolist()
            raise InputError(f"no row has {name} = {value!r}; {suggest(str(value), known)}")
        table = table[matches]
    return table.dropna(axis=1, how="all")
