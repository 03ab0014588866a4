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
    # Of the set at hand.
    cut: float
    inside_bound: float
    outside_bound: float
    leaving_bound: Floats  # [v]: the paths from the set's nodes to v, of the demand that leaves it
    onward_bound: Floats  # [v]: the paths from v on to their ends
    rooted: Floats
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
    return (members >> (v + 1) << v) | (members & ((1 << v) - 1))


@inlined
def _with(index: int, v: int) -> int:
    return (index >> v << (v + 1)) | (index & ((1 << v) - 1))


@kernel
def _bound(s: Subsets, members: int) -> None:
    low, high = members & ((1 << s.low_bits) - 1), members >> s.low_bits
    others = ~members & ((1 << s.n) - 1)
    other_low, other_high = others & ((1 << s.low_bits) - 1), others >> s.low_bits
    leaving, onward = s.leaving_bound, s.onward_bound
    for v in range(s.n):
        leaving[v] = onward[v] = 0
    cut = inside = outside = 0.0
    for u in range(s.n):
        shortest = s.shortest[u]
        if members >> u & 1:
            across = s.demand_from_low[other_low, u] + s.demand_from_high[other_high, u]
            inside += s.bound_from_low[low, u] + s.bound_from_high[high, u]
            cut += across
            for v in range(s.n):
                leaving[v] += across * shortest[v]
        else:
            across = s.demand_from_low[low, u] + s.demand_from_high[high, u]
            outside += s.bound_from_low[other_low, u] + s.bound_from_high[other_high, u]
            for v in range(s.n):
                onward[v] += across * shortest[v]
    s.cut, s.inside_bound, s.outside_bound = cut, inside / 2, outside / 2


@inlined
def _star_cost(s: Subsets, members: int, v: int) -> float:
    low, high = members & ((1 << s.low_bits) - 1), members >> s.low_bits
    return float(s.star_from_low[low, v] + s.star_from_high[high, v])


@inlined
def _may_hang(s: Subsets, v: int) -> bool:
    return s.inside_bound + s.leaving_bound[v] + s.onward_bound[v] + s.outside_bound <= s.limit


@inlined
def _cheapest_split(row: Floats, whole: int) -> float:
    """The least row[A] + row[whole - A]. The lowest member stays out of A, so each split is seen once."""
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
def _fill(s: Subsets, members: int) -> None:
    _bound(s, members)
    hung = s.rooted
    for v in range(s.n):
        hung[v] = np.inf
    left = members
    while left:
        u = lowest_bit(left)
        left &= left - 1
        below_u = s.table[u, _without(members ^ (1 << u), u)]
        if below_u < np.inf:
            for v in range(s.n):
                if s.weight[u, v] < np.inf:
                    hung[v] = min(hung[v], below_u + s.weight[u, v] * s.cut)
    for v in range(s.n):
        if not members >> v & 1 and _may_hang(s, v):
            index, size, best = _without(members, v), bit_count(members), hung[v]
            if 2 * size < s.n:  # half of the nodes in several subtrees can be left to the last step
                best = min(best, _cheapest_split(s.table[v], index))
            if best + s.onward_bound[v] + s.outside_bound <= s.limit:
                s.table[v, index] = best
                s.most_saved[v, size] = max(s.most_saved[v, size], _star_cost(s, members, v) - best)


@kernel
def _close_at_centroid(s: Subsets, group: int) -> None:
    """Try `group` as the largest of the root's three groups; the rest is one more or splits in two."""
    everyone, size = (1 << s.n) - 1, bit_count(group)
    others = s.n - 1 - size
    for v in range(s.n):
        if group >> v & 1 or s.table[v, _without(group, v)] == np.inf:
            continue
        cost, rest = s.table[v, _without(group, v)], _without(everyone ^ group, v)
        saved = -np.inf
        for second in range(max(0, others - size), min(size, others) + 1):
            saved = max(saved, s.most_saved[v, second] + s.most_saved[v, others - second])
        star = _star_cost(s, everyone ^ group, v)
        if saved == -np.inf or cost + star - saved > s.limit + (star + abs(saved)) * (_SLACK - 1):
            continue
        cost += min(s.table[v, rest], _cheapest_split(s.table[v], rest))
        if cost < s.best_cost:
            s.best_cost, s.best_root, s.best_group = cost, v, group
            s.limit = min(s.limit, cost * _SLACK)


@kernel
def _unfold(s: Subsets, v: int, members: int, top: int) -> int:
    """Find the choice behind table[v, members], push its parts on the stack, and return the new top."""
    row, index = s.table[v], _without(members, v)
    best, chosen_part, chosen_child = np.inf, 0, 0
    part = (index - 1) & index
    while part:
        if row[part] + row[index ^ part] < best:
            best, chosen_part = row[part] + row[index ^ part], _with(part, v)
        part = (part - 1) & index
    _bound(s, members)
    for u in range(s.n):
        if members >> u & 1 and s.weight[u, v] < np.inf:
            cost = s.table[u, _without(members ^ (1 << u), u)] + s.weight[u, v] * s.cut
            if cost < best:
                best, chosen_part, chosen_child = cost, 0, u
    if chosen_part:
        s.pending[top], s.pending[top + 1] = v, chosen_part
        s.pending[top + 2], s.pending[top + 3] = v, members ^ chosen_part
        return top + 4
    s.parent[chosen_child] = v
    s.pending[top], s.pending[top + 1] = chosen_child, members ^ (1 << chosen_child)
    return top + 2


@entry
def search(s: Subsets) -> None:
    for members in range(1, 1 << s.n):
        if 2 * bit_count(members) <= s.n:
            _fill(s, members)
    for group in range(1, 1 << s.n):
        if 3 * bit_count(group) >= s.n - 1 and 2 * bit_count(group) <= s.n:
            _close_at_centroid(s, group)
    if s.best_cost == np.inf:
        return
    root, group = s.best_root, s.best_group
    s.parent[root] = root
    s.pending[0], s.pending[1] = root, group
    s.pending[2], s.pending[3] = root, ((1 << s.n) - 1) ^ group ^ (1 << root)
    top = 4
    while top:
        top -= 2
        if s.pending[top + 1]:
            top = _unfold(s, s.pending[top], s.pending[top + 1], top)


def _subset_sums(matrices: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each matrix, the sums of every subset of its rows."""
    count, rows, columns = matrices.shape
    sums = np.zeros((count, 2**rows, columns))
    for row in range(rows):
        sums[:, 2**row : 2 ** (row + 1)] = sums[:, : 2**row] + matrices[:, row, None]
    return sums


def least_cost_and_tree(graph: Graph) -> tuple[float, NDArray[np.int64]]:
    advice = (
        "Give it more memory, or do without the proof: --method local-search in `sweep solve`, or a "
        "stated optimum in a spec"
    )
    with memory.reserved(memory_needed(graph.n), f"an exact solution for n = {graph.n}", advice):
        return _solve(graph)


def _solve(graph: Graph) -> tuple[float, NDArray[np.int64]]:
    n, demands = graph.n, graph.demands
    assert demands is not None
    upper_bound = np.inf
    if n >= _WORTH_BOUNDING:
        upper_bound = local_search.cost_of(graph, local_search.best_tree(graph, rounds=n * n // 2))
    shortest = graph.weights.copy()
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
