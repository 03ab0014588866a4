"""Tables behind the plots: curves along the steps, quantiles, and single runs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import intervals
from sweep.analysis.cube import asked_for, on_grid, part_of, slabs, variable, with_grid
from sweep.analysis.metrics import METRICS, apart_by_problem, cell_values, gap_metric, main_metric, trace_as
from sweep.analysis.repeats import without_repeats
from sweep.analysis.summaries import groups_of
from sweep.store.schema import DONE, GRID

_QUANTILES = {"least": 0, "lower": 0.25, "median": 0.5, "upper": 0.75, "most": 1}


def _prepared(ds: xr.Dataset, metric: str, by: str | Sequence[str]) -> tuple[xr.Dataset, list[str]]:
    names = [by] if isinstance(by, str) else list(by)
    names = apart_by_problem(ds, names) if metric in ("cost", "gap_to_mst") else names
    return without_repeats(ds, names), names


def _unit_means(ds: xr.Dataset, unit: Any, values_of: Callable[[xr.Dataset], Any]) -> Any:
    """[unit, checkpoint]. `unit` is -1 for cells to leave out."""
    totals, counts = np.zeros((unit.max() + 1, ds.sizes["checkpoint"])), np.zeros(unit.max() + 1)
    for slab in slabs(ds, 2 * ds.sizes["checkpoint"]):
        if (unit[slab] >= 0).any():
            values = values_of(part_of(ds, slab))
            known = (unit[slab] >= 0) & ~np.isnan(values[..., 0])
            units, values = unit[slab][known], values[known]
            totals += np.column_stack([np.bincount(units, column, len(totals)) for column in values.T])
            counts += np.bincount(units, minlength=len(totals))
    with np.errstate(invalid="ignore"):
        return totals / counts[:, None]


def curves(
    ds: xr.Dataset, metric: str | None = None, *, by: str | Sequence[str] = "operator"
) -> pd.DataFrame:
    """The mean of the best so far at each checkpoint, with 95% intervals.

    `metric` is "cost", a gap, or the population's "distance_to_mst". `step` is NaN for a group with
    several budgets, and `mean` is NaN while one of its runs has no feasible tree.
    """
    ds = with_grid(ds)
    name, shares = metric or gap_metric(ds), variable(ds, "checkpoint").values
    ds, names = _prepared(ds, name, by)
    values_of = (
        (lambda part: on_grid(part, "distance_trace")) if name == "distance_to_mst" else trace_as(ds, name)
    )
    done = on_grid(ds, "status") == DONE
    group, keys = groups_of(ds, names, done)
    columns = ["checkpoint", "step", "mean", "low", "high"]
    if not done.any():
        return pd.DataFrame(columns=[*names, *columns]).set_index(names)
    instance, _, seed = np.nonzero(done)
    has_several = pd.Series(instance).groupby(group).transform("nunique").to_numpy() > 1
    width, unit = max(done.shape), np.full(done.shape, -1)
    unit[done], found = pd.factorize(group * width + np.where(has_several, instance, seed))
    means = _unit_means(ds, unit, values_of)
    rows, checkpoint = np.nonzero(np.isfinite(means))
    cell = found[rows] // width * len(shares) + checkpoint
    clusters = intervals.Clusters(cell, rows, rows, len(keys) * len(shares))
    estimate = intervals.mean(clusters, means[rows, checkpoint], 0.95, from_zero=METRICS[name].from_zero)
    budgets = pd.Series(on_grid(ds, "steps")[done]).groupby(group).agg(["min", "max"])
    steps = np.floor(np.outer(budgets["min"].where(budgets["min"] == budgets["max"]), shares))
    table = pd.DataFrame(
        {"checkpoint": np.tile(shares, len(keys)), "step": steps.ravel(), **estimate._asdict()},
        keys.repeat(len(shares)),
    )
    rows, checkpoint = np.nonzero(np.isinf(means))
    table.iloc[found[rows] // width * len(shares) + checkpoint, 2:] = np.nan
    return table[columns]


def quantiles(
    ds: xr.Dataset, metric: str | None = None, *, by: str | Sequence[str] = "operator"
) -> pd.DataFrame:
    """The extremes, quartiles and median of the runs in each group."""
    ds = with_grid(ds)
    name = metric or main_metric(ds)
    ds, names = _prepared(ds, name, by)
    values = cell_values(ds, name)
    group, keys = groups_of(ds, names, known := ~np.isnan(values))
    if not known.any():
        return pd.DataFrame(columns=[*names, *_QUANTILES, "runs"]).set_index(names)
    groups = pd.Series(values[known]).groupby(group)
    table = groups.quantile(np.array(list(_QUANTILES.values()))).unstack().set_axis(list(_QUANTILES), axis=1)
    return table.assign(runs=groups.size()).set_axis(keys)


def runs(ds: xr.Dataset, metric: str | None = None, *, most: int | None = None) -> pd.DataFrame:
    """A row for each run that is done, the best first."""
    ds = with_grid(ds)
    name = metric or main_metric(ds)
    values = cell_values(ds, name)
    cells = np.argwhere(asked_for(ds) & (on_grid(ds, "status") == DONE))
    order = np.argsort(values[tuple(cells.T)] * (-1 if METRICS[name].higher_is_better else 1), kind="stable")
    shown = tuple(cells[order[:most]].T)
    labels = {dim: ds[dim].values[places] for dim, places in zip(GRID, shown, strict=True)}
    stored = {other: cell_values(ds, other)[shown] for other in ("cost", "best_step") if other != name}
    return pd.DataFrame(labels | {name: values[shown]} | stored)
