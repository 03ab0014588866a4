"""The explorer's views of fronts. A click on a point shows its tree."""

from functools import partial

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.plotting import figure

import sweep
from sweep.analysis.fronts import fronts_of_one_instance
from sweep.analysis.indicators import InstanceFronts, Yardstick
from sweep.analysis.plots.fronts import far_corner, median_runs, name_of_reference, staircase, thinned_rows
from sweep.analysis.plots.style import MOST_LINES, operator_styles
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError
from sweep.explorer import charts
from sweep.explorer.charts import Scale
from sweep.explorer.choices import Choices, Coordinates, OpenStore
from sweep.explorer.view import Drill, View
from sweep.types import Floats

POINT = "point"  # among the coordinates of a click, the row of that run's front
_REFERENCE_COLOUR = "#cccccc"
_HEIGHT = 420


def _first_instance(store: OpenStore, choices: Choices) -> tuple[str, InstanceFronts, list[str]]:
    """Return the label and the fronts of the first chosen instance that has any, and a note if others do."""
    ds = choices.selected(store)
    runs = RunTable.labelled(ds)
    if not (labels := ds.instance.values[runs.has_front & runs.done.any(axis=(1, 2))].tolist()):
        raise InputError("None of these runs has a front")
    note = f"This is {labels[0]}, the first of {len(labels):,} instances. Filter by instance to see another."
    return labels[0], fronts_of_one_instance(ds, instance=labels[0]), [note] if len(labels) > 1 else []


def _draw_front(
    chart: figure, stick: Yardstick, points: Floats, colour: str, size: int
) -> models.GlyphRenderer:
    """Draw dots, or lines across parallel axes. The source's column `point` has their rows in the front."""
    if len(stick.objectives) == 2:
        source = models.ColumnDataSource(
            {"x": points[:, 0], "y": points[:, 1], POINT: np.arange(len(points))}
        )
        return chart.scatter("x", "y", source=source, color=colour, size=size, name="points")
    rows = thinned_rows(len(points))
    places = [np.arange(len(stick.objectives))] * len(rows)
    source = models.ColumnDataSource({"xs": places, "ys": list(stick.scaled(points[rows])), POINT: rows})
    return chart.multi_line("xs", "ys", source=source, color=colour, alpha=0.6, line_width=1.5, name="points")


def _click(drill: Drill, run: Coordinates, source: models.ColumnDataSource, row: int) -> None:
    drill({**run, POINT: int(source.data[POINT][row])})


def fronts(store: OpenStore, choices: Choices, drill: Drill) -> View:
    instance, of_instance, notes = _first_instance(store, choices)
    stick, looks = of_instance.yardstick, operator_styles(of_instance.runs.ds)
    assert stick
    if len(stick.objectives) == 2:
        scales = Scale(stick.objectives[0]), Scale(stick.objectives[1])
    else:
        scales = Scale(ticks=stick.objectives), Scale("from the reference's best (0) to its worst (1)")
    chart = charts.new_figure(*scales, _HEIGHT)
    runs = dict(list(median_runs(of_instance).items())[:MOST_LINES])
    reference, drawn = _draw_front(chart, stick, stick.front, _REFERENCE_COLOUR, 10), {}
    for (operator, seed), points in runs.items():
        glyphs = _draw_front(chart, stick, points, looks[operator]["color"], 6)
        run: Coordinates = {"instance": instance, "operator": operator, "seed": seed}
        charts.on_click(glyphs.data_source, partial(_click, drill, run, glyphs.data_source))
        drawn[f"{operator}, seed {seed}"] = [glyphs]
    chart.select_one(models.TapTool).renderers = [glyphs for (glyphs,) in drawn.values()]
    charts.add_legend(chart, {name_of_reference(stick): [reference], **drawn})
    notes.append("Each operator's run with the median hypervolume. Click a point to see its tree.")
    data = pd.concat({run: sweep.front(store.ds, instance, *run) for run in runs}, names=["operator", "seed"])
    code = f"pandas.concat({{run: sweep.front(ds, {instance!r}, *run) for run in {list(runs)!r}}})"
    return View(data, code, [chart], notes)


def attainment(store: OpenStore, choices: Choices, _: Drill) -> View:
    instance, of_instance, notes = _first_instance(store, choices)
    data, looks = sweep.attainment(choices.selected(store), instance), operator_styles(of_instance.runs.ds)
    chart = charts.new_figure(Scale(data.columns[0]), Scale(data.columns[1]), _HEIGHT)
    end, drawn = far_corner(data, of_instance), {}
    for operator, _seed in list(median_runs(of_instance))[:MOST_LINES]:
        stairs = {name: staircase(corners, end) for name, corners in data.loc[operator].groupby("surface")}
        band, colour = (
            np.vstack([stairs["best"], stairs.get("worst", end[None])[::-1]]),
            looks[operator]["color"],
        )
        drawn[operator] = [
            chart.patch(*band.T, color=colour, alpha=0.15, line_width=0),
            chart.line(*stairs.get("median", np.zeros((0, 2))).T, color=colour, line_width=2),
        ]
    charts.add_legend(chart, drawn)
    notes.append("A line is what half of an operator's runs attain, and its band goes from any run to all.")
    if len(of_instance.objectives) > 2:
        notes.append("Only the first two objectives count here; sweep.plot.attainment takes any two.")
    return View(data, f"sweep.attainment({choices.selection}, {instance!r})", [chart], notes)
