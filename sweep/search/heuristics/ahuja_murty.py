"""Ahuja and Murty's heuristic for the communication cost. The order of the scan and the ties are ours."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.graphs.graph import Graph, Matrix
from sweep.graphs.paths import distances, tree_distances
from sweep.graphs.rooted import kernel_tree, link, public_tree
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Heuristic, Values
from sweep.types import Floats, Integers, Mask

if TYPE_CHECKING:
    from sweep.search.replicate import Replicator

IMPROVE = Parameter("improve", bool, True, "Then exchange edges, as Ahuja and Murty do, until none helps.")
_LEAST_GAIN = 1e-12  # smaller ones may be rounding


def _column_sums(rows: Floats) -> Floats:
    """Add up the rows one by one, so that no library's way of summing matters."""
    return np.cumsum(rows, axis=0)[-1]


def crossing_costs(
    graph: Graph, near: Integers, far: Integers, within_near: Matrix, within_far: Matrix
) -> Matrix:
    """Return, for each edge [near, far], the cost of sending all the demand between two sides over it."""
    assert graph.demands is not None
    demands, weights = graph.demands[np.ix_(near, far)], graph.weights[np.ix_(near, far)]
    from_near, from_far = _column_sums(demands.T), _column_sums(demands)
    to_near = _column_sums(from_near[:, None] * within_near[np.ix_(near, near)])
    to_far = _column_sums(from_far[:, None] * within_far[np.ix_(far, far)])
    is_edge = np.isfinite(weights)
    return np.where(
        is_edge, to_near[:, None] + _column_sums(from_near) * np.where(is_edge, weights, 0) + to_far, np.inf
    )


def grown(graph: Graph) -> Integers:
    """Grow a tree from node 0, each time by the edge with the least crossing cost."""
    in_graph, in_tree, parents = (
        distances(np.asarray(graph.weights)),
        np.zeros(graph.weights.shape),
        np.full(graph.n, -1),
    )
    is_in = np.arange(graph.n) == 0
    for _ in range(graph.n - 1):
        near, far = np.flatnonzero(is_in), np.flatnonzero(~is_in)
        costs = crossing_costs(graph, near, far, in_tree, in_graph)
        i, j = np.unravel_index(costs.argmin(), costs.shape)
        old, new = near[i], far[j]
        in_tree[new, near] = in_tree[near, new] = in_tree[old, near] + graph.weights[old, new]
        parents[new], is_in[new] = old, True
    return parents


def _side_of(tree: Integers, node: int) -> Mask:
    """Return which nodes share a tree with `node`, in a forest whose roots are their own parents."""
    for _ in range(len(tree).bit_length()):
        tree = tree[tree]
    return tree == tree[node]


def improved(graph: Graph, parents: Integers) -> Integers:
    """Replace each edge by the best one across its cut, until that changes nothing."""
    tree, has_changed = kernel_tree(parents)[: graph.n], True
    in_tree = tree_distances(graph, public_tree(tree, graph.n))
    while has_changed:
        has_changed = False
        for u, v in sorted(sorted((node, int(tree[node]))) for node in range(1, graph.n)):
            forest = tree.copy()
            top = u if tree[u] == v else v
            forest[top] = top
            is_near = _side_of(forest, u)
            near, far = np.flatnonzero(is_near), np.flatnonzero(~is_near)
            costs = crossing_costs(graph, near, far, in_tree, in_tree)
            i, j = np.unravel_index(costs.argmin(), costs.shape)
            if costs[i, j] < costs[near.searchsorted(u), far.searchsorted(v)] * (1 - _LEAST_GAIN):
                link.py_func(forest, near[i], far[j])  # type: ignore[attr-defined]
                tree, has_changed = kernel_tree(forest)[: graph.n], True
                across = in_tree[near, near[i], None] + graph.weights[near[i], far[j]] + in_tree[far[j], far]
                in_tree[np.ix_(near, far)], in_tree[np.ix_(far, near)] = across, across.T
    return tree


def build(prepared: PreparedInstance, _: "Replicator", values: Values) -> Integers:
    tree = grown(prepared.graph)
    return improved(prepared.graph, tree) if values["improve"] else tree


PART = Heuristic(
    name="ahuja-murty",
    about="Grows a tree by the edge that carries the demand across most cheaply.",
    source="Ahuja and Murty 1987",
    parameters=(IMPROVE,),
    build=build,
    needs_demands=True,
    takes_negative_weights=False,
    keeps_degree_bound=False,
    on_large_graphs='"mst"',
    microseconds=lambda n, m: n * (300 + 0.04 * n * n),
)
