"""Results in other tools' formats. What they hold follows from the outputs, standard and declared."""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import tables
from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import declared_outputs, is_ragged, on_grid, with_grid
from sweep.analysis.files import replacing
from sweep.analysis.fronts import points_table
from sweep.analysis.indicators import INDICATORS
from sweep.analysis.ioh import write_ioh
from sweep.analysis.metrics import finite_outcomes
from sweep.analysis.netcdf import write_netcdf
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import summarize
from sweep.analysis.tree_exports import best_trees, write_geojson, write_graphml
from sweep.errors import InputError, suggest, warn
from sweep.outputs import (
    EXACT_FRONT,
    FRONT,
    FRONT_TRACE,
    FRONT_TREE,
    IS_TERMINAL,
    OF_CELLS,
    OF_MSTS,
    OF_OPTIMA,
    STEP_TRACE,
    TIME_TRACE,
    fill_value,
)
from sweep.store.schema import DONE, GRID
from sweep.types import Json, Mask

_STANDARD_COLUMNS = [output.name for output in (*OF_CELLS, *OF_MSTS, *OF_OPTIMA) if not output.along]
_NO_COLUMNS = (
    *("operator_index", "operator_digest", "instance_digest", "graph_digest"),
    "optimum_distance_to_mst",
    IS_TERMINAL.name,
)
_TOO_LARGE = [output.name for output in (TIME_TRACE, STEP_TRACE, FRONT_TREE, FRONT_TRACE, EXACT_FRONT)]
_SUFFIXES = {
    ".csv": "csv",
    ".parquet": "parquet",
    ".nc": "netcdf",
    ".tex": "latex",
    ".md": "markdown",
    ".graphml": "graphml",
    ".geojson": "geojson",
}
_TEXT: dict[str, Callable[[pd.DataFrame], str]] = {
    "csv": tables.to_csv,
    "edges": tables.to_csv,
    "fronts": tables.to_csv,
    "latex": tables.to_latex,
    "markdown": tables.to_markdown,
}
_OF_TREES = {"graphml": write_graphml, "geojson": write_geojson}
FORMATS = (*_SUFFIXES.values(), "ioh", "edges", "fronts")


def _repeats(runs: RunTable) -> Mask:
    """Return the cells that repeat another one under another label."""
    numbered = np.arange(runs.asked.size).reshape(runs.asked.shape)
    once = RunTable.of(runs.ds.assign({"its cell": (GRID, numbered)}), ())
    return runs.asked & ~np.isin(numbered, on_grid(once.ds, "its cell")[once.asked])


def _lists(ds: xr.Dataset, name: str, cells: Mask) -> list[Json]:
    """Return the arrays that these cells have of an output, as nested lists. None stands for no array."""
    arrays = on_grid(ds, name)[cells]
    if is_ragged(ds[name]):
        return [array.tolist() if isinstance(array, np.ndarray) else None for array in arrays]
    is_empty = pd.isna(arrays)
    if arrays.dtype.kind in "iO":
        is_empty |= arrays == fill_value(arrays.dtype)
    is_empty[on_grid(ds, "status")[cells] != DONE] = True
    rows = list(arrays)
    if "node" in ds[name].dims and "n" in ds.variables:  # without the padding
        nodes = ds.node.values
        rows = [row[nodes < n] for row, n in zip(rows, on_grid(ds, "n")[cells], strict=True)]
    return [None if empty.all() else row.tolist() for row, empty in zip(rows, is_empty, strict=True)]


def _column(ds: xr.Dataset, name: str, cells: Mask, as_json: bool) -> np.ndarray | pd.Series | pd.Categorical:
    """Return a variable's value for each of these cells."""
    values = ds[name]
    if is_ragged(values) or not set(values.dims) <= set(GRID):
        lists = _lists(ds, name, cells)
        if as_json:
            lists = [None if items is None else json.dumps(items) for items in lists]
        return pd.Series(lists, dtype=object)
    if values.dtype.kind in "biuf":
        return on_grid(ds, values)[cells]
    # A million labels would otherwise be a million strings.
    codes, texts = pd.factorize(values.values.ravel())
    return pd.Categorical.from_codes(on_grid(ds, values.copy(data=codes.reshape(values.shape)))[cells], texts)


def tidy(ds: xr.Dataset, *, arrays_as_json: bool = False) -> pd.DataFrame:
    """Return a row for each cell, whatever its status, with its parameters, results and declared outputs."""
    runs = RunTable.labelled(ds)
    ds = runs.ds.assign(status=with_grid(ds).status)  # a lost cell is shown as it is stored
    cells = runs.asked
    parameters = [str(name) for name, values in ds.coords.items() if set(values.dims) <= set(GRID)]
    declared = [name for name in declared_outputs(ds) if name not in _TOO_LARGE]
    if arrays_as_json and runs.has_front.any():  # a spreadsheet's cell holds under 1,000 points
        declared = [name for name in declared if name != FRONT.name]
    columns = {
        name: _column(ds, name, cells, arrays_as_json)
        for name in dict.fromkeys([*GRID, *parameters, "status", *_STANDARD_COLUMNS, *declared])
        if name in ds.variables and name not in _NO_COLUMNS
    }

    def add(name: str, values: np.ndarray) -> None:
        """Add a computed column, which gives way to a declared output of its name."""
        columns[f"built_in_{name}" if name in declared else name] = values[cells]

    for name in INDICATORS if runs.has_front.any() else ():
        if name not in declared:
            add(name, finite_outcomes(runs, name))
    if "mst_cost" in ds and not runs.has_only_fronts:
        add("gap_to_mst", finite_outcomes(runs, "gap_to_mst"))
    if runs.has_optimum:
        for name in ("gap", "success"):
            add(name, finite_outcomes(runs, name))
    if runs.has_bound and "gap_to_bound" not in declared:
        add("gap_to_bound", finite_outcomes(runs, "gap_to_bound"))
    if (repeats := _repeats(runs)).any():
        add("is_repeat", repeats)
        sentence = (
            f"{repeats.sum():,} rows repeat a run under another label. The column is_repeat marks them."
        )
        warn(sentence)
    if "error" in ds:
        columns["error"] = _column(ds, "error", cells, arrays_as_json)
    return pd.DataFrame(columns)


@with_shared_text
def export(
    data: xr.Dataset | pd.DataFrame,
    out: str | os.PathLike[str],
    format: str | None = None,
    *,
    metric: str | Sequence[str] | None = None,
    by: str | Sequence[str] = "operator",
) -> None:
    """Write results, or any table such as a summary, in another tool's format.

    Parameters
    ----------
    data : xarray.Dataset or pandas.DataFrame
        Results, from `sweep.run` or `sweep.open`, or a table.
    out : path
        The file to write or, for "ioh", a folder that is new or empty. It appears only when it is complete.
    format : str, optional
        The default is that of the suffix: .csv, .parquet, .nc, .tex, .md, .graphml or .geojson.
        Of a Dataset,

        - "csv" and "parquet" have a row for each cell, where a declared array is JSON text or a list. Only
          "parquet" has a run's whole front in its row;
        - "netcdf" has every variable, with ragged ones padded;
        - "latex" and "markdown" have `summarize(data, metric, by=by)`;
        - "edges" is CSV of the best tree of each instance and operator;
        - "graphml" and "geojson" have those trees with their weights, as `sweep.best_graph` gives them;
        - "fronts" is CSV of every point of every front, with the edges of its tree;
        - "ioh" is IOHprofiler data.
    metric : str or list of str, optional
        The metrics of a "latex" or "markdown" summary, as for `sweep.summarize`.
    by : str or list of str
        The coordinates that make its rows.

    Examples
    --------
    $example_ds
    >>> import pandas
    >>> sweep.export(ds, "runs.csv")
    >>> len(pandas.read_csv("runs.csv"))
    36
    >>> sweep.export(ds, "costs.tex", metric="cost")
    """
    format = format or _SUFFIXES.get(Path(out).suffix.lower())
    if format not in FORMATS:
        raise InputError(f"format: unknown format {format!r}; {suggest(format, FORMATS)}")
    is_table, is_summary = isinstance(data, pd.DataFrame), format in ("latex", "markdown")
    if is_table and format in ("netcdf", "ioh", "edges", "fronts", *_OF_TREES):
        raise InputError(f"format: {format} needs a Dataset, not a table")
    if (metric is not None or by != "operator") and (is_table or not is_summary):
        raise InputError("metric and by only shape the latex and markdown tables of a Dataset")
    if format in ("ioh", "edges", *_OF_TREES) and RunTable.labelled(cast(xr.Dataset, data)).has_only_fronts:
        raise InputError(
            f'format: {format} is for a best tree or cost, and these runs have fronts. Use "fronts", or '
            "sweep.best_graph for one point's tree"
        )
    with replacing(out) as path:
        if format == "netcdf":
            write_netcdf(data, path)
            return
        if format in _OF_TREES:
            _OF_TREES[format](cast(xr.Dataset, data), path)
            return
        if format == "ioh":
            write_ioh(RunTable.of(data), path)
            return
        table: pd.DataFrame
        if is_table:
            table = data
        elif is_summary:
            table = summarize(data, metric, by=by)
        elif format == "fronts":
            table = points_table(data)
        elif format == "edges":
            table = best_trees(data)
        else:
            table = tidy(data, arrays_as_json=format == "csv")
        if format == "parquet":
            table.to_parquet(path)
        else:
            path.write_text(_TEXT[format](table), encoding="utf-8", newline="\n")
