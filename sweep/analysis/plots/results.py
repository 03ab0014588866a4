"""Plots of final results."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis.comparison import Comparison
from sweep.analysis.cube import with_grid
from sweep.analysis.metrics import METRICS, cell_values, main_metric
from sweep.analysis.plots import style
from sweep.analysis.repeats import without_repeats
from sweep.analysis.summaries import summary_tables
from sweep.analysis.tables import number
from sweep.errors import InputError


def distribution(ds: xr.Dataset, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A box for each operator: median, quartiles and extremes of its runs."""
    ds, ax, is_own = without_repeats(with_grid(ds)), style.axes(ax), ax is None
    name = metric or main_metric(ds)
    values, styles = cell_values(ds, name), style.operator_styles(ds)
    for o, look in enumerate(styles.values()):
        if len(runs := values[:, o][~np.isnan(values[:, o])]):
            line = {"color": look["color"], "linewidth": 1.5}
            ax.boxplot(
                runs,
                positions=[o],
                orientation="horizontal",
                whis=(0, 100),
                widths=0.6,
                patch_artist=True,
                boxprops={"facecolor": (look["color"], 0.45), "edgecolor": look["color"]},
                medianprops=line | {"linewidth": 3},
                whiskerprops=line,
                capprops=line,
            )
    ax.set_yticks(range(len(styles)), style.wrapped(styles), parse_math=False, fontsize=9)
    ax.set(xlabel=METRICS[name].label, ylim=(len(styles) - 0.5, -0.5))
    style.fit_rows(ax, len(styles), is_own)
    style.note_missing(ax, ds)
    return ax


def means(ds: xr.Dataset, x: str, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each operator's mean against a coordinate such as "n", with 95% intervals."""
    ds, ax = without_repeats(with_grid(ds), ("operator", x)), style.axes(ax)
    name = metric or main_metric(ds)
    table = summary_tables(ds, [name], ["operator", x])[name].query("runs > 0").reset_index()
    is_text = table[x].dtype.kind not in "iuf"
    places, categories = table[x].factorize()
    table["place"] = places if is_text else table[x]
    scores = table.groupby("operator")["mean"].mean() * (-1 if METRICS[name].higher_is_better else 1)
    lines = style.Lines(ax, scores.to_dict())
    for label, look in style.operator_styles(ds).items():
        if len(rows := table[table.operator == label]) and lines.draw(
            label, rows.place, rows["mean"], **look
        ):
            ax.vlines(rows.place, rows.low, rows.high, color=look["color"], alpha=0.4)
    if is_text:
        ax.set_xticks(
            range(len(categories)), list(map(str, categories)), parse_math=False, rotation=30, ha="right"
        )
    ax.set(xlabel=x, ylabel=METRICS[name].label)
    lines.legend()
    style.note_missing(ax, ds)
    return ax


def heatmap(ds: xr.Dataset, x: str, y: str, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The mean for each pair of values of two coordinates. Brighter is better."""
    ds, ax = with_grid(ds), style.axes(ax)
    name = metric or main_metric(ds)
    table = summary_tables(ds, [name], [y, x])[name]["mean"].unstack(x).replace(np.inf, np.nan)
    if table.empty:
        raise InputError("there are no runs to show")
    image = ax.imshow(
        table.to_numpy(), cmap="cividis" if METRICS[name].higher_is_better else "cividis_r", aspect="auto"
    )
    ax.figure.colorbar(image, ax=ax, label=METRICS[name].label)
    for (row, column), value in np.ndenumerate(table.to_numpy()) if table.size <= 150 else []:
        is_dark = not np.isnan(value) and np.mean(image.cmap(image.norm(value))[:3]) < 0.5
        ax.text(
            column, row, number(value), ha="center", va="center", fontsize=9, color="w" if is_dark else "k"
        )
    ax.set_xticks(range(table.shape[1]), style.wrapped(map(number, table.columns)), parse_math=False)
    ax.set_yticks(range(table.shape[0]), style.wrapped(map(number, table.index)), parse_math=False)
    if table.columns.dtype.kind not in "biuf":
        ax.tick_params(axis="x", labelrotation=30)
    ax.set(xlabel=x, ylabel=y)
    style.note_missing(ax, ds)
    return ax


def critical_difference(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Mean ranks. Two operators have a dot on the same line if the comparison names no winner for them."""
    ax, is_own, labels = style.axes(ax), ax is None, comparison.ranks.index.tolist()
    count, groups = len(labels), comparison.groups
    for row, (label, rank) in enumerate(comparison.ranks.items()):
        colour = style.colour(comparison.places[label])
        ax.plot([0.8, rank], [row, row], color=colour, linewidth=1.2)
        ax.plot(rank, row, "o", color=colour)
        ax.annotate(f"{rank:.2f}", (rank, row), xytext=(6, -3), textcoords="offset points", fontsize=8)
    first, spacing = count * 1.12 + 0.3, count * min(0.05, 0.6 / max(len(groups), 1))
    for k, group in enumerate(groups):
        rows = sorted(map(labels.index, group))
        ax.plot(
            [first + k * spacing] * len(rows), rows, "o-", color="k", linewidth=1, markersize=3.5, gid="group"
        )
    ax.set_yticks(range(count), style.wrapped(labels), parse_math=False, fontsize=9)
    ticks = range(1, count + 1, 1 + count // 12)
    ax.set(xlim=(0.8, first + len(groups) * spacing), ylim=(count - 0.5, -0.5), xticks=ticks)
    ax.set_xlabel(
        f"mean rank (Wilcoxon-Holm at {comparison.alpha:g}; Friedman p = {comparison.friedman_p:.2g})"
    )
    style.fit_rows(ax, count, is_own)
    return ax
