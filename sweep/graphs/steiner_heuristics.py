"""The classic ways to join terminals, on a list of edges from the lightest to the heaviest.

They are plain Python, and settle ties by the nodes' numbers, so that every machine builds the same tree.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from sweep.graphs.edge_lists import forest_of, parents_of
from sweep.graphs.terminals import pruned
from sweep.types import Floats, Integers, Mask


class Adjacency(NamedTuple):
    """The neighbours of node v, and the edges to them, are at first[v] : first[v + 1]."""

    first: Integers
    neighbours: Integers
    edges: Integers

    @classmethod
    def of(cls, n: int, lower: Integers, upper: Integers) -> "Adjacency":
        ends = np.column_stack([lower, upper]).astype(np.int64)
        order = np.argsort(ends.ravel(), kind="stable")
        return cls(
            np.searchsorted(ends.ravel()[order], np.arange(n + 1)), ends.ravel()[order ^ 1], order // 2
        )


class _Paths:
    """Dijkstra's algorithm from a set of nodes, which may grow while it runs."""

    def __init__(self, adjacency: Adjacency, lengths: Floats) -> None:
        self.adjacency, self.lengths, n = adjacency, lengths[adjacency.edges], len(adjacency.first) - 1
        self.distance, self.previous = np.full(n, math.inf), np.full(n, -1)
        self._heap: list[tuple[float, int]] = []

    def start_at(self, node: int) -> None:
        self.distance[node], self.previous[node] = 0.0, -1
        heapq.heappush(self._heap, (0.0, node))

    def settle(self) -> int | None:
        """Return the nearest node that is not yet settled, or None."""
        while self._heap:
            distance, node = heapq.heappop(self._heap)
            if distance == self.distance[node]:
                span = slice(self.adjacency.first[node], self.adjacency.first[node + 1])
                others, through = self.adjacency.neighbours[span], distance + self.lengths[span]
                is_nearer = through < self.distance[others]
                others, through = others[is_nearer], through[is_nearer]
                self.distance[others], self.previous[others] = through, node
                for item in zip(through.tolist(), others.tolist(), strict=True):
                    heapq.heappush(self._heap, item)
                return node
        return None


class Regions(NamedTuple):
    """Each node's nearest terminal, and the MST of the terminals' distances (Mehlhorn 1988)."""

    base: Integers
    distance: Floats
    previous: Integers  # the next node on the way to the base, or -1
    bridges: Integers  # for each edge of that MST, the graph's edge at which its path changes regions
    spans: Floats  # the lengths of those paths, in rising order

    @classmethod
    def of(cls, lower: Integers, upper: Integers, weights: Floats, is_terminal: Mask) -> "Regions":
        n = len(is_terminal)
        paths, base = _Paths(Adjacency.of(n, lower, upper), weights), np.arange(n)
        for terminal in np.flatnonzero(is_terminal).tolist():
            paths.start_at(terminal)
        while (node := paths.settle()) is not None:
            if paths.previous[node] >= 0:
                base[node] = base[paths.previous[node]]
        spans = paths.distance[lower] + weights + paths.distance[upper]
        crossing = np.flatnonzero(base[lower] != base[upper])
        order = crossing[np.argsort(spans[crossing], kind="stable")]
        bridges = order[
            forest_of(n, zip(base[lower[order]].tolist(), base[upper[order]].tolist(), strict=True))
        ]
        return cls(base, paths.distance, paths.previous, bridges, spans[bridges])


def by_distance_network(lower: Integers, upper: Integers, weights: Floats, is_terminal: Mask) -> Mask:
    """Return the nodes on the paths of the MST of the terminals' distances."""
    regions, is_in = Regions.of(lower, upper, weights, is_terminal), is_terminal.copy()
    for node in (*lower[regions.bridges].tolist(), *upper[regions.bridges].tolist()):
        while not is_in[node]:
            is_in[node], node = True, regions.previous[node]
    return is_in


def by_shortest_paths(adjacency: Adjacency, lengths: Floats, is_terminal: Mask, root: int) -> Mask:
    """Return the nodes of a tree that grows from the root, each time by the path to the nearest terminal."""
    paths, is_in = _Paths(adjacency, lengths), np.arange(len(is_terminal)) == root
    paths.start_at(root)
    missing = int((is_terminal & ~is_in).sum())
    while missing and (node := paths.settle()) is not None:
        if is_terminal[node]:
            while not is_in[node]:
                is_in[node], following = True, int(paths.previous[node])
                missing -= int(is_terminal[node])
                paths.start_at(node)
                node = following
    return is_in


def trimmed(lower: Integers, upper: Integers, is_in: Mask, is_terminal: Mask) -> Integers:
    """Return the edges of the MST of these nodes, without the branches that hold no terminal."""
    n, within = len(is_in), np.flatnonzero(is_in[lower] & is_in[upper])
    edges = within[forest_of(n, zip(lower[within].tolist(), upper[within].tolist(), strict=True))]
    u, v = lower[edges], upper[edges]
    parents = parents_of(n, zip(u.tolist(), v.tolist(), strict=True), int(is_terminal.argmax()))
    parents = pruned(parents, is_terminal)
    return np.asarray(edges[(parents[u] == v) | (parents[v] == u)])
