"""Measures of the best tree and of the population, and what a search loop records."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.execution import trust
from sweep.graphs.generators import generate
from sweep.search.measures import diversity
from tests import oracles
from tests.support import alter, assert_same_results, begin_in_format, run_here, small_spec

SPEC = small_spec(operators={"plain": {"mu": 10}, "cooling": {"algorithm": "annealing"}})


@sweep.measure(maximise=True)
def leaves(tree, graph):
    return graph.n - len(set(tree[1:].tolist())) + ((tree == 0).sum() == 1)


@sweep.measure(of="population")
def members(trees, graph):
    return len({tree.tobytes() for tree in trees})


def assert_leaves_fit(ds):
    for index in np.argwhere(ds.status.values == 1):
        tree = ds.best_tree.values[tuple(index)][: ds.n.values[index[0]]]
        assert ds.leaves.values[tuple(index)] == (sweep.trees.degrees.py_func(tree) == 1).sum()


def test_diversity_is_the_mean_distance_between_members():
    rng = np.random.default_rng(0)
    trees = np.array([[-1, *(rng.integers(node) for node in range(1, 9))] for _ in range(7)])
    trees[0] = [-1, 2, 0, 2, 3, 4, 5, 6, 7]  # an edge that others hold the other way round
    distances = [len(oracles.edges_of(a) - oracles.edges_of(b)) for a, b in itertools.combinations(trees, 2)]
    assert diversity(trees) == pytest.approx(np.mean(distances)) and diversity(trees[:1]) == 0


@pytest.mark.parametrize("version", [1, 2])
def test_adding_measures_fills_them_in_and_changes_nothing(version, tmp_path):
    begin_in_format(version, store := tmp_path / "store")
    run_here(SPEC, store)
    before, measured = sweep.open(store).load(), SPEC | {"measures": [leaves, members, "diversity"]}
    assert run_here(SPEC | {"measures": [leaves]}, store) == run_here(measured, store) == 24
    assert run_here(measured, store) == 0
    ds = sweep.open(store).load()
    xr.testing.assert_equal(ds[list(before.data_vars)], before)
    run_here(measured, tmp_path / "at once")
    at_once = sweep.open(tmp_path / "at once").load()
    assert_same_results(ds, at_once), assert_leaves_fit(at_once)
    for name in ("leaves", "members", "diversity"):
        filled = ds[name].sel(instance=at_once.instance, operator=at_once.operator, seed=at_once.seed)
        np.testing.assert_array_equal(filled, at_once[name])
    assert (at_once.members.sel(operator="cooling") == 1).all() and at_once.members.max() == 10


def test_a_measure_of_the_tree_runs_no_search(tmp_path, monkeypatch):
    run_here(SPEC, tmp_path)
    monkeypatch.setattr("sweep.search.replicate.Replicator.replicate", None)
    run_here(SPEC | {"measures": [leaves]}, tmp_path)
    assert_leaves_fit(sweep.open(tmp_path).load())


def test_it_is_a_metric_everywhere(client, tmp_path):
    spec = SPEC | {"measures": [leaves, "diversity"], "instances": {"generate": "random", "n": 9, "count": 7}}
    ds = sweep.run(spec, store := tmp_path / "store", client=client).load()
    assert sweep.summarize(ds, "leaves")["mean"].plain == pytest.approx(
        ds.leaves.sel(operator="plain").mean()
    )
    curve = sweep.curves(ds, "diversity").loc["plain"]["mean"]
    np.testing.assert_allclose(curve, ds.diversity.sel(operator="plain").mean(["instance", "seed"]))
    assert sweep.summarize(ds, "diversity")["mean"].plain == pytest.approx(curve.iloc[-1])
    assert sweep.findings(ds, "diversity").winner[0] == "plain"
    assert "For leaves, higher counts as better." in sweep.compare(ds, "leaves").caveats
    assert sweep.plot.convergence(ds, "diversity").get_ylabel() == "diversity"
    sweep.export(ds, tmp_path / "runs.csv")
    assert pd.read_csv(tmp_path / "runs.csv").leaves.sum() == ds.leaves.sum()
    assert sweep.verify(store, sample=None, client=client).ok
    alter(store, (0, 1, 2), "leaves")
    assert sweep.verify(store, sample=None, client=client).different[0].endswith("differs in leaves")


def test_the_tuner_optimises_a_measure(client, tmp_path):
    space = small_spec(operators={"ea": {"mu": [2, 40]}}, steps=60)
    sweep.tune(space, tmp_path, budget=60, client=client)  # so that some stored runs lack it
    tuning = sweep.tune(
        space | {"measures": ["diversity"]}, tmp_path, budget=60, metric="diversity", client=client
    )
    assert tuning.best == {"mu": 40} and "in diversity" in tuning.verdict


def test_an_edited_measure_is_refused_until_it_is_replaced(study, client):
    def spec(body):
        return study.spec(
            measures=[study.define(f"@sweep.measure\ndef size(tree, graph):\n    {body}")["size"]]
        )

    before = study.run(spec("return 1"), "s")
    assert run_here(spec("return (1)  # one"), study.folder / "s") == 0
    with pytest.raises(sweep.InputError, match="--replace size"):
        study.run(spec("return 2"), "s")
    ds = sweep.run(spec("return 2"), "s", replace="size", client=client)
    assert (ds["size"] == 2).all() and ds.seconds.equals(before.seconds)


@pytest.mark.parametrize(
    ("body", "message"), [("1 / 0", "ZeroDivisionError.*line 7"), ("tree", "not one number")]
)
def test_a_measure_that_fails_leaves_the_cell_done(study, client, body, message):
    broken = study.define(f"@sweep.measure\ndef broken(tree, graph):\n    return {body}")["broken"]
    with pytest.warns(sweep.SweepWarning, match=f"2 cells' measures failed.*{message}"):
        ds = sweep.run(study.spec(measures=[broken, leaves]), client=client)
    assert (ds.status == 1).all() and "broken" not in ds and ds.leaves.notnull().all()


def test_a_strangers_measure_is_not_run(client, tmp_path, monkeypatch):
    run_here(SPEC | {"measures": [leaves]}, tmp_path)
    alter(tmp_path, (0, 0, 0), "leaves")
    monkeypatch.setattr(trust, "is_trusted", lambda source: False)
    found = sweep.verify(tmp_path, sample=None, client=client)
    assert found.ok and found.untrusted_measures == ["leaves"]
    assert not sweep.verify(tmp_path, sample=None, trust_code=True, client=client).ok


@pytest.mark.parametrize("name", ["cost", "seconds", "mu", "time_trace"])
def test_a_name_that_is_taken_is_refused(study, name):
    with pytest.raises(sweep.InputError, match=name):
        measure = study.define(f"@sweep.measure\ndef {name}(tree, graph):\n    return 1")[name]
        sweep.plan(study.spec(measures=[measure]))


def test_an_objectives_parameter_keeps_the_new_keys_names(study):
    text = (
        "@sweep.objective\ndef flat(tree, graph, measures=1, tags=1, direction=1):\n    return "
        "str(measures * tags) and 6"
    )
    ds = study.run(problem=study.define(text)["flat"], measures=2, tags=3)
    assert (ds.measures.item(), ds.tags.item(), sweep.summarize(ds, "cost")["mean"].item()) == (2, 3, 6)


LOOP = """
@sweep.algorithm(records=["tries", "never"])
def stars(search, graph, rng):
    {}
    for centre in range(graph.n):
        tree = np.full(graph.n, centre)
        tree[centre] = -1
        search.put(1, tree)
        search.record("tries", centre + 1)
        search.evaluate(1)
"""


@pytest.mark.parametrize("first_line", ["", "int('1')"], ids=["compiled", "python"])
def test_a_loop_puts_trees_and_records_values(study, first_line):
    ds = study.run(
        operators={"stars": {"algorithm": study.define(LOOP.format(first_line))["stars"]}}, steps=5
    )
    graph = generate("random", 5, 0)
    stars = [{(min(c, v), max(c, v)) for v in range(5) if v != c} for c in range(5)]
    assert ds.best_cost.max() <= min(oracles.communication_cost(graph, star) for star in stars) * (1 + 1e-9)
    np.testing.assert_array_equal(ds.tries[0, 0, 0], np.minimum(ds.step[0, 0] + 1, 5))
    assert ds.never.isnull().all() and sweep.curves(ds, "tries")["mean"].iloc[-1] == 5


@pytest.mark.parametrize(
    ("call", "encoding", "message"),
    [
        ("put(1, np.zeros(5, int))", "edge-set", "put needs a spanning tree"),
        ("put(1, search.tree(0))", "pruefer", "needs a direct encoding"),
        ("record('other', 1)", "edge-set", "list it in"),
    ],
)
def test_a_misuse_in_a_loop_fails_its_cell(study, call, encoding, message):
    loop = study.define(f"@sweep.algorithm\ndef loop(search, graph, rng):\n    int('1'), search.{call}")[
        "loop"
    ]
    assert (
        message in study.run(operators={"a": {"algorithm": loop, "encoding": encoding}}).error.values.flat[0]
    )
