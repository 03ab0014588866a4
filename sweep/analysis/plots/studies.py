"""Plots of what tuning, ablation and replays found."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.metrics import METRICS
from sweep.analysis.plots import style


def _dots(ax: Axes, table: pd.DataFrame, column: str, labels: pd.Index | pd.Series, line: str) -> None:
    rows = np.arange(len(table))
    ax.hlines(rows, table.low, table.high, color=style.colour(0), alpha=0.45, linewidth=3)
    ax.plot(table[column], rows, line, color=style.colour(0))
    ax.set_yticks(rows, style.wrapped(labels), parse_math=False)
    ax.set_ylim(len(table) - 0.5, -0.5)


def importance(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """What `sweep.importance` returns."""
    _dots(ax := style.axes(ax), table, "importance", table.index, "o")
    ax.set(xlabel="share of the differences between operators, with 90% of resamples", xlim=(0, 1))
    return ax


def ablation(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """What `sweep.ablation` returns. Each row adds its change to those above it."""
    _dots(ax := style.axes(ax), table, "mean", table.change, "o-")
    metric = METRICS.get(table.attrs.get("metric", ""))
    ax.set_xlabel(f"{metric.label if metric else 'mean'}, with 95% intervals")
    return ax


def _lines(table: pd.DataFrame, column: str, ax: Axes | None) -> Axes:
    ax, lines = style.axes(ax), {}
    for place, (names, rows) in enumerate(table.groupby(table.index.names[:-1], sort=False)):
        x, y = rows.index.get_level_values(-1), rows[column].replace(np.inf, np.nan)
        (lines[", ".join(map(str, names))],) = ax.plot(x, y, **style.look(place), markersize=4)
    style.legend(ax, list(lines.values()), lines)
    ax.set_xlabel(str(table.index.names[-1]))
    return ax


def fixed_target(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """What `Replay.fixed_target` returns. Targets get harder to the right."""
    ax = _lines(table, "ert", ax)
    ax.set(ylabel=METRICS["ert"].label, yscale="symlog")
    ax.invert_xaxis()
    return ax


def fixed_budget(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """What `Replay.fixed_budget` returns."""
    ax = _lines(table, "mean", ax)
    ax.set(ylabel="mean of the best so far", xscale="symlog")
    return ax
