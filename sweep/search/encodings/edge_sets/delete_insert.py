"""Deletion before insertion."""

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import entry, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import (
    lay_out,
    link,
)
from sweep.search.encodings.edge_sets.exchanges import can_change, is_full
from sweep.search.parts import Mutation
from sweep.search.state import Run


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
                blocked = (u != top and is_full(run, u)) or (v != old_parent and is_full(run, v))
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
        if can_change(run, tree):
            lay_out(tree, scratch.joined_u, scratch.left, scratch.right, scratch.spare)
            while not _reconnect(run, tree, 1 + below(run.rng, run.network.n - 1)):
                pass


MUTATION = Mutation(
    name="delete-insert",
    about="Drops a random edge, and joins the two parts by a random other one.",
    source="Raidl and Julstrom 2003",
    kernel=delete_insert,
)
