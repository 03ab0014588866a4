"""Charts with a line for each group of runs. Among many lines the best are named, as in `sweep.plot`."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.plotting import figure

from sweep.analysis.plots.style import Look, named_lines
from sweep.explorer import charts
from sweep.explorer.charts import Scale
from sweep.explorer.choices import OpenStore
from sweep.explorer.view import Drill, drilling

_DASHES = {"-": "solid", "--": "dashed", "-.": "dashdot", ":": "dotted"}
MOST_GROUPS = 300


class Line(NamedTuple):
    """One group's line. Its `points` have x and y, and may have low and high."""

    label: str
    look: Look
    points: pd.DataFrame
    details: pd.DataFrame  # for tooltips, with a row for each point
    click: charts.Click | None = None


def lines_of(
    points: pd.DataFrame, details: pd.DataFrame, scores: pd.Series, store: OpenStore, drill: Drill
) -> list[Line]:
    """Return a line for each key in the index of `points`, that with the lowest of the `scores` first.

    `details` and `scores` have the rows of `points`. A line's score is the mean of those that are not NaN.
    """
    group, keys = points.index.factorize(use_na_sentinel=False)
    keys = keys.set_names(points.index.names)
    order = pd.Series(scores.to_numpy(float)).groupby(group).mean().sort_values(kind="stable").index
    rows_of, shown = pd.Series(group).groupby(group).indices, order[:MOST_GROUPS]
    looks, labels, click = charts.looks_of(keys, store.places), charts.labels_of(keys), drilling(keys, drill)

    def click_line(k: int, _point: int) -> None:
        click(k)

    return [
        Line(labels[k], looks[k], points.iloc[rows_of[k]], details.iloc[rows_of[k]], partial(click_line, k))
        for k in shown
    ]


def _drawable(points: pd.DataFrame, x: Scale, y: Scale) -> dict[str, np.ndarray]:
    """Return the columns of a line, with NaN for the values that its axes cannot show."""
    columns = {str(name): values.to_numpy(float) for name, values in points.items()}
    return {
        name: np.where(
            np.isfinite(values) & ((values > 0) | (not (x if name == "x" else y).is_log)), values, np.nan
        )
        for name, values in columns.items()
    }


def _draw_grey(chart: figure, lines: Sequence[Line], x: Scale, y: Scale) -> models.GlyphRenderer:
    columns = [_drawable(line.points, x, y) for line in lines]
    source = models.ColumnDataSource(
        {"xs": [its["x"] for its in columns], "ys": [its["y"] for its in columns]}
        | {"label": [line.label for line in lines], "detail": [""] * len(lines)}
    )
    return chart.multi_line("xs", "ys", source=source, color="#d0d0d0")


def _glyphs(line: Line, as_stairs: bool) -> list[models.Glyph]:
    """Return a line's stroke, any intervals, and its dots. `figure.line` makes four glyphs for each."""
    shade, dash = line.look["color"], _DASHES[line.look["linestyle"]]
    stroke = partial(models.Step, mode="after") if as_stairs else models.Line
    glyphs = [stroke(x="x", y="y", line_color=shade, line_width=2, line_dash=dash)]
    if "low" in line.points:
        glyphs.append(models.Segment(x0="x", y0="low", x1="x", y1="high", line_color=shade, line_alpha=0.35))
    return [*glyphs, models.Scatter(x="x", y="y", fill_color=shade, line_color=shade, size=5)]


def line_chart(
    lines: Sequence[Line], x: Scale, y: Scale, *, as_stairs: bool = False, height: int = 380
) -> figure:
    """Return a chart of lines that are sorted, the best first."""
    chart, count = charts.new_figure(x, y, height), len(named_lines([line.label for line in lines]))
    grey = [_draw_grey(chart, lines[count:], x, y)] if lines[count:] else []
    drawn, dots = {}, []
    for line in lines[:count]:
        source = models.ColumnDataSource(
            _drawable(line.points, x, y)
            | {"label": [line.label] * len(line.points), "detail": charts.details_of(line.details)}
        )
        glyphs = _glyphs(line, as_stairs)
        drawn[line.label] = [chart.add_glyph(source, glyph) for glyph in glyphs]
        dots.append(drawn[line.label][-1])
        charts.on_click(source, line.click)
    if grey:
        drawn[f"the {'next' if len(lines) == MOST_GROUPS else 'other'} {len(lines) - count}"] = grey
    if len(lines) > 1:
        charts.add_legend(chart, drawn)
    charts.add_tooltip(chart, [*dots, *grey])
    chart.select_one(models.TapTool).renderers = dots
    return chart
