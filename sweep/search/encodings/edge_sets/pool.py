"""Pools of candidate edges, from which a spanning tree algorithm extends the current forest.

The starred crossovers keep every edge that the parents share. Only a degree bound can force in other edges.
"""

import numpy as np

from sweep.compiled.intrinsics import LANES, copy, lowest_bit, signed
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import (
    WORD,
    count_degrees,
    edges_not_in,
    find,
    other_parents,
)
from sweep.search.forest import clear_forest, start_joining
from sweep.search.state import Run


@kernel
def pool_all_edges(run: Run) -> int:
    """Start an empty forest, pool every edge, and return their number."""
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


@inlined
def _pool_both_ways(run: Run, tree: Nodes, other: Nodes) -> int:
    """List the lower ends of the edges that only `tree` has in the pool, and return their number.

    Those that only `other` has are equally many, and go to scratch.left. One pass finds both, since they are
    at the same few nodes.
    """
    of_tree, of_other = run.scratch.pool_u, run.scratch.left
    tree_count, other_count = np.uint64(0), np.uint64(0)
    for word in range((len(tree) + LANES) // WORD):
        mask = other_parents(tree, other, word * WORD)
        while mask:
            node = np.uint64(word * WORD + lowest_bit(mask))
            mask &= mask - 1
            of_tree[tree_count] = of_other[other_count] = node
            tree_count += np.uint64(other[tree[node]] != node)
            other_count += np.uint64(tree[other[node]] != node)
    return signed(tree_count)


@inlined
def _label_ends(run: Run, unshared: int) -> None:
    """Tell the ends of the pooled edges their piece, by climbing to its top.

    Three climbs run at a time, so that they overlap and share one unpredictable branch.
    """
    scratch = run.scratch
    up, piece = scratch.tree, scratch.piece
    second_u, second_v = scratch.pool_u[unshared:], scratch.pool_v[unshared:]
    for i in range(unshared):
        u, v, w = scratch.pool_v[i], second_u[i], second_v[i]
        a, b, c = u, v, w
        while True:
            a, b, c = up[up[up[up[a]]]], up[up[up[up[b]]]], up[up[up[up[c]]]]
            if (up[a] == a) & (up[b] == b) & (up[c] == c):
                break
        up[u], up[v], up[w] = a, b, c
        piece[u], piece[v], piece[w] = piece[a], piece[b], piece[c]


@kernel
def keep_shared_edges(run: Run, child: int, mother: int, father: int, label_all: bool) -> int:
    """Start the child as the forest of shared edges; pool the others and return their number.

    Only the ends of pooled edges are told their piece, unless `label_all` or a degree bound needs more.
    """
    tree, scratch = run.trees[child], run.scratch
    copy(tree, run.trees[mother])
    unshared = _pool_both_ways(run, run.trees[mother], run.trees[father])
    if unshared == 0:
        return 0
    piece, pool_u, pool_v, of_father = scratch.piece, scratch.pool_u, scratch.pool_v, run.trees[father]
    second_u, second_v, piece[0] = pool_u[unshared:], pool_v[unshared:], 0
    for i in range(unshared):
        top, second_u[i], second_v[i] = pool_u[i], scratch.left[i], of_father[scratch.left[i]]
        pool_v[i], tree[top], piece[top] = tree[top], top, i + 1
    start_joining(run, unshared + 1)
    towards_root = scratch.tree
    copy(towards_root, tree)
    if label_all or run.network.max_degree:
        count_degrees(tree, scratch.degree)
        for node in range(run.network.n):
            piece[node] = piece[find(towards_root, node)]
    else:
        _label_ends(run, unshared)
    return 2 * unshared


@kernel
def pool_union(run: Run, mother: int, father: int) -> int:
    """Start an empty forest, pool the edges that either parent has, and return their number."""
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
    """Return the XOR of a pool edge's two components, so that either gives the other."""
    component = run.scratch.piece
    return signed(component[run.scratch.pool_u[edge]]) ^ signed(component[run.scratch.pool_v[edge]])
