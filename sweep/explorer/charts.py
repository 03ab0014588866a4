"""Bokeh figures and tables. Users' labels reach the page only as text."""

import html
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.palettes import Cividis256
from bokeh.plotting import figure

from sweep.analysis.digits import setting
from sweep.analysis.plots.style import MOST_LINES, colour
from sweep.analysis.plots.trees import Drawing
from sweep.analysis.tables import cells_of

Click = Callable[[int], None]  # takes the place of the row that was clicked
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_MOST_ROWS = 80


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


def _click_group(click: Click, group: int, _point: int) -> None:
    click(group)


def new_figure(**options: object) -> figure:
    chart = figure(sizing_mode="stretch_width", tools="tap,pan,box_zoom,reset,save", name="chart", **options)
    chart.toolbar.logo = None
    return chart


def table(frame: pd.DataFrame, click: Click | None = None, name: str = "table") -> models.DataTable:
    """Return a table of text. Bokeh takes column titles for HTML, and entries too by default."""
    header, *rows = cells_of(frame)[0]
    data = {str(k): [str(row[k]) for row in rows] for k in range(len(header))}
    columns = [
        models.TableColumn(
            field=key,
            title=html.escape(str(title)),
            formatter=models.StringFormatter(),
            width=min(700, 30 + 7 * max(len(text) for text in [str(title), *data[key][:200]])),
            sortable=False,
        )
        for key, title in zip(data, header, strict=True)
    ]
    source = models.ColumnDataSource(data)
    on_click(source, click)
    height = 32 + 25 * min(len(frame), 10)
    return models.DataTable(
        source=source,
        columns=columns,
        index_position=None,
        height=height,
        sizing_mode="stretch_width",
        name=name,
        css_classes=[name],
    )


def intervals(frame: pd.DataFrame, columns: Sequence[str], axis: str, click: Click | None) -> figure:
    """Return a chart with a row for each group. `columns` are a centre and a range, and optionally a box."""
    is_cut = len(frame) > _MOST_ROWS
    frame = frame.head(_MOST_ROWS).replace([np.inf, -np.inf], np.nan)
    names = dict(zip(("centre", "left", "right", "box_left", "box_right"), columns, strict=False))
    labels = labels_of(frame.index)
    source = models.ColumnDataSource(
        {key: frame[name].to_numpy(float) for key, name in names.items()}
        | {"row": np.arange(len(frame)), "label": labels}
    )
    chart = new_figure(
        height=90 + 24 * len(frame), y_range=(len(frame) - 0.5, -0.5), x_axis_label=plain_text(axis)
    )
    if is_cut:
        chart.title = f"The first {_MOST_ROWS} rows. Filter to see others."
    chart.segment("left", "row", "right", "row", source=source, color=colour(0), line_width=2)
    if "box_left" in names:
        chart.hbar("row", 0.55, "box_right", "box_left", source=source, color=colour(3), line_color=colour(0))
    dots = chart.scatter("centre", "row", source=source, size=11, color=colour(0))
    chart.yaxis.ticker, chart.ygrid.visible = list(range(len(frame))), False
    chart.yaxis.major_label_overrides = {k: plain_text(label[:70]) for k, label in enumerate(labels)}
    chart.add_tools(models.HoverTool(renderers=[dots], tooltips=[("", "@label"), (columns[0], "@centre")]))
    on_click(source, click)
    return chart


def lines(
    groups: dict[str, pd.DataFrame],
    axes: tuple[str, str],
    log_y: bool,
    click: Click | None = None,
    steps: bool = False,
) -> figure:
    """Return a chart with a line for each group, of which all but the first few are grey.

    A group has the columns x and mean, and may have low and high.
    """
    chart = new_figure(
        height=430,
        x_axis_label=axes[0],
        y_axis_label=axes[1],
        x_axis_type="log",
        y_axis_type="log" if log_y else "linear",
    )
    items = []
    for k, (label, rows) in enumerate(groups.items()):
        rows = rows[rows.x > 0]
        rows = rows.where(rows > 0) if log_y else rows
        source = models.ColumnDataSource(
            {name: rows[name].to_numpy(float) for name in rows} | {"label": [label] * len(rows)}
        )
        shade = colour(k) if k < MOST_LINES else "#cccccc"
        draw = partial(chart.step, mode="after") if steps else chart.line
        drawn = [draw("x", "mean", source=source, color=shade, line_width=2, line_dash=_DASHES[k % 4])]
        dots = chart.scatter(
            "x", "mean", source=source, color=shade, size=5 if k < MOST_LINES else 2, name="dots"
        )
        if k < MOST_LINES:
            if "low" in rows:
                drawn.append(chart.segment("x", "low", "x", "high", source=source, color=shade, alpha=0.35))
            items.append(models.LegendItem(label={"value": plain_text(label[:50])}, renderers=[*drawn, dots]))
        if click:
            on_click(source, partial(_click_group, click, k))
    if len(items) > 1:
        chart.add_layout(models.Legend(items=items, click_policy="hide", border_line_color=None), "right")
    chart.add_tools(
        models.HoverTool(
            renderers=chart.select(name="dots"), tooltips=[("", "@label"), ("at", "@x"), ("mean", "@mean")]
        )
    )
    return chart


def heat_map(means: pd.Series, axis: str, higher_is_better: bool, click: Click) -> figure:
    """Return a heat map of means whose index has two levels. Brighter is better."""
    (y, rows), (x, columns) = (
        pd.factorize(means.index.get_level_values(k), sort=True, use_na_sentinel=False) for k in (0, 1)
    )
    values = means.replace(np.inf, np.nan).to_numpy(float)
    source = models.ColumnDataSource({"x": x, "y": y, "mean": values, "label": labels_of(means.index)})
    scale = models.LinearColorMapper(palette=Cividis256[:: 1 if higher_is_better else -1], nan_color="white")
    names = [plain_text(name) for name in means.index.names]
    chart = new_figure(height=min(700, 170 + 45 * len(rows)), x_axis_label=names[1], y_axis_label=names[0])
    chart.rect(
        "x", "y", 1, 1, source=source, fill_color={"field": "mean", "transform": scale}, line_color="white"
    )
    for ticks, labels in ((chart.xaxis, columns), (chart.yaxis, rows)):
        ticks.ticker = list(range(0, len(labels), 1 + len(labels) // 25))
        ticks.major_label_overrides = {k: plain_text(label[:40]) for k, label in enumerate(labels_of(labels))}
    chart.grid.visible = False
    chart.add_layout(models.ColorBar(color_mapper=scale, title=plain_text(axis)), "right")
    chart.add_tools(models.HoverTool(tooltips=[("", "@label"), ("mean", "@mean")]))
    on_click(source, click)
    return chart


def history(frame: pd.DataFrame, click: Click) -> figure:
    """Return a chart of a tuning's candidates: when each was proposed, how it did, and its runs."""
    columns = {name: frame[name].to_numpy(float) for name in ("round", "behind_winner", "runs")}
    source = models.ColumnDataSource(
        columns | {"label": list(frame.index), "size": 3 + 2 * np.log2(1 + columns["runs"])}
    )
    chart = new_figure(
        height=340, x_axis_label="round in which it was proposed", y_axis_label="behind the winner"
    )
    chart.scatter("round", "behind_winner", size="size", source=source, color=colour(0), alpha=0.5)
    chart.add_tools(models.HoverTool(tooltips=[("", "@label"), ("runs", "@runs")]))
    on_click(source, click)
    return chart


def tree(drawing: Drawing) -> figure:
    """Return a chart of two trees, in which their common edges and those of each alone differ."""
    places, names, edges = drawing.places, drawing.names, drawing.edges
    chart = new_figure(height=430, match_aspect=True)
    looks = [("#8c8c8c", 2, "solid"), (colour(3), 2, "dashed"), (colour(1), 4, "solid")]
    for (label, pairs), (shade, width, dash) in zip(edges.items(), looks, strict=True):
        ends = places[np.array(sorted(pairs), int).reshape(-1, 2)]
        chart.segment(
            *ends.reshape(-1, 4).T,
            color=shade,
            line_width=width,
            line_dash=dash,
            legend_label=plain_text(f"{label} ({len(pairs)})"),
        )
    nodes = chart.scatter(
        "x",
        "y",
        source=models.ColumnDataSource({"x": places[:, 0], "y": places[:, 1], "name": list(names)}),
        size=6,
        color="black",
    )
    chart.add_tools(models.HoverTool(renderers=[nodes], tooltips=[("node", "@name")]))
    chart.axis.visible = chart.grid.visible = False
    chart.add_layout(chart.legend[0], "below")
    return chart
