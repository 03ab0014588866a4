"""Compiled operations on trees held as parent arrays.

A root is its own parent. A finished tree is rooted at node 0, which makes the array canonical,
and is padded with zeros to a whole number of vector lanes.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.compiled.intrinsics import LANES, lowest_bit, padded, signed, unequal_lanes
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.layouts import node_type
from sweep.compiled.structs import Nodes
from sweep.outputs import node_dtype

WORD = 2 * LANES


@inlined
def link(tree: Nodes, node: int, parent: int) -> None:
    """Make `node` the root of its component, then hang it below `parent`."""
    while True:
        above = tree[node]
        tree[node] = parent
        if above == node:
            return
        parent, node = node, above


@inlined
def root_at_zero(tree: Nodes) -> None:
    link(tree, 0, 0)


@inlined
def has_edge(tree: Nodes, u: int, v: int) -> bool:
    return (tree[u] == v) | (tree[v] == u)


@inlined
def find(forest: Nodes, node: int) -> int:
    """Return the node's root, and shorten the way there. Four steps a turn make the loop predictable."""
    while True:
        above = forest[forest[forest[forest[node]]]]
        forest[node] = above
        if forest[above] == above:
            return signed(above)
        node = above


@inlined
def other_parents(tree: Nodes, other: Nodes, start: int) -> int:
    """Return a bit mask of the WORD nodes from `start` on whose parents differ in the two trees.

    It covers two vectors, since the CPU mispredicts the end of every loop over a mask.
    """
    mask = unequal_lanes(tree, other, start)
    return mask | unequal_lanes(tree, other, start + LANES) << LANES if start + LANES < len(tree) else mask


@inlined
def edges_not_in(tree: Nodes, other: Nodes, lacking: Nodes) -> int:
    """List the nodes whose edge to their parent `other` lacks, and return how many there are."""
    count = np.uint64(0)
    for word in range((len(tree) + LANES) // WORD):
        mask = other_parents(tree, other, word * WORD)
        while mask:
            node = np.uint64(word * WORD + lowest_bit(mask))
            mask &= mask - 1
            lacking[count] = node
            count += np.uint64(other[tree[node]] != node)
    return signed(count)


@inlined
def path_to_root(tree: Nodes, node: int, path: Nodes) -> int:
    """List `node` and its ancestors, without the root, and return how many there are."""
    length = 0
    while node != 0:
        path[length] = node
        length += 1
        node = tree[node]
    return length


@kernel
def count_degrees(tree: Nodes, degree: Nodes) -> None:
    for node in range(len(degree)):
        degree[node] = 0
    for node in range(len(degree)):
        if tree[node] != node:
            degree[node] += 1
            degree[tree[node]] += 1


@kernel
def lay_out(tree: Nodes, order: Nodes, position: Nodes, size: Nodes, scratch: Nodes) -> None:
    """Fill a preorder: the subtree of v is order[position[v] : position[v] + size[v]]."""
    n = len(order)
    waiting, upwards = position, scratch
    for node in range(n):
        waiting[node], size[node] = 0, 1
    for node in range(1, n):
        waiting[tree[node]] += 1
    count = 0
    for node in range(1, n):
        upwards[count] = node
        count += waiting[node] == 0
    for i in range(n - 1):
        node = upwards[i]
        parent = tree[node]
        order[node] = size[parent]  # for now, the offset from the parent's position
        size[parent] += size[node]
        waiting[parent] -= 1
        upwards[count] = parent
        count += waiting[parent] == 0
    for i in range(n - 2, -1, -1):
        node = upwards[i]
        position[node] = position[tree[node]] + order[node]
    for node in range(n):
        order[position[node]] = node


def public_tree(tree: Nodes, n: int) -> NDArray[np.integer]:
    """Return a kernel's tree as users see it: without padding, and with -1 for the root's parent."""
    parents = tree[:n].astype(node_dtype(n))
    parents[0] = -1
    return parents


def kernel_tree(parents: ArrayLike) -> Nodes:
    """Return a tree as kernels hold it. Its root may be any node, whose parent is -1 or itself."""
    array = np.asarray(parents)
    tree = np.zeros(padded(len(array)), node_type(len(array)))
    tree[: len(array)] = np.where(array < 0, np.arange(len(array)), array)
    link.py_func(tree, 0, 0)  # type: ignore[attr-defined]
    return tree
