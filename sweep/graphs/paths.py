"""Shortest paths, and the bound that they give on the communication cost."""

import math

import numpy as np

from sweep.graphs.graph import Graph, Matrix, node_pairs
from sweep.types import Integers


def distances(weights: Matrix) -> Matrix:
    """Return the length of the shortest path between each pair of nodes."""
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    return shortest_path(csgraph_from_dense(weights, np.inf))  # type: ignore[no-any-return]


def tree_distances(graph: Graph, parents: Integers) -> Matrix:
    """Return the length of the tree's path between each pair of nodes."""
    nodes, weights = np.flatnonzero(parents >= 0), np.full(graph.weights.shape, np.inf)
    weights[nodes, parents[nodes]] = weights[parents[nodes], nodes] = graph.weights[nodes, parents[nodes]]
    return distances(weights)


def communication_bound(graph: Graph) -> float:
    """Return a lower bound on the communication cost: no tree's path is shorter than the graph's."""
    assert graph.demands is not None
    pairs = node_pairs(graph.n)
    return math.fsum(graph.demands[pairs] * distances(graph.weights)[pairs])
