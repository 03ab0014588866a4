"""Plots along the search steps."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.curves import curve_table
from sweep.analysis.metrics import METRICS, grouped_runs, lacking_output, main_metric, outcomes
from sweep.analysis.plots import style
from sweep.analysis.run_table import RunTable
from sweep.types import Floats

_MOST_CORNERS = 2000
_BY_STEP, _BY_SHARE = "search step", "share of the budget, since budgets differ"


def _draw_curves(ds: xr.Dataset, name: str, ax: Axes | None) -> tuple[Axes, pd.DataFrame]:
    """Draw each operator's mean trace with its band, and return the axes and the table of `sweep.curves`."""
    runs, by = grouped_runs(ds, [name], ["operator"])
    table, untraced = curve_table(runs, name, by)
    ax = style.axes(ax)
    has_steps, styles = table.step.notna().all(), style.operator_styles(runs.ds)
    groups = dict(iter(table.groupby(list(table.index.names), sort=False)))
    labels = {key: ", ".join(map(str, key)) for key in groups}
    finals = {key: rows["mean"].iloc[-1] * METRICS[name].sign for key, rows in groups.items()}
    lines = style.Lines(ax, {labels[key]: final for key, final in finals.items()})
    for k, (key, rows) in enumerate(groups.items()):
        x, label = rows.step if has_steps else rows.checkpoint, labels[key]
        if lines.draw(label, x, rows["mean"], styles[key[-1]], markevery=(8 + k % 6, 6)):
            ax.fill_between(x, rows.low, rows.high, color=styles[key[-1]]["color"], alpha=0.12, linewidth=0)
    ax.set(xlabel=_BY_STEP if has_steps else _BY_SHARE, ylabel=METRICS[name].label)
    lines.legend()
    style.note_missing(ax, runs, untraced, shows_failures=False)
    return ax, table


def _logarithmic_steps(ax: Axes, last: float) -> None:
    """Make the axis of steps logarithmic, from the first checkpoint on."""
    if last > 0:
        first = last / 1024 if last <= 1 else max(1, last // 1024)
        ax.set_xscale("log")
        ax.set_xlim(first, last * 1.1)


@with_shared_text
def convergence(
    ds: xr.Dataset, metric: str | None = None, *, log: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw each operator's mean best so far against the search steps, with 95% bands.

    Parameters
    ----------
    $ds
    metric : str, optional
        "cost", or one of the gaps of `sweep.summarize`. The default is "gap" if all instances have an optimum
        other than 0, else "gap_to_mst" if there are several instances, and else "cost".
    log : bool
        Whether the steps are logarithmic, and a gap that spans several magnitudes too.
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.convergence(ds).get_ylabel()
    'gap to the optimum (%)'
    """
    ax, table = _draw_curves(ds, name := metric or main_metric(RunTable.labelled(ds)), ax)
    if log and len(table):
        _logarithmic_steps(ax, table.step.max() if table.step.notna().all() else 1)
        if METRICS[name].from_zero:
            style.from_zero(ax, "y", table["mean"].to_numpy())
    return ax


@with_shared_text
def drift(ds: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the population's mean distance to the MST against the search steps, with 95% bands.

    Parameters
    ----------
    $ds
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.drift(ds).get_ylabel()
    'distance to the MST (edges)'
    """
    return _draw_curves(ds, "distance_to_mst", ax)[0]


@with_shared_text
def ecdf(ds: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the share of runs that have reached the optimum, by step, or by share of unequal budgets.

    Parameters
    ----------
    $ds
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.ecdf(ds).get_ylabel()
    'share of runs at the optimum'
    """
    runs, ax = RunTable.of(ds), style.axes(ax)
    success, found_at, budgets = outcomes(runs, "success"), outcomes(runs, "ert"), runs.steps
    known, styles = ~np.isnan(found_at), style.operator_styles(runs.ds)
    has_steps = all(len(np.unique(budgets[:, o][known[:, o]])) <= 1 for o in range(len(styles)))
    if not has_steps:
        found_at, budgets = found_at / np.maximum(budgets, 1), np.ones_like(budgets)
    shown: dict[str, tuple[Floats, Floats]] = {}
    for o, name in enumerate(styles):
        if count := known[:, o].sum():
            hits = np.sort(found_at[:, o][known[:, o] & (success[:, o] == 1)])
            x = np.unique([0, *hits[:: 1 + len(hits) // _MOST_CORNERS], budgets[:, o][known[:, o]].max()])
            shown[name] = x, np.searchsorted(hits, x, side="right") / count
    lines = style.Lines(ax, {name: -shares[-1] for name, (_, shares) in shown.items()})
    for name, (x, shares) in shown.items():
        lines.draw(name, x, shares, styles[name], drawstyle="steps-post", markevery=[-1])
    ax.set(
        xlabel=_BY_STEP if has_steps else _BY_SHARE, ylabel="share of runs at the optimum", ylim=(-0.02, 1.02)
    )
    lines.legend()
    style.note_missing(ax, runs, lacking_output(runs, "best_step"), shows_failures=True)
    return ax
