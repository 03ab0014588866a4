"""The view of two operators against each other, instance by instance."""

import warnings

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.plotting import figure

import sweep
from sweep.analysis import caveats
from sweep.analysis.cube import signs_of
from sweep.analysis.digits import numbers
from sweep.analysis.metrics import Metric
from sweep.analysis.plots.style import abridged, colour
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError, SweepWarning, warn
from sweep.explorer import charts
from sweep.explorer.charts import Scale
from sweep.explorer.choices import Choices, OpenStore
from sweep.explorer.fairness import common_runs
from sweep.explorer.view import Drill, View
from sweep.types import Floats, Integers
from sweep.wording import counted

_SIDE = 440  # pixels


def _leans(first: pd.DataFrame, second: pd.DataFrame, metric: Metric, signs: Integers) -> Integers:
    """Return for each instance -1 if the first operator is better, 1 if the second is, and 0 for a tie.

    As in a test, fewer failures decide before a mean that leaves them out.
    """
    a, b = (side["mean"].to_numpy() for side in (first, second))
    with np.errstate(invalid="ignore"):
        is_apart = np.abs(a - b) > np.maximum(metric.noise(a), metric.noise(b))
        leans = np.where(is_apart, np.sign(signs * (a - b)), 0)
    if metric.estimator == "mean":
        a, b = ((side.failed / (side.runs + side.failed)).to_numpy() for side in (first, second))
        leans = np.where(a != b, np.sign(a - b), leans)
    return leans.astype(int)


def _square(means: Floats, signs: Integers, labels: list[str]) -> tuple[figure, Floats]:
    """Return a chart with equal axes and their diagonal, and the means [operator, instance] to draw on it.

    One that is not finite stands beyond the worst, at a dotted line.
    """
    finite = means[np.isfinite(means)] if np.isfinite(means).any() else np.zeros(1)
    is_log = bool(finite.min() > 0 and finite.max() > 50 * finite.min())
    least, most = np.log([finite.min(), finite.max()]) if is_log else (finite.min(), finite.max())
    room = 0.06 * (most - least or abs(most) or 1)
    limits = np.array([least - 2 * room, least - room, most + room, most + 2 * room])
    start, below, above, end = np.exp(limits) if is_log else limits
    x, y = (Scale(label, is_log) for label in abridged(labels))
    chart = charts.new_figure(x, y, _SIDE, frame_width=_SIDE, x_range=(start, end), y_range=(start, end))
    chart.sizing_mode = None
    chart.line([start, end], [start, end], color="#999999")
    beyond = np.where(signs > 0, above, below)
    for edge in np.unique(beyond[~np.isfinite(means).all(axis=0)]):
        for dimension in ("width", "height"):
            chart.add_layout(models.Span(location=edge, dimension=dimension, line_dash="dotted"))
    return chart, np.where(np.isfinite(means), means, beyond)


def two_operators(store: OpenStore, choices: Choices, drill: Drill) -> View:
    labels, metric = [choices.chosen(option, store) for option in ("first", "second")], choices.measure(store)
    if not labels[1]:
        raise InputError("This view needs two operators")
    pair = Choices(choices.metric, filters=choices.filters | {"operator": list(labels)})
    ds, selection = common_runs(pair.selected(store), pair.selection)
    with warnings.catch_warnings(action="ignore", category=SweepWarning):  # one is on intervals, unused here
        data = sweep.summarize(ds, choices.metric, by=["instance", "operator"])
    warn(*caveats.of_means(runs := RunTable.labelled(ds), [choices.metric]), *caveats.of_budgets(runs))
    if set(data.index.get_level_values("operator")) != set(labels):
        raise InputError("These two labels stand for the same operator")
    judged = data[data.runs + data.failed > 0]
    first, second = (judged[judged.index.get_level_values(1) == label].droplevel(1) for label in labels)
    first, second = first.align(second, join="inner", axis=0)
    if first.empty:
        raise InputError(f"On no instance do both operators have a {choices.metric}")
    signs = np.full(len(first), metric.sign)
    if choices.metric == "cost":  # of which some may be maximised
        signs = pd.Series(signs_of(ds), ds.instance.values)[first.index].to_numpy()
    leans, means = _leans(first, second, metric, signs), np.array([first["mean"], second["mean"]])
    chart, (x, y) = _square(means, signs, labels)
    if (has_failures := (first.failed + second.failed > 0).to_numpy()).any():
        warn("A cross marks an instance with failed runs.")
    if not np.isfinite(means).all():
        warn("A point on a dotted line has no finite result for that operator.")
    shades = np.array([charts.NEUTRAL, *(colour(store.places[label]) for label in labels[::-1])])
    source = models.ColumnDataSource(
        {"x": x, "y": y, "colour": shades[leans].tolist(), "label": first.index.tolist()}
        | {"marker": np.where(has_failures, "x", "circle").tolist()}
        | {"detail": [f"{a} against {b}" for a, b in zip(*map(numbers, means), strict=True)]}
    )
    dots = chart.scatter(
        "x", "y", source=source, color="colour", marker="marker", size=8, fill_alpha=0.6, name="dots"
    )
    outcomes = {-1: f"{labels[0]} is ahead", 1: f"{labels[1]} is ahead", 0: "they tie"}
    charts.add_legend_of_dots(chart, dots, [outcomes[lean] for lean in leans])
    charts.add_tooltip(chart, [dots])
    charts.on_click(source, lambda row: drill({"instance": first.index[row]}))
    counts = [int((leans == lean).sum()) for lean in outcomes]
    notes = [
        f"Of {counted(len(leans), 'instance')}, {labels[0]} is ahead on {counts[0]:,} and {labels[1]} on "
        f"{counts[1]:,}, and they tie on {counts[2]:,}. That is a count, and no test.",
        f"A dot is an instance, placed by each operator's {'mean ' if metric.estimator == 'mean' else ''}"
        f"{metric.label}.",
    ]
    if choices.metric == "gap_to_best":
        notes.append("The best found is that of these two.")
    code = f"sweep.summarize({selection}, {choices.metric!r}, by=['instance', 'operator'])"
    return View(data, code, [chart], notes)
