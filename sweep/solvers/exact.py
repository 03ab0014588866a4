"""A dynamic programme over subsets of nodes, with bounds.

An edge that cuts off the set A costs its weight times the demand leaving A, whatever the rest of the
tree is. So table[v, S], the cheapest way to hang the set S below v, follows from smaller sets. Three
things prune the O(n 3^n) work:

- Rooted at its centroid, a tree has no subtree above n/2 nodes, and the root's subtrees fall into
  three groups of at most n/2 nodes each.
- Every path out of S passes through v, and no path is shorter than in the graph. That bounds the
  whole tree's cost from below, and states that cannot match the local search's tree are dropped.
- Each group costs what a star would, less a saving. A group is dropped if even the greatest savings
  that groups of the other two sizes make anywhere would not be enough.
"""

import numpy as np
from numpy.typing import NDArray

from sweep import memory
from sweep.compiled.intrinsics import bit_count, lowest_bit
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.structs import FloatRows, Floats, Ints, Struct
from sweep.graphs.graph import Graph
from sweep.solvers import local_search

# Rounding may put the optimum's own lower bound a hair above the upper bound.
_SLACK = 1 + 1e-9
_WORTH_BOUNDING = 13


class Subsets(Struct):
    """The state of the dynamic programme. A set of nodes is an integer with a bit for each node."""

    changing = ("limit", "cut", "outside_bound", "inside_bound", "best_cost", "best_root", "best_group")

    n: int
    weight: FloatRows
    shortest: FloatRows
    table: FloatRows  # [v, S without the bit of v]
    limit: float
    # Sums over the subsets of the low and the high half of the nodes; a set's is one of each.
    low_bits: int
    demand_from_low: FloatRows
    demand_from_high: FloatRows
    bound_from_low: FloatRows
    bound_from_high: FloatRows
    star_from_low: FloatRows
    star_from_high: FloatRows
    most_saved: FloatRows  # [v, size of the set]
    # `_bound` computes these for the set at hand.
    cut: float
    inside_bound: float
    outside_bound: float
    leaving_bound: Floats  # [v]: the paths from the set's nodes to v, of the demand that leaves it
    onward_bound: Floats  # [v]: the paths from v on to their ends
    rooted: Floats  # [v]: the least cost of hanging the set below v as one subtree
    # The result.
    best_cost: float
    best_root: int
    best_group: int
    parent: Ints
    pending: Ints


def memory_needed(n: int) -> int:
    return 8 * n * 2 ** (n - 1)


@inlined
def _without(members: int, v: int) -> int:
    """Return a set's index in the row of v: its bits without that of v."""
    return (members >> (v + 1) << v) | (members & ((1 << v) - 1))


@inlined
def _with(index: int, v: int) -> int:
    """Return the set that has this index in the row of v."""
    return (index >> v << (v + 1)) | (index & ((1 << v) - 1))


@kernel
def _bound(state: Subsets, members: int) -> None:
    """Compute the demand that leaves the set, and lower bounds on the cost inside and outside of it."""
    low, high = members & ((1 << state.low_bits) - 1), members >> state.low_bits
    others = ~members & ((1 << state.n) - 1)
    other_low, other_high = others & ((1 << state.low_bits) - 1), others >> state.low_bits
    leaving, onward = state.leaving_bound, state.onward_bound
    for v in range(state.n):
        leaving[v] = onward[v] = 0
    cut = inside = outside = 0.0
    for u in range(state.n):
        shortest = state.shortest[u]
        if members >> u & 1:
            across = state.demand_from_low[other_low, u] + state.demand_from_high[other_high, u]
            inside += state.bound_from_low[low, u] + state.bound_from_high[high, u]
            cut += across
            for v in range(state.n):
                leaving[v] += across * shortest[v]
        else:
            across = state.demand_from_low[low, u] + state.demand_from_high[high, u]
            outside += state.bound_from_low[other_low, u] + state.bound_from_high[other_high, u]
            for v in range(state.n):
                onward[v] += across * shortest[v]
    state.cut, state.inside_bound, state.outside_bound = cut, inside / 2, outside / 2


@inlined
def _star_cost(state: Subsets, members: int, v: int) -> float:
    low, high = members & ((1 << state.low_bits) - 1), members >> state.low_bits
    return float(state.star_from_low[low, v] + state.star_from_high[high, v])


@inlined
def _may_hang(state: Subsets, v: int) -> bool:
    """Return whether a tree within the limit could have the set at hand below v."""
    return (
        state.inside_bound + state.leaving_bound[v] + state.onward_bound[v] + state.outside_bound
        <= state.limit
    )


@inlined
def _cheapest_split(row: Floats, whole: int) -> float:
    """Return the least row[A] + row[whole - A]. A never has the lowest member, so no split is seen twice."""
    rest = whole & (whole - 1)
    second = rest & -rest
    rest ^= second
    if second == 0:
        return np.inf
    first = whole ^ rest ^ second
    best, other_best, part = row[second] + row[whole ^ second], np.inf, rest
    while part:
        left = rest ^ part
        best = min(best, row[np.uint64(part | second)] + row[np.uint64(left | first)])
        other_best = min(other_best, row[np.uint64(part)] + row[np.uint64(left | first | second)])
        part = (part - 1) & rest
    return float(min(best, other_best))


@kernel
def _fill(state: Subsets, members: int) -> None:
    """Compute table[v, members] for every v outside the set, from the entries of smaller sets."""
    _bound(state, members)
    hung = state.rooted
    for v in range(state.n):
        hung[v] = np.inf
    left = members
    while left:
        u = lowest_bit(left)
        left &= left - 1
        below_u = state.table[u, _without(members ^ (1 << u), u)]
        if below_u < np.inf:
            for v in range(state.n):
                if state.weight[u, v] < np.inf:
                    hung[v] = min(hung[v], below_u + state.weight[u, v] * state.cut)
    for v in range(state.n):
        if not members >> v & 1 and _may_hang(state, v):
            index, size, best = _without(members, v), bit_count(members), hung[v]
            if 2 * size < state.n:  # half of the nodes in several subtrees can be left to the last step
                best = min(best, _cheapest_split(state.table[v], index))
            if best + state.onward_bound[v] + state.outside_bound <= state.limit:
                state.table[v, index] = best
                state.most_saved[v, size] = max(
                    state.most_saved[v, size], _star_cost(state, members, v) - best
                )


@kernel
def _close_at_centroid(state: Subsets, group: int) -> None:
    """Try `group` as the largest of the root's three groups; the rest is one more or splits in two."""
    everyone, size = (1 << state.n) - 1, bit_count(group)
    others = state.n - 1 - size
    for v in range(state.n):
        if group >> v & 1 or state.table[v, _without(group, v)] == np.inf:
            continue
        cost, rest = state.table[v, _without(group, v)], _without(everyone ^ group, v)
        saved = -np.inf
        for second in range(max(0, others - size), min(size, others) + 1):
            saved = max(saved, state.most_saved[v, second] + state.most_saved[v, others - second])
        star = _star_cost(state, everyone ^ group, v)
        if saved == -np.inf or cost + star - saved > state.limit + (star + abs(saved)) * (_SLACK - 1):
            continue
        cost += min(state.table[v, rest], _cheapest_split(state.table[v], rest))
        if cost < state.best_cost:
            state.best_cost, state.best_root, state.best_group = cost, v, group
            state.limit = min(state.limit, cost * _SLACK)


@kernel
def _unfold(state: Subsets, v: int, members: int, top: int) -> int:
    """Find the choice behind table[v, members], push its parts on the stack, and return the new top."""
    row, index = state.table[v], _without(members, v)
    best, chosen_part, chosen_child = np.inf, 0, 0
    part = (index - 1) & index
    while part:
        if row[part] + row[index ^ part] < best:
            best, chosen_part = row[part] + row[index ^ part], _with(part, v)
        part = (part - 1) & index
    _bound(state, members)
    for u in range(state.n):
        if members >> u & 1 and state.weight[u, v] < np.inf:
            cost = state.table[u, _without(members ^ (1 << u), u)] + state.weight[u, v] * state.cut
            if cost < best:
                best, chosen_part, chosen_child = cost, 0, u
    if chosen_part:
        state.pending[top], state.pending[top + 1] = v, chosen_part
        state.pending[top + 2], state.pending[top + 3] = v, members ^ chosen_part
        return top + 4
    state.parent[chosen_child] = v
    state.pending[top], state.pending[top + 1] = chosen_child, members ^ (1 << chosen_child)
    return top + 2


@entry
def search(state: Subsets) -> None:
    """Fill the table, find the best root and groups, and unfold them into `parent`."""
    for members in range(1, 1 << state.n):
        if 2 * bit_count(members) <= state.n:
            _fill(state, members)
    for group in range(1, 1 << state.n):
        if 3 * bit_count(group) >= state.n - 1 and 2 * bit_count(group) <= state.n:
            _close_at_centroid(state, group)
    if state.best_cost == np.inf:
        return
    root, group = state.best_root, state.best_group
    state.parent[root] = root
    state.pending[0], state.pending[1] = root, group
    state.pending[2], state.pending[3] = root, ((1 << state.n) - 1) ^ group ^ (1 << root)
    top = 4
    while top:
        top -= 2
        if state.pending[top + 1]:
            top = _unfold(state, state.pending[top], state.pending[top + 1], top)


def _subset_sums(matrices: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return, for each matrix, the sum of every subset of its rows."""
    count, rows, columns = matrices.shape
    sums = np.zeros((count, 2**rows, columns))
    for row in range(rows):
        sums[:, 2**row : 2 ** (row + 1)] = sums[:, : 2**row] + matrices[:, row, None]
    return sums


def least_cost_and_tree(graph: Graph) -> tuple[float, NDArray[np.int64]]:
    """Return the optimum and its tree. A graph whose table does not fit into memory is refused."""
    advice = (
        "Give it more memory, or do without the proof: --method local-search in `sweep solve`, or a "
        "stated optimum in a spec"
    )
    with memory.reserved(memory_needed(graph.n), f"an exact solution for n = {graph.n}", advice):
        return _solve(graph)


def _solve(graph: Graph) -> tuple[float, NDArray[np.int64]]:
    n, demands = graph.n, np.asarray(graph.demands)
    upper_bound = np.inf
    if n >= _WORTH_BOUNDING:
        upper_bound = local_search.cost_of(graph, local_search.best_tree(graph, rounds=n * n // 2))
    shortest = np.array(graph.weights)
    for via in range(n):
        np.minimum(shortest, shortest[:, via, None] + shortest[via], out=shortest)
    table = np.full((n, 2 ** (n - 1)), np.inf)
    table[:, 0] = 0
    most_saved = np.full((n, n), -np.inf)
    most_saved[:, 0] = 0
    low, per_node = n // 2, np.stack([demands, demands * shortest, demands.sum(axis=1)[:, None] * shortest])
    demand_from_low, bound_from_low, star_from_low = _subset_sums(per_node[:, :low])
    demand_from_high, bound_from_high, star_from_high = _subset_sums(per_node[:, low:])
    subsets = Subsets(
        n=n,
        weight=graph.weights,
        shortest=shortest,
        table=table,
        limit=upper_bound * _SLACK,
        low_bits=low,
        demand_from_low=demand_from_low,
        demand_from_high=demand_from_high,
        bound_from_low=bound_from_low,
        bound_from_high=bound_from_high,
        star_from_low=star_from_low,
        star_from_high=star_from_high,
        most_saved=most_saved,
        leaving_bound=np.zeros(n),
        onward_bound=np.zeros(n),
        rooted=np.zeros(n),
        best_cost=np.inf,
        parent=np.zeros(n, np.int64),
        pending=np.zeros(4 * n + 8, np.int64),
    )
    search(subsets)
    if subsets.best_cost == np.inf or subsets.best_cost > upper_bound * _SLACK:
        raise ArithmeticError("the exact solver's bounds excluded a known tree")
    tree, node, below = subsets.parent, 0, -1
    while node != below:  # turn the path from the centroid round, to root the tree at node 0
        tree[node], node, below = below, tree[node], node
    return subsets.best_cost, tree
