"""The view of a tuning: its candidates' settings as parallel coordinates, and the course of its race."""

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.palettes import Greys256
from bokeh.plotting import figure

from sweep.analysis.digits import number, setting
from sweep.analysis.plots.style import colour
from sweep.errors import InputError
from sweep.explorer import charts
from sweep.explorer.charts import Scale
from sweep.explorer.choices import Choices, OpenStore
from sweep.explorer.effects import scale_of
from sweep.explorer.view import Drill, View, drilling
from sweep.tuning.outcome import Tuning
from sweep.tuning.scores import UNITS
from sweep.types import Floats

_UNSET = -0.14  # the height of a parameter that a candidate has no use for
_MOST_TICKS = 7


def _axis(values: pd.Series) -> tuple[Floats, dict[float, str], bool]:
    """Return each value's height from 0 to 1, the axis's labels by height, and whether it is logarithmic."""
    is_set, heights = values.notna().to_numpy(), np.full(len(values), _UNSET)
    known = pd.Index(values[is_set].tolist())
    is_number = known.dtype.kind in "iuf"
    scale, places = scale_of(
        "",
        known
        if is_number
        else pd.Index([setting(v) if isinstance(v, int | float) else str(v) for v in known]),
    )
    places = np.log(places) if scale.is_log else places
    heights[is_set] = (places - places.min()) / np.ptp(places) if np.ptp(places) else 0.5
    distinct, first = np.unique(heights[is_set], return_index=True)
    if is_number and len(distinct) > _MOST_TICKS:
        nearest = np.unique([np.abs(distinct - height).argmin() for height in np.linspace(0, 1, 5)])
        distinct, first = distinct[nearest], first[nearest]
    labels = [number(known[k]) if is_number else scale.ticks[int(places[k])] for k in first]
    ticks = dict(zip(distinct.tolist(), labels, strict=True))
    return heights, ticks if is_set.all() else ticks | {_UNSET: "unset"}, scale.is_log


def _parallel_coordinates(tuned: Tuning, store: OpenStore, click: charts.Click) -> figure:
    """Return a line for each candidate, across an axis for each tuned parameter and one for its place."""
    history, count = tuned.history, len(tuned.history)
    columns = [values for _, values in pd.DataFrame(history.settings.tolist(), dtype=object).items()]
    if (
        tables := pd.Series(history.index.str.partition("[").get_level_values(0), name="table")
    ).nunique() > 1:
        columns.insert(0, tables)
    axes = [_axis(values) for values in columns]
    names = [
        f"{values.name}{' (log)' if is_log else ''}"
        for values, (*_, is_log) in zip(columns, axes, strict=True)
    ]
    axes.append((np.linspace(1, 0, count), {0.0: "last", 1.0: "the winner"}, False))
    x = Scale(ticks=[*names, "place in the race"])
    chart = charts.new_figure(
        x, Scale(), 380, x_range=(-0.25, len(axes) - 0.5), y_range=(_UNSET - 0.06, 1.06)
    )
    chart.yaxis.visible = chart.ygrid.visible = False
    chart.xgrid.grid_line_color = "#777777"
    rows = np.arange(count)[::-1]  # the best are drawn last, and so on top
    nearness = 1 - np.log1p(rows) / np.log(count + 1)
    shades = [Greys256[int(200 - 190 * near)] for near in nearness]
    shades[-1] = colour(store.places[tuned.label]) if tuned.label in store.places else shades[-1]
    source = models.ColumnDataSource(
        {"xs": [np.arange(len(axes))] * count, "ys": list(np.column_stack([axis[0] for axis in axes])[rows])}
        | {
            "colour": shades,
            "alpha": 0.3 + 0.7 * nearness,
            "width": np.where(rows, 0.8 + 1.5 * nearness, 4.5),
        }
        | {"label": history.index[rows].tolist(), "detail": history.outcome.iloc[rows].tolist()}
    )
    drawn = chart.multi_line(
        "xs", "ys", source=source, color="colour", alpha="alpha", line_width="width", name="candidates"
    )
    marks = [
        (k, height, charts.plain_text(text))
        for k, (_, ticks, _) in enumerate(axes)
        for height, text in ticks.items()
    ]
    labels = models.ColumnDataSource(dict(zip(("x", "y", "text"), zip(*marks, strict=True), strict=True)))
    style = {"text_font_size": "12px", "text_baseline": "middle", "background_fill_color": "white"}
    chart.text("x", "y", "text", source=labels, x_offset=4, padding=1, background_fill_alpha=0.85, **style)
    chart.select_one(models.TapTool).renderers = [drawn]
    charts.add_tooltip(chart, [drawn])
    charts.on_click(source, lambda row: click(int(rows[row])))
    return chart


def _race(tuned: Tuning, store: OpenStore, click: charts.Click) -> figure:
    """Return a chart of the candidates: when each was proposed, how it did, and its runs."""
    history, unit = tuned.history, UNITS.get(tuned.metric, "").strip()
    columns = {name: history[name].to_numpy(float) for name in ("round", "behind_winner", "runs")}
    source = models.ColumnDataSource(
        columns
        | {"label": list(history.index), "detail": history.outcome.tolist()}
        | {"size": 3 + 2 * np.log2(1 + columns["runs"])}
        | {
            "colour": [
                colour(store.places[k]) if k in store.places else charts.NEUTRAL for k in history.index
            ]
        }
    )
    y = Scale(f"behind the winner ({unit})" if unit else "behind the winner")
    chart = charts.new_figure(Scale("round in which it was proposed; a larger dot has more runs"), y, 220)
    chart.xaxis.ticker = models.AdaptiveTicker(min_interval=1, num_minor_ticks=0)
    dots = chart.scatter("round", "behind_winner", size="size", source=source, color="colour", alpha=0.6)
    charts.add_tooltip(chart, [dots])
    charts.on_click(source, click)
    return chart


def tuning(store: OpenStore, choices: Choices, drill: Drill) -> View:
    if not (name := choices.chosen("tuning", store)):
        raise InputError("This store has no finished tuning")
    tuned = store.tunings[name]
    click = drilling(tuned.history.index, drill)
    widgets = [
        _parallel_coordinates(tuned, store, click),
        _race(tuned, store, click),
        charts.table(tuned.history.drop(columns="settings"), click),
    ]
    notes = [
        f"{tuned.label} won by {tuned.metric}. {tuned.verdict}",
        "A line is a candidate. The winner has its colour, and of the others the darker did better.",
    ]
    code = f"sweep.tunings(store)[{list(store.tunings).index(name)}].history"
    return View(tuned.history.astype({"settings": str}), code, widgets, notes)
