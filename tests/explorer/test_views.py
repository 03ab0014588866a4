"""What each view draws is what its line of Python makes, also for awkward stores. No browser is needed."""

import numpy as np
import pandas as pd
import pytest
from bokeh import models

import sweep
from sweep.analysis.plots.style import colour
from sweep.explorer import progress
from sweep.explorer.address import choices_of, fragment_of
from sweep.explorer.choices import Choices, OpenStore
from sweep.explorer.menu import MENU, views_of
from sweep.store.location import Location
from tests.experiments.test_instances import heavy
from tests.fronts.obvious import spec_of
from tests.support import run_here, small_spec

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
OPERATORS = {"ea": {"mu": [4, 10]}, "timed": {"mu": 6, "seconds": 0.005}}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """It has three problems, a time budget, a measure, imported results, a failed run and missing ones."""
    folder = tmp_path_factory.mktemp("views")
    solved = [{"generate": "euclidean", "n": [7, 9], "count": 2, "optimum": "solve"}]
    run_here(small_spec(instances=solved, operators=OPERATORS, measures=["diversity"]), folder)
    groups = [{"generate": "random", "n": 8, "count": 3}]
    run_here(small_spec(problem=heavy, instances=groups, operators={"ea": OPERATORS["ea"]}, steps=20), folder)
    run_here(spec_of(operators={"semo": {"algorithm": "gsemo"}}, steps=50), folder)
    optima = sweep.open(folder).optimum_cost.to_series().dropna()
    rows = {"instance": optima.index, "operator": "published", "seed": 0, "cost": 1.05 * optima.values}
    sweep.import_results(pd.DataFrame(rows), folder)
    opened = OpenStore(Location(folder))
    opened.ds.load().status[:2, 0, 0] = [2, 0]
    return opened


def view_of(store, fragment):
    choices = choices_of(fragment, store)
    return MENU[choices.view].make(store, choices.with_metric(store), print)


def made_by_its_code(view, store):
    return eval(view.code, {"sweep": sweep, "pandas": pd, "ds": store.ds, "store": store.location.name})


def dots_of(chart):
    renderers = [r for r in chart.renderers if isinstance(r.glyph, models.Scatter)]
    return [(pd.DataFrame(r.data_source.data), r.glyph.fill_color) for r in renderers]


@pytest.mark.parametrize(
    ("filters", "refusing"),
    [
        ("", set()),
        (
            "where.problem=ocst&metric=ert&where.operator=timed",
            {"Comparison", "Two operators", "Convergence"},
        ),
        ("where.problem=heavy&metric=cost", set()),
        ("where.problem=momst&where.operator=semo", {"Comparison", "Two operators", "Parameter"}),
        (
            "where.instance=euclidean-n7-0&where.operator=published",
            {"Comparison", "Two operators", "Parameter", "Convergence"},
        ),
    ],
)
def test_every_view_shows_its_codes_table_or_refuses(store, filters, refusing):
    refused = set()
    for name in set(views_of(store)) - {"Findings", "Heat map", "Tuning", "Fronts", "Attainment", "Failures"}:
        try:
            view = view_of(store, f"view={name}&{filters}")
        except sweep.InputError:
            refused.add(name)
        else:
            pd.testing.assert_frame_equal(view.data, made_by_its_code(view, store))
    needing_traces = {"Fixed budget", "Fixed target", "ECDF"} if "Convergence" in refusing else set()
    assert refused == refusing | needing_traces


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("Convergence", "mean"),
        ("Fixed budget", "mean"),
        ("Fixed target", "ert"),
        ("ECDF", "share"),
        ("Parameter", "mean"),
    ],
)
def test_a_line_has_its_operators_numbers_and_colour(store, name, column):
    view = view_of(store, f"view={name}&where.problem=ocst&where.mu=10&where.mu=6&x=steps&parameter=n")
    table, lines = made_by_its_code(view, store), dots_of(view.widgets[0])
    assert len(lines) == 2
    for dots, shade in lines:
        expected = table.loc[label := dots.label[0]][column].to_numpy()
        is_drawn = dots.y.notna().to_numpy()
        assert dots.y[is_drawn].tolist() == expected[is_drawn].tolist()
        assert set(expected[~is_drawn]) <= {0, np.inf}
        assert shade == colour(store.ds.operator.values.tolist().index(label))


def test_a_parameters_effect_is_of_the_runs_in_common(store):
    ((dots, _),) = dots_of(view_of(store, "view=Parameter&parameter=mu&where.problem=ocst").widgets[0])
    gaps = sweep.metric(sweep.select(store.ds, problem="ocst", mu=[4, 6, 10]), "gap")
    gaps[1, :, 0] = np.nan  # which one operator lacks
    assert dots.x.tolist() == gaps.mu.values.tolist()
    assert dots["mean"].tolist() == pytest.approx(gaps.mean(["instance", "seed"]).values.tolist())


def test_of_two_operators_the_higher_value_or_the_fewer_failures_is_ahead(store):
    ((dots, _),) = dots_of(view_of(store, "view=Two operators&metric=cost").widgets[0])
    dots = dots.set_index("label")
    pair = sweep.select(store.ds, problem="heavy").isel(operator=[0, 1])
    means = pair.best_cost.mean("seed").to_pandas()
    assert dots.loc[means.index, ["x", "y"]].to_numpy() == pytest.approx(means.to_numpy())
    assert dots.colour[means.index].tolist() == [colour(k) for k in means.to_numpy().argmax(axis=1)]
    assert dots.iloc[0][["marker", "colour"]].tolist() == ["x", colour(1)]


def test_of_many_runs_the_first_seeds_are_drawn_with_a_warning(store, monkeypatch):
    monkeypatch.setattr(progress, "_MOST_TRACES", 1)
    with pytest.warns(sweep.SweepWarning, match="Only the first 1 of 3 seeds"):
        view = view_of(store, "view=ECDF&where.problem=ocst&x=steps")
    assert view.data.runs.max() == 4
    pd.testing.assert_frame_equal(view.data, made_by_its_code(view, store))


def test_choices_survive_their_address(store):
    filters = {"operator": ["ea[mu=4]", "timed"], "n": [7]}
    choices = Choices("gap", ("n", "operator"), filters, "ECDF", {"x": "seconds", "targets": "1, 0 & #"})
    assert choices_of(fragment_of(choices), store) == choices


@pytest.mark.parametrize("fragment", ["view=Pie", "metric=joy", "by=x", "where.n=3", "where.x=1", "first=x"])
def test_an_address_that_the_store_cannot_answer_is_refused(store, fragment):
    with pytest.raises(sweep.InputError, match="does not offer"):
        choices_of(fragment, store)


def test_targets_must_be_numbers(store):
    with pytest.raises(sweep.InputError, match="Targets should be"):
        view_of(store, "view=ECDF&targets=1,few")
