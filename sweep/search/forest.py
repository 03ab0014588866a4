"""Joining a forest into a spanning tree, edge by edge, within the degree bound.

Up to a few hundred components are flat labels, rewritten with vector instructions: union-find does less work,
but loses more to mispredicted branches. Beyond that it wins. The parents are brought up to date at the end.
"""

from sweep.compiled.intrinsics import LANES, replace_in_lanes
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import find, link, root_at_zero
from sweep.search.state import Run

_MOST_FLAT_LABELS = 256
_MOST_LINKS = 64  # each reverses a path of the forest, so for more it is quicker to build the parents afresh


@inlined
def start_joining(run: Run, pieces: int) -> None:
    """Begin with so many pieces, each a component of its own."""
    scratch = run.scratch
    scratch.pieces, scratch.components, scratch.joined = pieces, pieces, 0
    for block in range((pieces + LANES - 1) // LANES):
        labels = scratch.group[block * LANES :]
        for lane in range(LANES):
            labels[lane] = block * LANES + lane


@kernel
def clear_forest(run: Run) -> None:
    """Begin with a forest that has no edges."""
    piece, degree = run.scratch.piece, run.scratch.degree
    for node in range(len(degree)):
        piece[node], degree[node] = node, 0
    start_joining(run, len(degree))


@inlined
def try_join(run: Run, u: int, v: int) -> None:
    """Accept the edge unless it closes a cycle or breaks the degree bound."""
    scratch, bound = run.scratch, run.network.max_degree
    group, joined = scratch.group, scratch.joined
    old, new = group[scratch.piece[u]], group[scratch.piece[v]]
    is_flat = scratch.pieces <= _MOST_FLAT_LABELS
    if not is_flat:
        old, new = group[find(group, old)], group[find(group, new)]
    if bound:
        if old == new or scratch.degree[u] >= bound or scratch.degree[v] >= bound:
            return
        scratch.degree[u] += 1
        scratch.degree[v] += 1
    if is_flat:
        replace_in_lanes(group, 0, old, new)
        start = LANES
        while start < scratch.pieces:
            replace_in_lanes(group, start, old, new)
            start += LANES
    else:
        group[max(old, new)] = min(old, new)
    scratch.joined_u[joined], scratch.joined_v[joined] = u, v
    scratch.joined = joined + (old != new)
    scratch.components -= old != new


@inlined
def _peel_leaves(run: Run, tree: Nodes) -> None:
    """Turn a whole edge list into parents. A leaf's only neighbour is the XOR of those that it has left."""
    ends_u, ends_v, n = run.scratch.joined_u, run.scratch.joined_v, run.network.n
    degree, leaves = run.scratch.degree, run.scratch.spare
    for node in range(n):
        tree[node] = degree[node] = 0
    for i in range(n - 1):
        u, v = ends_u[i], ends_v[i]
        tree[u] ^= v
        tree[v] ^= u
        degree[u] += 1
        degree[v] += 1
    degree[0], count = n + 1, 0
    for node in range(1, n):
        leaves[count] = node
        count += degree[node] == 1
    for i in range(n - 1):
        parent = tree[leaves[i]]
        tree[parent] ^= leaves[i]
        degree[parent] -= 1
        leaves[count] = parent
        count += degree[parent] == 1


@inlined
def _list_forest(run: Run, tree: Nodes) -> None:
    """Add the edges that the forest in `tree` already has to the accepted ones."""
    scratch, count = run.scratch, run.scratch.joined
    for node in range(run.network.n):
        scratch.joined_u[count], scratch.joined_v[count] = node, tree[node]
        count += tree[node] != node
    scratch.joined = count


@kernel
def label_components(run: Run) -> None:
    """Give each piece its component's label in scratch.group, however many they are."""
    group = run.scratch.group
    for piece in range(run.scratch.pieces):
        group[piece] = find(group, piece)


@kernel
def finish_forest(run: Run, tree: Nodes) -> None:
    """Join what is still apart with random edges, and add all accepted edges to the forest in `tree`.

    An edge that is drawn twice is refused the second time, so from an empty forest this is KruskalRST.
    """
    network, scratch = run.network, run.scratch
    while scratch.components > 1:
        edge = below(run.rng, network.m)
        try_join(run, network.lower[edge], network.upper[edge])
    if _MOST_LINKS < scratch.joined < network.n - 1:
        _list_forest(run, tree)
    if scratch.joined == network.n - 1:
        _peel_leaves(run, tree)
        return
    for i in range(scratch.joined):
        link(tree, scratch.joined_u[i], scratch.joined_v[i])
    root_at_zero(tree)


@kernel
def kruskal(run: Run, tree: Nodes, shuffled: int) -> None:
    """Run Kruskal's algorithm by ascending weight, but with the `shuffled` lightest edges in random order."""
    network, order = run.network, run.scratch.pool_order
    clear_forest(run)
    for i in range(shuffled):
        order[i] = i
    i = 0
    while run.scratch.components > 1:
        edge = i
        if i < shuffled:
            pick = i + below(run.rng, shuffled - i)
            edge, order[pick] = order[pick], order[i]
        try_join(run, network.lower[edge], network.upper[edge])
        i += 1
    finish_forest(run, tree)


@kernel
def list_upwards(run: Run, tree: Nodes) -> None:
    """List all nodes but the root in scratch.left, each before its parent."""
    n, waiting, upwards, count = run.network.n, run.scratch.right, run.scratch.left, 0
    for node in range(n):
        waiting[node] = 0
    for node in range(n):
        waiting[tree[node]] += 1  # the root counts itself, and so never comes up
    for node in range(n):
        upwards[count] = node
        count += waiting[node] == 0
    for i in range(n - 1):
        parent = tree[upwards[i]]
        waiting[parent] -= 1
        upwards[count] = parent
        count += waiting[parent] == 0


@entry
def kruskal_into_scratch(run: Run, shuffled: int) -> None:
    kruskal(run, run.scratch.tree, shuffled)
