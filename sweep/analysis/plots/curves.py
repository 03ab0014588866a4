"""Plots along the search steps, or the seconds."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import on_grid, slab_of, slabs
from sweep.analysis.curves import BY_SHARE, BY_STEP, Axis, axis_of, curve_table, usual_axis
from sweep.analysis.metrics import grouped_runs, lacking_output, main_metric, metric_named, outcomes
from sweep.analysis.plots import style
from sweep.analysis.run_table import RunTable
from sweep.costs import reaches
from sweep.types import Floats

_MOST_CORNERS = 2000


def _draw_curves(ds: xr.Dataset, name: str, x: Axis | None, ax: Axes | None) -> tuple[Axes, pd.DataFrame]:
    """Draw each operator's mean trace with its band, and return the axes and the table of `sweep.curves`."""
    runs, by = grouped_runs(ds, [name], ["operator"])
    table, untraced = curve_table(runs, name, by, x or usual_axis(runs))
    ax, measure, styles = style.axes(ax), metric_named(name, runs.ds), style.operator_styles(runs.ds)
    groups = dict(iter(table.groupby(list(table.index.names), sort=False)))
    has_traces = dict(zip(runs.operators, (runs.done & ~untraced).sum(axis=(0, 2)), strict=True))
    groups = {key: rows for key, rows in groups.items() if has_traces[key[-1]]}
    column, label_of_axis = axis_of(pd.concat(groups.values()) if groups else table)
    labels = {key: ", ".join(map(str, key)) for key in groups}
    finals = {key: rows["mean"].iloc[-1] * measure.sign for key, rows in groups.items()}
    lines = style.Lines(ax, {labels[key]: final for key, final in finals.items()})
    for k, (key, rows) in enumerate(groups.items()):
        if lines.draw(labels[key], rows[column], rows["mean"], styles[key[-1]], markevery=(8 + k % 6, 6)):
            ax.fill_between(
                rows[column], rows.low, rows.high, color=styles[key[-1]]["color"], alpha=0.12, linewidth=0
            )
    ax.set_xlabel(label_of_axis)
    style.label_axis(ax, "y", measure.label)
    lines.legend()
    style.note_missing(ax, runs, untraced, shows_failures=False)
    return ax, table.assign(x=table[column])


def _logarithmic(ax: Axes, last: float, is_in_steps: bool) -> None:
    """Make the horizontal axis logarithmic, from the first checkpoint on."""
    if last > 0:
        ax.set_xscale("log")
        ax.set_xlim(max(1, last // 1024) if is_in_steps and last > 1 else last / 1024, last * 1.1)


@with_shared_text
def convergence(
    ds: xr.Dataset,
    metric: str | None = None,
    *,
    x: Axis | None = None,
    log: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw each operator's mean best so far against the search steps, with 95% bands.

    Parameters
    ----------
    $ds
    metric : str, optional
        Any metric of `sweep.curves`, such as "gap" or "diversity". The default is "gap" if all instances have
        an optimum other than 0, else "gap_to_mst" if there are several instances, and else "cost".
    $x
    log : bool
        Whether the steps are logarithmic, and a gap that spans several magnitudes too.
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.convergence(ds).get_ylabel()
    'gap to the optimum (%)'
    """
    runs = RunTable.labelled(ds)
    ax, table = _draw_curves(ds, name := metric or main_metric(runs), x, ax)
    if log and len(table):
        _logarithmic(ax, table.x.max(), "step" in table)
        if metric_named(name, runs.ds).from_zero:
            style.from_zero(ax, "y", table["mean"].to_numpy())
    return ax


@with_shared_text
def drift(ds: xr.Dataset, *, x: Axis | None = None, ax: Axes | None = None) -> Axes:
    """Draw the population's mean distance to the MST against the search steps, with 95% bands.

    Parameters
    ----------
    $ds
    $x
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.drift(ds).get_ylabel()
    'distance to the MST (edges)'
    """
    return _draw_curves(ds, "distance_to_mst", x, ax)[0]


def _seconds_to_optimum(runs: RunTable) -> Floats:
    """Return the time of the first checkpoint that shows the optimum, or else of the last."""
    seconds = np.full(runs.done.shape, np.nan)
    for slab in slabs(runs.ds, 4 * runs.ds.sizes["checkpoint"]):
        cells = slab_of(runs.ds, slab)
        costs, times = (
            runs.signs[slab[0], None, None, None] * on_grid(cells, "cost_trace"),
            on_grid(cells, "time_trace"),
        )
        seconds[slab] = np.where(reaches(costs, runs.optimum[slab][..., None]), times, times[..., -1:]).min(
            axis=-1
        )
    return seconds


@with_shared_text
def ecdf(ds: xr.Dataset, *, x: Axis | None = None, ax: Axes | None = None) -> Axes:
    """Draw the share of runs that have reached the optimum, by step, or by share of unequal budgets.

    Parameters
    ----------
    $ds
    $x
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.ecdf(ds).get_ylabel()
    'share of runs at the optimum'
    """
    runs, ax = RunTable.of(ds), style.axes(ax)
    success, found_at, budgets = outcomes(runs, "success"), outcomes(runs, "ert"), runs.steps_allowed * 1.0
    if in_seconds := (x or usual_axis(runs)) == "seconds":
        found_at, budgets = (
            np.where(runs.failed, 0, _seconds_to_optimum(runs)),
            np.nan_to_num(runs.stored("seconds")),
        )
    known, styles = ~np.isnan(found_at + success), style.operator_styles(runs.ds)
    has_steps = all(len(np.unique(budgets[:, o][known[:, o]])) <= 1 for o in range(len(styles)))
    if not (has_steps or in_seconds):
        found_at, budgets = found_at / np.maximum(budgets, 1), np.ones_like(budgets)
    shown: dict[str, tuple[Floats, Floats]] = {}
    for o, name in enumerate(styles):
        if count := known[:, o].sum():
            hits = np.sort(found_at[:, o][known[:, o] & (success[:, o] == 1)])
            ends = np.unique([0, *hits[:: 1 + len(hits) // _MOST_CORNERS], budgets[:, o][known[:, o]].max()])
            shown[name] = ends, np.searchsorted(hits, ends, side="right") / count
    lines = style.Lines(ax, {name: -shares[-1] for name, (_, shares) in shown.items()})
    for name, (ends, shares) in shown.items():
        lines.draw(name, ends, shares, styles[name], drawstyle="steps-post", markevery=[-1])
    ax.set(
        xlabel="seconds" if in_seconds else BY_STEP if has_steps else BY_SHARE,
        ylabel="share of runs at the optimum",
        ylim=(-0.02, 1.02),
    )
    lines.legend()
    style.note_missing(ax, runs, lacking_output(runs, "best_step"), shows_failures=True)
    return ax
