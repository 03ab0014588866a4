"""Tables behind the plots: curves along the steps, quantiles, and single runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import caveats, intervals
from sweep.analysis.cube import slabs, variable
from sweep.analysis.metrics import METRICS, gap_metric, grouped_runs, main_metric, outcomes, traces
from sweep.analysis.run_table import Codes, Floats, RunTable
from sweep.analysis.summaries import as_list, warn
from sweep.store.schema import GRID

_QUANTILES = {"least": 0, "lower": 0.25, "median": 0.5, "upper": 0.75, "most": 1}


def _unit_means(runs: RunTable, metric: str, unit: Codes) -> tuple[Floats, Floats]:
    """Return the mean trace of each unit, and its number of runs. `unit` is -1 for cells to leave out."""
    read, checkpoints = traces(runs, metric), runs.ds.sizes["checkpoint"]
    totals, counts = np.zeros((unit.max() + 1, checkpoints)), np.zeros(unit.max() + 1)
    for slab in slabs(runs.ds, 2 * checkpoints):
        if (unit[slab] >= 0).any():
            values = read(slab)
            known = (unit[slab] >= 0) & ~np.isnan(values[..., 0])
            units, values = unit[slab][known], values[known]
            totals += np.column_stack([np.bincount(units, column, len(totals)) for column in values.T])
            counts += np.bincount(units, minlength=len(totals))
    with np.errstate(invalid="ignore"):
        return totals / counts[:, None], counts


def curve_table(runs: RunTable, metric: str, by: list[str]) -> pd.DataFrame:
    shares, done = variable(runs.ds, "checkpoint").values, runs.done
    traces(runs, metric)  # which refuses a metric without one, also if no run is done
    columns = ["checkpoint", "step", "mean", "low", "high"]
    if not done.any():
        return pd.DataFrame(columns=[*by, *columns]).set_index(by)
    group, keys = runs.groups(by, done)
    clusters, unit = intervals.Clusters(group, *runs.units(done), len(keys)), np.full(done.shape, -1)
    unit[done] = clusters.unit
    means, counts = _unit_means(runs, metric, unit)
    row_of = clusters.group_of_unit[:, None] * len(shares) + np.arange(len(shares))
    finite = np.isfinite(means)
    units = np.nonzero(finite)[0]
    estimate = intervals.mean(
        intervals.Clusters(row_of[finite], units, units, len(keys) * len(shares)),
        means[finite],
        0.95,
        from_zero=METRICS[metric].from_zero,
        weights=counts[units],
    )
    budgets = pd.Series(runs.steps[done]).groupby(group).agg(["min", "max"])
    steps = np.floor(np.outer(budgets["min"].where(budgets["min"] == budgets["max"]), shares))
    table = pd.DataFrame(
        {"checkpoint": np.tile(shares, len(keys)), "step": steps.ravel(), **estimate._asdict()},
        keys.repeat(len(shares)),
    )
    table.iloc[row_of[np.isinf(means)], 2:] = np.nan
    return table[columns]


def curves(
    ds: xr.Dataset, metric: str | None = None, *, by: str | Sequence[str] = "operator"
) -> pd.DataFrame:
    """Return the mean of the best so far at each checkpoint, with 95% intervals.

    `metric` is "cost", a gap, or the population's "distance_to_mst". `step` is NaN for a group with
    several budgets, and `mean` is NaN while one of its runs has no feasible tree. A failed run has no trace,
    and is left out with a warning.
    """
    name = metric or gap_metric(RunTable.labelled(ds))
    runs, by = grouped_runs(ds, [name], as_list(by))
    table = curve_table(runs, name, by)
    warn(caveats.of_means(runs, [name]))
    return table


def _quantiles(values: Floats) -> Floats:
    """Return the usual quantiles, and an infinite one wherever interpolation would reach a failed run."""
    places, ordered = np.multiply(list(_QUANTILES.values()), len(values) - 1), np.sort(values)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    with np.errstate(invalid="ignore"):
        between = below + (above - below) * (places % 1)
    return np.where(np.isinf(below), below, between)


def quantile_table(runs: RunTable, metric: str, by: list[str]) -> pd.DataFrame:
    values = outcomes(runs, metric)
    if not (known := ~np.isnan(values)).any():
        return pd.DataFrame(columns=[*by, *_QUANTILES, "runs"]).set_index(by)
    group, keys = runs.groups(by, known)
    groups = pd.Series(values[known]).groupby(group)
    table = pd.DataFrame([_quantiles(own.to_numpy()) for _, own in groups], keys, list(_QUANTILES))
    table["runs"] = np.bincount(group[runs.done[known]], minlength=len(keys))
    if (failed := runs.failed[known]).any():
        table["failed"] = np.bincount(group[failed], minlength=len(keys))
    return table


def quantiles(
    ds: xr.Dataset, metric: str | None = None, *, by: str | Sequence[str] = "operator"
) -> pd.DataFrame:
    """Return the extremes, quartiles and median of the runs in each group. A failed run costs infinity."""
    name = metric or main_metric(RunTable.labelled(ds))
    runs, by = grouped_runs(ds, [name], as_list(by))
    warn(caveats.early_stops(runs))
    if name == "ert":
        warn(["One run has no expected running time. These are the steps spent, with or without success."])
    return quantile_table(runs, name, by)


def runs(ds: xr.Dataset, metric: str | None = None, *, most: int | None = None) -> pd.DataFrame:
    """Return a row for each run that is done, the best first."""
    table = RunTable.of(ds)
    name = metric or main_metric(table)
    values, cells = outcomes(table, name), np.argwhere(table.done)
    order = np.argsort(values[table.done] * METRICS[name].sign, kind="stable")
    shown = tuple(cells[order[:most]].T)
    labels = {dim: table.ds[dim].values[places] for dim, places in zip(GRID, shown, strict=True)}
    stored = {other: outcomes(table, other)[shown] for other in ("cost", "best_step") if other != name}
    return pd.DataFrame(labels | {name: values[shown]} | stored)
