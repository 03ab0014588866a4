"""Annealing over which nodes share a branch. Each branch is the MST of its nodes and the root.

A move shifts a node or a subtree to the branch of a near node, which may give one back or pass one on. With
tight capacities few such moves fit, so an overload is allowed at a penalty that adapts.
"""

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.layouts import node_type
from sweep.compiled.rng import below, log, uniform
from sweep.compiled.structs import Floats, NodeRows, Nodes, Struct, view_as
from sweep.graphs.rooted import link, root_at_zero
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm, Setup
from sweep.search.problems.cmst.repair import as_capacity
from sweep.search.problems.cooling import adapted_penalty, cycles_passed, heat_at, is_restart_due
from sweep.search.problems.nearness import Nearness, near_node, nearest_first
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import create, evaluate, lifted_best, next_step

_SOURCE, _TARGET, _THIRD = range(3)
_MISSING_EDGE = 1e200
_HOTTEST, _COLDEST = 0.25, 0.06  # times the mean weight of the tree's edges
_MELTING = 0.8  # instead, in every second cycle: heavy edges at the root freeze the branches early
_STEPS_PER_PAIR = 1000  # in one cycle of cooling
_PENALTY_STEPS, _PENALTY_RATE = 64, 0.01  # how often the penalty changes, and by how much
_MEAN_RANK = 5.0
# The chances of the kinds of move.
_UPPER_PART, _SUBTREE, _NO_EJECTION, _PASSED_ON, _SPLIT_KEPT = 0.1, 0.5, 0.2, 0.3, 0.3
# A move is drawn again, unevaluated, while its overload costs more than this many mean edges.
_LARGEST_GAIN, _TRIES = 3, 6


class Branches(Struct):
    changing = ("overloaded", "total", "unused_count", "penalty")

    near: Nearness
    parent: Nodes
    branch: Nodes  # of each node
    members: NodeRows  # of each branch, parents before their children
    size: Nodes
    weight: Floats
    excess: Floats
    unused: Nodes  # branches without members
    unused_count: int
    overloaded: int
    total: float
    penalty: float  # for a unit of overload
    # The branches that a move would change: which they are, and their new members, with their parents.
    changed: Nodes
    new_members: NodeRows
    new_parent: NodeRows
    new_size: Nodes
    is_moving: Nodes
    reach: Floats


_as_branches = view_as(Branches)


@kernel
def _span(run: Run, branches: Branches, slot: int) -> float:
    """Span a slot's nodes by Prim's algorithm from the root, and return the weight.

    The nodes are left in the order in which they joined.
    """
    nodes, parent, reach = branches.new_members[slot], branches.new_parent[slot], branches.reach
    count, last, total = signed(branches.new_size[slot]), as_capacity(run.problem_state).root, 0.0
    for i in range(count):
        reach[i] = _MISSING_EDGE
    for placed in range(count):
        best, least = placed, np.inf
        for i in range(placed, count):
            weight = run.network.weight[np.uint64(last), nodes[i]]
            parent[i] = last if weight < reach[i] else parent[i]
            reach[i] = min(reach[i], weight)
            best = i if reach[i] < least else best
            least = min(least, reach[i])
        last, total, reach[best] = signed(nodes[best]), total + least, reach[placed]
        nodes[placed], nodes[best] = last, nodes[placed]
        parent[placed], parent[best] = parent[best], parent[placed]
    return total


@inlined
def _excess(run: Run, nodes: Nodes) -> float:
    capacity, load = as_capacity(run.problem_state), 0.0
    for node in nodes:
        load += capacity.load[node]
    return max(0.0, load - capacity.limit)


@kernel
def _dissolve(branches: Branches, branch: int) -> None:
    branches.total -= branches.weight[branch]
    branches.overloaded -= branches.excess[branch] > 0
    branches.size[branch], branches.weight[branch], branches.excess[branch] = 0, 0.0, 0.0
    branches.unused[branches.unused_count] = branch
    branches.unused_count += 1


@kernel
def _adopt(run: Run, branches: Branches, slot: int) -> None:
    """Make branches of a slot that was spanned. Each edge at the root starts a branch of its own."""
    root, before = as_capacity(run.problem_state).root, branches.unused_count
    for i in range(branches.new_size[slot]):
        node, parent = branches.new_members[slot, i], branches.new_parent[slot, i]
        branches.unused_count -= parent == root
        branch = branches.unused[branches.unused_count] if parent == root else branches.branch[parent]
        branches.parent[node], branches.branch[node] = parent, branch
        branches.members[branch, branches.size[branch]] = node
        branches.size[branch] += 1
        branches.weight[branch] += run.network.weight[node, parent]
    for branch in branches.unused[branches.unused_count : before]:
        branches.excess[branch] = _excess(run, branches.members[branch, : branches.size[branch]])
        branches.overloaded += branches.excess[branch] > 0
        branches.total += branches.weight[branch]


@kernel
def _take_tree(run: Run, branches: Branches) -> None:
    """Set up the branches of the tree in row 0."""
    root, n, tree = as_capacity(run.problem_state).root, run.network.n, run.scratch.tree
    copy(tree, run.trees[0])
    link(tree, root, root)
    branches.total, branches.overloaded, branches.unused_count, branches.parent[root] = 0.0, 0, n, root
    for branch in range(n):
        branches.size[branch], branches.weight[branch], branches.excess[branch] = 0, 0.0, 0.0
        branches.unused[branch] = branch
    for gate in range(n):
        if tree[gate] != root or gate == root:
            continue
        branches.new_size[_SOURCE] = 0
        for node in range(n):
            top = node
            while tree[top] != root:
                top = tree[top]
            if top == gate:
                _append(branches, _SOURCE, node)
        _span(run, branches, _SOURCE)
        _adopt(run, branches, _SOURCE)


@inlined
def _append(branches: Branches, slot: int, node: int) -> None:
    branches.new_members[slot, branches.new_size[slot]] = node
    branches.new_size[slot] += 1


@kernel
def _deal(branches: Branches, branch: int, top: int, takes_subtree: bool, stay: int, go: int) -> None:
    """Deal a branch's members to the slots `stay` and `go`. If `top` is no member, all stay."""
    for node in branches.members[branch, : branches.size[branch]]:
        branches.is_moving[node] = node == top or (
            takes_subtree and branches.is_moving[branches.parent[node]] != 0
        )
        _append(branches, go if branches.is_moving[node] else stay, node)


@kernel
def _propose(run: Run, branches: Branches) -> int:
    """Fill the slots with a random move, and return how many of them replace a branch."""
    root, n, rng = as_capacity(run.problem_state).root, run.network.n, run.rng
    node = (root + 1 + below(rng, n - 1)) % n
    host, source = near_node(run, branches.near, node, _MEAN_RANK), branches.branch[node]
    for _ in range(3):
        if host != root and branches.branch[host] == source:
            host = near_node(run, branches.near, node, _MEAN_RANK)
    branches.new_size[_SOURCE] = branches.new_size[_TARGET] = branches.new_size[_THIRD] = 0
    branches.changed[_SOURCE] = source
    kind = uniform(rng)
    if kind < _UPPER_PART:  # the part above the node's edge, or the whole branch
        _deal(branches, source, node if below(rng, 4) else root, True, _TARGET, _SOURCE)
        node = branches.parent[node]
        host = near_node(run, branches.near, node, _MEAN_RANK) if node != root else host
    else:
        _deal(branches, source, node, kind < _UPPER_PART + _SUBTREE, _SOURCE, _TARGET)
    if host == root or branches.branch[host] == source:
        return 1
    target = branches.changed[_TARGET] = branches.branch[host]
    before = branches.new_size[_TARGET]
    _deal(branches, target, root, False, _TARGET, _TARGET)
    if (
        _excess(run, branches.new_members[_TARGET, : branches.new_size[_TARGET]]) == 0
        or uniform(rng) < _NO_EJECTION
    ):
        return 2
    branches.new_size[_TARGET] = before
    ejected = branches.members[target, below(rng, branches.size[target])]
    third = near_node(run, branches.near, ejected, _MEAN_RANK) if uniform(rng) < _PASSED_ON else node
    goes_back = third != root and branches.branch[third] in (source, branches.branch[host])
    _deal(branches, target, ejected, uniform(rng) < _SUBTREE, _TARGET, _SOURCE if goes_back else _THIRD)
    if goes_back or third == root:
        return 2
    branches.changed[_THIRD] = branches.branch[third]
    _deal(branches, branches.branch[third], root, False, _THIRD, _THIRD)
    return 3


@inlined
def _added_excess(run: Run, branches: Branches, replaced: int) -> float:
    added = 0.0
    for branch in branches.changed[:replaced]:
        added -= branches.excess[branch]
    for slot in range(3):
        added += _excess(run, branches.new_members[slot, : branches.new_size[slot]])
    return added


@kernel
def _try_move(run: Run, branches: Branches, penalty: float, unit: float, allowed: float) -> bool:
    """Draw a move, and make it if it adds no more than `allowed` to the penalised cost."""
    for _ in range(_TRIES):
        replaced = _propose(run, branches)
        added_penalty = penalty * _added_excess(run, branches, replaced)
        if added_penalty <= allowed + unit * _LARGEST_GAIN and (
            replaced > 1 or uniform(run.rng) < _SPLIT_KEPT
        ):
            break
    allowed -= added_penalty
    for branch in branches.changed[:replaced]:
        allowed += branches.weight[branch]
    for slot in range(3):
        if allowed < 0:
            return False
        allowed -= _span(run, branches, slot)
    if allowed < 0:
        return False
    for branch in branches.changed[:replaced]:
        _dissolve(branches, branch)
    for slot in range(3):
        _adopt(run, branches, slot)
    return True


@inlined
def _keep_if_best(run: Run, branches: Branches) -> None:
    if branches.overloaded == 0 and branches.total < lifted_best(run) * (1 - 1e-12):
        copy(run.trees[0], branches.parent)
        root_at_zero(run.trees[0])
        evaluate(run, 0, NO_PARENT, NO_PARENT)
        branches.total = run.cost[0] + run.network.lift


@inlined
def _begin(run: Run, branches: Branches) -> float:
    """Take over the run's first tree, and return the penalty to start with."""
    _take_tree(run, branches)
    _keep_if_best(run, branches)
    return 10 * branches.total / run.network.n / as_capacity(run.problem_state).limit


@entry
def search(run: Run) -> None:
    branches, n = _as_branches(run.algorithm_state), run.network.n
    penalty = branches.penalty if run.is_paused else _begin(run, branches)
    while next_step(run):
        if is_restart_due(run):
            create(run, 0)
            evaluate(run, 0, NO_PARENT, NO_PARENT)
            penalty = _begin(run, branches)
            continue
        unit = min(branches.total, lifted_best(run)) / n
        hottest = _MELTING if int(cycles_passed(run, _STEPS_PER_PAIR)) % 2 else _HOTTEST
        heat = heat_at(run, _STEPS_PER_PAIR, hottest, _COLDEST) * unit
        if _try_move(run, branches, penalty, unit, -heat * log(1 - uniform(run.rng))):
            _keep_if_best(run, branches)
        if run.step % _PENALTY_STEPS == 0:
            penalty = adapted_penalty(penalty, branches.overloaded == 0, _PENALTY_RATE)
    branches.penalty = penalty


def _state(setup: Setup) -> Branches:
    n = setup.n
    parent, branch, size, unused, is_moving = np.zeros((5, n), node_type(n))
    weight, excess, reach = np.zeros((3, n))
    new_members, new_parent = np.zeros((2, 3, n), node_type(n))
    return Branches(
        parent=parent,
        branch=branch,
        members=np.zeros((n, n), node_type(n)),
        size=size,
        weight=weight,
        excess=excess,
        unused=unused,
        changed=np.zeros(3, node_type(n)),
        new_members=new_members,
        new_parent=new_parent,
        new_size=np.zeros(3, node_type(n)),
        is_moving=is_moving,
        reach=reach,
    )


def _load(branches: Branches, prepared: PreparedInstance) -> None:
    branches.near = nearest_first(prepared)


PART = Algorithm(
    name="branch-annealing",
    about="Annealing that moves nodes and subtrees between branches, each of which is kept as its own MST.",
    kernel=search,
    can_restart=True,
    state=_state,
    load=_load,
    on_large_graphs='"annealing"',
    microseconds=lambda n, m: 1.1,
)
