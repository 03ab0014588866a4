"""The views of final results. Each has a table from the public interface, its line of Python, and a chart."""

import html

import pandas as pd
from bokeh import models

import sweep
from sweep.analysis import pages
from sweep.analysis.evidence import MOST_OPERATORS
from sweep.analysis.findings import findings_table
from sweep.analysis.plots.tiles import overview_of
from sweep.analysis.standings import standings_table
from sweep.errors import InputError, warn
from sweep.explorer import charts
from sweep.explorer.choices import Choices, OpenStore
from sweep.explorer.fairness import comparable_operators
from sweep.explorer.view import Drill, View, drilling, footer
from sweep.store.status import read_status

_FINDING = '<p class="finding" style="margin: .6em 0"><b>{}</b>: {}</p>'


def _markup(text: str, name: str) -> models.Div:
    """Return HTML whose users' text is escaped already."""
    return models.Div(text=text, disable_math=True, css_classes=[name], sizing_mode="stretch_width")


def findings(store: OpenStore, choices: Choices, _: Drill) -> View:
    """Show the report's overview. Until a metric is chosen, each panel takes its own, as there."""
    panels, metric = store.evidence(choices), choices.metric
    data, arguments = findings_table(panels), f"{choices.selection}{f', {metric!r}' if metric else ''}"
    overview = overview_of(panels)
    evidence = [
        _FINDING.format(html.escape(row.panel), html.escape(row.finding))
        for row in data.itertuples()
        if row.finding not in overview.sentences
    ]
    widgets = [
        _markup(
            pages.render("overview.html", "sweep.analysis", overview=overview, is_linked=False), "opening"
        ),
        footer(standings_table(panels), f"sweep.standings({arguments})", "standings"),
        _markup("".join(evidence), "evidence"),
    ]
    return View(data, f"sweep.findings({arguments})", widgets)


def _summarized(store: OpenStore, choices: Choices) -> tuple[pd.DataFrame, str]:
    data = sweep.summarize(choices.selected(store), choices.metric, by=choices.by)
    return data, f"sweep.summarize({choices.arguments()})"


def summary(store: OpenStore, choices: Choices, drill: Drill) -> View:
    data, code = _summarized(store, choices)
    click, axis = drilling(data.index, drill), f"{choices.measure(store).label}: mean and 95% interval"
    chart = charts.intervals(data, ("mean", "low", "high"), axis, store.places, click)
    return View(data, code, [chart, charts.table(data, click)])


def distribution(store: OpenStore, choices: Choices, drill: Drill) -> View:
    data = sweep.quantiles(choices.selected(store), choices.metric, by=choices.by)
    if data.empty:
        raise InputError(f"None of these runs has a {choices.metric}")
    click = drilling(data.index, drill)
    axis = f"{choices.measure(store).label}: median, quartiles and extremes"
    chart = charts.intervals(data, ("median", "least", "most", "lower", "upper"), axis, store.places, click)
    if "failed" in data and choices.measure(store).estimator == "mean":
        warn("A failed run counts as infinitely bad.")
    return View(data, f"sweep.quantiles({choices.arguments()})", [chart, charts.table(data, click)])


def heat_map(store: OpenStore, choices: Choices, drill: Drill) -> View:
    if len(choices.by) != 2:
        raise InputError("A heat map needs two coordinates under Group by, such as mu and beta")
    data, code = _summarized(store, choices)
    if data.index.nlevels > 2:
        raise InputError("Costs of different problems are not averaged. Filter by problem")
    metric, click = choices.measure(store), drilling(data.index, drill)
    chart = charts.heat_map(data, metric.label, metric.higher_is_better, click)
    return View(data, code, [chart, charts.table(data, click)], ["Brighter is better."])


def comparison(store: OpenStore, choices: Choices, drill: Drill) -> View:
    ds, selection = comparable_operators(choices.selected(store), choices.selection)
    if ds.sizes["operator"] > MOST_OPERATORS:
        raise InputError(f"Filter the operators down to {MOST_OPERATORS} or fewer, to compare each pair")
    compared = sweep.compare(ds, choices.metric)
    warn(*compared.caveats)
    ranks = compared.ranks.to_frame()
    click = drilling(ranks.index, drill)
    chart = charts.intervals(ranks, ["mean rank"] * 3, "mean rank; 1 is the best", store.places, click)
    code = f"sweep.compare({selection}, {choices.metric!r}).pairs"
    return View(compared.pairs, code, [chart, charts.table(compared.pairs)], [compared.design])


def failures(store: OpenStore, _: Choices, __: Drill) -> View:
    data = pd.DataFrame(read_status(store.location)["failures"])
    widgets = [charts.table(data)] if len(data) else [charts.paragraph("No cell has failed.")]
    return View(data, 'pandas.DataFrame(sweep.status(store)["failures"])', widgets)
