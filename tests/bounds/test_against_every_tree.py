"""A bound is never above the optimum, and a proof is never wrong, whatever the start and the effort."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import highspy
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from sweep.bounds import capacities, communication, degrees, diameters, penalties, steiner
from sweep.bounds.effort import Effort
from sweep.bounds.programme import Rows
from sweep.bounds.relaxation import Relaxation, safe_bound
from sweep.bounds.rooted import Digraph, dual_ascent
from sweep.costs import reaches
from sweep.graphs.graph import Graph
from sweep.graphs.paths import communication_bound
from sweep.graphs.reductions import reduce
from tests.bounds.trying import WEIGHTS, feasible_trees, graph_of, hops_in, steiner_optimum, weight_of
from tests.oracles import all_tree_costs
from tests.support import THOROUGH

SEEDS = range(60 if THOROUGH else 4)
NOT_NEGATIVE = [kind for kind in WEIGHTS if "negative" not in kind]


def degree_case(graph, rng):
    limits = rng.integers(1, 4, graph.n) if rng.random() < 0.5 else np.full(graph.n, 2)
    return (
        lambda hops: ((hops == 1).sum(axis=2) <= limits).all(axis=1),
        lambda _, start, effort: degrees.bound(graph, limits, start, effort),
    )


def diameter_case(graph, rng):
    limit = int(rng.integers(2, 5))
    return (
        lambda hops: hops.max(axis=(1, 2)) <= limit,
        lambda is_feasible, start, effort: diameters.bound(graph, limit, is_feasible, start, effort),
    )


def capacity_case(graph, rng):
    root, n = int(rng.integers(graph.n)), graph.n
    loads = [np.ones(n), rng.integers(0, 4, n) / 10, rng.random(n)][rng.integers(3)] * (np.arange(n) != root)
    capacity = max(loads.max(), 0.1) * rng.integers(1, 4) * (1 + 1e-12)

    def keeps(hops):
        is_below = hops[:, root, :, None] + hops == hops[:, root, None, :]
        return ((is_below @ loads) * (np.arange(n) != root) <= capacity).all(axis=1)

    return keeps, lambda *others: capacities.bound(graph, root, loads, capacity, *others)


def assert_sound(found, cost, optimum):
    assert found.is_proved or found.lower_bound <= optimum
    assert not found.is_proved or (reaches(cost, optimum) and found.lower_bound == pytest.approx(cost, 1e-14))


def check(case, kind, seed):
    graph, rng = graph_of(kind, 7 if THOROUGH else 6, seed), np.random.default_rng([seed, len(kind)])
    keeps, bound = case(graph, rng)
    trees = feasible_trees(graph, keeps)

    def is_feasible(parents):
        return bool(keeps(hops_in(parents[None]))[0])

    if not len(trees):
        assert bound(is_feasible, None, Effort()) == (None, np.inf, False)
        return
    optimum = min(weight_of(graph, tree) for tree in trees[:50])
    nearly_best = trees[min(1, len(trees) - 1)]
    for start, work in ((None, 1e7), (nearly_best, 1e7), (trees[-1], 1e7), (nearly_best, rng.integers(9000))):
        found = bound(is_feasible, start, Effort(work))
        assert found.tree is None or is_feasible(found.tree)
        assert_sound(found, np.inf if found.tree is None else weight_of(graph, found.tree), optimum)
        assert found.is_proved or work < 1e7 or kind == "negative"  # whose costs may nearly cancel


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("case", [degree_case, diameter_case, capacity_case])
def test_constrained_trees(case, kind):
    for seed in SEEDS:
        check(case, kind, seed)


@pytest.mark.parametrize("kind", WEIGHTS if THOROUGH else ["whole", "nearly tied", "of all scales"])
@pytest.mark.parametrize("case", [degree_case, diameter_case, capacity_case])
def test_branching_alone(case, kind, monkeypatch):
    """On graphs so small, the earlier stages would otherwise leave it little to do."""
    monkeypatch.setattr(Relaxation, "tighten", lambda self: None)
    monkeypatch.setattr(penalties, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(diameters._Layers, "ascend", lambda *_: None)
    for seed in SEEDS[: len(SEEDS) // 2]:
        check(case, kind, seed)


@pytest.mark.parametrize("kind", NOT_NEGATIVE)
def test_steiner_trees(kind):
    for seed in SEEDS:
        graph, rng = graph_of(kind, 10, seed), np.random.default_rng(seed)
        is_terminal = rng.permutation(graph.n) < rng.integers(1, 7)
        if seed % 2 == 0:  # without edges between terminals, the reductions leave more
            graph.weights[is_terminal[:, None] & is_terminal & ~np.eye(graph.n, dtype=bool)] = np.inf
        optimum = steiner_optimum(graph, is_terminal)
        for work in (0, 3000, 1e7):
            found = steiner.bound(reduce(graph, is_terminal), rng.random(graph.n) < 0.5, Effort(work))
            tree = nx.Graph(found.tree.tolist())
            tree.add_nodes_from(np.flatnonzero(is_terminal))
            assert nx.is_tree(tree) and (found.is_proved or work < 1e7)
            assert_sound(found, sum(graph.weights[edge] for edge in tree.edges), optimum)


def test_a_users_own_models_do_not_disturb_it():
    def after_a_parallel_model():
        model = highspy.Highs()
        model.setOptionValue("threads", 2)
        model.addVar(0, 1)
        model.run()
        check(capacity_case, "real", 0)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(after_a_parallel_model).result()


def test_a_steiner_tree_that_the_relaxation_cannot_prove():
    """Each of seven nodes covers a line of Fano's plane, so a third of each would do."""
    weights = np.where(np.eye(15), 0, np.inf)
    for line in range(7):
        for other, weight in ((14, 10), *((7 + (line + k) % 7, 100) for k in (0, 1, 3))):
            weights[line, other] = weights[other, line] = weight + line / 97
    graph, is_terminal = Graph(weights), np.arange(15) >= 7
    found = steiner.bound(reduce(graph, is_terminal), is_terminal, Effort())
    assert found.is_proved and found.lower_bound == pytest.approx(steiner_optimum(graph, is_terminal), 1e-13)


@pytest.mark.parametrize("kind", NOT_NEGATIVE)
def test_communication_trees(kind):
    for seed in SEEDS:
        graph = graph_of(kind, 6, seed)
        if "whole" in kind:
            graph = Graph(graph.weights, np.ceil(5 * graph.demands))
        bound = communication.bound(graph, Effort(20_000))
        assert communication_bound(graph) <= bound and reaches(bound, all_tree_costs(graph).min())


def test_tolls_raise_the_bound_from_shortest_paths():
    graph = graph_of("real", 25, 2)
    assert communication.bound(graph, Effort(200_000)) > 1.05 * communication_bound(graph)


def test_dual_ascent_is_exact_for_one_terminal():
    for seed in range(10):
        graph = graph_of("whole", 12, 2 * seed + 1)
        tails, heads = np.nonzero(np.isfinite(graph.weights) & (graph.weights > 0))
        arcs = Digraph(12, 0, np.array([11]), tails, heads, np.arange(len(tails)))
        shortest = nx.dijkstra_path_length(nx.Graph(np.nan_to_num(graph.weights, posinf=0)), 0, 11)
        assert dual_ascent(arcs, graph.weights[tails, heads], Effort()).bound == pytest.approx(
            shortest, 1e-15
        )


def test_any_multipliers_give_a_valid_bound():
    rng, points = np.random.default_rng(0), np.array(list(itertools.product((0, 1), repeat=6)))
    for _ in range(100):
        matrix, costs = rng.integers(-2, 3, (4, 6)).astype(float), rng.normal(size=6)
        rows = Rows(sparse.csr_array(matrix), np.array([-1, 0, -np.inf, -2]), np.array([np.inf, 2, 1, 3]))
        feasible = points[((points @ matrix.T >= rows.lower) & (points @ matrix.T <= rows.upper)).all(axis=1)]
        bound, extra = safe_bound(costs, rows, rng.normal(size=4) * 10.0 ** rng.integers(-9, 9))
        assert (bound + feasible @ extra <= feasible @ costs).all()
