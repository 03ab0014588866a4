"""Custom encodings, algorithms and cheap prices."""

import math
import runpy

import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from sweep.search.audit import audited_replicate
from sweep.search.plugins.adapters import PluginError
from tests.support import ROOT, assert_same_results, generated, in_memory, replicator_for, small_spec


@pytest.fixture(scope="module")
def examples():
    return runpy.run_path(str(ROOT / "examples/my_operators.py"))


def finished(instance=None, steps=400, **settings):
    replicator = replicator_for(instance or generated(12), steps, **settings)
    audited_replicate(replicator, 0, print)
    return replicator


def test_the_dandelion_plugin_has_the_bits_of_the_built_in(examples):
    own = finished(encoding=examples["my_dandelion"], mutation_rate="1/n")
    assert own.plugins[0].why_slow is None
    assert (own.record.cost_trace == finished(encoding="dandelion").record.cost_trace).all()


def attach(tree, genes, graph):
    """Each node hangs from the nearest of those before it."""
    order = np.argsort(genes[: graph.n], kind="mergesort")
    for k in range(1, graph.n):
        tree[order[k]] = order[np.argmin(graph.weight[order[k]][order[:k]])]


@pytest.mark.parametrize("genes", ["real", "node", "bit", "permutation"])
def test_each_kind_of_gene(genes):
    replicator = finished(encoding=sweep.encoding(genes=genes, length="n+3")(attach), algorithm="drift", mu=6)
    rows = replicator.run.genes[:, :15]
    assert replicator.plugins[0].why_slow is None and len(np.unique(rows, axis=0)) > 1
    assert rows.max() < {"real": 2**31, "node": 12, "bit": 2, "permutation": 15}[genes]
    assert (np.sort(rows) == np.arange(15)).all() == (genes == "permutation")


def climb(search, graph, rng):
    while True:
        search.copy(1, 0)
        search.mutate(1)
        if search.evaluate(1) <= search.cost(0):
            search.copy(0, 1)


def climb_in_python(search, graph, rng):
    math.fsum(search.tree(0))  # Numba lacks it
    climb(search, graph, rng)


@pytest.mark.parametrize("encoding", ["edge-set", "netkey"])
def test_a_loop_is_held_to_its_budget_and_can_be_the_built_in(encoding):
    expected = finished(algorithm="local-search", patience=10**6, encoding=encoding).record.cost_trace
    for loop in (climb, climb_in_python):
        own = finished(algorithm=sweep.algorithm(loop), encoding=encoding)
        assert (own.plugins[0].why_slow is None) == (loop is climb)
        assert (own.record.cost_trace == expected).all()
        own.replicate(0)
        assert own.run.step == 400


@sweep.algorithm(mu=3)
def wayward(search, graph, rng, how=0):
    search.cross(3, 0, 1)
    search.evaluate(3)
    if how == 1:
        search.mutate(search.slots)
    elif how == 2:
        search.mutate(0)
        search.cost(0)
    elif how == 3:
        search.evaluate(5)
    elif how == 4:
        raise ValueError("my own words")


def test_a_loop_that_ends_early_or_goes_wrong():
    record = finished(algorithm=wayward).record
    assert record.best_step <= 1 and record.cost_trace[-1] == record.best_cost > 0
    for how, words in enumerate(["slots are numbered", "has changed", "is empty", "my own words"], 1):
        with pytest.raises(PluginError, match=f"algorithm wayward raised .*{words}"):
            finished(algorithm=wayward, how=how)


def weight(tree, graph, scale=1.0, slip=0.0):
    total = 0.0
    for node in range(1, graph.n):
        total += scale * graph.weight[node, tree[node]]
    return total


def change(tree, graph, u, v, removed, scale=1.0, slip=0.0):
    return scale * (graph.weight[u, v] - graph.weight[removed, tree[removed]]) + slip


def test_a_cheap_price_changes_no_bit_and_a_wrong_one_shows():
    def instance(objective, **keys):
        return make_grid(small_spec(problem=objective, scale=3, **keys)).instances[-1].instance

    full, cheap = sweep.objective(weight), sweep.objective(exchange=change)(weight)
    for settings in ({"mu": 5}, {"algorithm": "annealing"}):
        with_price, without = (finished(instance(objective), **settings) for objective in (cheap, full))
        assert (with_price.record.cost_trace == without.record.cost_trace).all()
    calls = []
    for replicator in (with_price, without):
        with replicator.plugins[0].as_python():
            replicator.replicate(0)
        calls.append(len(replicator.plugins[0].answers.first))
    assert calls[0] < calls[1] / 2
    for slip in (-1, 1000):
        with pytest.raises(PluginError, match="exchange change returned another change"):
            finished(instance(cheap, slip=slip), algorithm="local-search")


def test_they_sweep_reach_workers_replay_and_are_profiled(examples, client, tmp_path):
    loop, code = examples["threshold_accepting"], examples["my_dandelion"]
    spec = small_spec(operators={"own": {"algorithm": loop, "encoding": code, "slack": [0, 0.1]}})
    ds = sweep.run(spec, tmp_path / "s", client=client)
    assert_same_results(ds, in_memory(spec, tmp_path))
    assert (ds.cost_trace[:, 0] != ds.cost_trace[:, 1]).any() and sweep.verify(
        tmp_path / "s", client=client
    ).ok
    changed = (
        sweep.bias(code, instances=3, steps=50).loc["my_dandelion"].loc["mutation: edges changed", "mean"]
    )
    assert 0.8 < changed < 2.5
