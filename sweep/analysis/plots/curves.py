"""Plots along the search steps."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis import intervals
from sweep.analysis.cube import on_grid, part_of, slabs, variable, with_grid
from sweep.analysis.metrics import METRICS, Metric, cell_values, main_metric, trace_as
from sweep.analysis.plots import style
from sweep.analysis.repeats import without_repeats
from sweep.store.schema import DONE

_MOST_CORNERS = 2000


def _curve_units(ds: xr.Dataset, values_of: Callable[[xr.Dataset], Any]) -> list[Any]:
    """Each operator's independent curves [unit, checkpoint]: instances' means, or one instance's runs."""
    instances, operators, seeds = (ds.sizes[dim] for dim in ("instance", "operator", "seed"))
    totals = np.zeros((operators, seeds if instances == 1 else instances, variable(ds, "checkpoint").size))
    counts = np.zeros(totals.shape[:2])
    for slab in slabs(ds, 2 * ds.sizes["checkpoint"]):
        part = part_of(ds, slab)
        values = values_of(part)
        known = (on_grid(part, part.status) == DONE) & ~np.isnan(values[..., 0])
        values = np.where(known[..., None], values, 0)
        if instances == 1:
            totals[slab[1:]], counts[slab[1:]] = values[0], known[0]
        else:
            totals[slab[1], slab[0]] += values.sum(axis=2).swapaxes(0, 1)
            counts[slab[1], slab[0]] += known.sum(axis=2).T
    return [total[count > 0] / count[count > 0, None] for total, count in zip(totals, counts, strict=True)]


def _draw_curves(
    ds: xr.Dataset, values_of: Callable[[xr.Dataset], Any], metric: Metric, ax: Axes | None
) -> Axes:
    ax, budgets = style.axes(ax), on_grid(ds, ds.steps).max(axis=2, initial=-1)
    one_budget_each = all(len(set(column[column >= 0].tolist())) <= 1 for column in budgets.T)
    lines = {}
    for o, ((name, look), units) in enumerate(
        zip(style.operator_styles(ds).items(), _curve_units(ds, values_of), strict=True)
    ):
        if len(units):
            x = (
                np.floor(ds.checkpoint.values * budgets[:, o].max())
                if one_budget_each
                else ds.checkpoint.values
            )
            unit, checkpoint = np.indices(units.shape).reshape(2, -1)
            clusters = intervals.Clusters(checkpoint, unit, unit, len(x))
            estimate = intervals.mean(clusters, units.ravel(), 0.95, from_zero=metric.from_zero)
            (lines[name],) = ax.plot(x, estimate.mean, **look, markevery=(8 + o % 6, 6), markersize=4)
            ax.fill_between(x, estimate.low, estimate.high, color=look["color"], alpha=0.15, linewidth=0)
    ax.set(xlabel="search step" if one_budget_each else "share of the budget", ylabel=metric.label)
    style.legend(ax, list(lines.values()), lines)
    style.note_missing(ax, ds)
    return ax


def convergence(ds: xr.Dataset, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The best "cost", "gap" or "gap_to_mst" so far, with 95% bands."""
    ds = without_repeats(with_grid(ds))
    name = metric or main_metric(ds)
    return _draw_curves(ds, trace_as(ds, name), METRICS[name], ax)


def drift(ds: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The population's mean distance to the MST, with 95% bands."""
    ds = without_repeats(with_grid(ds))
    return _draw_curves(ds, lambda part: on_grid(part, "distance_trace"), METRICS["distance_to_mst"], ax)


def ecdf(ds: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The share of runs that have reached the optimum, by search step."""
    ds, ax = without_repeats(with_grid(ds)), style.axes(ax)
    success, found_at, budgets = (
        cell_values(ds, "success"),
        cell_values(ds, "ert"),
        on_grid(ds, ds.steps),
    )
    lines = {}
    for o, (name, look) in enumerate(style.operator_styles(ds).items()):
        if runs := (~np.isnan(success[:, o])).sum():
            hits = np.sort(found_at[:, o][success[:, o] == 1])
            x = np.unique([0, *hits[:: 1 + len(hits) // _MOST_CORNERS], budgets[:, o].max()])
            shares = np.searchsorted(hits, x, side="right") / runs
            (lines[name],) = ax.step(x, shares, where="post", **look, markevery=[-1], markersize=4)
    ax.set(xlabel="search step", ylabel="share of runs at the optimum", ylim=(-0.02, 1.02))
    style.legend(ax, list(lines.values()), lines)
    style.note_missing(ax, ds)
    return ax
