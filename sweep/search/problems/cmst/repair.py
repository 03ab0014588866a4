"""Bringing a tree within the capacity: what overflows is cut off, and hung where that is lightest."""

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.structs import Floats, Nodes, Struct, view_as
from sweep.graphs.rooted import link, root_at_zero
from sweep.search.forest import list_upwards
from sweep.search.network import PreparedInstance
from sweep.search.problems.cmst.loads import limit_of, loads_of
from sweep.search.state import Run


class Capacity(Struct):
    root: int
    limit: float
    load: Floats


as_capacity = view_as(Capacity)


def load_instance(capacity: Capacity, prepared: PreparedInstance) -> None:
    instance = prepared.instance
    capacity.root, capacity.limit, capacity.load = (
        instance.integer("root"),
        limit_of(instance),
        loads_of(instance),
    )


@inlined
def _cut_overflow(run: Run, capacity: Capacity, tree: Nodes, upwards: Nodes) -> int:
    """Cut off each subtree that its parent has no room for, and return how many those are.

    Each subtree's load is left in scratch.reals.
    """
    carried, cut = run.scratch.reals, 0
    copy(carried, capacity.load)
    for node in upwards:
        parent = tree[node]
        if parent != capacity.root:
            if carried[parent] + carried[node] <= capacity.limit:
                carried[parent] += carried[node]
            else:
                tree[node], cut = node, cut + 1
    return cut


@kernel
def _hang(run: Run, capacity: Capacity, tree: Nodes, top: int, branch: Nodes) -> bool:
    """Hang a loose subtree by the lightest edge to a branch with room, and return whether there is one.

    `branch` has each node's top, which hangs from the root or from nothing. scratch.spare leads from each
    node of a loose subtree to the next higher, and scratch.right from its top to the lowest.
    """
    network, carried, following = run.network, run.scratch.reals, run.scratch.spare
    least, inside, outside, u = np.inf, 0, 0, run.scratch.right[top]
    while u < network.n:
        for v in network.neighbours[network.first[u] : network.last[u]]:
            if (
                network.weight[u, v] < least
                and tree[branch[v]] == capacity.root
                and carried[branch[v]] + carried[top] <= capacity.limit
            ):
                least, inside, outside = network.weight[u, v], u, v
        u = following[u]
    if least == np.inf:
        return False
    link(tree, inside, outside)
    joined = inside if outside == capacity.root else branch[outside]
    carried[joined] = carried[top] + (0.0 if outside == capacity.root else carried[joined])
    u = run.scratch.right[top]
    while u < network.n:
        branch[u], u = joined, following[u]
    return True


@inlined
def _chain_branches(run: Run, branch: Nodes) -> None:
    """List the nodes of each branch, as `_hang` needs them."""
    lowest, following, n = run.scratch.right, run.scratch.spare, run.network.n
    for node in range(n):
        lowest[node] = n
    for node in range(n - 1, -1, -1):
        following[node], lowest[branch[node]] = lowest[branch[node]], node


@entry
def repair(run: Run, row: int) -> int:
    capacity, tree, branch = as_capacity(run.problem_state), run.scratch.tree, run.scratch.degree
    copy(tree, run.trees[row])
    link(tree, capacity.root, capacity.root)
    list_upwards(run, tree)
    upwards = run.scratch.left[: run.network.n - 1]
    loose = _cut_overflow(run, capacity, tree, upwards)
    if loose == 0:
        return 1
    branch[capacity.root] = capacity.root
    for i in range(len(upwards) - 1, -1, -1):
        node = upwards[i]
        branch[node] = node if signed(tree[node]) in (signed(node), capacity.root) else branch[tree[node]]
    _chain_branches(run, branch)
    while loose:
        before = loose
        for node in upwards:
            if tree[node] == node:
                loose -= _hang(run, capacity, tree, node, branch)
        if loose == before:  # only where edges are missing
            return 0
    root_at_zero(tree)
    copy(run.trees[row], tree)
    return 1
