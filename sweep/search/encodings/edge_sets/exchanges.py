"""The steps that the mutations share. Each exchanges one edge of run.trees[row], `times` times over.

A graph that is itself a tree has no edge to exchange, and its tree is left as it is.
"""

from sweep.compiled.jit import inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import (
    count_degrees,
    has_edge,
    link,
    path_to_root,
)
from sweep.search.state import Run


@inlined
def can_change(run: Run, tree: Nodes) -> bool:
    """Return whether the graph has an edge to spare.

    Under a degree bound, count the degrees for `is_full`.
    """
    if run.network.max_degree:
        count_degrees(tree, run.scratch.degree)
    return run.network.m >= run.network.n


@inlined
def is_full(run: Run, node: int) -> bool:
    return run.network.max_degree != 0 and run.scratch.degree[node] >= run.network.max_degree


@inlined
def can_insert(run: Run, tree: Nodes, edge: int) -> bool:
    u, v = run.network.lower[edge], run.network.upper[edge]
    return not (has_edge(tree, u, v) or (is_full(run, u) and is_full(run, v)))


@kernel
def insert(run: Run, tree: Nodes, edge: int) -> None:
    """Add the edge and drop another of its cycle: a random one, or the one at an end that is full."""
    u, v = run.network.lower[edge], run.network.upper[edge]
    from_u, from_v = run.scratch.left, run.scratch.right
    u_side, v_side = path_to_root(tree, u, from_u), path_to_root(tree, v, from_v)
    while u_side and v_side and from_u[u_side - 1] == from_v[v_side - 1]:
        u_side, v_side = u_side - 1, v_side - 1
    length = u_side + v_side
    pick = 0 if is_full(run, u) else length - 1 if is_full(run, v) else below(run.rng, length)
    if pick < u_side:
        top = from_u[pick]
    else:
        top, u, v = from_v[length - 1 - pick], v, u
    tree[top] = top
    link(tree, u, v)
