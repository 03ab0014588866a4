"""Bounds for the capacitated MST: a penalty on too few branches, and then the cuts of `overloads.py`."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from sweep.bounds.bracket import Bounded, Bracket, in_grains
from sweep.bounds.branching import MOST_COLUMNS, solve_programme
from sweep.bounds.effort import Effort
from sweep.bounds.overloads import LEAST_VIOLATION, Support, overloaded_sets, remainder, rounded
from sweep.bounds.penalties import penalise
from sweep.bounds.programme import Row
from sweep.bounds.spanning import Arborescence, Edges, bound_spanning_tree
from sweep.graphs.graph import Graph
from sweep.types import Floats, Integers, Mask

_FINEST = 2.0**14  # a capacity has at most so many units, so that the solver tells its cuts' numbers apart
_ROUNDING = 1e-13
_FEW_CUTS = 10


def _branches_for(load: ArrayLike, capacity: float) -> Floats:
    """Return how many branches a load needs. Rounding never adds one."""
    return np.maximum(1, np.ceil(np.divide(load, capacity) * (1 - _ROUNDING)))


def _in_units(loads: Floats, capacity: float) -> tuple[Floats, float]:
    """Return the loads and the capacity as whole numbers, by which every feasible branch still fits."""
    if (found := in_grains(loads)) and capacity / found[1] <= _FINEST:
        return found[0], max(1, math.floor(capacity / found[1] * (1 + _ROUNDING)))
    return np.floor(loads / capacity * (1 - _ROUNDING) * _FINEST), _FINEST


class _WithinCapacity(Arborescence):
    def __init__(self, edges: Edges, is_used: Mask, root: int, loads: Floats, capacity: float) -> None:
        tails, heads, edge_of = edges.arcs(is_used)
        # A subtree can always hang from the root instead, so a dearer arc into it is of no use.
        gates = edges.between[root, heads]
        is_useful = (tails == root) | (gates < 0) | (edges.weights[edge_of] < edges.weights[gates])
        is_useful &= _branches_for(loads[tails] + loads[heads], capacity) <= 1
        super().__init__(edges.n, root, tails[is_useful], heads[is_useful], edge_of[is_useful])
        self.loads, self.capacity, self.rng = loads, capacity, np.random.default_rng(0)
        self.units = _in_units(loads, capacity)

    def _capacity_cut(self, inside: Mask) -> Row:
        return self.entered(inside, float(_branches_for(self.loads[inside].sum(), self.capacity)))

    def _strongest_cut(self, inside: Mask, divisors: Floats, x: Floats) -> Row | None:
        """Return the rounding of the set's multistar that `x` breaks most, if it breaks any."""
        loads, capacity = self.units
        arcs = np.flatnonzero((inside[self.heads] != inside[self.tails]) & self.is_free)
        tails, heads, load = self.tails[arcs], self.heads[arcs], loads[inside].sum()
        room = np.where(inside[heads], capacity - loads[tails], -loads[heads])
        best, most = None, LEAST_VIOLATION
        for divisor in (*divisors, 1.0):
            rest = remainder(load, divisor)
            scale = 2.0 ** -math.frexp(rounded(capacity, divisor, rest))[1]
            numbers, least = scale * rounded(room, divisor, rest), scale * float(rounded(load, divisor, rest))
            if (violation := least - (numbers * x[arcs]).sum()) > most:
                best, most = Row(arcs[numbers != 0], numbers[numbers != 0], least), violation
        return best

    def first_cuts(self) -> list[Row]:
        return [self._capacity_cut(np.arange(self.n) != self.root)]

    def cuts(self, x: Floats) -> tuple[list[Row], float]:
        matrix = np.zeros((self.n, self.n))
        matrix[self.tails, self.heads] = x
        support = Support(matrix, self.root, *self.units)
        sets, work = overloaded_sets(support, self.rng)
        cuts = [cut for inside in sets if (cut := self._strongest_cut(inside, support.divisors, x))]
        if len(cuts) < _FEW_CUTS:
            starved, more_work = self.starved(x)
            matrix[self.root] = 0
            labels = connected_components(matrix > 1e-6, directed=False)[1]
            branches = [labels == label for label in np.unique(np.delete(labels, self.root))]
            plain = map(self._capacity_cut, starved + branches)
            cuts += [cut for cut in plain if not cut.lower - 1e-4 <= x[cut.columns].sum() <= cut.upper + 1e-4]
            work += more_work
        return cuts, work + (150 + 0.02 * self.width) * len(sets)


def bound(
    graph: Graph,
    root: int,
    loads: Floats,
    capacity: float,
    is_feasible: Callable[[Integers], bool],
    start: Integers | None,
    effort: Effort,
) -> Bounded:
    """Bound the weight of a tree in which no branch at the root has more load than the capacity."""

    def narrow(edges: Edges, bracket: Bracket) -> None:
        least = np.where(np.arange(graph.n) == root, _branches_for(loads.sum(), capacity), 1.0)
        penalised = penalise(edges, least, np.full(graph.n, graph.n - 1.0), bracket, effort)
        if penalised and not bracket.is_closed:
            is_used = penalised.useful_edges(edges, bracket)
            if is_used.sum() <= 2 * MOST_COLUMNS:
                solve_programme(_WithinCapacity(edges, is_used, root, loads, capacity), bracket, effort)

    return bound_spanning_tree(graph, is_feasible, start, narrow)
