"""Random spanning tree algorithms over a pool of candidate edges.

Each extends the current forest, treating a component as one node, and finishes the tree.
"""

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.search.forest import finish_forest, try_join
from sweep.search.state import Run


@kernel
def kruskal_over_pool(run: Run, tree: Nodes, count: int, tournament: int) -> None:
    """Try the edges in random order, each the lightest of `tournament` drawn with replacement."""
    pool_u, pool_v, weight = run.scratch.pool_u, run.scratch.pool_v, run.network.weight
    while count > 0 and run.scratch.parts > 1:
        pick = below(run.rng, count)
        for _ in range(1, tournament):
            rival = below(run.rng, count)
            lighter = weight[pool_u[rival], pool_v[rival]] < weight[pool_u[pick], pool_v[pick]]
            pick += lighter * (rival - pick)
        try_join(run, pool_u[pick], pool_v[pick])
        count -= 1
        pool_u[pick], pool_v[pick] = pool_u[count], pool_v[count]
    finish_forest(run, tree)


@kernel
def _list_adjacent(run: Run, count: int) -> int:
    """Group the pool's edges by component, clear the visit marks, and pick a component to start from."""
    scratch, n = run.scratch, run.network.n
    component, visited, first = scratch.piece, scratch.right, scratch.first_adjacent
    for node in range(n):
        visited[node] = first[node + 2] = 0
    first[0] = first[1] = 0
    for edge in range(count):
        first[component[scratch.pool_u[edge]] + 2] += 1
        first[component[scratch.pool_v[edge]] + 2] += 1
    for node in range(n):
        first[node + 2] += first[node + 1]
    for edge in range(count):
        for end in (component[scratch.pool_u[edge]], component[scratch.pool_v[edge]]):
            scratch.adjacent[first[end + 1]] = edge
            first[end + 1] += 1
    return signed(component[below(run.rng, n)])


@inlined
def _ends(run: Run, edge: int) -> int:
    """Both components of a pool edge, XORed: one of them gives the other."""
    component = run.scratch.piece
    return signed(component[run.scratch.pool_u[edge]]) ^ signed(component[run.scratch.pool_v[edge]])


@kernel
def prim_over_pool(run: Run, tree: Nodes, count: int) -> None:
    """Grow from a random start, each time by a random edge that leaves the grown part."""
    scratch = run.scratch
    component, visited, first, frontier = (
        scratch.piece,
        scratch.right,
        scratch.first_adjacent,
        scratch.pool_order,
    )
    here, size = _list_adjacent(run, count), 0
    for _ in range(scratch.parts - 1):
        visited[here] = 1
        for i in range(first[here], first[here + 1]):
            frontier[size] = scratch.adjacent[i]
            size += not visited[here ^ _ends(run, scratch.adjacent[i])]
        while visited[here]:
            pick = below(run.rng, size)
            size -= 1
            edge, frontier[pick] = frontier[pick], frontier[size]
            u, v = scratch.pool_u[edge], scratch.pool_v[edge]
            here = component[v] if visited[component[u]] else component[u]
        try_join(run, u, v)
    finish_forest(run, tree)


@kernel
def walk_over_pool(run: Run, tree: Nodes, count: int) -> None:
    """Walk at random and keep the edge of each first visit, which gives every tree the same chance."""
    scratch = run.scratch
    visited, first = scratch.right, scratch.first_adjacent
    here = _list_adjacent(run, count)
    for _ in range(scratch.parts - 1):
        visited[here] = 1
        while visited[here]:
            start = signed(first[here])
            edge = scratch.adjacent[start + below(run.rng, first[here + 1] - start)]
            here ^= _ends(run, edge)
        try_join(run, scratch.pool_u[edge], scratch.pool_v[edge])
    finish_forest(run, tree)
