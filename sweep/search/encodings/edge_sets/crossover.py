"""Each of these writes run.trees[child] from its parents' edges.

The starred ones keep every edge that the parents share. Only a degree bound can force in other edges.
"""

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import count_degrees, edges_not_in, find
from sweep.search.encodings.edge_sets.spanning import kruskal_over_pool, prim_over_pool, walk_over_pool
from sweep.search.forest import clear_forest, start_joining
from sweep.search.state import Run


@inlined
def _pool_differences(run: Run, tree: Nodes, other: Nodes, start: int) -> int:
    """Put the edges of `tree` that `other` lacks into the pool from `start` on, and return its size."""
    pool_u, pool_v = run.scratch.pool_u[start:], run.scratch.pool_v[start:]
    count = edges_not_in(tree, other, pool_u)
    for i in range(count):
        pool_v[i] = tree[pool_u[i]]
    return start + count


@kernel
def _keep_shared_edges(run: Run, child: int, mother: int, father: int, label_all: bool) -> int:
    """Start the child as the forest of shared edges; pool the others and return their number.

    Only the ends of pooled edges are told their piece, unless `label_all` or a degree bound needs more.
    """
    tree, scratch = run.trees[child], run.scratch
    copy(tree, run.trees[mother])
    own = _pool_differences(run, tree, run.trees[father], 0)
    if own == 0:
        return 0
    count = _pool_differences(run, run.trees[father], run.trees[mother], own)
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
def _pool_union(run: Run, mother: int, father: int) -> int:
    clear_forest(run)
    for node in range(1, run.network.n):
        run.scratch.pool_u[node - 1], run.scratch.pool_v[node - 1] = node, run.trees[mother, node]
    return _pool_differences(run, run.trees[father], run.trees[mother], run.network.n - 1)


@entry
def kruskal_star(run: Run, child: int, mother: int, father: int) -> None:
    count = _keep_shared_edges(run, child, mother, father, False)
    if count:
        kruskal_over_pool(run, run.trees[child], count, 1)


@entry
def heuristic(run: Run, child: int, mother: int, father: int) -> None:
    count = _keep_shared_edges(run, child, mother, father, False)
    if count:
        kruskal_over_pool(run, run.trees[child], count, run.tournament)


@entry
def prim_star(run: Run, child: int, mother: int, father: int) -> None:
    count = _keep_shared_edges(run, child, mother, father, True)
    if count:
        prim_over_pool(run, run.trees[child], count)


@entry
def random_walk_star(run: Run, child: int, mother: int, father: int) -> None:
    count = _keep_shared_edges(run, child, mother, father, True)
    if count:
        walk_over_pool(run, run.trees[child], count)


@entry
def kruskal(run: Run, child: int, mother: int, father: int) -> None:
    kruskal_over_pool(run, run.trees[child], _pool_union(run, mother, father), 1)


@entry
def prim(run: Run, child: int, mother: int, father: int) -> None:
    prim_over_pool(run, run.trees[child], _pool_union(run, mother, father))


@entry
def random_walk(run: Run, child: int, mother: int, father: int) -> None:
    walk_over_pool(run, run.trees[child], _pool_union(run, mother, father))
