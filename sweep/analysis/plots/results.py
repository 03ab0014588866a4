"""Plots of final results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.comparison import Comparison
from sweep.analysis.curves import quantile_table
from sweep.analysis.digits import estimates, setting
from sweep.analysis.metrics import finite_outcomes, grouped_runs, lacking_output, main_metric, metric_named
from sweep.analysis.plots import style
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import summary_tables
from sweep.errors import InputError

_BOX = {"whislo": "least", "q1": "lower", "med": "median", "q3": "upper", "whishi": "most"}
_MOST_NUMBERS_IN_A_HEATMAP = 150


def _series(
    table: pd.DataFrame, by: list[str], runs: RunTable
) -> Iterator[tuple[str, style.Look, pd.DataFrame]]:
    """Yield the label, style and rows of each operator; for each problem, if `by` keeps those apart."""
    levels = by[: by.index("operator") + 1]
    styles = style.operator_styles(runs.ds)
    for key, rows in table.reset_index().groupby(levels, sort=False):
        is_imported = runs.is_imported[runs.operators.index(str(key[-1]))]
        yield style.marked(", ".join(map(str, key)), is_imported), styles[str(key[-1])], rows


@with_shared_text
def distribution(ds: xr.Dataset, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a box for each operator: the median, quartiles and extremes of its runs.

    Failed runs are worse than any other, so they lie beyond the worst result, at a line marked "failed".

    Parameters
    ----------
    $ds
    $metric
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.distribution(ds, "cost").get_xlabel()
    'best cost'
    """
    name = metric or main_metric(RunTable.labelled(ds))
    runs, by = grouped_runs(ds, [name], ["operator"])
    ax, is_new, measure = style.axes(ax), ax is None, metric_named(name, runs.ds)
    table = quantile_table(runs, name, by)[list(_BOX.values())]
    if has_failures := bool(np.isinf(values := table.to_numpy(float)).any()):
        losses = measure.sign * finite_outcomes(runs, name)
        losses = losses[~np.isnan(losses)] if not np.isnan(losses).all() else np.zeros(1)
        beyond = measure.sign * (losses.max() + 0.15 * (np.ptp(losses) or 1))
        table = table.mask(np.isinf(values), beyond)
        ax.axvline(beyond, color="0.5", linestyle=":")
        ax.text(beyond, 1, "failed", transform=ax.get_xaxis_transform(), ha="center", va="bottom", fontsize=8)
    labels: list[str] = []
    for label, look, row in _series(table, by, runs):
        line = {"color": look["color"], "linewidth": 1.5}
        ax.bxp(
            [{key: row[column].iloc[0] for key, column in _BOX.items()}],
            positions=[len(labels)],
            orientation="horizontal",
            showfliers=False,
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": (look["color"], 0.45), "edgecolor": look["color"]},
            medianprops=line | {"linewidth": 3},
            whiskerprops=line,
            capprops=line,
        )
        labels.append(label)
    ax.set_yticks(range(len(labels)), style.row_labels(labels), parse_math=False, fontsize=9)
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)
    style.label_axis(ax, "x", measure.label)
    style.fit_rows(ax, len(labels), is_new)
    style.note_missing(ax, runs, lacking_output(runs, measure.needs_output), shows_failures=has_failures)
    return ax


@with_shared_text
def means(ds: xr.Dataset, x: str, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each operator's mean against a coordinate, with 95% intervals.

    Parameters
    ----------
    $ds
    x : str
        The coordinate on the horizontal axis, such as "n".
    $metric
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.means(ds, "instance", "success").get_ylabel()
    'success rate'
    """
    name = metric or main_metric(RunTable.labelled(ds))
    runs, by = grouped_runs(ds, [name], ["operator", x])
    ax, measure = style.axes(ax), metric_named(name, runs.ds)
    table = summary_tables(runs, [name], by)[name].dropna(subset="mean")
    values = table.index.get_level_values(x)
    is_text, (places, categories) = values.dtype.kind not in "iuf", values.factorize()
    series = list(_series(table.assign(place=places if is_text else values), by, runs))
    lines = style.Lines(ax, {label: measure.sign * rows["mean"].mean() for label, _, rows in series})
    for label, look, rows in series:
        if lines.draw(label, rows.place, rows["mean"], look):
            ax.vlines(rows.place, rows.low, rows.high, color=look["color"], alpha=0.4)
    if is_text:
        ax.set_xticks(
            range(len(categories)), list(map(str, categories)), parse_math=False, rotation=30, ha="right"
        )
    ax.set_xlabel(x)
    style.label_axis(ax, "y", measure.label)
    lines.legend()
    style.note_missing(
        ax, runs, lacking_output(runs, measure.needs_output), shows_failures=measure.estimator != "mean"
    )
    return ax


@with_shared_text
def heatmap(ds: xr.Dataset, x: str, y: str, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the mean for each pair of values of two coordinates. Brighter is better.

    Parameters
    ----------
    $ds
    x, y : str
        The coordinates of the columns and of the rows, such as "mu" and "beta".
    $metric
    $ax

    Examples
    --------
    $example_ds
    >>> sweep.plot.heatmap(ds, "mutation", "instance").get_xlabel()
    'mutation'
    """
    name = metric or main_metric(RunTable.labelled(ds))
    runs, by = grouped_runs(ds, [name], [y, x])
    if len(by) > 2:
        raise InputError(f'{name} is not averaged over problems. Select one problem, or plot "gap_to_best"')
    ax, measure = style.axes(ax), metric_named(name, runs.ds)
    summary = summary_tables(runs, [name], by)[name]
    table = summary["mean"].unstack(x).replace(np.inf, np.nan)
    printed = summary.assign(text=estimates(summary["mean"], summary.low, summary.high)[0]).text
    texts = printed.astype(object).unstack(x).fillna("-").to_numpy()
    if table.empty:
        raise InputError("there are no runs to show")
    image = ax.imshow(
        table.to_numpy(), cmap="cividis" if measure.higher_is_better else "cividis_r", aspect="auto"
    )
    ax.figure.colorbar(image, ax=ax).set_label(measure.label, parse_math=False)
    if table.size <= _MOST_NUMBERS_IN_A_HEATMAP:
        for (row, column), value in np.ndenumerate(table.to_numpy()):
            is_dark = not np.isnan(value) and np.mean(image.cmap(image.norm(value))[:3]) < 0.5
            colour = "w" if is_dark else "k"
            ax.text(column, row, texts[row, column], ha="center", va="center", fontsize=9, color=colour)
    ax.set_xticks(range(table.shape[1]), style.wrapped(map(setting, table.columns)), parse_math=False)
    ax.set_yticks(range(table.shape[0]), style.wrapped(map(setting, table.index)), parse_math=False)
    if table.columns.dtype.kind not in "biuf":
        ax.tick_params(axis="x", labelrotation=30)
    ax.set(xlabel=x, ylabel=y)
    style.note_missing(
        ax, runs, lacking_output(runs, measure.needs_output), shows_failures=measure.estimator != "mean"
    )
    return ax


@with_shared_text
def critical_difference(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw the operators' mean ranks. Two have a dot on one line if the comparison names no winner for them.

    Parameters
    ----------
    comparison : Comparison
        What `sweep.compare` returns.
    $ax

    Examples
    --------
    $example_ds
    >>> ax = sweep.plot.critical_difference(sweep.compare(ds))
    >>> sorted(label.get_text() for label in ax.get_yticklabels())
    ['biased', 'plain']
    """
    ax, is_new, labels = style.axes(ax), ax is None, comparison.ranks.index.tolist()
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
    shown = [style.marked(label, label in comparison.imported) for label in labels]
    ax.set_yticks(range(count), style.row_labels(shown), parse_math=False, fontsize=9)
    ticks = range(1, count + 1, 1 + count // 12)
    ax.set(xlim=(0.8, first + len(groups) * spacing), ylim=(count - 0.5, -0.5), xticks=ticks)
    ax.set_xlabel(
        f"mean rank (Wilcoxon-Holm at {comparison.alpha:g}; Friedman p = {comparison.friedman_p:.2g})"
    )
    style.fit_rows(ax, count, is_new)
    return ax
