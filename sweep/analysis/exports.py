"""Results in other tools' formats."""

import os
import shutil
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import tables
from sweep.analysis.cube import check_whole_trees, on_grid, with_grid
from sweep.analysis.ioh import write_ioh
from sweep.analysis.metrics import finite_outcomes
from sweep.analysis.run_table import Mask, RunTable
from sweep.analysis.summaries import summarize
from sweep.errors import InputError, StorageError, SweepWarning, suggest
from sweep.paths import local_path, patiently
from sweep.store.schema import GRID

_RESULTS = (
    "best_cost",
    "best_step",
    "distance_to_mst",
    "seconds",
    "mst_cost",
    "optimum_cost",
    "optimum_proven",
)
_INTERNAL = ("operator_index", "operator_digest", "instance_digest", "graph_digest")
_SUFFIXES = {".csv": "csv", ".parquet": "parquet", ".nc": "netcdf", ".tex": "latex", ".md": "markdown"}
_TEXT: dict[str, Callable[[pd.DataFrame], str]] = {
    "csv": tables.to_csv,
    "edges": tables.to_csv,
    "latex": tables.to_latex,
    "markdown": tables.to_markdown,
}
FORMATS = (*_SUFFIXES.values(), "ioh", "edges")


def _repeats(runs: RunTable) -> Mask:
    """Return the cells that repeat another one under another label."""
    numbered = np.arange(runs.asked.size).reshape(runs.asked.shape)
    once = RunTable.of(runs.ds.assign({"its cell": (GRID, numbered)}), ())
    return runs.asked & ~np.isin(numbered, on_grid(once.ds, "its cell")[once.asked])


def tidy(ds: xr.Dataset) -> pd.DataFrame:
    """Return a row for each cell, whatever its status, with its parameters and results."""
    runs = RunTable.labelled(ds)
    ds, cells = runs.ds.assign(status=with_grid(ds).status), runs.asked
    parameters = [
        str(k) for k, v in ds.coords.items() if set(v.dims) <= set(GRID) and k not in (*GRID, *_INTERNAL)
    ]

    def column(values: xr.DataArray) -> Any:
        if values.dtype.kind in "biuf":
            return on_grid(ds, values)[cells]
        codes, texts = pd.factorize(
            values.values.ravel()
        )  # a million labels would otherwise be a million strings
        return pd.Categorical.from_codes(
            on_grid(ds, values.copy(data=codes.reshape(values.shape)))[cells], texts
        )

    names = [name for name in (*GRID, *parameters, "status", *_RESULTS) if name in ds.variables]
    columns = {name: column(ds[name]) for name in names}
    is_defined = {"gap_to_mst": "mst_cost" in ds, "gap": runs.has_optimum, "success": runs.has_optimum}
    columns |= {name: finite_outcomes(runs, name)[cells] for name, defined in is_defined.items() if defined}
    if (repeats := _repeats(runs)).any():
        columns["is_repeat"] = repeats[cells]
        sentence = (
            f"{repeats.sum():,} rows repeat a run under another label. The column is_repeat marks them."
        )
        warnings.warn(sentence, SweepWarning, stacklevel=3)
    return pd.DataFrame(columns | ({"error": column(ds.error)} if "error" in ds else {}))


def node_names(instance: xr.Dataset) -> list[str]:
    check_whole_trees(instance)
    n = int(on_grid(instance, "n").flat[0])
    names = on_grid(instance, "node_name")[0, 0, 0, :n] if "node_name" in instance else [""] * n
    return [name if isinstance(name, str) and name else str(node) for node, name in enumerate(names)]


def best_trees(ds: xr.Dataset) -> pd.DataFrame:
    """The edges of the best tree of each instance and operator, by node name."""
    runs, rows = RunTable.of(ds, ("instance", "operator")), []
    ds, costs = runs.ds, np.where(runs.done, runs.cost, np.inf)
    for i, label in enumerate(ds.instance.values):
        if np.isinf(costs[i]).all():
            continue
        instance = ds.isel(instance=[i])
        trees, names = on_grid(instance, "best_tree")[0], node_names(instance)
        for o in np.flatnonzero(np.isfinite(costs[i]).any(axis=1)):
            s = costs[i, o].argmin()
            cell = (label, ds.operator.values[o], ds.seed.values[s], costs[i, o, s])
            rows += [(*cell, names[node], names[int(trees[o, s, node])]) for node in range(1, len(names))]
    return pd.DataFrame(rows, columns=[*GRID, "best_cost", "node", "parent"])


def _write_netcdf(ds: xr.Dataset, path: Path) -> None:
    ds = ds.drop_vars(
        "step", errors="ignore"
    )  # it is floor(checkpoint * steps), and larger than most results
    compressed = {
        name: {"zlib": True, "complevel": 1} for name, v in ds.items() if v.dtype.kind in "iuf" and v.size > 1
    }
    ds.to_netcdf(path, engine="h5netcdf", encoding=compressed)


@contextmanager
def replacing(out: str | os.PathLike[str]) -> Iterator[Path]:
    """A path to write to, which takes the place of `out` only when it is complete."""
    path = local_path(out).resolve()
    if path.is_dir() and any(path.iterdir()):
        raise InputError(f"{out} is a folder that is not empty; it was left as it is")
    if any((folder / "_sweep").is_dir() for folder in path.parents):
        raise InputError(f"{out} is inside a store; write it elsewhere")
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if path.is_dir() and partial.is_dir():
            path.rmdir()
        patiently(lambda: partial.replace(path))
    except OSError as error:
        advice = ". If another program has it open, close it there" if hasattr(error, "winerror") else ""
        raise StorageError(f"cannot write {out}: {error.strerror or error}{advice}") from None
    finally:
        if partial.is_dir():
            shutil.rmtree(partial)
        elif partial.exists():
            partial.unlink()


def export(
    data: xr.Dataset | pd.DataFrame,
    out: str | os.PathLike[str],
    format: str | None = None,
    *,
    metric: str | Sequence[str] | None = None,
    by: str | Sequence[str] = "operator",
) -> None:
    """Write a Dataset, or any table such as a summary. The format defaults to that of the suffix.

    For a Dataset, csv and parquet have a row for each cell, edges the best trees, and latex and markdown
    `summarize(data, metric, by=by)`.
    """
    format = format or _SUFFIXES.get(Path(out).suffix.lower())
    if format not in FORMATS:
        raise InputError(f"format: unknown format {format!r}; {suggest(format, FORMATS)}")
    is_table, is_summary = isinstance(data, pd.DataFrame), format in ("latex", "markdown")
    if is_table and format in ("netcdf", "ioh", "edges"):
        raise InputError(f"format: {format} needs a Dataset, not a table")
    if (metric is not None or by != "operator") and (is_table or not is_summary):
        raise InputError("metric and by only shape the latex and markdown tables of a Dataset")
    with replacing(out) as path:
        if format == "netcdf":
            _write_netcdf(data, path)
        elif format == "ioh":
            write_ioh(RunTable.of(data), path)
        else:
            make = {"edges": best_trees}.get(format, tidy)
            table = data if is_table else summarize(data, metric, by=by) if is_summary else make(data)
            if format == "parquet":
                table.to_parquet(path)
            else:
                path.write_text(_TEXT[format](table), encoding="utf-8", newline="\n")
