"""Small instances of every awkward kind, and their optima by trying every tree."""

import itertools
import math
from functools import cache

import networkx as nx
import numpy as np

from sweep.graphs.graph import Graph
from tests.oracles import awkward_graph

# Each turns numbers from 0 to 1 into weights.
WEIGHTS = {
    "real": lambda u: u,
    "whole": lambda u: np.ceil(40 * u),
    "ties and zeros": lambda u: np.floor(3 * u),
    "decimal": lambda u: np.round(3 * u, 1),
    "huge": lambda u: 1e99 * u,
    "tiny": lambda u: 1e-200 * u,
    "large and whole": lambda u: np.floor(1e11 * u),
    "nearly equal": lambda u: 1 + 1e-9 * u,
    "nearly tied": lambda u: np.floor(3 * u) + 1e-10 * (1000 * u % 1),
    "of all scales": lambda u: 10 ** (30 * u - 15),
    "with outliers": lambda u: np.where(u > 0.6, 1e90, u),
    "negative": lambda u: u - 0.7,
    "negative and whole": lambda u: np.floor(20 * u) - 12,
}


def graph_of(kind, n, seed):
    """Every other seed gives a sparse graph. In some, a few nodes have all the light edges."""
    rng = np.random.default_rng(seed)
    numbers, hubs = rng.random((n, n)), rng.random(n) * (seed % 4 < 2)
    numbers = np.triu((numbers + hubs[:, None] + hubs) / (1 + 2 * hubs.any()), 1)
    weights = WEIGHTS[kind](numbers + numbers.T) * (1 - np.eye(n))
    if seed % 2:
        weights[np.isinf(awkward_graph("sparse", n, seed).weights)] = np.inf
    return Graph(weights, awkward_graph("real", n, seed).demands)


@cache
def all_trees(n):
    """The parents in every tree on n nodes, and the edges between each two of its nodes."""
    trees = [nx.from_prufer_sequence(code) for code in itertools.product(range(n), repeat=n - 2)]
    parents = np.array([[-1, *(p for _, p in sorted(nx.bfs_predecessors(tree, 0)))] for tree in trees])
    return parents, hops_in(parents)


def hops_in(parents):
    count, n = parents.shape
    hops, rows = np.where(np.eye(n), 0, np.full((count, n, n), n, np.int8)), np.arange(count)
    for node in range(1, n):
        hops[rows, node, parents[:, node]] = hops[rows, parents[:, node], node] = 1
    for middle in range(n):
        hops = np.minimum(hops, hops[:, :, middle, None] + hops[:, None, middle])
    return hops


def weight_of(graph, parents):
    return math.fsum(graph.weights[node, parent] for node, parent in enumerate(parents) if parent >= 0)


def feasible_trees(graph, keeps):
    """From the lightest. `keeps` gets the hops of many trees."""
    parents, hops = all_trees(graph.n)
    parents = parents[keeps(hops)]
    costs = graph.weights[np.arange(1, graph.n), parents[:, 1:]].sum(axis=1)
    return parents[np.argsort(costs)[: np.isfinite(costs).sum()]]


def steiner_optimum(graph, is_terminal):
    """The least MST of any connected set of nodes that has the terminals."""
    whole = nx.Graph((u, v, {"weight": graph.weights[u, v]}) for u, v in np.transpose(graph.edges).tolist())
    terminals, others = np.flatnonzero(is_terminal).tolist(), np.flatnonzero(~is_terminal).tolist()
    sets = (some for size in range(len(others) + 1) for some in itertools.combinations(others, size))
    parts = filter(nx.is_connected, (nx.Graph(whole.subgraph([*terminals, *some])) for some in sets))
    return min(math.fsum(edge["weight"] for *_, edge in nx.minimum_spanning_edges(part)) for part in parts)
