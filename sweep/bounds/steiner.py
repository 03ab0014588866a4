"""Bounds for Steiner trees: reductions, dual ascent from several roots, and then directed cuts."""

import math

import numpy as np

from sweep.bounds.bracket import Bounded, Bracket, narrowed
from sweep.bounds.branching import solve_programme
from sweep.bounds.effort import Effort
from sweep.bounds.programme import Rows
from sweep.bounds.rooted import Ascended, Digraph, RootedProgramme, dual_ascent
from sweep.costs import reaches
from sweep.graphs.edge_lists import parents_of
from sweep.graphs.reductions import Reduced
from sweep.graphs.steiner_heuristics import Adjacency, by_shortest_paths, trimmed
from sweep.types import Floats, Integers, Mask

_ROOTS = 8
_ROUNDING = 1e-13  # of the sums of weights that the reductions made and compared


class _Arcs(RootedProgramme):
    """A variable for each direction of each edge in use."""

    def __init__(self, reduced: Reduced, adjacency: Adjacency, is_used: Mask, root: int) -> None:
        self.reduced, self.adjacency, used = reduced, adjacency, np.flatnonzero(is_used)
        lower, upper = reduced.lower[used], reduced.upper[used]
        tails, heads, edge_of = np.append(lower, upper), np.append(upper, lower), np.append(used, used)
        tails, heads, edge_of = (values[heads != root] for values in (tails, heads, edge_of))
        terminals = np.flatnonzero(reduced.is_terminal & (np.arange(reduced.n) != root))
        super().__init__(Digraph(reduced.n, root, terminals, tails, heads, np.arange(len(tails))), edge_of)

    def constraints(self) -> Rows:
        """Return that one arc enters a terminal, and at most one another node, which is then no leaf."""
        graph, n, is_terminal = self.graph, self.reduced.n, self.reduced.is_terminal
        needed = np.bincount(graph.terminals, minlength=n).astype(float)
        entering = Rows.of_entries(graph.heads, graph.columns, 1, self.width, needed, np.ones(n))
        ends, signs = np.append(graph.tails, graph.heads), np.repeat([1, -1], len(graph.columns))
        columns = np.tile(graph.columns, 2)
        balance = Rows.of_entries(ends, columns, signs, self.width, np.zeros(n), np.full(n, np.inf))
        return Rows.stacked(entering, balance.take(~is_terminal))

    def edges_in(self, x: Floats) -> Integers:
        """Return the tree of the shortest-path heuristic, with each edge lighter by its share in `x`."""
        reduced = self.reduced
        used = np.minimum(np.bincount(self.edge_of, x, len(reduced.weights)), 1)
        return self.tree_by(reduced.weights * (1 - used))

    def tree_by(self, lengths: Floats) -> Integers:
        reduced = self.reduced
        nodes = by_shortest_paths(self.adjacency, lengths, reduced.is_terminal, self.graph.root)
        return trimmed(reduced.lower, reduced.upper, nodes, reduced.is_terminal)


def _narrow(reduced: Reduced, bracket: Bracket, effort: Effort) -> None:
    terminals, is_used = np.flatnonzero(reduced.is_terminal), bracket.is_usable.copy()
    adjacency = Adjacency.of(reduced.n, reduced.lower, reduced.upper)

    def ascend(root: int) -> tuple[_Arcs, Ascended]:
        """Ascend from a root, try the tree that this suggests, and drop the edges that it rules out."""
        arcs = _Arcs(reduced, adjacency, is_used, root)
        ascended = dual_ascent(arcs.graph, arcs.costs(bracket.costs), effort)
        bracket.offer(arcs.edges_in(0.99 * (ascended.reduced == 0)))
        effort.spend(3 * len(reduced.weights))
        arcs.learn(ascended, bracket)
        is_used[:] = np.bincount(arcs.edge_of[arcs.is_free], minlength=len(is_used)) > 0
        return arcs, ascended

    bounds = {}
    for root in terminals[:: math.ceil(len(terminals) / _ROOTS)].tolist():
        if bracket.is_closed or not effort.left:
            return
        bounds[root] = ascend(root)[1].bound
    if not bracket.is_closed:
        solve_programme(ascend(max(bounds, key=bounds.__getitem__))[0], bracket, effort)


def bound(reduced: Reduced, start: Mask, effort: Effort) -> Bounded:
    """Bound the weight of a Steiner tree. `start` marks the original graph's nodes that a good tree has.

    The result's tree is rows of two nodes of the original graph.
    """
    if not len(reduced.weights):
        return Bounded(reduced.expanded([]), reduced.fixed_weight, True)
    root = int(reduced.is_terminal.argmax())

    def is_feasible(edges: Integers) -> bool:
        pairs = zip(reduced.lower[edges].tolist(), reduced.upper[edges].tolist(), strict=True)
        return bool((parents_of(reduced.n, pairs, root)[reduced.is_terminal] < 0).sum() == 1)

    is_in = reduced.image_of(start)
    lengths = np.where(is_in[reduced.lower] & is_in[reduced.upper], 0, reduced.weights)
    adjacency = Adjacency.of(reduced.n, reduced.lower, reduced.upper)
    nodes = is_in | by_shortest_paths(adjacency, lengths, is_in, root)
    first = trimmed(reduced.lower, reduced.upper, nodes, reduced.is_terminal)
    found = narrowed(
        reduced.weights, 0, is_feasible, first, lambda bracket: _narrow(reduced, bracket, effort)
    )
    assert found.tree is not None
    lower, cost = found.lower_bound + reduced.fixed_weight, reduced.weight_of(found.tree)
    if not reduced.is_whole:
        lower *= 1 - _ROUNDING
    is_proved = found.is_proved or reaches(cost, lower)
    return Bounded(reduced.expanded(found.tree.tolist()), cost if is_proved else lower, is_proved)
