"""Evaluating a tree that comes as pairs of nodes, as a solver's do."""

import struct
from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from typing import cast

import numpy as np

from sweep.compiled.intrinsics import ask, call, copy
from sweep.compiled.jit import entry, inlined
from sweep.compiled.structs import Ints, Struct
from sweep.graphs.edge_lists import Pair, forest_of, mst_edges, parents_of
from sweep.graphs.rooted import count_degrees, edges_not_in, find, link, public_tree, root_at_zero
from sweep.search.network import PreparedInstance
from sweep.search.reference import evaluator_for
from sweep.search.state import NO_PARENT, Run
from sweep.types import Integers

_NO_NODE, _NO_EDGE, _CYCLE = range(1, 4)
_FAULTS = {
    _NO_NODE: "is not between two of the nodes 0 to {last}",
    _NO_EDGE: "is no edge of the graph",
    _CYCLE: "closes a cycle, or is listed twice",
}


class NotATree(ValueError):
    """The pairs of nodes are no spanning tree of the graph."""


class Pairs(Struct):
    changing = ("fault", "faulty_pair")

    ends: Ints
    fault: int
    faulty_pair: int


@inlined
def _join(run: Run, pairs: Pairs) -> int:
    """Build the tree in row 0, and return what is wrong with the pairs, or 0."""
    tree, forest, n = run.trees[0], run.scratch.spare, run.network.n
    for node in range(n):
        tree[node] = forest[node] = node
    for k in range(n - 1):
        u, v, pairs.faulty_pair = pairs.ends[2 * k], pairs.ends[2 * k + 1], k
        if min(u, v) < 0 or max(u, v) >= n:
            return _NO_NODE
        if run.network.edge_between[u, v] == run.network.m:
            return _NO_EDGE
        of_u, of_v = find(forest, u), find(forest, v)
        if of_u == of_v:
            return _CYCLE
        forest[of_u] = of_v
        link(tree, u, v)
    root_at_zero(tree)
    return 0


@inlined
def _keeps_constraints(run: Run) -> bool:
    """Return whether the tree in row 0 is feasible, which it is if a repair leaves it as it is."""
    if run.network.max_degree:
        count_degrees(run.trees[0], run.scratch.degree)
        for degree in run.scratch.degree:
            if degree > run.network.max_degree:
                return False
    if not run.repair:
        return True
    copy(run.trees[1], run.trees[0])
    return bool(ask(run.repair, run, 1)) and edges_not_in(run.trees[1], run.trees[0], run.scratch.left) == 0


@entry
def evaluate_pairs(run: Run, pairs: Pairs) -> float:
    """Return the cost of the pairs' tree: infinite if it is infeasible, and NaN after any fault."""
    pairs.fault, run.fault, run.cutoff = _join(run, pairs), 0, np.inf
    if pairs.fault:
        return np.nan
    if not _keeps_constraints(run):
        return np.inf
    call(run.problem, run, 0, NO_PARENT, NO_PARENT)
    return np.nan if run.fault else float(run.cost[0])


def pairs_of(parents: Integers) -> Integers:
    """Return the edges of a tree that is rooted at node 0."""
    return np.column_stack([np.arange(1, len(parents)), parents[1:]])


class PairsEvaluator:
    """Evaluates trees of one instance as they are given. It never repairs one.

    A Steiner tree need only join the terminals. It is stored as a spanning tree that prunes to it.
    """

    def __init__(self, prepared: PreparedInstance) -> None:
        self.replicator, self._n = evaluator_for(prepared), prepared.graph.n
        self.mst = public_tree(prepared.network.mst, self._n)
        self._graph, terminals = prepared.graph, self.replicator.composition.problem.terminals
        self._terminals = np.flatnonzero(terminals(prepared.instance)) if terminals else None
        self._pairs = Pairs(ends=np.zeros(2 * self._n - 2, np.int64))
        self._rows = self._pairs.ends.reshape(-1, 2)
        self._pack = struct.Struct(f"{self._rows.size}q").pack_into  # several times as quick as np.array
        self._kernel = evaluate_pairs.bound_to(self.replicator.run, self._pairs)

    @cached_property
    def _spare_edges(self) -> list[Pair]:
        return mst_edges(self._graph)

    def _spanning(self, rows: np.ndarray, terminals: Integers) -> list[Pair]:
        """Return the pairs of a Steiner tree, with further edges that span the graph and are pruned again."""
        pairs, n = [(int(u), int(v)) for u, v in rows.tolist()], self._n
        for u, v in pairs:
            if min(u, v) < 0 or max(u, v) >= n:
                raise self._refusal(u, v, _NO_NODE)
        if repeated := set(range(len(pairs))).difference(forest_of(n, pairs)):
            raise self._refusal(*pairs[min(repeated)], _CYCLE)
        parents = parents_of(n, pairs, int(terminals[0]))
        if apart := [node for node in terminals[1:] if parents[node] < 0]:
            raise NotATree(f"the pairs do not join the terminals {terminals[0]} and {apart[0]}")
        pairs += self._spare_edges
        return [pairs[place] for place in forest_of(n, pairs)]

    def _refusal(self, u: int, v: int, fault: int) -> NotATree:
        return NotATree(f"the pair ({u}, {v}) {_FAULTS[fault].format(last=self._n - 1)}")

    def _take_slowly(self, edges: object) -> None:
        """Take pairs in any other form, or say what is wrong with them."""
        wanted = f"a tree is n - 1 = {self._n - 1} pairs of nodes, such as [(0, 1), (1, 2), ...]"
        try:
            array = np.array(list(cast(Iterable[object], getattr(edges, "edges", edges))), np.float64)
        except (TypeError, ValueError):
            raise NotATree(f"{wanted}, not {repr(edges)[:60]}") from None
        array = array if array.size else array.reshape(0, 2)
        may_be_pruned = self._terminals is not None and array.shape[1:] == (2,) and len(array) < self._n
        if array.shape != self._rows.shape and not may_be_pruned:
            raise NotATree(f"{wanted}, but this has the shape {array.shape}")
        if not (np.abs(array) < 2**53).all() or (array != np.round(array)).any():
            raise NotATree("nodes are whole numbers")
        self._rows[:] = array if self._terminals is None else self._spanning(array, self._terminals)

    def cost_of(self, edges: object) -> float:
        """Return the cost as kernels have it. Raise NotATree, or the error of a custom objective."""
        if type(edges) is np.ndarray and edges.shape == self._rows.shape and edges.dtype.kind in "iu":
            self._rows[:] = edges
        else:
            try:
                if len(edges) != self._n - 1:  # type: ignore[arg-type]
                    raise TypeError
                self._pack(self._pairs.ends, 0, *chain.from_iterable(edges))  # type: ignore[arg-type]
            except (TypeError, struct.error):
                self._take_slowly(edges)
        cost = self._kernel()
        if cost != cost:
            self.replicator.raise_fault()
            u, v = self._rows[self._pairs.faulty_pair].tolist()
            raise self._refusal(u, v, self._pairs.fault)
        return cost

    @property
    def last_tree(self) -> Integers:
        """The parents of the tree that was evaluated last."""
        return public_tree(self.replicator.run.trees[0], self._n)
