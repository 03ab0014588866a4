"""Pools of candidate edges, from which a spanning tree algorithm extends the current forest.

The starred crossovers keep every edge that the parents share. Only a degree bound can force in other edges.
"""

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import (
    count_degrees,
    edges_not_in,
    find,
)
from sweep.search.forest import clear_forest, start_joining
from sweep.search.state import Run


@kernel
def pool_all_edges(run: Run) -> int:
    clear_forest(run)
    copy(run.scratch.pool_u, run.network.lower)
    copy(run.scratch.pool_v, run.network.upper)
    return run.network.m


@inlined
def pool_differences(run: Run, tree: Nodes, other: Nodes, start: int) -> int:
    """Put the edges of `tree` that `other` lacks into the pool from `start` on, and return its size."""
    pool_u, pool_v = run.scratch.pool_u[start:], run.scratch.pool_v[start:]
    count = edges_not_in(tree, other, pool_u)
    for i in range(count):
        pool_v[i] = tree[pool_u[i]]
    return start + count


@kernel
def keep_shared_edges(run: Run, child: int, mother: int, father: int, label_all: bool) -> int:
    """Start the child as the forest of shared edges; pool the others and return their number.

    Only the ends of pooled edges are told their piece, unless `label_all` or a degree bound needs more.
    """
    tree, scratch = run.trees[child], run.scratch
    copy(tree, run.trees[mother])
    own = pool_differences(run, tree, run.trees[father], 0)
    if own == 0:
        return 0
    count = pool_differences(run, run.trees[father], run.trees[mother], own)
    piece, towards_root = scratch.piece, scratch.tree
    piece[0] = 0
    for i in range(own):
        top = scratch.pool_u[i]
        tree[top], piece[top] = top, i + 1
    copy(towards_root, tree)
    start_joining(run, own + 1)
    if label_all or run.network.max_degree:
        count_degrees(tree, scratch.degree)
        for node in range(run.network.n):
            piece[node] = piece[find(towards_root, node)]
    else:
        for node in scratch.pool_v[:count]:
            piece[node] = piece[find(towards_root, node)]
        for node in scratch.pool_u[own:count]:
            piece[node] = piece[find(towards_root, node)]
    return count


@kernel
def pool_union(run: Run, mother: int, father: int) -> int:
    clear_forest(run)
    for node in range(1, run.network.n):
        run.scratch.pool_u[node - 1], run.scratch.pool_v[node - 1] = node, run.trees[mother, node]
    return pool_differences(run, run.trees[father], run.trees[mother], run.network.n - 1)


@kernel
def list_adjacent(run: Run, count: int) -> int:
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
def ends(run: Run, edge: int) -> int:
    """Both components of a pool edge, XORed: one of them gives the other."""
    component = run.scratch.piece
    return signed(component[run.scratch.pool_u[edge]]) ^ signed(component[run.scratch.pool_v[edge]])
