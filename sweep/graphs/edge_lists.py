"""Turning lists of edges into arrays of parents."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from sweep.graphs.graph import Graph
from sweep.types import Integers

Pair = tuple[int, int]
START_TREE = "start_tree"  # the name of the node data that hold the parents in a graph's own tree


def parents_of(n: int, edges: Iterable[Pair], root: int = 0) -> Integers:
    """Return each node's parent on the way to the root. It is -1 for the root, and where no way leads there.

    >>> parents_of(4, [(2, 0), (1, 2)])
    array([-1,  2,  0, -1])
    """
    neighbours: list[list[int]] = [[] for _ in range(n)]
    for u, v in edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    parents, reached = [-1] * n, [root]
    for node in reached:
        for other in neighbours[node]:
            if parents[other] < 0 and other != root:
                parents[other] = node
                reached.append(other)
    return np.array(parents)


def forest_of(n: int, edges: Iterable[Pair]) -> list[int]:
    """Return the places of the edges that close no cycle with those before them, as Kruskal would keep."""
    above, kept = list(range(n)), []
    for place, (u, v) in enumerate(edges):
        while above[u] != u:
            above[u] = above[above[u]]
            u = above[u]
        while above[v] != v:
            above[v] = above[above[v]]
            v = above[v]
        if u != v:
            above[u] = v
            kept.append(place)
            if len(kept) == n - 1:
                break
    return kept


def mst_edges(graph: Graph) -> list[Pair]:
    """Return the edges of the MST, from the lightest to the heaviest."""
    parents = graph.mst()
    nodes = 1 + np.argsort(graph.weights[np.arange(1, graph.n), parents[1:]], kind="stable")
    return list(zip(nodes.tolist(), parents[nodes].tolist(), strict=True))


def completed(graph: Graph, edges: Iterable[Pair]) -> Integers:
    """Return the parents in a spanning tree that has these edges, and otherwise the lightest."""
    pairs = list(chain(edges, mst_edges(graph)))
    return parents_of(graph.n, (pairs[place] for place in forest_of(graph.n, pairs)))
