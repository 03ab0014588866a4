import math
import random

import numpy as np
import pytest

import sweep
from sweep.graphs.rooted import public_tree
from sweep.search.cells import Instance
from sweep.search.plugins.adapters import PluginError
from sweep.trees import cycle, degrees, exchange, has_edge
from tests import oracles
from tests.support import generated, replicator_for

SHARE = 0.5


def pick(rng, count):
    return rng.integers(count)


@sweep.mutation
def swap(tree, graph, rng, times=1):
    for _ in range(times):
        u, v = graph.edges[pick(rng, graph.m)]
        if not has_edge(tree, u, v) and rng.random() < SHARE:
            path = cycle(tree, u, v)
            exchange(tree, u, v, path[pick(rng, len(path))])


@sweep.mutation
def swap_in_python(tree, graph, rng, times=1):
    math.fsum([1.0])  # Numba lacks it
    swap(tree, graph, rng, times)


def result(instance=None, **settings):
    replicator = replicator_for(instance or generated(8), 300, mu=5, **settings)
    replicator.replicate(0)
    return replicator


def test_python_that_numba_cannot_compile_gives_the_same_result():
    fast, slow = result(mutation=swap, times=2), result(mutation=swap_in_python, times=2)
    assert fast.plugins[0].why_slow is None and "fsum" in slow.plugins[0].why_slow
    assert (fast.record.cost_trace == slow.record.cost_trace).all()
    assert (fast.record.cost_trace != result(mutation=swap, times=1).record.cost_trace).any()


def test_an_initialisation_a_crossover_and_an_objective_work_together():
    @sweep.initialisation
    def star(tree, graph, rng):
        centre = rng.integers(graph.n)
        tree[:] = centre
        tree[centre] = -1

    @sweep.crossover
    def either(tree, mother, father, graph, rng):
        return father if rng.random() < 0.5 else mother

    @sweep.objective
    def highest_degree(tree, graph, offset=0.0):
        return degrees(tree).max() + offset

    instance = generated(
        8,
        problem="highest_degree",
        parameters={"offset": -10},
        sources={"objective": highest_degree.source()},
    )
    replicator = result(instance, init=star, crossover=either)
    assert [plugin.why_slow for plugin in replicator.plugins] == [None] * 3
    assert (replicator.record.cost_trace[0], replicator.record.best_cost) == (-3, -8)
    assert oracles.is_spanning_tree(public_tree(replicator.record.best_tree, 8), instance.graph())


@sweep.mutation
def broken(tree, graph, rng, how=0):
    if how == 0:
        tree[1], tree[2] = 2, 1
    elif how == 1:
        tree[3] = graph.n
    elif how == 2:
        tree[3] = -1
    elif how == 3:
        tree[10**6] = 0
    elif how == 4:
        raise ValueError("my own words")
    elif how == 5:
        tree[1:] = 0


@pytest.mark.parametrize(
    ("how", "instance", "message"),
    [
        *((how, generated(8), "did not return a spanning tree") for how in range(3)),
        (3, generated(8), "IndexError"),
        (4, generated(8), "ValueError: my own words"),
        (5, Instance.of_graph(oracles.awkward_graph("sparse", 8)), "edge that the graph does not have"),
        (5, generated(8, problem="dcmst", max_degree=3), "breaks max_degree"),
    ],
)
def test_a_faulty_operator_fails_its_run_by_name(how, instance, message):
    with pytest.raises(PluginError, match=f"mutation broken .*{message}"):
        result(instance, mutation=broken, how=how)


def test_a_cost_must_be_finite():
    @sweep.objective
    def not_a_number(tree, graph):
        return np.nan

    with pytest.raises(PluginError, match="not a finite number"):
        result(generated(5, problem="not_a_number", sources={"objective": not_a_number.source()}))


def test_helpers_and_constants_are_part_of_the_source(monkeypatch):
    before = swap.source()
    monkeypatch.setitem(globals(), "SHARE", 0.25)
    assert "def pick" in before and swap.source() == before.replace("0.5", "0.25") != before


def test_another_random_generator_is_refused():
    @sweep.mutation
    def with_numpy(tree, graph, rng):
        np.random.shuffle(tree)

    @sweep.mutation
    def with_python(tree, graph, rng):
        random.shuffle(tree)

    for plugin in (with_numpy, with_python):
        with pytest.raises(sweep.InputError, match="could not be reproduced"):
            plugin.source()


def test_a_wrong_signature_is_refused():
    with pytest.raises(sweep.InputError, match=r"takes \(tree, graph, rng\)"):

        @sweep.mutation
        def short(tree):
            pass
