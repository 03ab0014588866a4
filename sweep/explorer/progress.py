"""The views of runs in progress: convergence, fixed budgets, fixed targets, and the ECDF over targets."""

import math

import numpy as np
import pandas as pd
import xarray as xr

import sweep
from sweep.analysis.curves import BY_STEP, axis_of
from sweep.analysis.digits import setting
from sweep.analysis.histories import SO_FAR
from sweep.analysis.metrics import traced_outputs
from sweep.errors import InputError, warn
from sweep.explorer.charts import Scale
from sweep.explorer.choices import Choices, OpenStore
from sweep.explorer.lines import line_chart, lines_of
from sweep.explorer.view import Drill, View
from sweep.wording import counted, listed

_MOST_TRACES = 30_000  # so that a view of a million runs takes less time than their summary
_MOST_TARGETS = 100


def _thinned(store: OpenStore, choices: Choices, traced: list[str]) -> tuple[xr.Dataset, str]:
    """Return the chosen runs, with fewer seeds if they are many, and the Python of a call's arguments."""
    if choices.metric not in traced:
        usable = [name for name in traced if name in store.metrics]
        raise InputError(f"This view cannot show {choices.metric}. Choose {', '.join(usable)}")
    ds, selection = choices.selected(store), choices.selection
    if (seeds := max(1, ds.sizes["seed"] * _MOST_TRACES // max(ds.status.size, 1))) < ds.sizes["seed"]:
        warn(f"Only the first {seeds:,} of {ds.sizes['seed']:,} seeds are drawn. Filter to see more.")
        ds, selection = ds.isel(seed=slice(seeds)), f"{selection}.isel(seed=slice({seeds}))"
    return ds, f"{choices.arguments(selection)}, x={choices.axis(store)!r}"


def _targets(choices: Choices) -> tuple[list[float] | None, str]:
    """Return the targets that the user has typed, if any, and the Python that passes them."""
    if not (words := choices.options.get("targets", "").replace(",", " ").split()):
        return None, ""
    try:
        targets = list(map(float, words))
    except ValueError:
        targets = [math.nan]
    if len(targets) > _MOST_TARGETS or not all(map(math.isfinite, targets)):
        raise InputError(f"Targets should be up to {_MOST_TARGETS} numbers, such as 5, 1, 0.1, 0")
    return targets, f", targets={targets!r}"


def _flat(data: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Return a table by its groups alone, with the last level of its index as its first column, and that."""
    place = pd.Series(data.index.get_level_values(-1), data.index.droplevel(-1))
    rows = data.droplevel(-1)
    rows.insert(0, place.name, place.to_numpy())
    return rows, place


def _time_scale(store: OpenStore, choices: Choices) -> Scale:
    return Scale("seconds" if choices.axis(store) == "seconds" else BY_STEP, is_log=True)


def _value_scale(store: OpenStore, choices: Choices, means: pd.Series) -> tuple[Scale, list[str]]:
    """Return the axis for these means, which is logarithmic if they fall far, and a note on what it hides."""
    metric, positive = choices.measure(store), means[np.isfinite(means) & (means > 0)]
    is_log = metric.from_zero and positive.max() > 20 * positive.min() and not (means < 0).any()
    notes = ["A curve ends where it reaches 0, which the axis cannot show."]
    return Scale(f"mean {metric.label}", bool(is_log)), notes if is_log and (means == 0).any() else []


def _check_steps(times: pd.Series) -> None:
    if not (times > 0).any():
        raise InputError("These runs took no steps, so they have no curve")


def convergence(store: OpenStore, choices: Choices, drill: Drill) -> View:
    ds, arguments = _thinned(store, choices, [*SO_FAR, "distance_to_mst", *traced_outputs(store.ds)])
    data = sweep.curves(ds, choices.metric, by=choices.by, x=choices.axis(store))
    if (drawn := data[data["mean"].notna()]).empty:
        raise InputError(f"None of these runs has a trace of {choices.metric}")
    column, label = axis_of(drawn)
    _check_steps(drawn[column])
    points = drawn[[column, "mean", "low", "high"]]
    finals = (choices.measure(store).sign * drawn["mean"]).where(drawn.checkpoint.to_numpy() == 1)
    lines = lines_of(points.set_axis(["x", "y", "low", "high"], axis=1), points, finals, store, drill)
    y, notes = _value_scale(store, choices, drawn["mean"])
    notes.insert(0, "The mean at each checkpoint of the runs, with its 95% interval.")
    return View(data, f"sweep.curves({arguments})", [line_chart(lines, Scale(label, True), y)], notes)


def fixed_budget(store: OpenStore, choices: Choices, drill: Drill) -> View:
    ds, arguments = _thinned(store, choices, SO_FAR)
    data = sweep.fixed_budget(ds, choices.metric, by=choices.by, x=choices.axis(store))
    rows, times = _flat(data)
    _check_steps(times)
    if "failed" in data:
        warn("The means leave failed runs out, which flatters them. The quartiles count them.")
    points = rows[[times.name, "mean"]].set_axis(["x", "y"], axis=1)
    is_last = ~rows.index.duplicated(keep="last")
    lines = lines_of(points, rows, (choices.measure(store).sign * points.y).where(is_last), store, drill)
    y, notes = _value_scale(store, choices, points.y)
    notes.insert(
        0, "What the same budget buys. A run that has ended keeps its result. Point at a dot for quartiles."
    )
    chart = line_chart(lines, _time_scale(store, choices), y)
    return View(data, f"sweep.fixed_budget({arguments})", [chart], notes)


def fixed_target(store: OpenStore, choices: Choices, drill: Drill) -> View:
    (ds, arguments), (targets, passed) = _thinned(store, choices, SO_FAR), _targets(choices)
    data = sweep.fixed_target(ds, choices.metric, targets=targets, by=choices.by, x=choices.axis(store))
    (rows, goals), metric = _flat(data), choices.measure(store)
    easiest_first = pd.Index(goals.unique()).sort_values(ascending=metric.higher_is_better)
    x = Scale(f"target: {metric.label}; harder to the right", ticks=list(map(setting, easiest_first)))
    is_log = bool((np.isfinite(rows.ert) & (rows.ert > 0)).any())
    scales = {
        "ert": Scale(f"expected running time ({choices.axis(store)})", is_log),
        "success": Scale("share of runs that reach it"),
    }
    widgets = []
    for column, y in scales.items():
        points = pd.DataFrame(
            {"x": easiest_first.get_indexer(goals), "y": rows[column].to_numpy()}, rows.index
        )
        lines = lines_of(points, rows, -rows.success, store, drill)
        widgets.append(line_chart(lines, x, y, height=300 if column == "ert" else 200))
    widgets[1].x_range = widgets[0].x_range
    widgets[1].below, widgets[1].right = list(widgets[1].xaxis), []  # one legend serves both
    notes = [
        "Times are read at the stored checkpoints, so they can be too long by one. A line has no point where "
        "no run reaches the target, or all do at once."
    ]
    return View(data, f"sweep.fixed_target({arguments}{passed})", widgets, notes)


def ecdf(store: OpenStore, choices: Choices, drill: Drill) -> View:
    (ds, arguments), (targets, passed) = _thinned(store, choices, SO_FAR), _targets(choices)
    data = sweep.target_ecdf(ds, choices.metric, targets=targets, by=choices.by, x=choices.axis(store))
    rows, times = _flat(data)
    _check_steps(times)
    points = rows[[times.name, "share"]].set_axis(["x", "y"], axis=1)
    lines = lines_of(points, rows, -points.y.where(~rows.index.duplicated(keep="last")), store, drill)
    chart = line_chart(lines, _time_scale(store, choices), Scale("share of the targets reached"))
    chart.y_range.start, chart.y_range.end = -0.02, 1.02
    goals = list(map(setting, data.attrs["targets"]))
    note = (
        f"The ECDF of the running times, over all runs and {counted(len(goals), 'target')} for the "
        f"{choices.measure(store).label}: {listed(goals, 20)}."
    )
    return View(data, f"sweep.target_ecdf({arguments}{passed})", [chart], [note])
