"""Bokeh figures and tables. Users' labels reach the page only as text."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.palettes import Cividis256
from bokeh.plotting import figure

from sweep.analysis.digits import setting
from sweep.analysis.plots.style import MOST_LINES, colour
from sweep.analysis.tables import cells_of

Click = Callable[[int], None]  # with the row's place
_DASHES = ("solid", "dashed", "dashdot", "dotted")
_MOST_ROWS = 80


def paragraph(text: str, **options: Any) -> Any:
    return models.Div(text=html.escape(text), disable_math=True, **options)


def options(labels: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return the options of a MultiChoice, from labels by value. It would take a label for HTML."""
    return [(value, html.escape(label)) for value, label in labels.items()]


def plain_text(label: Any) -> str:
    """Return a label for an axis, title or legend, in a form that Bokeh does not take for mathematics."""
    return str(label).replace("$$", "$\u200b$").replace("\\(", "\\\u200b(").replace("\\[", "\\\u200b[")


def labels_of(index: pd.Index) -> list[str]:
    return [
        ", ".join(map(setting, key)) if isinstance(key, tuple) else setting(key) for key in index.tolist()
    ]


def _on_click(source: Any, click: Click | None) -> None:
    if click:
        source.selected.on_change("indices", lambda attr, old, new: click(new[0]) if new else None)


def _figure(**options: Any) -> Any:
    made = figure(sizing_mode="stretch_width", tools="tap,pan,box_zoom,reset,save", name="chart", **options)
    made.toolbar.logo = None
    return made


def table(frame: pd.DataFrame, click: Click | None = None, name: str = "table") -> Any:
    """A StringFormatter sets a cell's text. Column titles are HTML."""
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
    _on_click(source, click)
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


def intervals(frame: pd.DataFrame, columns: Sequence[str], axis: str, click: Click | None) -> Any:
    """A row for each group. `columns` are a centre and a range, and optionally a box."""
    is_cut = len(frame) > _MOST_ROWS
    frame = frame.head(_MOST_ROWS).replace([np.inf, -np.inf], np.nan)
    names = dict(zip(("centre", "left", "right", "box_left", "box_right"), columns, strict=False))
    labels = labels_of(frame.index)
    source = models.ColumnDataSource(
        {key: frame[name].to_numpy(float) for key, name in names.items()}
        | {"row": np.arange(len(frame)), "label": labels}
    )
    made = _figure(height=90 + 24 * len(frame), y_range=(len(frame) - 0.5, -0.5), x_axis_label=axis)
    if is_cut:
        made.title = f"The first {_MOST_ROWS} rows. Filter to see others."
    made.segment("left", "row", "right", "row", source=source, color=colour(0), line_width=2)
    if "box_left" in names:
        made.hbar("row", 0.55, "box_right", "box_left", source=source, color=colour(3), line_color=colour(0))
    dots = made.scatter("centre", "row", source=source, size=11, color=colour(0))
    made.yaxis.ticker, made.ygrid.visible = list(range(len(frame))), False
    made.yaxis.major_label_overrides = {k: plain_text(label[:70]) for k, label in enumerate(labels)}
    made.add_tools(models.HoverTool(renderers=[dots], tooltips=[("", "@label"), (columns[0], "@centre")]))
    _on_click(source, click)
    return made


def lines(
    groups: dict[str, pd.DataFrame],
    axes: tuple[str, str],
    log_y: bool,
    click: Click | None = None,
    steps: bool = False,
) -> Any:
    """Each has x and mean, and may have low and high. Of many, all but the first few are grey."""
    made = _figure(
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
        drawn = [
            (made.step if steps else made.line)(
                "x",
                "mean",
                source=source,
                color=shade,
                line_width=2,
                line_dash=_DASHES[k % 4],
                **{"mode": "after"} if steps else {},
            )
        ]
        dots = made.scatter(
            "x", "mean", source=source, color=shade, size=5 if k < MOST_LINES else 2, name="dots"
        )
        if k < MOST_LINES:
            if "low" in rows:
                drawn.append(made.segment("x", "low", "x", "high", source=source, color=shade, alpha=0.35))
            items.append(models.LegendItem(label={"value": plain_text(label[:50])}, renderers=[*drawn, dots]))
        _on_click(source, click and (lambda _, k=k: click(k)))  # type: ignore[misc]
    if len(items) > 1:
        made.add_layout(models.Legend(items=items, click_policy="hide", border_line_color=None), "right")
    made.add_tools(
        models.HoverTool(
            renderers=made.select(name="dots"), tooltips=[("", "@label"), ("at", "@x"), ("mean", "@mean")]
        )
    )
    return made


def heat_map(means: pd.Series, axis: str, higher_is_better: bool, click: Click) -> Any:
    """`means` has two levels. Brighter is better."""
    (y, rows), (x, columns) = (
        pd.factorize(means.index.get_level_values(k), sort=True, use_na_sentinel=False) for k in (0, 1)
    )
    values = means.replace(np.inf, np.nan).to_numpy(float)
    source = models.ColumnDataSource({"x": x, "y": y, "mean": values, "label": labels_of(means.index)})
    scale = models.LinearColorMapper(palette=Cividis256[:: 1 if higher_is_better else -1], nan_color="white")
    names = [plain_text(name) for name in means.index.names]
    made = _figure(height=min(700, 170 + 45 * len(rows)), x_axis_label=names[1], y_axis_label=names[0])
    made.rect(
        "x", "y", 1, 1, source=source, fill_color={"field": "mean", "transform": scale}, line_color="white"
    )
    for ticks, labels in ((made.xaxis, columns), (made.yaxis, rows)):
        ticks.ticker = list(range(0, len(labels), 1 + len(labels) // 25))
        ticks.major_label_overrides = {k: plain_text(label[:40]) for k, label in enumerate(labels_of(labels))}
    made.grid.visible = False
    made.add_layout(models.ColorBar(color_mapper=scale, title=axis), "right")
    made.add_tools(models.HoverTool(tooltips=[("", "@label"), ("mean", "@mean")]))
    _on_click(source, click)
    return made


def history(frame: pd.DataFrame, click: Click) -> Any:
    """A tuning's candidates: when each was proposed, how it did, and by its size how long it lasted."""
    columns = {name: frame[name].to_numpy(float) for name in ("round", "behind_winner", "runs")}
    source = models.ColumnDataSource(
        columns | {"label": list(frame.index), "size": 3 + 2 * np.log2(1 + columns["runs"])}
    )
    made = _figure(
        height=340, x_axis_label="round in which it was proposed", y_axis_label="behind the winner"
    )
    made.scatter("round", "behind_winner", size="size", source=source, color=colour(0), alpha=0.5)
    made.add_tools(models.HoverTool(tooltips=[("", "@label"), ("runs", "@runs")]))
    _on_click(source, click)
    return made


def tree(places: Any, names: Sequence[str], edges: dict[str, Any]) -> Any:
    """`edges` are those in both trees, only in the other, and only in this one, by their legends."""
    made = _figure(height=430, match_aspect=True)
    looks = [("#8c8c8c", 2, "solid"), (colour(3), 2, "dashed"), (colour(1), 4, "solid")]
    for (label, pairs), (shade, width, dash) in zip(edges.items(), looks, strict=True):
        ends = places[np.array(sorted(pairs), int).reshape(-1, 2)]
        made.segment(
            *ends.reshape(-1, 4).T,
            color=shade,
            line_width=width,
            line_dash=dash,
            legend_label=plain_text(f"{label} ({len(pairs)})"),
        )
    nodes = made.scatter(
        "x",
        "y",
        source=models.ColumnDataSource({"x": places[:, 0], "y": places[:, 1], "name": list(names)}),
        size=6,
        color="black",
    )
    made.add_tools(models.HoverTool(renderers=[nodes], tooltips=[("node", "@name")]))
    made.axis.visible = made.grid.visible = False
    made.add_layout(made.legend[0], "below")
    return made
