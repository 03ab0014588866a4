"""The explorer's views. Each is a table from the public interface, the line that makes it, and a chart."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd
from bokeh import models

import sweep
from sweep.analysis.curves import Axis, axis_of
from sweep.analysis.indicators import INDICATORS
from sweep.analysis.metrics import traced_outputs
from sweep.errors import InputError
from sweep.explorer import charts
from sweep.explorer.choices import Choices, Coordinates, OpenStore
from sweep.store.status import read_status
from sweep.tuning.outcome import stored_tunings

Drill = Callable[[Coordinates], None]  # shows the runs with these coordinates
_TRACED = ("cost", "gap", "gap_to_bound", "gap_to_best", "gap_to_mst", "distance_to_mst", *INDICATORS)
_MOST_TRACES = 60_000
_MOST_COMPARED = 60


@dataclass
class View:
    """A table, the Python that makes it, the widgets that show it, and sentences to put above them."""

    data: pd.DataFrame
    code: str
    widgets: list[models.UIElement]
    notes: list[str] = field(default_factory=list)


def _drilling(index: pd.Index, drill: Drill) -> charts.Click:
    """Return a handler of clicks that shows the runs behind a row of this index."""
    return lambda row: drill(index[[row]].to_frame(index=False).to_dict("records")[0])


def _arguments(choices: Choices) -> str:
    return f"{choices.selection}, {choices.metric!r}, by={list(choices.by)!r}"


def _summarized(store: OpenStore, choices: Choices) -> tuple[pd.DataFrame, str]:
    data = sweep.summarize(choices.selected(store), choices.metric, by=choices.by)
    return data, f"sweep.summarize({_arguments(choices)})"


def summary(store: OpenStore, choices: Choices, drill: Drill) -> View:
    data, code = _summarized(store, choices)
    click, axis = _drilling(data.index, drill), f"{choices.measure(store).label}: mean and 95% interval"
    return View(
        data, code, [charts.intervals(data, ("mean", "low", "high"), axis, click), charts.table(data, click)]
    )


def convergence(store: OpenStore, choices: Choices, drill: Drill, x: Axis = "steps") -> View:
    if choices.metric not in (traced := [*_TRACED, *traced_outputs(store.ds)]):
        raise InputError(f"{choices.metric} has no trace. Choose one of {', '.join(traced)}")
    ds, selection, notes = choices.selected(store), choices.selection, []
    if (seeds := max(1, ds.sizes["seed"] * _MOST_TRACES // max(ds.status.size, 1))) < ds.sizes["seed"]:
        notes.append(f"Only the first {seeds:,} of {ds.sizes['seed']:,} seeds are drawn. Filter to see more.")
        ds, selection = ds.isel(seed=slice(seeds)), f"{selection}.isel(seed=slice({seeds}))"
    data, metric = sweep.curves(ds, choices.metric, by=choices.by, x=x), choices.measure(store)
    column, axis = axis_of(data)
    finals = data[data.checkpoint == 1].sort_values("mean", ascending=not metric.higher_is_better).index
    rows = data.assign(x=data[column], label=charts.labels_of(data.index))
    groups = dict(iter(rows.groupby("label")[["x", "mean", "low", "high"]]))
    axes = axis, metric.label
    chart = charts.lines(
        {label: groups[label] for label in charts.labels_of(finals)},
        axes,
        metric.from_zero,
        _drilling(finals, drill),
    )
    if metric.from_zero and (data["mean"] <= 0).any():
        notes.append("A curve ends where its gap reaches 0, which the axis cannot show.")
    in_seconds = ', x="seconds"' if x == "seconds" else ""
    code = f"sweep.curves({selection}, {choices.metric!r}, by={list(choices.by)!r}{in_seconds})"
    return View(data, code, [chart], notes)


def distribution(store: OpenStore, choices: Choices, drill: Drill) -> View:
    data = sweep.quantiles(choices.selected(store), choices.metric, by=choices.by)
    click = _drilling(data.index, drill)
    axis = f"{choices.measure(store).label}: median, quartiles and extremes"
    chart = charts.intervals(data, ("median", "least", "most", "lower", "upper"), axis, click)
    return View(data, f"sweep.quantiles({_arguments(choices)})", [chart, charts.table(data, click)])


def heat_map(store: OpenStore, choices: Choices, drill: Drill) -> View:
    if len(choices.by) != 2:
        raise InputError("A heat map needs two coordinates under Group by, such as mu and beta")
    data, code = _summarized(store, choices)
    if data.index.nlevels > 2:
        raise InputError("Costs of different problems are not averaged. Filter by problem")
    metric, click = choices.measure(store), _drilling(data.index, drill)
    return View(
        data,
        code,
        [
            charts.heat_map(data["mean"], metric.label, metric.higher_is_better, click),
            charts.table(data, click),
        ],
    )


def comparison(store: OpenStore, choices: Choices, drill: Drill) -> View:
    if (ds := choices.selected(store)).sizes["operator"] > _MOST_COMPARED:
        raise InputError(f"Filter the operators down to {_MOST_COMPARED} or fewer, to compare each pair")
    compared = sweep.compare(ds, choices.metric)
    ranks = compared.ranks.to_frame()
    chart = charts.intervals(
        ranks, ["mean rank"] * 3, "mean rank; 1 is the best", _drilling(ranks.index, drill)
    )
    code = f"sweep.compare({choices.selection}, {choices.metric!r}).pairs"
    return View(
        compared.pairs, code, [chart, charts.table(compared.pairs)], [compared.design, *compared.caveats]
    )


def findings(store: OpenStore, choices: Choices, _: Drill) -> View:
    """Show the report's findings. Until another metric is chosen, each panel takes its own, as there."""
    metric = None if choices.metric == store.default_metric else choices.metric
    data = sweep.findings(choices.selected(store), metric)
    widgets = [
        charts.paragraph(sentence, styles={"font-weight": "bold"}) for sentence in data.attrs["headline"]
    ]
    for row in data.itertuples():
        widgets.append(charts.paragraph(f"{row.panel}: {row.finding}", css_classes=["finding"]))
        if row.caveats:
            widgets.append(charts.paragraph(str(row.caveats), styles={"color": "#555", "margin-left": "2em"}))
    return View(data, f"sweep.findings({choices.selection}{f', {metric!r}' if metric else ''})", widgets)


def tuning(store: OpenStore, _: Choices, drill: Drill) -> View:
    if not (tunings := stored_tunings(store.location)):
        raise InputError("This store has no finished tuning")
    widgets = []
    for tuned in tunings:
        click = _drilling(tuned.history.index, drill)
        shown = tuned.history.drop(columns="settings")
        widgets += [
            charts.paragraph(f"{tuned.label} won by {tuned.metric}. {tuned.verdict}"),
            charts.history(shown, click),
            charts.table(shown, click),
        ]
    code = (
        "sweep.tunings(store)[0].history"
        if len(tunings) == 1
        else "pandas.concat(t.history for t in sweep.tunings(store))"
    )
    return View(pd.concat(tuned.history for tuned in tunings).astype({"settings": str}), code, widgets)


def failures(store: OpenStore, _: Choices, __: Drill) -> View:
    data = pd.DataFrame(read_status(store.location)["failures"])
    widgets = [charts.table(data)] if len(data) else [charts.paragraph("No cell has failed.")]
    return View(data, 'pandas.DataFrame(sweep.status(store)["failures"])', widgets)


VIEWS: dict[str, Callable[[OpenStore, Choices, Drill], View]] = {
    "Summary": summary,
    "Convergence": convergence,
    "Convergence in seconds": partial(convergence, x="seconds"),
    "Distribution": distribution,
    "Heat map": heat_map,
    "Comparison": comparison,
    "Findings": findings,
    "Tuning": tuning,
    "Failures": failures,
}
