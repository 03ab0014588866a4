"""Annealing over which nodes share a branch. Each branch is the MST of its nodes and the root.

A move shifts a node or a subtree to the branch of a near node, which may give one back or pass one on. With
tight capacities few such moves fit, so an overload is allowed at a price that adapts.
"""

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below, log, uniform
from sweep.compiled.structs import Floats, NodeRows, Nodes, Struct, view_as
from sweep.graphs.rooted import link, root_at_zero
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm, Setup
from sweep.search.problems.cmst.repair import as_capacity
from sweep.search.problems.cooling import adapted_price, cycles_passed, heat_at, is_restart_due
from sweep.search.problems.nearness import near_node, nearest_first
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import assess, create, next_step

_SOURCE, _TARGET, _THIRD = range(3)
_MISSING_EDGE = 1e200
_HOTTEST, _COLDEST = 0.25, 0.06  # times the mean weight of the tree's edges
_MELTING = 0.8  # instead, in every second cycle: heavy edges at the root freeze the branches early
_STEPS_PER_PAIR = 1000  # in one cycle of cooling
_PRICE_STEPS, _PRICE_RATE = 64, 0.01  # how often the price of an overload changes, and by how much
_MEAN_RANK = 5.0
# The chances of the kinds of move.
_UPPER_PART, _SUBTREE, _NO_EJECTION, _PASSED_ON, _SPLIT_KEPT = 0.1, 0.5, 0.2, 0.3, 0.3
# A move is drawn again, unpriced, while its overload costs more than this many mean edges.
_LARGEST_GAIN, _TRIES = 3, 6


class Branches(Struct):
    changing = ("overloaded", "total", "unused_count", "price")

    near: NodeRows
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
    price: float  # of a unit of overload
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


@kernel
def _propose(run: Run, own: Branches) -> int:
    """Fills the slots, and returns how many of them replace a branch."""
    root, n, rng = as_capacity(run.problem_state).root, run.network.n, run.rng
    node = (root + 1 + below(rng, n - 1)) % n
    host, source = near_node(run, own.near, node, _MEAN_RANK), own.branch[node]
    for _ in range(3):
        if host != root and own.branch[host] == source:
            host = near_node(run, own.near, node, _MEAN_RANK)
    own.new_size[_SOURCE] = own.new_size[_TARGET] = own.new_size[_THIRD] = 0
    own.changed[_SOURCE] = source
    kind = uniform(rng)
    if kind < _UPPER_PART:  # the part above the node's edge, or the whole branch
        _deal(own, source, node if below(rng, 4) else root, True, _TARGET, _SOURCE)
        node = own.parent[node]
        host = near_node(run, own.near, node, _MEAN_RANK) if node != root else host
    else:
        _deal(own, source, node, kind < _UPPER_PART + _SUBTREE, _SOURCE, _TARGET)
    if host == root or own.branch[host] == source:
        return 1
    target = own.changed[_TARGET] = own.branch[host]
    before = own.new_size[_TARGET]
    _deal(own, target, root, False, _TARGET, _TARGET)
    if _excess(run, own.new_members[_TARGET, : own.new_size[_TARGET]]) == 0 or uniform(rng) < _NO_EJECTION:
        return 2
    own.new_size[_TARGET] = before
    ejected = own.members[target, below(rng, own.size[target])]
    third = near_node(run, own.near, ejected, _MEAN_RANK) if uniform(rng) < _PASSED_ON else node
    goes_back = third != root and own.branch[third] in (source, own.branch[host])
    _deal(own, target, ejected, uniform(rng) < _SUBTREE, _TARGET, _SOURCE if goes_back else _THIRD)
    if goes_back or third == root:
        return 2
    own.changed[_THIRD] = own.branch[third]
    _deal(own, own.branch[third], root, False, _THIRD, _THIRD)
    return 3


@inlined
def _added_excess(run: Run, own: Branches, replaced: int) -> float:
    added = 0.0
    for branch in own.changed[:replaced]:
        added -= own.excess[branch]
    for slot in range(3):
        added += _excess(run, own.new_members[slot, : own.new_size[slot]])
    return added


@kernel
def _try_move(run: Run, own: Branches, price: float, unit: float, allowed: float) -> bool:
    for _ in range(_TRIES):
        replaced = _propose(run, own)
        penalty = price * _added_excess(run, own, replaced)
        if penalty <= allowed + unit * _LARGEST_GAIN and (replaced > 1 or uniform(run.rng) < _SPLIT_KEPT):
            break
    allowed -= penalty
    for branch in own.changed[:replaced]:
        allowed += own.weight[branch]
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


@inlined
def _begin(run: Run, own: Branches) -> float:
    """Take over the run's first tree, and return the price of an overload to start with."""
    _take_tree(run, own)
    _keep_if_best(run, own)
    return 10 * own.total / run.network.n / as_capacity(run.problem_state).limit


@entry
def search(run: Run) -> None:
    own, n = _own(run.algorithm_state), run.network.n
    price = own.price if run.is_paused else _begin(run, own)
    while next_step(run):
        if is_restart_due(run):
            create(run, 0)
            assess(run, 0, NO_PARENT, NO_PARENT)
            price = _begin(run, own)
            continue
        unit = min(own.total, run.record.best_cost) / n
        hottest = _MELTING if int(cycles_passed(run, _STEPS_PER_PAIR)) % 2 else _HOTTEST
        heat = heat_at(run, _STEPS_PER_PAIR, hottest, _COLDEST) * unit
        if _try_move(run, own, price, unit, -heat * log(1 - uniform(run.rng))):
            _keep_if_best(run, own)
        if run.step % _PRICE_STEPS == 0:
            price = adapted_price(price, own.overloaded == 0, _PRICE_RATE)
    own.price = price


def _state(setup: Setup) -> Branches:
    n = setup.n
    parent, branch, size, unused, is_moving = np.zeros((5, n), np.uint16)
    weight, excess, reach = np.zeros((3, n))
    new_members, new_parent = np.zeros((2, 3, n), np.uint16)
    return Branches(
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
    can_restart=True,
    state=_state,
    load=_load,
    microseconds=lambda n, m: 1.1,
)
