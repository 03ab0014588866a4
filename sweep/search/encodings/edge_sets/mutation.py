"""Each of these exchanges one edge of run.trees[row], `times` times over.

A graph that is itself a tree has no edge to exchange, and its tree is left as it is.
"""

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below, normal_excess
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import count_degrees, has_edge, lay_out, link, path_to_root
from sweep.search.state import Run

# Below this spread the lightest free edge is certain anyway, and smaller ones would overflow.
_LEAST_SPREAD = 1e-6


@inlined
def _can_change(run: Run, tree: Nodes) -> bool:
    if run.network.max_degree:
        count_degrees(tree, run.scratch.degree)
    return run.network.m >= run.network.n


@inlined
def _is_full(run: Run, node: int) -> bool:
    return run.network.max_degree != 0 and run.scratch.degree[node] >= run.network.max_degree


@inlined
def _can_insert(run: Run, tree: Nodes, edge: int) -> bool:
    u, v = run.network.lower[edge], run.network.upper[edge]
    return not (has_edge(tree, u, v) or (_is_full(run, u) and _is_full(run, v)))


@kernel
def _insert(run: Run, tree: Nodes, edge: int) -> None:
    """Add the edge and drop another of its cycle: a random one, or the one at an end that is full."""
    u, v = run.network.lower[edge], run.network.upper[edge]
    from_u, from_v = run.scratch.left, run.scratch.right
    u_side, v_side = path_to_root(tree, u, from_u), path_to_root(tree, v, from_v)
    while u_side and v_side and from_u[u_side - 1] == from_v[v_side - 1]:
        u_side, v_side = u_side - 1, v_side - 1
    length = u_side + v_side
    pick = 0 if _is_full(run, u) else length - 1 if _is_full(run, v) else below(run.rng, length)
    if pick < u_side:
        top = from_u[pick]
    else:
        top, u, v = from_v[length - 1 - pick], v, u
    tree[top] = top
    link(tree, u, v)


@entry
def insert_delete(run: Run, row: int, times: int) -> None:
    tree = run.trees[row]
    for _ in range(times):
        if _can_change(run, tree):
            edge = below(run.rng, run.network.m)
            while not _can_insert(run, tree, edge):
                edge = below(run.rng, run.network.m)
            _insert(run, tree, edge)


@entry
def heuristic(run: Run, row: int, times: int) -> None:
    """Insert the edge of rank floor(|N(0, beta n)|) mod m, drawing again while it cannot be used.

    Ranks below the first usable one would all be redrawn, so drawing from the normal's tail beyond
    it gives the same distribution, and ends however small beta is.
    """
    tree, m = run.trees[row], run.network.m
    spread = max(run.beta * run.network.n, _LEAST_SPREAD)
    for _ in range(times):
        if _can_change(run, tree):
            lightest = 0
            while not _can_insert(run, tree, lightest):
                lightest += 1
            while True:
                edge = lightest + int(spread * normal_excess(run.rng, lightest / spread))
                if edge >= m:
                    edge %= m
                if _can_insert(run, tree, edge):
                    break
            _insert(run, tree, edge)


@kernel
def _reconnect(run: Run, tree: Nodes, top: int) -> bool:
    """Replace the edge above `top` by a random other one across the same cut, if there is one."""
    network, scratch, n = run.network, run.scratch, run.network.n
    order, position, size = scratch.joined_u, scratch.left, scratch.right
    start, count, old_parent = signed(position[top]), signed(size[top]), tree[top]
    inside, outside = top, old_parent
    if network.m == n * (n - 1) // 2 and not network.max_degree:
        while inside == top and outside == old_parent:
            inside, pick = order[start + below(run.rng, count)], below(run.rng, n - count)
            outside = order[pick + count if pick >= start else pick]
    else:
        choices = 0
        for edge in range(network.m):
            u, v = network.lower[edge], network.upper[edge]
            if 0 <= position[v] - start < count:
                u, v = v, u
            if 0 <= position[u] - start < count and not 0 <= position[v] - start < count:
                blocked = (u != top and _is_full(run, u)) or (v != old_parent and _is_full(run, v))
                if not blocked and (u != top or v != old_parent):
                    scratch.pool_u[choices], scratch.pool_v[choices] = u, v
                    choices += 1
        if choices == 0:
            return False
        pick = below(run.rng, choices)
        inside, outside = scratch.pool_u[pick], scratch.pool_v[pick]
    tree[top] = top
    link(tree, inside, outside)
    return True


@entry
def delete_insert(run: Run, row: int, times: int) -> None:
    tree, scratch = run.trees[row], run.scratch
    for _ in range(times):
        if _can_change(run, tree):
            lay_out(tree, scratch.joined_u, scratch.left, scratch.right, scratch.spare)
            while not _reconnect(run, tree, 1 + below(run.rng, run.network.n - 1)):
                pass
