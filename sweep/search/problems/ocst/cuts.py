"""Communication cost: the sum over tree edges of weight times the demand that crosses the edge.

Demands are integers, so a cut is exact however it was reached, and the cost is the same function
of the tree whether it is computed afresh or from a parent by exchanging edges.
"""

import numpy as np

from sweep.compiled.intrinsics import (
    LINE,
    add_to_line,
    aligned_zeros,
    copy,
    padded,
    signed,
    sum_beyond_and_add,
)
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.layouts import node_type
from sweep.compiled.structs import FloatRows, IntRows, Ints, NodeRows, Nodes, Struct, view_as
from sweep.graphs.rooted import edges_not_in, find, has_edge, lay_out
from sweep.search.network import PreparedInstance
from sweep.search.parts import Setup
from sweep.search.problems.ocst.demands import LISTED, MATRIX, UNIFORM, Demands, demands_of
from sweep.search.state import Run


class Cuts(Struct):
    demands: Demands
    # What is remembered of each row's tree, to evaluate its offspring from the difference.
    order: NodeRows
    position: NodeRows
    size: NodeRows
    demand: IntRows  # across the edge from a node to its parent
    cost: FloatRows  # of that edge
    # Working space.
    sums: Ints
    places: Ints  # a row's `position`, as wide as the sums
    prefix: Ints


def new_cuts(setup: Setup) -> Cuts:
    n, rows = setup.n, setup.rows
    order, position, size = np.zeros((3, rows, n), node_type(n))
    return Cuts(
        order=order,
        position=position,
        size=size,
        demand=np.zeros((rows, n), np.int64),
        cost=np.zeros((rows, padded(n, 4))),
        sums=aligned_zeros((padded(n, LINE),), np.int64),
        places=aligned_zeros((padded(n, LINE),), np.int64),
        prefix=np.zeros(n + 1, np.int64),
    )


def load_demands(cuts: Cuts, prepared: PreparedInstance) -> None:
    cuts.demands = prepared.once(Demands, lambda: demands_of(prepared.graph))


_as_cuts = view_as(Cuts)


@inlined
def _cuts(run: Run) -> Cuts:
    return _as_cuts(run.problem_state)


@inlined
def _demands(run: Run) -> Demands:
    return _cuts(run).demands


@inlined
def _set_cut(run: Run, row: int, node: int, parent: int, demand: int) -> None:
    _cuts(run).demand[row, node] = demand
    _cuts(run).cost[row, node] = run.network.weight[node, parent] * (demand * _demands(run).unit)


@inlined
def _total_cost(run: Run, row: int) -> float:
    """Add up the costs of the row's edges, in four running sums of a fixed order."""
    cost = _cuts(run).cost[row]
    a = b = c = d = 0.0
    for i in range(len(cost) // 4):
        a, b, c, d = a + cost[4 * i], b + cost[4 * i + 1], c + cost[4 * i + 2], d + cost[4 * i + 3]
    return (a + b) + (c + d)


@inlined
def _clear_sums(run: Run) -> None:
    sums = _cuts(run).sums
    for i in range(len(sums)):
        sums[i] = 0


@kernel
def _add_demand_rows(run: Run, nodes: Nodes) -> None:
    sums, demand, listed = _cuts(run).sums, _demands(run).between, _demands(run)
    if listed.kind == LISTED:
        for node in nodes:
            for k in range(listed.first[node], listed.first[node + 1]):
                sums[listed.partners[k]] += listed.amounts[k]
        return
    for i in range(len(nodes) // 4):
        four = nodes[4 * i :]
        rows = (demand[four[0]], demand[four[1]], demand[four[2]], demand[four[3]])
        for line in range(len(sums) // LINE):
            add_to_line(sums, rows, line * LINE)
    for i in range(len(nodes) // 4 * 4, len(nodes)):
        for line in range(len(sums) // LINE):
            add_to_line(sums, (demand[nodes[i]],), line * LINE)


@kernel
def _cut_by_matrix(run: Run, row: int) -> None:
    """Compute all of a row's cuts. A subtree's is its nodes' total demand less twice that among them.

    Walking the preorder two nodes at a time, sums[u] is the demand between u and the nodes passed so far.
    """
    tree, order, size = run.trees[row], _cuts(run).order[row], _cuts(run).size[row]
    position, cut, places = _cuts(run).position[row], _cuts(run).demand[row], _cuts(run).places
    sums, passed_cut, demand = _cuts(run).sums, _cuts(run).prefix, _demands(run).between
    total_demand, n = _demands(run).of_node, len(order)
    for node in range(n):
        places[node] = position[node]
    _clear_sums(run)
    passed_cut[0] = 0
    for pair in range(n // 2):
        i, a, b = 2 * pair, order[2 * pair], order[2 * pair + 1]
        passed_cut[i + 1] = passed_cut[i] + total_demand[a] - 2 * sums[a]
        passed_cut[i + 2] = passed_cut[i + 1] + total_demand[b] - 2 * (sums[b] + demand[a, b])
        # The demand between the passed nodes and those after each one's subtree.
        ends = i + signed(size[a]), i + 1 + signed(size[b])
        beyond_a, beyond_b = sum_beyond_and_add(sums, places, (demand[a], demand[b]), ends)
        cut[a], cut[b] = passed_cut[i] - 2 * beyond_a, passed_cut[i + 1] - 2 * beyond_b
    if n % 2:
        cut[order[n - 1]], passed_cut[n] = passed_cut[n - 1], 0
    for node in range(1, n):
        _set_cut(run, row, node, tree[node], cut[node] + passed_cut[position[node] + size[node]])


@kernel
def _cut_by_list(run: Run, row: int) -> None:
    """Compute all of a row's cuts. Each demand counts from both its ends up to their common ancestor.

    Against the preorder, that ancestor is the first node above the later end that is not yet passed (Tarjan).
    """
    tree, order, position = run.trees[row], _cuts(run).order[row], _cuts(run).position[row]
    listed, cut, towards_unpassed = _demands(run), _cuts(run).demand[row], run.scratch.tree
    for node in range(len(order)):
        cut[node], towards_unpassed[node] = listed.of_node[node], node
    for i in range(len(order) - 1, 0, -1):
        node = order[i]
        for k in range(listed.first[node], listed.first[node + 1]):
            if position[listed.partners[k]] > i:
                cut[find(towards_unpassed, listed.partners[k])] -= 2 * listed.amounts[k]
        towards_unpassed[node] = tree[node]
        cut[tree[node]] += cut[node]
    for node in range(1, len(order)):
        _set_cut(run, row, node, tree[node], cut[node])


@inlined
def _cut_from_scratch(run: Run, row: int) -> None:
    tree, size, n = run.trees[row], _cuts(run).size[row], run.network.n
    lay_out(tree, _cuts(run).order[row], _cuts(run).position[row], size, run.scratch.left)
    if _demands(run).kind == MATRIX:
        _cut_by_matrix(run, row)
    elif _demands(run).kind == LISTED:
        _cut_by_list(run, row)
    else:
        for node in range(1, n):
            below = signed(size[node])
            _set_cut(run, row, node, tree[node], _demands(run).of_each_pair * below * (n - below))


@inlined
def _contains(position: Nodes, size: Nodes, top: int, node: int) -> bool:
    return 0 <= signed(position[node]) - signed(position[top]) < size[top]


@inlined
def _sum_demand_across(run: Run, row: int, top: int, ancestor: int) -> None:
    """Fill `prefix` with running sums, in preorder, of each node's demand across the cut above `top`."""
    order, sums, prefix = _cuts(run).order[row], _cuts(run).sums, _cuts(run).prefix
    position, size, total_demand = _cuts(run).position[row], _cuts(run).size[row], _demands(run).of_node
    start = signed(position[top])
    end, first = start + size[top], position[ancestor]
    members, running, total = order[first : first + size[ancestor]], prefix[first:], 0
    if _demands(run).kind == UNIFORM:
        of_outside, of_inside = (
            _demands(run).of_each_pair * (end - start),
            _demands(run).of_each_pair * (len(order) - end + start),
        )
        for i in range(len(members) + 1):
            inside = min(max(signed(first) + i - start, 0), end - start)
            running[i] = inside * of_inside + (i - inside) * of_outside
        return
    if 2 * size[top] <= len(order):
        near, far = order[start:end], order[:0]
    else:
        near, far = order[:start], order[end:]
    _clear_sums(run)
    _add_demand_rows(run, near)
    _add_demand_rows(run, far)
    for node in near:
        sums[node] = total_demand[node] - sums[node]
    for node in far:
        sums[node] = total_demand[node] - sums[node]
    for i in range(len(members)):
        running[i] = total
        total += sums[members[i]]
    running[len(members)] = total


@inlined
def _across(run: Run, row: int, node: int) -> int:
    start = _cuts(run).position[row, node]
    return int(_cuts(run).prefix[start + _cuts(run).size[row, node]] - _cuts(run).prefix[start])


@kernel
def _move_cuts(run: Run, row: int, top: int, inside: int, outside: int, ancestor: int) -> None:
    """Update the cuts for hanging the subtree of `top` from `outside`, by its node `inside`.

    Only the cuts on the cycle change.
    """
    tree, cut = run.scratch.tree, _cuts(run).demand[row]
    _sum_demand_across(run, row, top, ancestor)
    moved = cut[top]
    node = tree[top]
    while node != ancestor:
        _set_cut(run, row, node, tree[node], cut[node] - 3 * moved + 2 * _across(run, row, node))
        node = tree[node]
    node = outside
    while node != ancestor:
        _set_cut(run, row, node, tree[node], cut[node] + moved - 2 * _across(run, row, node))
        node = tree[node]
    node, parent, demand = inside, outside, moved
    while True:
        next_demand = cut[node] + moved - 2 * _across(run, row, node)
        _set_cut(run, row, node, parent, demand)
        if node == top:
            return
        node, parent, demand = tree[node], node, next_demand


@kernel
def _move_subtree(run: Run, row: int, top: int, inside: int, outside: int, ancestor: int) -> None:
    """Apply the move of `_move_cuts` to the working tree and its preorder."""
    tree, moved = run.scratch.tree, run.scratch.spare
    order, position, size = _cuts(run).order[row], _cuts(run).position[row], _cuts(run).size[row]
    start, count, anchor = signed(position[top]), signed(size[top]), signed(position[outside])
    node = tree[top]
    while node != ancestor:
        size[node] -= count
        node = tree[node]
    node = outside
    while node != ancestor:
        size[node] += count
        node = tree[node]

    # Each node from `inside` up to `top` brings its old subtree, less the part already placed.
    node, parent, placed, hole = inside, outside, 0, signed(position[inside])
    while True:
        first, whole, above = signed(position[node]), signed(size[node]), tree[node]
        for i in range(whole - placed):
            moved[placed + i] = order[first + i + (placed if first + i >= hole else 0)]
        tree[node], size[node] = parent, count - placed
        if node == top:
            break
        node, parent, placed, hole = above, node, whole, first

    if anchor < start:
        low, high = anchor + 1, start + count
        copy(order[low + count :], order[low:start])
        copy(order[low:], moved[:count])
    else:
        low, high = start, anchor + 1
        copy(order[low:], order[start + count : high])
        copy(order[high - count :], moved[:count])
    shifted = order[low:high]
    for i in range(len(shifted)):
        position[shifted[i]] = low + i


@inlined
def _exchange(run: Run, row: int, u: int, v: int, last: bool) -> None:
    """Add the edge (u, v) to the working tree, and drop an edge of the cycle that the row's tree lacks."""
    tree, goal = run.scratch.tree, run.trees[row]
    position, size = _cuts(run).position[row], _cuts(run).size[row]
    ancestor = u
    while not _contains(position, size, ancestor, v):
        ancestor = tree[ancestor]
    top = u
    while top != ancestor and has_edge(goal, top, tree[top]):
        top = tree[top]
    if top == ancestor:
        u, v, top = v, u, v
        while has_edge(goal, top, tree[top]):
            top = tree[top]
    _move_cuts(run, row, top, u, v, ancestor)
    if last:
        run.cost[row] = _total_cost(run, row)
        if run.cost[row] > run.cutoff:
            return  # it will never be a parent, so its preorder is not needed
    _move_subtree(run, row, top, u, v, ancestor)


@inlined
def _copy_cuts(run: Run, row: int, other: int) -> None:
    cuts = _cuts(run)
    copy(cuts.order[row], cuts.order[other])
    copy(cuts.position[row], cuts.position[other])
    copy(cuts.size[row], cuts.size[other])
    copy(cuts.demand[row], cuts.demand[other])
    copy(cuts.cost[row], cuts.cost[other])


@entry
def inherit(run: Run, row: int, other: int) -> None:
    _copy_cuts(run, row, other)


@entry
def evaluate(run: Run, row: int, mother: int, father: int) -> None:
    """Set the row's cost: by exchanges from the nearer parent if they are few, and otherwise afresh."""
    tree = run.trees[row]
    most_exchanges = _demands(run).most_exchanges
    base, new_edges, count = mother, run.scratch.left, most_exchanges + 1
    if mother >= 0:
        count = edges_not_in(tree, run.trees[mother], new_edges)
        if count > 1 and father != mother:
            from_father = edges_not_in(tree, run.trees[father], run.scratch.right)
            if from_father < count:
                base, new_edges, count = father, run.scratch.right, from_father
    if count > most_exchanges:
        _cut_from_scratch(run, row)
        run.cost[row] = _total_cost(run, row)
        return
    run.cost[row] = run.cost[base]
    _copy_cuts(run, row, base)
    copy(run.scratch.tree, run.trees[base])
    for i in range(count):
        _exchange(run, row, new_edges[i], tree[new_edges[i]], i == count - 1)
