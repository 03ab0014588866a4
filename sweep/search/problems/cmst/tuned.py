"""Annealing over which nodes share a branch. Each branch is the MST of its nodes and the root.

A move shifts a node or a subtree to the branch of a near node, which may give one back or pass one on. With
tight capacities few such moves fit, so an overload is allowed at a price that adapts.
"""

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below, exp, log, uniform
from sweep.compiled.structs import Floats, NodeRows, Nodes, Struct, view_as
from sweep.graphs.rooted import link, root_at_zero
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm, Setup
from sweep.search.problems.cmst.repair import as_capacity
from sweep.search.problems.nearness import nearest_first
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import assess, next_step

_SOURCE, _TARGET, _THIRD = range(3)
_MISSING_EDGE = 1e200


class Branches(Struct):
    changing = ("overloaded", "total", "unused_count")

    near: NodeRows
    knobs: Floats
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
    # The branches that a move would change: which they are, and their new members, with their parents.
    changed: Nodes
    new_members: NodeRows
    new_parent: NodeRows
    new_size: Nodes
    is_moving: Nodes
    reach: Floats


_own = view_as(Branches)


@kernel
def _span(run: Run, own: Branches, slot: int) -> float:
    """Prim's algorithm from the root, which leaves the members in the order in which they joined."""
    nodes, parent, reach = own.new_members[slot], own.new_parent[slot], own.reach
    count, last, total = signed(own.new_size[slot]), as_capacity(run.problem_state).root, 0.0
    for i in range(count):
        reach[i] = _MISSING_EDGE
    for placed in range(count):
        weight, best, least = run.network.weight[last], placed, np.inf
        for i in range(placed, count):
            is_nearer = weight[nodes[i]] < reach[i]
            parent[i] = last if is_nearer else parent[i]
            reach[i] = min(reach[i], weight[nodes[i]])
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
def _dissolve(own: Branches, branch: int) -> None:
    own.total -= own.weight[branch]
    own.overloaded -= own.excess[branch] > 0
    own.size[branch], own.weight[branch], own.excess[branch] = 0, 0.0, 0.0
    own.unused[own.unused_count] = branch
    own.unused_count += 1


@kernel
def _adopt(run: Run, own: Branches, slot: int) -> None:
    """Each edge at the root starts a branch of its own."""
    root, before = as_capacity(run.problem_state).root, own.unused_count
    for i in range(own.new_size[slot]):
        node, parent = own.new_members[slot, i], own.new_parent[slot, i]
        own.unused_count -= parent == root
        branch = own.unused[own.unused_count] if parent == root else own.branch[parent]
        own.parent[node], own.branch[node], own.members[branch, own.size[branch]] = parent, branch, node
        own.size[branch] += 1
        own.weight[branch] += run.network.weight[node, parent]
    for branch in own.unused[own.unused_count : before]:
        own.excess[branch] = _excess(run, own.members[branch, : own.size[branch]])
        own.overloaded += own.excess[branch] > 0
        own.total += own.weight[branch]


@kernel
def _take_tree(run: Run, own: Branches) -> None:
    root, n, tree = as_capacity(run.problem_state).root, run.network.n, run.scratch.tree
    copy(tree, run.trees[0])
    link(tree, root, root)
    own.total, own.overloaded, own.unused_count, own.parent[root] = 0.0, 0, n, root
    for branch in range(n):
        own.size[branch], own.weight[branch], own.excess[branch], own.unused[branch] = 0, 0.0, 0.0, branch
    for gate in range(n):
        own.new_size[_SOURCE] = 0
        for node in range(n if tree[gate] == root and gate != root else 0):
            top = node
            while tree[top] != root:
                top = tree[top]
            if top == gate:
                _append(own, _SOURCE, node)
        _span(run, own, _SOURCE)
        _adopt(run, own, _SOURCE)


@inlined
def _append(own: Branches, slot: int, node: int) -> None:
    own.new_members[slot, own.new_size[slot]] = node
    own.new_size[slot] += 1


@kernel
def _deal(own: Branches, branch: int, top: int, takes_subtree: bool, stay: int, go: int) -> None:
    """The branch's members, to two slots. `top` may be no member, and then all stay."""
    for node in own.members[branch, : own.size[branch]]:
        own.is_moving[node] = node == top or (takes_subtree and own.is_moving[own.parent[node]] != 0)
        _append(own, go if own.is_moving[node] else stay, node)


@inlined
def _near_node(run: Run, own: Branches, node: int) -> int:
    rank = int(-own.knobs[3] * log(1 - uniform(run.rng)))
    return signed(own.near[node, rank % (run.network.n - 1)])


@kernel
def _propose(run: Run, own: Branches) -> int:
    """Fills the slots, and returns how many of them replace a branch."""
    root, n, rng = as_capacity(run.problem_state).root, run.network.n, run.rng
    node = (root + 1 + below(rng, n - 1)) % n
    host, source = _near_node(run, own, node), own.branch[node]
    for _ in range(3):
        if host != root and own.branch[host] == source:
            host = _near_node(run, own, node)
    own.new_size[_SOURCE] = own.new_size[_TARGET] = own.new_size[_THIRD] = 0
    own.changed[_SOURCE] = source
    kind = uniform(rng)
    if kind < own.knobs[7]:  # the part above the node's edge, or the whole branch
        _deal(own, source, node if below(rng, 4) else root, True, _TARGET, _SOURCE)
        node = own.parent[node]
        host = _near_node(run, own, node) if node != root else host
    else:
        _deal(own, source, node, kind < own.knobs[7] + own.knobs[4], _SOURCE, _TARGET)
    if host == root or own.branch[host] == source:
        return 1
    target = own.changed[_TARGET] = own.branch[host]
    before = own.new_size[_TARGET]
    _deal(own, target, root, False, _TARGET, _TARGET)
    if _excess(run, own.new_members[_TARGET, : own.new_size[_TARGET]]) == 0 or uniform(rng) < own.knobs[8]:
        return 2
    own.new_size[_TARGET] = before
    ejected = own.members[target, below(rng, own.size[target])]
    third = _near_node(run, own, ejected) if uniform(rng) < own.knobs[5] else node
    goes_back = third != root and own.branch[third] in (source, own.branch[host])
    _deal(own, target, ejected, uniform(rng) < own.knobs[4], _TARGET, _SOURCE if goes_back else _THIRD)
    if goes_back or third == root:
        return 2
    own.changed[_THIRD] = own.branch[third]
    _deal(own, own.branch[third], root, False, _THIRD, _THIRD)
    return 3


@kernel
def _try_move(run: Run, own: Branches, price: float, allowed: float) -> bool:
    replaced = _propose(run, own)
    for branch in own.changed[:replaced]:
        allowed += own.weight[branch] + price * own.excess[branch]
    for slot in range(3):
        allowed -= price * _excess(run, own.new_members[slot, : own.new_size[slot]])
    for slot in range(3):
        if allowed < 0:
            return False
        allowed -= _span(run, own, slot)
    if allowed < 0:
        return False
    for branch in own.changed[:replaced]:
        _dissolve(own, branch)
    for slot in range(3):
        _adopt(run, own, slot)
    return True


@inlined
def _keep_if_best(run: Run, own: Branches) -> None:
    if own.overloaded == 0 and own.total < run.record.best_cost * (1 - 1e-12):
        copy(run.trees[0], own.parent)
        root_at_zero(run.trees[0])
        assess(run, 0, NO_PARENT, NO_PARENT)
        own.total = run.cost[0]


@entry
def search(run: Run) -> None:
    own, n = _own(run.algorithm_state), run.network.n
    _take_tree(run, own)
    cycles = max(1, int(run.budget / (own.knobs[9] * n * n)))
    length = max(1, run.budget // cycles)
    cooling, heat = exp(log(own.knobs[1] / own.knobs[0]) / length), 0.0
    price, unit = own.total / n / as_capacity(run.problem_state).limit * 10, own.total / n
    while next_step(run):
        phase = (run.step - 1) % length
        heat = own.knobs[0] if phase == 0 else heat * cooling
        if _try_move(run, own, price, -heat * unit * log(1 - uniform(run.rng))):
            _keep_if_best(run, own)
        if run.step % 256 == 0:
            unit = min(own.total, run.record.best_cost) / n
            wanted = own.knobs[2] * (1 - phase / length) + own.knobs[6]
            price = min(
                max(
                    price
                    * (
                        1.01
                        if own.overloaded > wanted * uniform(run.rng) * 2 - (0 if wanted > 0.5 else 1e-9)
                        and own.overloaded
                        else 1 / 1.01
                    ),
                    1e-100,
                ),
                1e100,
            )


def _state(setup: Setup) -> Branches:
    n = setup.n
    parent, branch, size, unused, is_moving = np.zeros((5, n), np.uint16)
    weight, excess, reach = np.zeros((3, n))
    new_members, new_parent = np.zeros((2, 3, n), np.uint16)
    return Branches(
        knobs=np.array([0.3, 0.02, 2, 8, 0.4, 0.5, 0.5, 0.1, 0.2, 1000.0]),
        parent=parent,
        branch=branch,
        members=np.zeros((n, n), np.uint16),
        size=size,
        weight=weight,
        excess=excess,
        unused=unused,
        changed=np.zeros(3, np.uint16),
        new_members=new_members,
        new_parent=new_parent,
        new_size=np.zeros(3, np.uint16),
        is_moving=is_moving,
        reach=reach,
    )


def _load(own: Branches, prepared: PreparedInstance) -> None:
    own.near = nearest_first(prepared)


PART = Algorithm(
    name="branch-annealing",
    about="Annealing that moves nodes and subtrees between branches, each of which is kept as its own MST.",
    kernel=search,
    state=_state,
    load=_load,
    microseconds=lambda n, m: 0.5 + 0 * n,
)
