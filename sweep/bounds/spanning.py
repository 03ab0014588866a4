"""What the problems on spanning trees share: edges by number, and a tree as arcs away from a root."""

from collections.abc import Callable

import numpy as np

from sweep import memory
from sweep.bounds.bracket import Bounded, Bracket, narrowed
from sweep.bounds.connectivity import starved_sets
from sweep.bounds.programme import Programme, Row, Rows
from sweep.graphs.edge_lists import parents_of
from sweep.graphs.graph import Graph
from sweep.sizes import is_large
from sweep.types import Floats, Integers, Mask

_BYTES_A_PAIR = 80  # for the matrices of weights and penalties


class Edges:
    """A graph's edges, numbered from the lightest."""

    def __init__(self, graph: Graph) -> None:
        self.n, self.m = graph.n, graph.m
        self.lower, self.upper = (ends.astype(np.int32) for ends in graph.edges)
        self.weights = graph.weights[self.lower, self.upper]
        self.between = np.full((graph.n, graph.n), -1, np.int32)
        self.between[self.lower, self.upper] = self.between[self.upper, self.lower] = np.arange(graph.m)

    def of_tree(self, parents: Integers) -> Integers:
        nodes = np.flatnonzero(parents >= 0)
        return self.between[nodes, parents[nodes]]

    def as_tree(self, edges: Integers) -> Integers | None:
        """Return the parents in the spanning tree of these edges, or None if they are no such tree."""
        if len(edges) != self.n - 1:
            return None
        parents = parents_of(self.n, zip(self.lower[edges].tolist(), self.upper[edges].tolist(), strict=True))
        return parents if (parents[1:] >= 0).all() else None

    def matrix(self, values: Floats, is_used: Mask) -> Floats:
        """Return a value for each pair of nodes, which is infinite without an edge that is used."""
        return np.append(np.where(is_used, values, np.inf), np.inf)[self.between]

    def arcs(self, is_used: Mask) -> tuple[Integers, Integers, Integers]:
        """Return the tails, the heads and the edges of both directions of these edges."""
        used = np.flatnonzero(is_used)
        lower, upper = self.lower[used], self.upper[used]
        return np.append(lower, upper), np.append(upper, lower), np.append(used, used)


def bound_spanning_tree(
    graph: Graph,
    is_feasible: Callable[[Integers], bool],
    start: Integers | None,
    narrow: Callable[[Edges, Bracket], None],
) -> Bounded:
    """Bound the least weight of a feasible tree: by the MST, and then by `narrow`. Trees are parents.

    A large graph gets only the first, since the relaxations work on matrices.
    """
    if is_large(graph.n):
        is_proved = is_feasible(parents := graph.mst())
        return Bounded(parents if is_proved else start, graph.mst_weight(), is_proved)
    memory.check(_BYTES_A_PAIR * graph.n**2, "its lower bound", "Give workers more memory")
    edges = Edges(graph)
    mst = edges.of_tree(graph.mst())

    def is_feasible_tree(chosen: Integers) -> bool:
        return (parents := edges.as_tree(chosen)) is not None and is_feasible(parents)

    def from_the_mst(bracket: Bracket) -> None:
        bracket.raise_to(float(bracket.costs[mst].sum()) * (1 - 1e-14))
        if not bracket.is_closed:
            narrow(edges, bracket)

    if is_feasible_tree(mst):
        return Bounded(graph.mst(), graph.mst_weight(), True)
    first = None if start is None else edges.of_tree(start)
    found = narrowed(edges.weights, graph.n - 1, is_feasible_tree, first, from_the_mst)
    return found._replace(tree=None if found.tree is None else edges.as_tree(found.tree))


class Arborescence(Programme):
    """A variable for each arc. One arc enters each node but the root, and at least one enters each set."""

    def __init__(self, n: int, root: int, tails: Integers, heads: Integers, edge_of: Integers) -> None:
        self.n, self.root = n, root
        self.tails, self.heads, self.edge_of = (values[heads != root] for values in (tails, heads, edge_of))
        self.is_free = np.ones(self.width, bool)

    def constraints(self) -> Rows:
        entering = (np.arange(self.n) != self.root).astype(float)
        return Rows.of_entries(self.heads, np.arange(self.width), 1, self.width, entering, entering)

    def entered(self, inside: Mask, times: float) -> Row:
        """Return the constraint that so many arcs enter a set without the root, in its sparser form."""
        ends_inside, starts_inside = inside[self.heads] & self.is_free, inside[self.tails]
        entering, within = (np.flatnonzero(ends_inside & side) for side in (~starts_inside, starts_inside))
        if len(entering) <= len(within):
            return Row(entering, 1.0, lower=times)
        return Row(within, 1.0, upper=float(inside.sum() - times))

    def starved(self, x: Floats) -> tuple[list[Mask], float]:
        """Return sets that less than one arc enters, and the work of finding them."""
        others = np.flatnonzero(np.arange(self.n) != self.root)
        return starved_sets(self.tails, self.heads, x, self.n, self.root, others)
