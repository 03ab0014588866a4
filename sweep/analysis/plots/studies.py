"""Plots of what tuning, ablation and replays found."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.metrics import METRICS
from sweep.analysis.plots import style

_ALPHA = 0.05


def _dots(ax: Axes, table: pd.DataFrame, column: str, labels: pd.Index | pd.Series, line: str) -> None:
    """Draw a dot with its interval for each row; a hollow one where the row's test is not significant."""
    rows, colour = np.arange(len(table)), style.colour(0)
    ax.hlines(rows, table.low, table.high, color=colour, alpha=0.45, linewidth=3)
    ax.plot(table[column], rows, line, color=colour, clip_on=False)
    if "p_holm" in table and (is_unclear := (table.p_holm >= _ALPHA).to_numpy()).any():
        ax.plot(
            table[column][is_unclear], rows[is_unclear], "o", color=colour, markerfacecolor="w", clip_on=False
        )
        ax.set_title("hollow: cannot be told from noise", loc="right", fontsize=8, color="0.35")
    ax.set_yticks(rows, style.wrapped(labels), parse_math=False)
    ax.set_ylim(len(table) - 0.5, -0.5)


@with_shared_text
def importance(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each parameter's importance with its interval. A hollow dot cannot be told from noise.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep.importance` returns.
    $ax

    Examples
    --------
    >>> import sweep
    >>> shares = {"importance": [0.8, 0.2], "low": [0.6, 0.1], "high": [0.9, 0.4]}
    >>> sweep.plot.importance(pd.DataFrame(shares, ["mu", "beta"])).get_xlabel()
    'share of the variance between operators, with 95% intervals'
    """
    _dots(ax := style.axes(ax), table, "importance", table.index, "o")
    ax.set(xlabel="share of the variance between operators, with 95% intervals", xlim=(0, 1))
    return ax


@with_shared_text
def ablation(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the mean after each step of an ablation. Each row adds its change to those above it.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep.ablation` returns.
    $ax

    Examples
    --------
    >>> import sweep
    >>> steps = {"change": ["start", "mu = 10"], "mean": [5.0, 2.0], "low": [4.0, 1.5], "high": [6.0, 2.5]}
    >>> sweep.plot.ablation(pd.DataFrame(steps)).get_xlabel()
    'mean, with 95% intervals'
    """
    failed = table.get("failed", [0] * len(table))
    labels = [
        f"{change} ({count:,} failed)" if count else change
        for change, count in zip(table.change, failed, strict=True)
    ]
    _dots(ax := style.axes(ax), table, "mean", pd.Index(labels), "o-")
    name = table.attrs.get("metric", "mean")  # a declared metric is shown by its name
    style.label_axis(ax, "x", f"{METRICS[name].label if name in METRICS else name}, with 95% intervals")
    return ax


def _lines(table: pd.DataFrame, column: str, sign: int, ax: Axes | None) -> Axes:
    """Draw a column against the last level of the index, with a line for each value of the others.

    `sign` makes lower values better. An operator has its usual colour, if the table knows its place.
    """
    ax, levels, places = style.axes(ax), table.index.names[:-1], table.attrs.get("places", {})
    groups = {", ".join(map(str, key)): (key, rows) for key, rows in table.groupby(levels, sort=False)}
    scores = {label: (sign * rows[column]).median() for label, (_, rows) in groups.items()}
    lines = style.Lines(ax, scores)
    for k, (label, (key, rows)) in enumerate(groups.items()):
        place = places.get(dict(zip(levels, key, strict=True)).get("operator"), k)
        look = style.look(k if len(levels) > 1 else place)
        look["color"] = style.colour(place)
        lines.draw(label, rows.index.get_level_values(-1), rows[column].replace(np.inf, np.nan), look)
    lines.legend()
    style.label_axis(ax, "x", str(table.index.names[-1]))
    return ax


@with_shared_text
def fixed_target(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the expected running time for each target. Targets get harder to the right.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep.fixed_target` or `Replay.fixed_target` returns.
    $ax

    Examples
    --------
    $example_store
    >>> replay = sweep.replay("example.zarr", progress=False)
    >>> sweep.plot.fixed_target(replay.fixed_target([20, 10, 5])).get_ylabel()
    'expected running time (steps)'
    """
    ax, unit = _lines(table, "ert", 1, ax), table.attrs.get("time_unit", "steps")
    ax.set(ylabel=f"{METRICS['ert'].noun} ({unit})", yscale="symlog" if unit == "steps" else "log")
    if not table.attrs.get("higher_is_better"):
        ax.invert_xaxis()
    return ax


@with_shared_text
def fixed_budget(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the mean of the best so far for each number of steps.

    Parameters
    ----------
    table : pandas.DataFrame
        What `sweep.fixed_budget` or `Replay.fixed_budget` returns.
    $ax

    Examples
    --------
    $example_store
    >>> replay = sweep.replay("example.zarr", progress=False)
    >>> sweep.plot.fixed_budget(replay.fixed_budget([1, 10, 100])).get_xlabel()
    'step'
    """
    ax = _lines(table, "mean", -1 if table.attrs.get("higher_is_better") else 1, ax)
    is_in_steps = table.attrs.get("time_unit", "steps") == "steps"
    ax.set(ylabel="mean of the best so far", xscale="symlog" if is_in_steps else "log")
    return ax
