"""Each problem's `tuned` on small, sparse and tight instances, against trying every tree."""

import itertools

import networkx as nx
import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator
from tests import oracles
from tests.support import THOROUGH

GRAPHS = 500 if THOROUGH else 60


def sparse_graph(rng):
    n = int(rng.integers(5, 11))
    graph = nx.Graph((node, int(rng.integers(node))) for node in range(1, n))
    graph.add_edges_from(rng.choice(n, 2, replace=False).tolist() for _ in range(rng.integers(2, 6)))
    for u, v in graph.edges:
        graph[u][v]["weight"] = float(rng.integers(1, 10))
    loads = np.append(0, rng.integers(1, 6, n - 1))
    return nx.to_numpy_array(graph, range(n), nonedge=np.inf), loads


def all_trees(weights):
    edges = list(zip(*np.nonzero(np.isfinite(np.triu(weights, 1)) & (np.triu(weights, 1) > 0)), strict=True))
    trees = map(nx.Graph, itertools.combinations(edges, len(weights) - 1))
    return [tree for tree in trees if len(tree) == len(weights) and nx.is_tree(tree)]


def heaviest_branch(tree, loads):
    return max(
        loads[list(branch)].sum() for branch in nx.connected_components(tree.subgraph(set(tree) - {0}))
    )


# For each problem, its bound, and the least value of that which a tree keeps.
BOUNDS = {
    "cmst": ("capacity", heaviest_branch),
    "dcmst": ("max_degree", lambda tree, loads: max(degree for _, degree in tree.degree)),
    "bdmst": ("max_diameter", lambda tree, loads: nx.diameter(tree)),
    "ocst": (None, lambda tree, loads: 0),
}


def tuned_cost(group, steps=20_000):
    grid = make_grid({"seeds": 1, "steps": steps, "instances": [group], "operators": ["tuned"]})
    replicator = Replicator(Composition(grid.instances[0].instance, grid.operators[0].operator))
    replicator.load(PreparedInstance(grid.instances[0].instance), steps)
    replicator.replicate(0)
    return replicator.record.best_cost, grid.instances[0].instance.given


@pytest.mark.parametrize("problem", BOUNDS)
def test_under_the_tightest_bound_it_finds_a_tree_and_mostly_the_best(problem):
    (key, needs), optimal = BOUNDS[problem], []
    for seed in range(GRAPHS):
        weights, loads = sparse_graph(np.random.default_rng(seed))
        needed = {tree: int(needs(tree, loads)) for tree in all_trees(weights)}
        bound = min(needed.values())
        group = {"graphs": {"g": {"weights": weights, "node_data": {"load": loads}}}, "demands": "unit"}
        cost, graph = tuned_cost(group | {"problem": problem} | ({key: bound} if key else {}))
        feasible = [tree.edges for tree in needed if needed[tree] == bound]
        best = min(
            sum(weights[edge] for edge in edges) if key else oracles.communication_cost(graph, edges)
            for edges in feasible
        )
        assert best <= cost < np.inf, seed
        optimal.append(cost == best)
    # On a sparse graph few of bdmst's moves keep a tight bound, so it can be trapped, as the manual says.
    assert np.mean(optimal) >= (0.8 if problem == "bdmst" else 0.98)


def test_solve_finds_the_one_feasible_tree_of_eleven():
    weights = np.full((6, 6), np.inf)
    for u, v, weight in [(0, 5, 3), (0, 4, 1), (1, 2, 3), (1, 4, 8), (1, 3, 7), (1, 5, 5), (3, 5, 8)]:
        weights[u, v] = weights[v, u] = weight
    graph = {"weights": weights, "node_data": {"load": np.array([0, 1, 3, 5, 5, 1])}}
    assert sweep.solve(graph, problem="cmst", capacity=9, steps=5000).cost == 23
