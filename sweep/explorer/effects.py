"""The view of one parameter's effect."""

import numpy as np
import pandas as pd
from bokeh import models
from bokeh.plotting import figure

import sweep
from sweep.analysis import caveats
from sweep.analysis.cube import parameter_table
from sweep.analysis.plots.style import MOST_LINES, abridged, colour
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError, warn
from sweep.explorer import charts
from sweep.explorer.charts import Scale
from sweep.explorer.choices import Choices, OpenStore
from sweep.explorer.fairness import common_runs, comparable_operators
from sweep.explorer.lines import line_chart, lines_of
from sweep.explorer.view import Drill, View, drilling
from sweep.types import Floats
from sweep.wording import counted

_MOST_INTERVALS, _MOST_TICKS = 24, 10


def scale_of(name: str, values: pd.Index) -> tuple[Scale, Floats]:
    """Return an axis for a parameter's values, and the place of each on it."""
    if values.dtype.kind in "iuf":
        least, most = values.min(), values.max()
        is_log = least > 0 and most >= 15 * least and np.median(values.unique()) < 0.3 * most
        return Scale(name, bool(is_log)), values.to_numpy(float)
    places, names = values.factorize(sort=True)
    return Scale(name, ticks=abridged(charts.labels_of(names), 30)), places * 1.0


def _operators_chart(
    rows: pd.DataFrame, kin: pd.Series, x: Scale, y: Scale, store: OpenStore, click: charts.Click
) -> figure:
    """Return a dot for each operator, and a line through those that have the same number in `kin`."""
    chart, operators = charts.new_figure(x, y, 380), rows.index.get_level_values("operator")
    finite = rows[["x", "mean", "low", "high"]].replace([np.inf, -np.inf], np.nan).reset_index(drop=True)
    families = [members.sort_values("x") for _, members in finite.groupby(kin.to_numpy()) if len(members) > 1]
    xs, ys = ([members[name].to_numpy() for members in families] for name in ("x", "mean"))
    chart.multi_line(xs, ys, color="#b0b0b0", line_width=1.5)
    source = models.ColumnDataSource(
        {name: values.to_numpy(float) for name, values in finite.items()}
        | {"colour": [colour(store.places[label]) for label in operators], "label": operators.tolist()}
        | {"detail": charts.details_of(rows[["mean", "low", "high", "runs", "failed"]])}
    )
    if len(rows) <= _MOST_INTERVALS:
        chart.segment("x", "low", "x", "high", source=source, color="colour", alpha=0.5, line_width=2)
    dots = chart.scatter("x", "mean", source=source, color="colour", size=9, name="dots")
    if len(rows) <= MOST_LINES:
        charts.add_legend_of_dots(chart, dots, operators.tolist())
    charts.add_tooltip(chart, [dots])
    charts.on_click(source, click)
    return chart


def parameter(store: OpenStore, choices: Choices, drill: Drill) -> View:
    """Show each operator's mean against a parameter. Operators are not pooled, as others may vary with it."""
    if not (name := choices.chosen("parameter", store)):
        raise InputError("No parameter varies among these operators and instances")
    (ds, selection), metric = (
        common_runs(*comparable_operators(choices.selected(store), choices.selection)),
        choices.measure(store),
    )
    data = sweep.summarize(ds, choices.metric, by=["operator", name])
    if name != "problem" and "problem" in data.index.names:
        raise InputError("Costs of different problems are not averaged. Filter by problem, or choose a gap")
    code = f"sweep.summarize({selection}, {choices.metric!r}, by={['operator', name]!r})"
    settings = parameter_table(ds, str(dim := ds[name].dims[0])).set_axis(ds[dim].values)
    values = data.index.get_level_values(name)
    rows = data[values.isin(settings[name].dropna()) & data["mean"].notna().to_numpy()]
    if rows.empty:
        raise InputError(f"No run with a value of {name} has a {choices.metric}")
    if lacking := int(settings[name].isna().sum()):
        warn(f"This leaves out {counted(lacking, str(dim))} without {name}.")
    warn(
        *caveats.of_budgets(
            RunTable.labelled(ds).select(operator=ds.operator.isin(rows.index.unique("operator")))
        )
    )
    table = charts.table(rows, drilling(rows.index, drill))
    x, places = scale_of(name, rows.index.get_level_values(name))
    y, rows = (
        Scale(f"mean {metric.label}" if metric.estimator == "mean" else metric.label),
        rows.assign(x=places),
    )
    if dim == "operator":
        others = settings.loc[rows.index.get_level_values("operator")].drop(columns=name).astype(str)
        kin = pd.Series(pd.factorize(others.fillna("").apply(tuple, axis=1))[0])
        click = drilling(rows.index.droplevel(name), drill)
        chart = _operators_chart(rows, kin, x, y, store, click)
        note = f"A dot is an operator. A line joins those that differ in {name} alone; others differ in more."
    else:
        rows = rows.sort_values("x", kind="stable")
        details = rows.reset_index(name)[[name, "mean", "low", "high"]]
        points = rows[["x", "mean", "low", "high"]].droplevel(name).rename(columns={"mean": "y"})
        chart = line_chart(lines_of(points, details, metric.sign * points.y, store, drill), x, y)
        note = f"Each operator's result on the instances with one value of {name}, with its 95% interval."
    if not x.ticks and len(values := np.unique(places)) <= _MOST_TICKS:
        chart.xaxis.ticker = values.tolist()
    return View(data, code, [chart, table], [note])
