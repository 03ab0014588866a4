"""Helpers for plug-ins. A tree is an array of parents, with -1 for the root; any node may be the root.

They work in compiled plug-ins and in plain Python.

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
    """Return whether the tree has an edge between two nodes.

    Parameters
    ----------
    tree : array of int
        The parent of each node, and -1 for the root.
    u, v : int
        The nodes, in either order.

    Returns
    -------
    bool

    Examples
    --------
    >>> tree = np.array([-1, 0, 1, 2])
    >>> has_edge(tree, 1, 2), has_edge(tree, 0, 3)
    (True, False)
    """
    return bool(tree[u] == v or tree[v] == u)


@helper
def is_below(tree: Tree, node: int, top: int) -> bool:
    """Return whether a node is in the subtree of another.

    Parameters
    ----------
    tree : array of int
        The parent of each node, and -1 for the root.
    node : int
        The node to look for.
    top : int
        The subtree's root, which counts as part of it.

    Returns
    -------
    bool

    Examples
    --------
    >>> tree = np.array([-1, 0, 1, 2])
    >>> is_below(tree, 3, 1), is_below(tree, 0, 1)
    (True, False)
    """
    for _ in range(len(tree)):
        if node == top or tree[node] < 0:
            return node == top
        node = tree[node]
    raise ValueError("the tree has a cycle")


@helper
def degrees(tree: Tree) -> NDArray[np.int64]:
    """Count the tree's edges at each node.

    Parameters
    ----------
    tree : array of int
        The parent of each node, and -1 for the root.

    Returns
    -------
    array of int
        The degree of each node.

    Examples
    --------
    >>> degrees(np.array([-1, 0, 1, 2]))
    array([1, 2, 2, 1])
    """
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
    """Return the tree's path between two nodes, which the edge (u, v) would close to a cycle.

    Parameters
    ----------
    tree : array of int
        The parent of each node, and -1 for the root.
    u, v : int
        The ends of the path.

    Returns
    -------
    array of int
        The path's edges, deepest first. Each is named by its lower end: x stands for (x, tree[x]).

    Examples
    --------
    >>> cycle(np.array([-1, 0, 1, 2]), 0, 3)
    array([3, 2, 1])
    """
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
    """Add an edge to the tree, and drop one from the cycle that it closes. The root stays the same.

    Parameters
    ----------
    tree : array of int
        The parent of each node, and -1 for the root. It is changed in place.
    u, v : int
        The ends of the new edge.
    removed : int
        The lower end of the edge to drop: one of `cycle(tree, u, v)`.

    Raises
    ------
    ValueError
        If that edge is not on the cycle.

    Examples
    --------
    >>> tree = np.array([-1, 0, 1, 2])
    >>> exchange(tree, 0, 3, 2)
    >>> tree
    array([-1,  0,  3,  0])
    """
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
