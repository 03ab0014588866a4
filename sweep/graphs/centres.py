"""The centre of a graph, counted in edges, and the spanning tree of least diameter that grows from it."""

from typing import NamedTuple

import numpy as np

from sweep.graphs.connections import as_scipy
from sweep.graphs.graph import Graph
from sweep.sizes import is_large
from sweep.types import Integers

# A large graph gets as many breadth-first searches as pass this many edges. Most networks need few.
_MOST_EDGES_PASSED, _FEWEST_SEARCHES = 10_000_000, 12


class NarrowestTree(NamedTuple):
    parents: Integers
    diameter: int
    least_possible: int  # which is less only if the search of a large graph was cut short


class _Hops:
    """Breadth-first searches in one graph, of which each is made once."""

    def __init__(self, n: int, lower: Integers, upper: Integers) -> None:
        self._matrix = as_scipy(n, lower, upper)
        self.known: dict[int, Integers] = {}

    def __getitem__(self, node: int) -> Integers:
        from scipy.sparse.csgraph import dijkstra

        if node not in self.known:
            self.known[node] = dijkstra(self._matrix, indices=node).astype(np.int32)
        return self.known[node]


def diameter_of(parents: Integers) -> int:
    """Return the most edges on a path of a tree that is rooted at node 0.

    >>> diameter_of(np.array([-1, 0, 0, 1]))
    3
    """
    hops = _Hops(len(parents), np.arange(1, len(parents)), parents[1:])
    return int(hops[int(hops[0].argmax())].max())


def _most_searches(graph: Graph) -> float:
    return max(_FEWEST_SEARCHES, _MOST_EDGES_PASSED // graph.m) if is_large(graph.n) else np.inf


def _central_nodes(graph: Graph, hops: _Hops) -> tuple[list[int], int]:
    """Return the nodes from which the farthest is nearest, and a lower bound on that distance.

    Each search bounds that distance for all nodes, which rules most out (Takes and Kosters 2013).
    """
    at_least, is_open, radius = np.zeros(graph.n, np.int32), np.ones(graph.n, bool), graph.n
    most = _most_searches(graph)
    while (candidates := np.flatnonzero(is_open & (at_least <= radius))).size and len(hops.known) < most:
        candidate = int(candidates[at_least[candidates].argmin()])
        for node in (candidate, int(hops[candidate].argmax())):
            farthest, is_open[node] = int(hops[node].max()), False
            at_least, radius = (
                np.maximum(at_least, np.maximum(hops[node], farthest - hops[node])),
                min(radius, farthest),
            )
    return sorted(node for node, row in hops.known.items() if row.max() == radius), int(at_least.min())


def _centre(hops: _Hops, central: list[int]) -> list[int]:
    """Return the ends of the first edge that is more central than any node, or else a central node."""
    rows = np.array([hops[node] for node in central])
    radius = rows[0].max()
    for node, row in zip(central, rows, strict=True):
        partners = np.flatnonzero(row[central] == 1)
        if len(fits := partners[np.minimum(row, rows[partners]).max(axis=1) < radius]):
            return [node, central[fits[0]]]
    return central[:1]


def narrowest_tree(graph: Graph) -> NarrowestTree:
    """Return a breadth-first tree from the centre, in which each node takes its lightest edge towards it."""
    hops, (lower, upper) = _Hops(graph.n, *graph.edges), graph.edges
    central, least_radius = _central_nodes(graph, hops)
    centre = _centre(hops, central)
    level = np.min([hops[node] for node in centre], axis=0)
    # Edges are in order of weight, so a node's first is its lightest.
    tails, heads = np.column_stack([lower, upper]).ravel(), np.column_stack([upper, lower]).ravel()
    inwards = np.flatnonzero(level[heads] < level[tails])
    nodes, firsts = np.unique(tails[inwards], return_index=True)
    parents = np.full(graph.n, centre[0])
    parents[nodes] = heads[inwards[firsts]]
    diameter = 2 * int(hops[central[0]].max()) + 1 - len(centre)
    is_complete = len(hops.known) < _most_searches(graph)
    return NarrowestTree(parents, diameter, diameter if is_complete else min(diameter, 2 * least_radius - 1))
