"""Bounds for the bounded-diameter MST, on a layered graph (Gouveia, Simonetti and Uchoa 2011).

The tree hangs from a centre: a node if the bound is even, and an edge if it is odd. The layered graph has a
copy of each node for each depth, and a terminal that each of its copies leads to. The root leads to the
centres, of which one is chosen.
"""

import math
from collections.abc import Callable

import numpy as np

from sweep import memory
from sweep.bounds.bracket import Bounded, Bracket
from sweep.bounds.branching import solve_programme
from sweep.bounds.effort import Effort
from sweep.bounds.programme import Row, Rows
from sweep.bounds.rooted import Digraph, RootedProgramme, dual_ascent
from sweep.bounds.spanning import Edges, bound_spanning_tree
from sweep.graphs.graph import Graph
from sweep.types import Integers, Mask

_MOST_ARCS, _BYTES_AN_ARC = 3_000_000, 130


class _Layers(RootedProgramme):
    """The variables are the copies, then the arcs between layers, and then the centres.

    Node v at depth h is the copy h * n + v. The terminals follow the copies, and then come the root and, for
    an odd bound, a node for each edge that may be the centre.
    """

    def __init__(self, edges: Edges, is_used: Mask, limit: int) -> None:
        n, depth = edges.n, limit // 2
        self.n, self.copies = n, (depth + 1) * n
        copies, root = np.arange(self.copies), self.copies + n
        tails, heads, edge_of = edges.arcs(is_used)
        offsets = n * np.arange(depth, dtype=np.int32)[:, None]
        tails, heads, edge_of = (
            (tails + offsets).ravel(),
            (heads + offsets + n).ravel(),
            np.tile(edge_of, depth),
        )
        central = np.flatnonzero(is_used) if limit % 2 else np.full(n, -1)
        self.centres = self.copies + len(tails) + np.arange(len(central))
        arcs = [
            (copies, self.copies + copies % n, copies),
            (tails, heads, self.copies + np.arange(len(tails))),
        ]
        middles = root + 1 + np.arange(len(central)) if limit % 2 else np.arange(n)
        arcs.append((np.full(len(central), root), middles, self.centres))
        if limit % 2:
            arcs += [(middles, ends[central], self.centres) for ends in (edges.lower, edges.upper)]
        nodes, terminals = max(root, middles.max()) + 1, self.copies + np.arange(n)
        all_arcs = (np.concatenate(values, dtype=np.int32) for values in zip(*arcs, strict=True))
        graph = Digraph(nodes, root, terminals, *all_arcs)
        super().__init__(graph, np.concatenate([np.full(self.copies, -1), edge_of, central], dtype=np.int32))

    def ascend(self, bracket: Bracket, effort: Effort) -> None:
        """Run a dual ascent. It cannot be told that there is one centre, so each is made very dear."""
        graph, toll = self.graph, float(math.ceil(bracket.ceiling) + 1)
        costs = np.where(graph.tails > graph.root, 0, self.costs(bracket.costs)[graph.columns])
        with_toll = np.nextafter(costs + toll, 0).clip(toll) if bracket.grain < 1 else costs + toll
        costs = np.where(graph.tails == graph.root, with_toll, costs)
        self.learn(dual_ascent(graph, costs, effort, toll), bracket)

    def constraints(self) -> Rows:
        graph, copies, width = self.graph, np.arange(self.copies), self.width
        is_inner, ones, zeros = graph.heads < self.copies, np.ones(self.n), np.zeros(self.copies)
        rows, columns = np.append(graph.heads[is_inner], copies), np.append(graph.columns[is_inner], copies)
        signs = np.append(np.ones(is_inner.sum()), -np.ones(self.copies))
        return Rows.stacked(
            Rows.of_entries(rows, columns, signs, width, zeros, zeros),  # an arc enters a copy that is used
            Rows.of_entries(copies % self.n, copies, 1, width, ones, ones),  # each node has one depth
            Rows.of([Row(self.centres, 1.0, 1.0, 1.0)], width),
        )

    def for_branching(self) -> list[Row]:
        """Return the constraints that an arc leaves only a copy that is used."""
        graph = self.graph
        is_inner = (graph.tails < self.copies) & (graph.heads < self.copies) & self.is_free[graph.columns]
        pairs = np.column_stack([graph.columns[is_inner], graph.tails[is_inner]])
        return [Row(pair, np.array([1.0, -1.0]), upper=0.0) for pair in pairs]


def bound(
    graph: Graph, limit: int, is_feasible: Callable[[Integers], bool], start: Integers | None, effort: Effort
) -> Bounded:
    """Bound the weight of a tree in which no path has more than `limit` edges."""

    def narrow(edges: Edges, bracket: Bracket) -> None:
        arcs = int(bracket.is_usable.sum()) * (limit + 2 * (limit % 2))
        if arcs > _MOST_ARCS or effort.left < arcs:
            return
        with memory.reserved(_BYTES_AN_ARC * arcs, "its lower bound", "Give workers more memory"):
            layers = _Layers(edges, bracket.is_usable, limit)
            layers.ascend(bracket, effort)
        solve_programme(layers, bracket, effort)

    return bound_spanning_tree(graph, is_feasible, start, narrow)
