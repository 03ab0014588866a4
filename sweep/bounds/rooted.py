"""Steiner arborescences: arcs that lead from a root to every terminal. Two problems are solved as these."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from sweep.bounds.bracket import Bracket
from sweep.bounds.connectivity import starved_sets
from sweep.bounds.effort import Effort
from sweep.bounds.kernels.ascent import DONE, Ascent, ascend
from sweep.bounds.programme import Programme, Row
from sweep.types import Floats, Integers, Mask

_FINE = 2.0**28  # costs are rounded down to multiples of its inverse
_READ_AT_ONCE, _WORK_AN_ARC = 20_000_000, 0.003
_MOST_RECORDED = 5_000_000
_FIRST_ENTRIES = 400_000


@dataclass(frozen=True)
class Digraph:
    """Arcs, no two of them parallel, each of which is used if a programme's variable `column` is 1."""

    nodes: int
    root: int
    terminals: Integers
    tails: Integers
    heads: Integers
    columns: Integers

    def only(self, is_kept: Mask) -> "Digraph":
        return replace(
            self, tails=self.tails[is_kept], heads=self.heads[is_kept], columns=self.columns[is_kept]
        )


class Ascended(NamedTuple):
    """The outcome of a dual ascent."""

    bound: float
    through: Floats  # for each arc, a bound on the solutions that use it and have only terminals as leaves
    reduced: Floats
    joined: Integers  # as in `Ascent`


def dual_ascent(graph: Digraph, costs: Floats, effort: Effort, refund: float = 0.0) -> Ascended:
    """Return the bounds of Wong's dual ascent. `refund` is a whole number that every solution overpays."""
    order, count = np.argsort(graph.heads, kind="stable"), len(graph.terminals)
    state = Ascent(
        root=graph.root,
        first=np.searchsorted(graph.heads[order], np.arange(graph.nodes + 1)).astype(np.int64),
        tails=graph.tails[order].astype(np.uint32),
        reduced=(costs[order] * _FINE).astype(np.int64),
        terminals=graph.terminals.astype(np.int64),
        sizes=np.zeros(count, np.int64),
        raised=np.zeros(count, np.int64),
        joined=np.zeros((count if count * graph.nodes <= _MOST_RECORDED else 0, graph.nodes), np.uint32),
        seen=np.zeros(graph.nodes, np.int64),
        waiting=np.bincount(graph.terminals, minlength=graph.nodes).astype(np.int64),
        nodes=np.zeros(graph.nodes, np.uint32),
        cut=np.zeros(len(order) + 1, np.uint32),
    )
    while effort.left and state.bound < DONE and (read := ascend(state, _READ_AT_ONCE)):
        effort.spend(_WORK_AN_ARC * read)
    reduced = np.empty(len(order))
    reduced[order] = state.reduced / _FINE
    bound = math.inf if state.bound >= DONE else (state.bound - int(refund * _FINE)) / _FINE
    # SciPy keeps an arc whose cost is a stored 0.
    ends = (graph.tails.astype(np.int32), graph.heads.astype(np.int32))
    matrix = sparse.csr_array((reduced, ends), shape=(graph.nodes, graph.nodes))
    before, after = (
        dijkstra(matrix, indices=graph.root),
        dijkstra(matrix.T, True, graph.terminals, min_only=True),
    )
    effort.spend(1000 + 0.5 * len(order))
    bound -= 2.0**-52 * abs(bound) if math.isfinite(bound) else 0
    extra = (before[graph.tails] + reduced + after[graph.heads]) * (1 - 1e-12)
    return Ascended(bound, bound + extra, reduced, state.joined)


class RootedProgramme(Programme):
    """A programme on a `Digraph`, whose cuts say that an arc enters each set with a terminal."""

    def __init__(self, graph: Digraph, edge_of: Integers) -> None:
        self.graph, self.edge_of = graph, edge_of
        self.is_free = np.bincount(graph.columns, minlength=len(edge_of)) > 0
        self._joined: Integers = np.zeros((0, 0), int)

    def learn(self, ascended: Ascended, bracket: Bracket) -> None:
        """Take an ascent's bound and cuts, and drop the variables that it rules out."""
        bracket.raise_to(ascended.bound)
        is_useful = np.isfinite(ascended.through) & (ascended.through <= bracket.threshold)
        self.is_free &= np.bincount(self.graph.columns[is_useful], minlength=self.width) > 0
        self.graph, self._joined = self.graph.only(self.is_free[self.graph.columns]), ascended.joined

    def _entered(self, inside: Mask) -> Row:
        graph = self.graph
        return Row(np.unique(graph.columns[inside[graph.heads] & ~inside[graph.tails]]), 1.0, lower=1.0)

    def first_cuts(self) -> list[Row]:
        """Return the ascent's cuts, or as many as is useful, spread evenly over each terminal's."""
        if not self._joined.size:
            return []
        cuts: list[Row] = []
        share = _FIRST_ENTRIES / len(self._joined)
        for joined in self._joined:
            if count := int(joined.max()):
                size = len(self._entered((joined > 0) & (joined <= (count + 1) // 2)).columns) + 10
                numbers = np.unique(np.linspace(1, count, int(min(count, share / size + 1))).round())
                cuts += [self._entered((joined > 0) & (joined <= number)) for number in numbers]
        return cuts

    def cuts(self, x: Floats) -> tuple[list[Row], float]:
        self.graph = graph = self.graph.only(self.is_free[self.graph.columns])
        values = x[graph.columns]
        sets, work = starved_sets(graph.tails, graph.heads, values, graph.nodes, graph.root, graph.terminals)
        return list(map(self._entered, sets)), work + (30 + 0.01 * len(values)) * len(sets)
