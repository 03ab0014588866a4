"""Bounds for the degree-constrained MST: penalties, and then cuts on the edges that those leave."""

from collections.abc import Iterator

import numpy as np

from sweep.bounds.bracket import Bounded, Bracket
from sweep.bounds.branching import MOST_COLUMNS, solve_programme
from sweep.bounds.effort import Effort
from sweep.bounds.penalties import penalise
from sweep.bounds.programme import Row, Rows
from sweep.bounds.spanning import Arborescence, Edges, bound_spanning_tree
from sweep.graphs.graph import Graph
from sweep.types import Floats, Integers, Mask


class _WithinDegrees(Arborescence):
    def __init__(self, edges: Edges, is_used: Mask, limits: Floats, clusters: list[Mask]) -> None:
        super().__init__(edges.n, 0, *edges.arcs(is_used))
        self.limits, self.clusters = limits, clusters

    def constraints(self) -> Rows:
        children, no_limit = self.limits - (np.arange(self.n) != self.root), np.full(self.n, -np.inf)
        leaving = Rows.of_entries(self.tails, np.arange(self.width), 1, self.width, no_limit, children)
        return Rows.stacked(super().constraints(), leaving)

    def first_cuts(self) -> Iterator[Row]:
        return (self.entered(nodes, 1) for nodes in self.clusters if not nodes[self.root])

    def cuts(self, x: Floats) -> tuple[list[Row], float]:
        sets, work = self.starved(x)
        return [self.entered(inside, 1) for inside in sets], work + 0.01 * self.width * len(sets)

    def edges_in(self, x: Floats) -> Integers:
        """Return what Kruskal's algorithm joins within the limits, if it takes the largest values first."""
        label, room, chosen = np.arange(self.n), self.limits.copy(), []
        order = np.argsort(-x, kind="stable")[: 20 * self.n]
        for arc, u, v in zip(order, self.tails[order].tolist(), self.heads[order].tolist(), strict=True):
            if room[u] and room[v] and label[u] != label[v]:
                label[label == label[u]] = label[v]
                room[[u, v]] -= 1
                chosen.append(self.edge_of[arc])
        return np.array(chosen, int)


def bound(graph: Graph, limits: Integers, start: Integers | None, effort: Effort) -> Bounded:
    """Bound the weight of a tree in which each node has at most its limit of edges."""
    most = np.minimum(limits, graph.n - 1).astype(float)

    def is_feasible(parents: Integers) -> bool:
        return bool((np.bincount(parents[1:], minlength=graph.n) + (parents >= 0) <= most).all())

    def narrow(edges: Edges, bracket: Bracket) -> None:
        penalised = penalise(edges, np.ones(graph.n), most, bracket, effort)
        if penalised and not bracket.is_closed:
            is_used = penalised.useful_edges(edges, bracket)
            if 2 * is_used.sum() <= MOST_COLUMNS:
                solve_programme(_WithinDegrees(edges, is_used, most, penalised.clusters()), bracket, effort)

    return bound_spanning_tree(graph, is_feasible, start, narrow)
