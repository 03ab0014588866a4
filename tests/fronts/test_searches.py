"""The searches and mutations for several objectives, against trying every tree and against exact fronts."""

import math

import moocore
import networkx as nx
import numpy as np
import pytest
from scipy.spatial import ConvexHull

import sweep
from sweep.planning.grid import make_grid
from sweep.search.composition import Composition
from sweep.search.encodings import ENCODINGS
from sweep.search.fronts.recording import front_outputs
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator
from sweep.trees import degrees
from tests.fronts.obvious import (
    ALGORITHMS,
    every_tree,
    graph_with,
    matrices,
    nondominated,
    one_run,
    values_of,
)
from tests.support import THOROUGH, shared, tree_in

SMALL = {
    "real": graph_with(2, 6),
    "tied": graph_with(2, 6, most=4),
    "three, sparse": graph_with(3, 6, 1, most=20, density=0.6),
    "two nodes": graph_with(2, 2),
}


def points(front):
    return list(map(tuple, front.tolist()))


def replicator_of(graph, table, steps):
    spec = {"problem": "momst", "seeds": 1, "steps": steps, "instances": [{"graphs": {"g": graph}}]}
    grid = make_grid(spec | {"operators": {"it": table}})
    replicator = Replicator(Composition(instance := grid.instances[0].instance, grid.operators[0].operator))
    replicator.load(PreparedInstance(instance), steps)
    return replicator


@pytest.mark.parametrize("name", SMALL)
def test_small_fronts_are_those_of_all_trees(name):
    graph = SMALL[name]
    exact = nondominated(values_of(graph, tree) for tree in every_tree(graph))
    for algorithm in set(ALGORITHMS) - {"weighted-sums"}:
        found = one_run(graph, {"algorithm": algorithm}, 40_000)
        assert points(found["front"]) == exact, algorithm
        assert [values_of(graph, tree) for tree in found["front_tree"]] == exact


def test_weighted_sums_find_the_corners_of_the_hull_and_end():
    graph = graph_with(2, 14)
    exact = one_run(graph, {"preset": "tuned"}, 10**7)["front"]
    found = one_run(graph, {"algorithm": "weighted-sums"}, 1000)
    corners = ConvexHull([*exact, exact.max(axis=0) + 1]).vertices
    assert {tuple(exact[k]) for k in corners if k < len(exact)} <= set(points(found["front"]))
    assert found["steps_taken"] <= 2 * found["front_size"] < 200


@pytest.mark.parametrize("bounds", [{"max_degree": 2}, {}], ids=["one bound", "by node"])
def test_a_degree_bound_is_kept(bounds):
    limits = np.full(6, 2) if bounds else np.array([1, 2, 3, 1, 2, 3])
    graph = SMALL["real"] | ({} if bounds else {"node_data": {"max_degree": limits}})
    exact = nondominated(values_of(graph, t) for t in every_tree(graph) if (degrees(t) <= limits).all())
    for algorithm in ("nsga-ii", "moead", "tuned"):
        found = one_run(graph, {"algorithm": algorithm}, 20_000, **bounds)
        assert all((degrees(tree.astype(int)) <= limits).all() for tree in found["front_tree"])
        assert algorithm == "tuned" or points(found["front"]) == exact


@pytest.mark.parametrize("algorithm", ALGORITHMS[:4])
def test_the_eas_work_with_every_encoding(algorithm):
    graph = graph_with(2, 9)
    for encoding in ENCODINGS:
        found = one_run(graph, {"algorithm": algorithm, "encoding": encoding}, 600)
        assert [values_of(graph, tree) for tree in found["front_tree"]] == nondominated(found["front"])
        assert found["front_trace"][:, -2].max() > 0, encoding  # it has gained on its first population


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("count", [2, 3])
def test_pauses_change_nothing_and_each_checkpoint_has_the_front_so_far(algorithm, count):
    def outcome(pacer):
        replicator.replicate(1, pacer)
        return front_outputs(replicator.run.front, replicator.prepared.instance)

    replicator = replicator_of(graph_with(count, 10), {"algorithm": algorithm}, 1024)
    whole = outcome(None)
    np.testing.assert_equal(outcome(lambda step: step + 1 + step % 7), whole)
    for k in (0, 1, 9, 31):  # checkpoint k is at step k * k
        so_far = outcome(lambda step, k=k: k * k if step < k * k else None)["front"]
        first, last = whole["front_trace"][:, -2:].T
        assert sorted(points(whole["front_trace"][(first <= k) & (k <= last), :-2])) == points(so_far)


@pytest.mark.parametrize("mutation", ["subgraph", "subforest"])
def test_a_rejoining_mutation_puts_the_lightest_edges_back(mutation):
    graph, sizes = graph_with(3, 14, density=0.7), set()
    replicator = replicator_of(graph, {"algorithm": "gsemo", "mutation": mutation, "extent": 5}, 0)
    for seed in range(60):
        replicator.start(seed)
        before = nx.Graph(list(enumerate(tree_in(replicator, 0)))[1:])
        replicator.call("mutation", 0, 1)
        after = nx.Graph(list(enumerate(tree_in(replicator, 0)))[1:])
        summed = np.tensordot(replicator.states["mutation"].weights.shares, matrices(graph), 1)
        added = nx.difference(after, before).edges
        assert nx.is_tree(after) and len(after) == 14 and len(added) <= (5 if mutation == "subforest" else 4)
        sizes.add(len(added))
        # No pair that the mutation could have used joins the two sides of a new edge more cheaply.
        touched = {node for edge in nx.symmetric_difference(after, before).edges for node in edge}
        usable = set(after) if mutation == "subforest" else touched
        for u, v in added:
            side = nx.node_connected_component(nx.restricted_view(after, [], [(u, v)]), u)
            assert summed[u, v] == summed[np.ix_(list(usable & side), list(usable - side))].min()
    assert len(sizes) > 3


def test_the_eas_beat_chance_and_a_limit_is_reported():
    graph = graph_with(2, 20, most=100)
    exact = one_run(graph, {"preset": "tuned"}, 10**8)["front"]
    for algorithm in ALGORITHMS[:4]:
        front, nadir = one_run(graph, {"algorithm": algorithm}, 30_000)["front"], exact.max(axis=0) * 1.1
        assert moocore.hypervolume(front, ref=nadir) > 0.9 * moocore.hypervolume(exact, ref=nadir), algorithm
    thinned = one_run(graph, {"preset": "tuned"}, 10**5, archive_limit=15)
    assert len(thinned["front"]) == 15 and thinned["front_thinned"] > 0
    assert [values_of(graph, tree) for tree in thinned["front_tree"]] == points(thinned["front"])


def test_own_objectives_may_be_maximised_and_constrained():
    @sweep.objective(objectives=["length", "leaves"], maximise=["leaves"])
    def both(tree, graph):
        if degrees(tree)[0] > 1:
            return math.inf, 0
        total = 0.0
        for node in range(1, graph.n):
            total += graph.weight[node, tree[node]]
        return total, (degrees(tree) == 1).sum()

    graph = SMALL["real"]
    allowed = [tree for tree in every_tree(graph) if degrees(tree)[0] == 1]
    exact = nondominated((values_of(graph, tree)[0], -(degrees(tree) == 1).sum()) for tree in allowed)
    for algorithm in ("nsga-ii", "sms-emoa", "moead", "gsemo", "tuned"):
        found = one_run(graph, {"algorithm": algorithm}, 100_000, problem=both)
        assert points(found["front"] * [1, -1]) == exact, algorithm
    assert one_run(graph, {"algorithm": "pareto-local-search"}, 999, problem=both)["front_size"] > 0


QUICK = ["10_25948_-0.8.in", "25_17391_-0.8.in", "50_2141_0.0.in", "100_1669_0.8.in"]
SLOW = ["50_13628_-0.8.in", "100_16807_0.0.in", "100_10543_-0.8.in", "150_A98729_0.0.in"]


@pytest.mark.parametrize("name", [*QUICK, "3_a_9_90_2.tree", "4_a_6_30_3.tree", *(SLOW if THOROUGH else [])])
def test_tuned_finds_the_exact_fronts(name):
    graph = sweep.read_graph(shared(f"instances/momst/{name}"))
    assert points(one_run(graph, {"preset": "tuned"}, 300_000_000)["front"]) == sorted(points(graph.front))
