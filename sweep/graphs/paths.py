"""Shortest paths, and the bound that they give on the communication cost."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sweep.graphs.connections import as_scipy
from sweep.graphs.graph import Graph, Matrix, node_pairs
from sweep.graphs.sparse import SparseMatrix
from sweep.types import Integers

_MOST_EDGES_PASSED = 50_000_000  # by the shortest paths of a large graph's bound, which is some seconds
_DISTANCES_AT_ONCE = 2_000_000


def distances(weights: Matrix) -> Matrix:
    """Return the length of the shortest path between each pair of nodes."""
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    return shortest_path(csgraph_from_dense(weights, np.inf))  # type: ignore[no-any-return]


def tree_distances(graph: Graph, parents: Integers) -> Matrix:
    """Return the length of the tree's path between each pair of nodes."""
    nodes, weights = np.flatnonzero(parents >= 0), np.full(graph.weights.shape, np.inf)
    weights[nodes, parents[nodes]] = weights[parents[nodes], nodes] = graph.weights[nodes, parents[nodes]]
    return distances(weights)


def distances_from(graph: Graph, edges: tuple[Integers, Integers], sources: ArrayLike) -> Matrix:
    """Return a row for each source, with the length of its shortest path to each node along these edges."""
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(as_scipy(graph.n, *edges, graph.weights[edges]), indices=sources)  # type: ignore[no-any-return]


def _bound_by_sources(graph: Graph, demands: SparseMatrix) -> float:
    """Return `communication_bound` for a large graph, or minus infinity if it has too many sources."""
    sources = np.arange(graph.n) if demands.fill else np.unique(np.minimum(demands.rows, demands.columns))
    if len(sources) * graph.m > _MOST_EDGES_PASSED:
        return -math.inf
    nodes, totals = np.arange(graph.n), []
    for some in np.array_split(sources, 1 + len(sources) * graph.n // _DISTANCES_AT_ONCE):
        costs = demands[some] * distances_from(graph, graph.edges, some)
        totals.append(math.fsum(costs[(some[:, None] < nodes) & (costs > 0)]))
    return math.fsum(totals)


def communication_bound(graph: Graph) -> float:
    """Return a lower bound on the communication cost: no tree's path is shorter than the graph's."""
    assert graph.demands is not None
    if isinstance(graph.demands, SparseMatrix):
        return _bound_by_sources(graph, graph.demands)
    pairs = node_pairs(graph.n)
    return math.fsum(graph.demands[pairs] * distances(np.asarray(graph.weights))[pairs])
