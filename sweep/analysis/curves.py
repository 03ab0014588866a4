"""Tables behind the plots: curves along the steps, quantiles, and single runs."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import caveats, intervals
from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import Codes, Slab, on_grid, slab_of, slabs, variable
from sweep.analysis.metrics import (
    Trace,
    gap_metric,
    grouped_runs,
    losses_of,
    main_metric,
    metric_named,
    outcomes,
    reported_metrics,
    trace_of,
)
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import as_list, imported_column
from sweep.errors import InputError, warn
from sweep.outputs import TIME_TRACE
from sweep.store.schema import GRID
from sweep.types import Floats, Mask

QUANTILES = {"least": 0, "lower": 0.25, "median": 0.5, "upper": 0.75, "most": 1}


BY_STEP, BY_SHARE = "search step", "share of the budget, since budgets differ"
Axis = Literal["steps", "seconds"]


def check_axis(x: str) -> Axis:
    """Return the axis of this name, or raise an InputError."""
    if x not in ("steps", "step", "seconds"):
        raise InputError(f'x: should be "steps" or "seconds", not {x!r}')
    return "seconds" if x == "seconds" else "steps"


def times_of(runs: RunTable, slab: Slab) -> Floats:
    """Return the seconds of each checkpoint in a slab of the grid."""
    if TIME_TRACE.name not in runs.ds.data_vars:
        raise InputError(
            'x: these runs have no time_trace, which earlier releases did not store. Use "steps"'
        )
    return np.asarray(on_grid(slab_of(runs.ds, slab), TIME_TRACE.name), float)


def _latest_times(runs: RunTable, group: Codes, groups: int) -> Floats:
    """Return, as [group, checkpoint], the time by which each of a group's runs has reached that checkpoint.

    `group` is -1 for the cells to leave out.
    """
    latest = np.full((groups, runs.ds.sizes["checkpoint"]), np.nan)
    for slab in slabs(runs.ds, 2 * runs.ds.sizes["checkpoint"]):
        if (wanted := group[slab] >= 0).any():
            np.fmax.at(latest, group[slab][wanted], times_of(runs, slab)[wanted])
    return latest


def _at_times(values: Floats, times: Floats, wanted: Floats) -> Floats:
    """Return each run's value at its last checkpoint before each wanted time; NaN if it has no times."""
    passed = np.zeros(wanted.shape, np.uint8)
    for k in range(times.shape[-1]):
        passed += times[..., k, None] <= wanted
    return np.where(passed, np.take_along_axis(values, np.maximum(passed, 1) - 1, axis=-1), np.nan)


def _unit_means(
    runs: RunTable, trace: Trace, unit: Codes, times_of_unit: Floats | None
) -> tuple[Floats, Floats, Mask]:
    """Return each unit's mean trace and number of runs, and the runs that have no trace.

    `unit` is -1 for the cells to leave out. With `times_of_unit`, the trace is read at those times.
    """
    checkpoints, untraced = runs.ds.sizes["checkpoint"], np.zeros(unit.shape, bool)
    totals, counts = np.zeros((unit.max() + 1, checkpoints)), np.zeros(unit.max() + 1)
    for slab in slabs(runs.ds, 2 * checkpoints):
        if (wanted := unit[slab] >= 0).any():
            stored = trace.read(runs.ds, slab)
            if times_of_unit is not None:
                stored = _at_times(stored, times_of(runs, slab), times_of_unit[unit[slab]])
            untraced[slab] = wanted & np.isnan(stored).all(axis=-1)
            values = trace.values(stored, slab)
            known = wanted & ~np.isnan(values).all(axis=-1)
            units, values = unit[slab][known], values[known]
            totals += np.column_stack([np.bincount(units, column, len(totals)) for column in values.T])
            counts += np.bincount(units, minlength=len(totals))
    with np.errstate(invalid="ignore"):
        return totals / counts[:, None], counts, untraced


def _steps_of_groups(runs: RunTable, group: Codes, shares: Floats) -> Floats:
    """Return the step of each group's checkpoints; NaN where its runs differ in that, as timed ones do."""
    budgets = np.where(runs.budget_seconds[:, None] > 0, -1, runs.steps)
    ends = pd.Series(budgets[runs.done]).groupby(group).agg(["min", "max"])
    return np.floor(np.outer(ends["min"].where((ends["min"] == ends["max"]) & (ends["min"] >= 0)), shares))


def curve_table(runs: RunTable, metric: str, by: list[str], x: Axis = "steps") -> tuple[pd.DataFrame, Mask]:
    """Return what `curves` does, without warnings, and the runs that are done but have no trace."""
    x = check_axis(x)
    shares, done, trace = variable(runs.ds, "checkpoint").values, runs.done, trace_of(runs, metric)
    columns = ["checkpoint", "seconds" if x == "seconds" else "step", "mean", "low", "high"]
    if not done.any():
        return pd.DataFrame(columns=[*by, *columns]).set_index(by), done
    group, keys = runs.groups(by, done)
    clusters, unit = intervals.Clusters(group, *runs.units(done), len(keys)), np.full(done.shape, -1)
    unit[done] = clusters.unit
    if x == "seconds":
        positions = _latest_times(runs, np.where(done, clusters.group_of_unit[unit], -1), len(keys))
    else:
        positions = _steps_of_groups(runs, group, shares)
    times_of_unit = positions[clusters.group_of_unit] if x == "seconds" else None
    means, counts, untraced = _unit_means(runs, trace, unit, times_of_unit)
    row_of = clusters.group_of_unit[:, None] * len(shares) + np.arange(len(shares))
    finite = np.isfinite(means)
    units = np.nonzero(finite)[0]
    estimate = intervals.mean(
        intervals.Clusters(row_of[finite], units, units, len(keys) * len(shares)),
        means[finite],
        0.95,
        from_zero=metric_named(metric, runs.ds).from_zero,
        is_share=metric_named(metric, runs.ds).is_share,
        weights=counts[units],
    )
    table = pd.DataFrame(
        {"checkpoint": np.tile(shares, len(keys)), columns[1]: positions.ravel(), **estimate._asdict()},
        keys.repeat(len(shares)),
    )
    table.iloc[row_of[~finite & (counts > 0)[:, None]], 2:] = np.nan
    return table[columns], untraced


def axis_of(table: pd.DataFrame) -> tuple[str, str]:
    """Return the column of a table of curves that goes on the horizontal axis, and that axis's label."""
    if "seconds" in table:
        return "seconds", "seconds"
    return ("step", BY_STEP) if table.step.notna().all() else ("checkpoint", BY_SHARE)


def usual_axis(runs: RunTable) -> Axis:
    """Return the axis on which these runs can be compared: seconds if any of them is timed."""
    return "seconds" if (runs.done & (runs.budget_seconds > 0)[:, None]).any() else "steps"


@with_shared_text
def curves(
    ds: xr.Dataset, metric: str | None = None, *, by: str | Sequence[str] = "operator", x: Axis = "steps"
) -> pd.DataFrame:
    """Return the mean of the best so far at each checkpoint, with 95% intervals.

    Runs that have no trace, such as failed ones, are left out with a warning.

    Parameters
    ----------
    $ds
    metric : str, optional
        "cost", a gap or a front's indicator, the population's "distance_to_mst", a measure of the population,
        or a recorded value. The default is the gap to the optimum, or else to the best found; for fronts, the
        hypervolume.
    $by
    x : {"steps", "seconds"}
        With "seconds", a checkpoint stands at the time by which all of the group's runs have reached it, and
        each run counts with the last checkpoint that it has reached by then.

    Returns
    -------
    pandas.DataFrame
        A row for each group and `checkpoint`, which is a share of the budget. `step` is NaN for a group with
        several budgets or timed runs; `seconds` takes its place on that axis. `mean`, `low` and `high` are
        NaN while one of its runs has no feasible tree.

    Examples
    --------
    $example_ds
    >>> curve = sweep.curves(ds, "cost").loc["plain"]
    >>> len(curve), float(curve.step.max()), curve["mean"].is_monotonic_decreasing
    (33, 100.0, True)
    """
    name = metric or gap_metric(RunTable.labelled(ds))
    runs, by = grouped_runs(ds, [name], as_list(by))
    table, untraced = curve_table(runs, name, by, x)
    warn(*[*caveats.left_out(runs, untraced, "trace", "This"), *caveats.of_means(runs, [name])])
    return table


def quantiles_of(values: Floats) -> Floats:
    """Return the usual quantiles along the last axis; infinite where interpolation would reach a failure."""
    places, ordered = np.multiply(list(QUANTILES.values()), values.shape[-1] - 1), np.sort(values)
    below, above = ordered[..., np.floor(places).astype(int)], ordered[..., np.ceil(places).astype(int)]
    with np.errstate(invalid="ignore"):
        between = below + (above - below) * (places % 1)
    return np.where(np.isinf(below), below, between)


def quantile_table(runs: RunTable, metric: str, by: list[str]) -> pd.DataFrame:
    """Return what `quantiles` does, without warnings."""
    values = outcomes(runs, metric)
    if not (known := ~np.isnan(values)).any():
        return pd.DataFrame(columns=[*by, *QUANTILES, "runs"]).set_index(by)
    group, keys = runs.groups(by, known)
    groups = pd.Series(values[known]).groupby(group)
    table = pd.DataFrame([quantiles_of(members.to_numpy()) for _, members in groups], keys, list(QUANTILES))
    table["runs"] = np.bincount(group[runs.done[known]], minlength=len(keys))
    if (failed := runs.failed[known]).any():
        table["failed"] = np.bincount(group[failed], minlength=len(keys))
    return table.assign(**imported_column(runs, known, group, len(keys)))


@with_shared_text
def quantiles(
    ds: xr.Dataset, metric: str | None = None, *, by: str | Sequence[str] = "operator"
) -> pd.DataFrame:
    """Return the extremes, quartiles and median of the runs in each group. A failed run costs infinity.

    Parameters
    ----------
    $ds
    $metric
    $by

    Returns
    -------
    pandas.DataFrame
        `least`, `lower`, `median`, `upper` and `most`, the number of `runs` that are done and, if there are
        any, of those that `failed`.

    Examples
    --------
    $example_ds
    >>> list(sweep.quantiles(ds, "gap").columns)
    ['least', 'lower', 'median', 'upper', 'most', 'runs']
    """
    name = metric or main_metric(RunTable.labelled(ds))
    runs, by = grouped_runs(ds, [name], as_list(by))
    warn(*[*caveats.early_stops(runs), *caveats.lacking_outputs(runs, name)])
    if name == "ert":
        warn(*["One run has no expected running time. These are the steps spent, with or without success."])
    return quantile_table(runs, name, by)


@with_shared_text
def runs(ds: xr.Dataset, metric: str | None = None, *, most: int | None = None) -> pd.DataFrame:
    """Return a row for each run that is done, the best first.

    Parameters
    ----------
    $ds
    $metric
    most : int, optional
        The largest number of rows to return.

    Returns
    -------
    pandas.DataFrame
        Each run's `instance`, `operator` and `seed`, its metric, its `cost` and its `best_step`, or a front's
        size. Runs that have no value of the metric come last.

    Examples
    --------
    $example_ds
    >>> best = sweep.runs(ds, "gap", most=5)
    >>> len(best), list(best.columns)
    (5, ['instance', 'operator', 'seed', 'gap', 'cost', 'best_step'])
    """
    table = RunTable.of(ds)
    name = metric or main_metric(table)
    values, cells = outcomes(table, name), np.argwhere(table.done)
    order = np.argsort(losses_of(table, name)[table.done], kind="stable")
    shown = tuple(cells[order[:most]].T)
    labels = {dim: table.ds[dim].values[places] for dim, places in zip(GRID, shown, strict=True)}
    others = reported_metrics(table) if table.has_only_fronts else ["cost", "best_step"]
    stored = {other: outcomes(table, other)[shown] for other in others if other != name}
    marks = {"imported": table.is_imported[shown[1]]} if table.is_imported.any() else {}
    return pd.DataFrame(labels | {name: values[shown]} | stored | marks)
