"""Helpers for plug-ins. A tree is an array of parents, with -1 for the root; any node may be the root.

They work in compiled plug-ins and in plain Python.

>>> import numpy as np
>>> tree = np.array([-1, 0, 1, 2])
>>> cycle(tree, 0, 3)
array([3, 2, 1])
>>> exchange(tree, 0, 3, 2)
>>> tree
array([-1,  0,  3,  0])
"""

import numpy as np
from numpy.typing import NDArray

from sweep.compiled.jit import helper
from sweep.compiled.rng import Rng
from sweep.search.plugins.loop import Search
from sweep.search.state import GraphView

__all__ = ["GraphView", "Rng", "Search", "Tree", "cycle", "degrees", "exchange", "has_edge", "is_below"]

Tree = NDArray[np.integer]


@helper
def has_edge(tree: Tree, u: int, v: int) -> bool:
    return bool(tree[u] == v or tree[v] == u)


@helper
def is_below(tree: Tree, node: int, top: int) -> bool:
    """Whether `node` is in the subtree of `top`, which includes `top`."""
    for _ in range(len(tree)):
        if node == top or tree[node] < 0:
            return node == top
        node = tree[node]
    raise ValueError("the tree has a cycle")


@helper
def degrees(tree: Tree) -> NDArray[np.int64]:
    degree = np.zeros(len(tree), np.int64)
    for node in range(len(tree)):
        if tree[node] >= 0:
            degree[node] += 1
            degree[tree[node]] += 1
    return degree


@helper
def _depth(tree: Tree, node: int) -> int:
    for depth in range(len(tree)):
        node = tree[node]
        if node < 0:
            return depth
    raise ValueError("the tree has a cycle")


@helper
def cycle(tree: Tree, u: int, v: int) -> NDArray[np.int64]:
    """The edges of the path between u and v, each named by its lower end: x stands for (x, tree[x])."""
    u_depth, v_depth = _depth(tree, u), _depth(tree, v)
    edges, count = np.empty(u_depth + v_depth, np.int64), 0
    while u != v:
        if u_depth < v_depth:
            u, v, u_depth, v_depth = v, u, v_depth, u_depth
        edges[count] = u
        u, u_depth, count = tree[u], u_depth - 1, count + 1
    return edges[:count]


@helper
def exchange(tree: Tree, u: int, v: int, removed: int) -> None:
    """Add the edge (u, v) and drop the edge (removed, tree[removed]), which must be on its cycle."""
    u_below = is_below(tree, u, removed)
    if u_below == is_below(tree, v, removed):
        raise ValueError("the removed edge is not on the cycle that the new edge closes")
    node, parent = (u, v) if u_below else (v, u)
    while True:
        above = tree[node]
        tree[node] = parent
        if node == removed:
            return
        node, parent = above, node
