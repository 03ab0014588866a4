"""Bokeh figures and tables. Users' labels reach the page only as text."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.palettes import Cividis256
from bokeh.plotting import figure

from sweep.analysis.digits import estimates, setting
from sweep.analysis.plots.style import Look, abridged, colour, look, marked
from sweep.analysis.plots.trees import Drawing
from sweep.analysis.tables import cells_of

Click = Callable[[int], None]  # takes the place of the row that was clicked
NEUTRAL = "#4d5b6a"  # for what is no single operator
_OTHER_COLOURS = (NEUTRAL, "#e69f00", "#0072b2", "#d55e00", "#8c6d31", "#7f7fd5")  # which no operator has
_MOST_ROWS = 80
_COLUMNS_OF_LABELS = ("operator", "a", "b", "winner")
_PLAIN_TICKS = 'return tick.toLocaleString("en-US", {maximumSignificantDigits: 10})'


class Scale(NamedTuple):
    """An axis of a chart. With `ticks`, it has these labels at 0, 1, 2 and so on."""

    label: str = ""
    is_log: bool = False
    ticks: Sequence[str] = ()


def looks_of(index: pd.Index, places: Mapping[str, int]) -> list[Look]:
    """Return a look for each row. An operator has its own colour, and other coordinates vary the dashes."""
    keys = index.to_frame(index=False)
    if "operator" not in keys:
        return [look(k) | {"color": _OTHER_COLOURS[k % len(_OTHER_COLOURS)]} for k in range(len(keys))]
    own = [look(places[label]) for label in keys.pop("operator")]
    if not len(keys.columns):
        return own
    kinds = keys.groupby(list(keys.columns), dropna=False).ngroup()
    return [look(kind) | {"color": its["color"]} for kind, its in zip(kinds, own, strict=True)]


def paragraph(text: str, **options: object) -> models.Div:
    """Return a paragraph of plain text. The options are those of Bokeh's Div."""
    return models.Div(text=html.escape(text), disable_math=True, **options)


def options(labels: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return the options of a MultiChoice, from labels by value. It would take a label for HTML."""
    return [(value, html.escape(label)) for value, label in labels.items()]


def plain_text(label: object) -> str:
    """Return a label for an axis, title or legend, in a form that Bokeh does not take for mathematics."""
    return str(label).replace("$$", "$\u200b$").replace("\\(", "\\\u200b(").replace("\\[", "\\\u200b[")


def labels_of(index: pd.Index) -> list[str]:
    return [
        ", ".join(map(setting, key)) if isinstance(key, tuple) else setting(key) for key in index.tolist()
    ]


def on_click(source: models.ColumnDataSource, click: Click | None) -> None:
    if click:
        source.selected.on_change("indices", lambda attr, old, new: click(new[0]) if new else None)


def _set_up(axis: models.Axis, scale: Scale) -> None:
    axis.axis_label, axis.axis_label_text_font_style = plain_text(scale.label), "normal"
    axis.formatter = models.CustomJSTickFormatter(code=_PLAIN_TICKS)  # Bokeh's would be 1.0e+5 and powers
    if scale.ticks:
        axis.ticker = list(range(len(scale.ticks)))
        axis.major_label_overrides = dict(enumerate(map(plain_text, scale.ticks)))


def new_figure(x: Scale, y: Scale, height: int, **options: object) -> figure:
    """Return an empty chart as wide as the page. `height` is that of the area within its axes."""
    chart = figure(
        sizing_mode="stretch_width",
        frame_height=height,
        tools="tap,pan,box_zoom,reset,save",
        name="chart",
        x_axis_type="log" if x.is_log else "linear",
        y_axis_type="log" if y.is_log else "linear",
        **options,
    )
    chart.toolbar.logo = None
    _set_up(chart.xaxis[0], x)
    _set_up(chart.yaxis[0], y)
    if sum(map(len, x.ticks)) > 100:
        chart.xaxis.major_label_orientation = 0.6
    return chart


def add_legend(chart: figure, drawn: Mapping[str, Sequence[models.GlyphRenderer]]) -> None:
    """Name what was drawn: beside the chart, or below it if the labels are long. A click hides an entry."""
    items = [
        models.LegendItem(label={"value": plain_text(label)}, renderers=list(renderers))
        for label, renderers in zip(abridged(drawn, 130), drawn.values(), strict=True)
    ]
    legend = models.Legend(
        items=items,
        click_policy="hide",
        border_line_alpha=0,  # without any border, it would get no padding
        location="top_left",
        glyph_width=34,
        spacing=0,
        margin=0,
        padding=8,
    )
    chart.add_layout(legend, "below" if max(map(len, drawn), default=0) > 32 else "right")


def add_legend_of_dots(chart: figure, dots: models.GlyphRenderer, labels: Sequence[str]) -> None:
    """Name the kinds of dots that one renderer draws, from a label for each dot."""
    add_legend(chart, dict.fromkeys(labels, (dots,)))
    chart.legend.click_policy = "none"
    for item, label in zip(chart.legend[0].items, dict.fromkeys(labels), strict=True):
        item.index = labels.index(label)


def add_tooltip(chart: figure, renderers: Sequence[models.GlyphRenderer]) -> None:
    """Show the columns `label` and `detail` of what the pointer rests on."""
    tooltips = '<div style="max-width: 30em"><b>@label</b><br>@detail</div>'
    chart.add_tools(models.HoverTool(renderers=list(renderers), tooltips=tooltips, limit=3))


def details_of(frame: pd.DataFrame) -> list[str]:
    """Return each row's numbers in words, with the digits that a table would give them."""
    header, *rows = cells_of(frame.reset_index(drop=True))[0]
    return ["; ".join(f"{name} {text}" for name, text in zip(header, row, strict=True)) for row in rows]


def _headings_to_the_right(is_numeric: Sequence[bool]) -> str:
    """Return the CSS that puts a table's headings above its numbers."""
    places = np.flatnonzero(is_numeric) + 1
    rule = "{ float: right; margin-left: auto; }"
    return " ".join(f".slick-header-column:nth-child({k}) .slick-column-name {rule}" for k in places)


def table(frame: pd.DataFrame, click: Click | None = None, name: str = "table") -> models.DataTable:
    """Return a table of text. Bokeh takes column titles for HTML, and entries too by default."""
    (header, *rows), is_numeric = cells_of(frame)
    data = {str(k): [str(row[k]) for row in rows] for k in range(len(header))}
    data |= {str(k): abridged(data[str(k)]) for k, title in enumerate(header) if title in _COLUMNS_OF_LABELS}
    columns = [
        models.TableColumn(
            field=key,
            title=html.escape(str(title)),
            formatter=models.StringFormatter(text_align="right" if is_number else "left"),
            width=min(560, 30 + 7 * max(len(text) for text in [str(title), *data[key][:200]])),
            sortable=False,
        )
        for key, title, is_number in zip(data, header, is_numeric, strict=True)
    ]
    source = models.ColumnDataSource(data)
    on_click(source, click)
    height = 46 + 25 * min(len(frame), 10)
    return models.DataTable(
        source=source,
        columns=columns,
        index_position=None,
        autosize_mode="none",  # fitting the columns to the page can make them all equally wide
        height=height,
        sizing_mode="stretch_width",
        name=name,
        css_classes=[name],
        stylesheets=[_headings_to_the_right(is_numeric)],
    )


def intervals(
    frame: pd.DataFrame, columns: Sequence[str], axis: str, places: Mapping[str, int], click: Click | None
) -> figure:
    """Return a chart with a row for each group. `columns` are a centre and a range, and optionally a box."""
    is_cut, frame = len(frame) > _MOST_ROWS, frame.head(_MOST_ROWS)
    names = dict(zip(("centre", "left", "right", "box_left", "box_right"), columns, strict=False))
    labels, has_operators = labels_of(frame.index), "operator" in frame.index.names
    values = frame[list(names.values())].to_numpy(float)
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    room = 0.12 * (np.ptp(finite) or 1)
    drawn = values.clip(finite.min() - room, finite.max() + room)
    source = models.ColumnDataSource(
        dict(zip(names, drawn.T, strict=True))
        | {"row": np.arange(len(frame)), "label": labels, "detail": details_of(frame)}
        | {"colour": [its["color"] if has_operators else NEUTRAL for its in looks_of(frame.index, places)]}
    )
    rows = Scale(ticks=list(map(marked, abridged(labels), frame.get("imported", [False] * len(frame)))))
    height = max(140, len(frame) * (30 if len(frame) < 15 else 17))
    x = Scale(f"{axis}; infinite at the dotted line" if np.isinf(values).any() else axis)
    side = "below" if len(frame) < 15 else "above"
    chart = new_figure(x, rows, height, y_range=(len(frame) - 0.5, -0.5), x_axis_location=side)
    for edge in np.unique(drawn[np.isinf(values)]):
        chart.add_layout(models.Span(location=edge, dimension="height", line_dash="dotted"))
    if is_cut:
        chart.title = f"The first {_MOST_ROWS} rows. Filter to see others."
    chart.segment("left", "row", "right", "row", source=source, color="colour", line_width=2)
    if "box_left" in names:
        chart.hbar("row", 0.55, "box_right", "box_left", source=source, color="colour", fill_alpha=0.35)
    add_tooltip(chart, [chart.scatter("centre", "row", source=source, size=10, color="colour")])
    chart.ygrid.visible = False
    on_click(source, click)
    return chart


def heat_map(summary: pd.DataFrame, axis: str, higher_is_better: bool, click: Click) -> figure:
    """Return a heat map of the means of a summary whose index has two levels. Brighter is better."""
    (y, rows), (x, columns) = (
        pd.factorize(summary.index.get_level_values(k), sort=True, use_na_sentinel=False) for k in (0, 1)
    )
    source = models.ColumnDataSource(
        {"x": x, "y": y, "mean": summary["mean"].replace(np.inf, np.nan).to_numpy(float)}
        | {
            "label": labels_of(summary.index),
            "detail": estimates(summary["mean"], summary.low, summary.high)[0],
        }
    )
    scale = models.LinearColorMapper(palette=Cividis256[:: 1 if higher_is_better else -1], nan_color="white")
    down, across = (Scale(str(name)) for name in summary.index.names)
    height = min(1000, max(180, len(rows) * (45 if len(rows) < 12 else 16)))
    chart = new_figure(across, down, height, x_axis_location="below" if len(rows) < 12 else "above")
    tiles = chart.rect(
        "x", "y", 1, 1, source=source, fill_color={"field": "mean", "transform": scale}, line_color="white"
    )
    for ticks, keys, most in ((chart.xaxis, columns, 25), (chart.yaxis, rows, 62)):
        shown = {k: labels_of(keys[[k]])[0] for k in range(0, len(keys), 1 + len(keys) // most)}
        ticks.ticker = list(shown)
        ticks.major_label_overrides = dict(zip(shown, map(plain_text, abridged(shown.values())), strict=True))
    if sum(map(len, chart.xaxis[0].major_label_overrides.values())) > 60:
        chart.xaxis.major_label_orientation = 0.9
    chart.grid.visible, chart.x_range.range_padding, chart.y_range.range_padding = False, 0, 0
    bar = models.ColorBar(color_mapper=scale, title=plain_text(axis), title_text_font_style="normal")
    bar.formatter = models.CustomJSTickFormatter(code=_PLAIN_TICKS)
    chart.add_layout(bar, "right")
    add_tooltip(chart, [tiles])
    on_click(source, click)
    return chart


def tree(drawing: Drawing) -> figure:
    """Return a chart of two trees, in which their common edges and those of each alone differ."""
    places, names, edges = drawing.places, drawing.names, drawing.edges
    chart = new_figure(Scale(), Scale(), 360, match_aspect=True)
    if drawing.is_crowded:
        chart.output_backend = "webgl"
    looks = [("#8c8c8c", 2, "solid"), (colour(3), 2, "dashed"), (colour(1), 4, "solid")]
    for (label, pairs), (shade, width, dash) in zip(edges.items(), looks, strict=True):
        ends = places[np.array(sorted(pairs), int).reshape(-1, 2)]
        chart.segment(
            *ends.reshape(-1, 4).T,
            color=shade,
            line_width=width * drawing.fineness,
            line_dash=dash,
            legend_label=plain_text(f"{label} ({len(pairs):,})"),
        )
    nodes = chart.scatter(
        "x",
        "y",
        source=models.ColumnDataSource({"x": places[:, 0], "y": places[:, 1], "name": list(names)}),
        size=6 * drawing.fineness,
        color="black",
        alpha=0 if drawing.is_crowded else 1,  # they still show their names
    )
    if (is_terminal := drawing.is_terminal).any():
        label, size = f"terminals ({is_terminal.sum():,})", 10 * drawing.fineness
        chart.scatter(*places[is_terminal].T, marker="square", size=size, color="black", legend_label=label)
    chart.add_tools(models.HoverTool(renderers=[nodes], tooltips=[("node", "@name")]))
    chart.axis.visible = chart.grid.visible = False
    chart.add_layout(chart.legend[0], "below")
    return chart
