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


def load_instance(own: Capacity, prepared: PreparedInstance) -> None:
    own.root, own.limit, own.load = (
        prepared.instance.get("root"),
        limit_of(prepared.instance),
        loads_of(prepared.instance),
    )


@inlined
def _cut_overflow(run: Run, own: Capacity, tree: Nodes, upwards: Nodes) -> int:
    """Leaves each subtree's load in scratch.reals, and returns how many were cut off."""
    carried, cut = run.scratch.reals, 0
    copy(carried, own.load)
    for node in upwards:
        parent = tree[node]
        if parent != own.root:
            if carried[parent] + carried[node] <= own.limit:
                carried[parent] += carried[node]
            else:
                tree[node], cut = node, cut + 1
    return cut


@kernel
def _hang(run: Run, own: Capacity, tree: Nodes, top: int, branch: Nodes) -> bool:
    """`branch` has each node's top, which hangs from the root or from nothing."""
    carried, least, inside, outside = run.scratch.reals, np.inf, 0, 0
    for u in range(len(branch)):
        if branch[u] == top:
            weight = run.network.weight[u]
            for v in range(len(branch)):
                if (
                    weight[v] < least
                    and tree[branch[v]] == own.root
                    and carried[branch[v]] + carried[top] <= own.limit
                ):
                    least, inside, outside = weight[v], u, v
    if least == np.inf:
        return False
    link(tree, inside, outside)
    joined = inside if outside == own.root else branch[outside]
    carried[joined] = carried[top] + (0.0 if outside == own.root else carried[joined])
    for u in range(len(branch)):
        if branch[u] == top:
            branch[u] = joined
    return True


@entry
def repair(run: Run, row: int) -> int:
    own, tree, branch = as_capacity(run.problem_state), run.scratch.tree, run.scratch.degree
    copy(tree, run.trees[row])
    link(tree, own.root, own.root)
    list_upwards(run, tree)
    upwards = run.scratch.left[: run.network.n - 1]
    loose = _cut_overflow(run, own, tree, upwards)
    if loose == 0:
        return 1
    branch[own.root] = own.root
    for i in range(len(upwards) - 1, -1, -1):
        node = upwards[i]
        branch[node] = node if signed(tree[node]) in (signed(node), own.root) else branch[tree[node]]
    while loose:
        before = loose
        for node in upwards:
            if tree[node] == node:
                loose -= _hang(run, own, tree, node, branch)
        if loose == before:  # only where edges are missing
            return 0
    root_at_zero(tree)
    copy(run.trees[row], tree)
    return 1
