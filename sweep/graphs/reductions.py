"""The standard reductions of a Steiner problem, which keep an optimal tree (Duin and Volgenant 1989).

- A node that is no terminal goes if it has one edge, and its two edges become one if it has two.
- A terminal's lightest edge is taken if it has no other, or if its next is no shorter than the way by the
  lightest to another terminal.
- An edge goes if its ends are also joined by a chain of shorter paths, each of which ends at a terminal.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.graphs.graph import Graph
from sweep.graphs.steiner_heuristics import Regions
from sweep.types import Floats, Integers, Mask

_MOST_ROUNDS = 12


@dataclass(frozen=True)
class Reduced:
    """A smaller Steiner problem, with its edges from the lightest, and the way back to the original graph."""

    graph: Graph
    lower: Integers
    upper: Integers
    weights: Floats
    is_terminal: Mask
    paths: list[tuple[int, ...]]  # for each edge, the original edges that it stands for
    fixed: tuple[int, ...]  # the original edges that were taken
    place: Integers  # of each original node, or -1

    @property
    def n(self) -> int:
        return len(self.is_terminal)

    @property
    def is_whole(self) -> bool:
        """True if the weights are whole numbers, whose sums were exact."""
        weights = self.graph.weights[self.graph.edges]
        return bool((weights == np.rint(weights)).all() and weights.sum() < 2**52)

    @property
    def fixed_weight(self) -> float:
        return self.weight_of([])

    def expanded(self, edges: Iterable[int]) -> Integers:
        """Return the original tree that these edges stand for, as rows of two nodes."""
        originals = [*self.fixed, *(original for edge in edges for original in self.paths[edge])]
        return np.column_stack([ends[originals] for ends in self.graph.edges]).astype(np.int64)

    def weight_of(self, edges: Iterable[int]) -> float:
        return math.fsum(self.graph.weights[tuple(self.expanded(edges).T)])

    def image_of(self, is_in: Mask) -> Mask:
        """Return the terminals, and the nodes that stand for any of these original nodes."""
        places = self.place[is_in]
        return self.is_terminal | (np.bincount(places[places >= 0], minlength=self.n) > 0)


class _Edge(NamedTuple):
    weight: float
    path: tuple[int, ...]


def _in_merging_order(count: int, ends: Iterable[tuple[int, int]], spans: Floats) -> tuple[Integers, Floats]:
    """Line up a tree's nodes so that the longest edge between two is the longest gap between their places.

    The edges come from the shortest, and each puts the lines of its ends end to end. Return the nodes'
    places, and the gap after each place.
    """
    top, last, following, gap = list(range(count)), list(range(count)), [-1] * count, [0.0] * count
    for pair, span in zip(ends, spans.tolist(), strict=True):
        heads = []
        for node in pair:
            while top[node] != node:
                top[node] = top[top[node]]
                node = top[node]
            heads.append(node)
        one, other = sorted(heads)
        following[last[one]], gap[last[one]] = other, span
        top[other], last[one] = one, last[other]
    line = [0]
    while (node := following[line[-1]]) >= 0:
        line.append(node)
    return np.argsort(line), np.array(gap)[line]


def _largest_between(values: Floats, one: Integers, other: Integers) -> Floats:
    """Return the largest of the values from each lower place up to, but without, the higher; or else 0."""
    start, length = np.minimum(one, other), np.abs(one - other)
    largest, width = np.zeros(len(start)), 1
    while (
        width <= len(values) and (length >= width).any()
    ):  # values[i] is now the largest of so many from i on
        fits = np.flatnonzero((width <= length) & (length < 2 * width))
        largest[fits] = np.maximum(values[start[fits]], values[start[fits] + length[fits] - width])
        values, width = np.maximum(values, np.append(values[width:], np.zeros(width))), 2 * width
    return largest


def _long_edges(lower: Integers, upper: Integers, weights: Floats, regions: Regions) -> Mask:
    """Return the edges that are longer than each stretch of a way between their ends by terminals."""
    bases, region = np.unique(regions.base, return_inverse=True)
    bridges = zip(
        region[lower[regions.bridges]].tolist(), region[upper[regions.bridges]].tolist(), strict=True
    )
    place, gaps = _in_merging_order(len(bases), bridges, regions.spans)
    longest = _largest_between(gaps, place[region[lower]], place[region[upper]])
    to_terminals = np.maximum(regions.distance[lower], regions.distance[upper])
    return np.asarray(weights > np.maximum(to_terminals, longest))


class _Reducer:
    """A graph that shrinks. Its nodes keep their original numbers."""

    def __init__(self, graph: Graph, is_terminal: Mask) -> None:
        self.graph, self.is_terminal, self.merged_into = graph, is_terminal.copy(), np.arange(graph.n)
        self.fixed: list[int] = []
        self.edges: dict[int, dict[int, _Edge]] = {node: {} for node in range(graph.n)}
        lower, upper = (ends.astype(np.int64) for ends in graph.edges)
        weights = graph.weights[lower, upper]
        is_long = _long_edges(lower, upper, weights, Regions.of(lower, upper, weights, is_terminal))
        for edge in np.flatnonzero(~is_long).tolist():
            self._join(int(lower[edge]), int(upper[edge]), _Edge(float(weights[edge]), (edge,)))

    def _join(self, u: int, v: int, edge: _Edge) -> None:
        if v not in self.edges[u] or edge.weight < self.edges[u][v].weight:
            self.edges[u][v] = self.edges[v][u] = edge

    def _remove(self, node: int) -> dict[int, _Edge]:
        for other in self.edges[node]:
            del self.edges[other][node]
        return self.edges.pop(node)

    def _take(self, terminal: int, node: int) -> None:
        """Put the edge into the tree, and merge its ends."""
        self.fixed += self.edges[terminal][node].path
        for other, edge in self._remove(terminal).items():
            if other != node:
                self._join(node, other, edge)
        self.is_terminal[terminal], self.is_terminal[node] = False, True
        self.merged_into[self.merged_into == terminal] = node

    def drop_by_degree(self) -> None:
        waiting = list(self.edges)
        while waiting:
            node = waiting.pop()
            if node in self.edges and not self.is_terminal[node] and len(self.edges[node]) <= 2:
                edges = self._remove(node)
                waiting += edges
                if len(edges) == 2:
                    (u, one), (v, other) = edges.items()
                    self._join(u, v, _Edge(one.weight + other.weight, one.path + other.path))

    def test_by_distance(self) -> None:
        now, nodes = self.result(), list(self.edges)
        regions = Regions.of(now.lower, now.upper, now.weights, now.is_terminal)
        is_long = _long_edges(now.lower, now.upper, now.weights, regions)
        for u, v in zip(now.lower[is_long].tolist(), now.upper[is_long].tolist(), strict=True):
            del self.edges[nodes[u]][nodes[v]], self.edges[nodes[v]][nodes[u]]
        # Merging only shortens distances, so those of the regions stay upper bounds.
        for terminal in np.flatnonzero(self.is_terminal).tolist():
            while self.is_terminal[terminal] and self.is_terminal.sum() > 1:
                ranked = sorted((edge.weight, other) for other, edge in self.edges[terminal].items())
                (lightest, node), (second, _) = [*ranked, (math.inf, 0)][:2]
                leads_back = self.merged_into[nodes[regions.base[now.place[node]]]] == terminal
                onwards = math.inf if leads_back else regions.distance[now.place[node]]
                if not self.is_terminal[node] and second < lightest + onwards:
                    break
                self._take(terminal, node)
                terminal = node

    def result(self) -> Reduced:
        if self.is_terminal.sum() == 1:
            self.edges = {int(self.is_terminal.argmax()): {}}
        place = np.full(self.graph.n, -1)
        place[list(self.edges)] = np.arange(len(self.edges))
        rows = sorted(
            (e.weight, u, v, e.path) for u, of in self.edges.items() for v, e in of.items() if u < v
        )
        lower, upper = place[[row[1] for row in rows]], place[[row[2] for row in rows]]
        weights, paths = np.array([row[0] for row in rows], float), [row[3] for row in rows]
        is_terminal, fixed = self.is_terminal[list(self.edges)], tuple(self.fixed)
        return Reduced(self.graph, lower, upper, weights, is_terminal, paths, fixed, place[self.merged_into])


def reduce(graph: Graph, is_terminal: Mask) -> Reduced:
    """Apply the reductions until they change nothing. No weight may be negative."""
    reducer, size = _Reducer(graph, is_terminal), None
    for _ in range(_MOST_ROUNDS):
        reducer.drop_by_degree()
        if size == (size := sum(map(len, reducer.edges.values()))) or reducer.is_terminal.sum() == 1:
            break
        reducer.test_by_distance()
    return reducer.result()
