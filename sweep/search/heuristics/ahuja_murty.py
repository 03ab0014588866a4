"""Ahuja and Murty's heuristic for the communication cost. The order of the scan and the ties are ours."""

from typing import Any

import numpy as np

from sweep.graphs.graph import Graph, Matrix
from sweep.graphs.paths import distances, tree_distances
from sweep.graphs.rooted import kernel_tree, link, public_tree
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Heuristic, Values

IMPROVE = Parameter("improve", bool, True, "Then exchange edges, as Ahuja and Murty do, until none helps.")
_LEAST_GAIN = 1e-12  # smaller ones may be rounding


def _total(rows: Any) -> Any:
    """Row by row, so that no library's way of summing matters."""
    return np.cumsum(rows, axis=0)[-1]


def crossing_costs(graph: Graph, near: Any, far: Any, within_near: Matrix, within_far: Matrix) -> Matrix:
    """Of sending all the demand between two sides over each edge [near, far]."""
    assert graph.demands is not None
    demands, weights = graph.demands[np.ix_(near, far)], graph.weights[np.ix_(near, far)]
    from_near, from_far = _total(demands.T), _total(demands)
    to_near = _total(from_near[:, None] * within_near[np.ix_(near, near)])
    to_far = _total(from_far[:, None] * within_far[np.ix_(far, far)])
    is_edge = np.isfinite(weights)
    return np.where(
        is_edge, to_near[:, None] + _total(from_near) * np.where(is_edge, weights, 0) + to_far, np.inf
    )


def built(graph: Graph) -> Any:
    apart, along, parents = distances(graph.weights), np.zeros(graph.weights.shape), np.full(graph.n, -1)
    is_in = np.arange(graph.n) == 0
    for _ in range(graph.n - 1):
        near, far = np.flatnonzero(is_in), np.flatnonzero(~is_in)
        costs = crossing_costs(graph, near, far, along, apart)
        i, j = np.unravel_index(costs.argmin(), costs.shape)
        old, new = near[i], far[j]
        along[new, near] = along[near, new] = along[old, near] + graph.weights[old, new]
        parents[new], is_in[new] = old, True
    return parents


def _side_of(tree: Any, node: int) -> Any:
    """In a forest whose roots are their own parents."""
    for _ in range(len(tree).bit_length()):
        tree = tree[tree]
    return tree == tree[node]


def improved(graph: Graph, parents: Any) -> Any:
    tree, has_changed = kernel_tree(parents)[: graph.n], True
    along = tree_distances(graph, public_tree(tree, graph.n))
    while has_changed:
        has_changed = False
        for u, v in sorted(sorted((node, int(tree[node]))) for node in range(1, graph.n)):
            forest = tree.copy()
            top = u if tree[u] == v else v
            forest[top] = top
            is_near = _side_of(forest, u)
            near, far = np.flatnonzero(is_near), np.flatnonzero(~is_near)
            costs = crossing_costs(graph, near, far, along, along)
            i, j = np.unravel_index(costs.argmin(), costs.shape)
            if costs[i, j] < costs[near.searchsorted(u), far.searchsorted(v)] * (1 - _LEAST_GAIN):
                link.py_func(forest, near[i], far[j])  # type: ignore[attr-defined]
                tree, has_changed = kernel_tree(forest)[: graph.n], True
                across = along[near, near[i], None] + graph.weights[near[i], far[j]] + along[far[j], far]
                along[np.ix_(near, far)], along[np.ix_(far, near)] = across, across.T
    return tree


def build(prepared: PreparedInstance, _: Any, values: Values) -> Any:
    tree = built(prepared.graph)
    return improved(prepared.graph, tree) if values["improve"] else tree


PART = Heuristic(
    name="ahuja-murty",
    about="Grows a tree by the edge that carries the demand across most cheaply.",
    source="Ahuja and Murty 1987",
    parameters=(IMPROVE,),
    build=build,
    needs_demands=True,
    keeps_degree_bound=False,
    microseconds=lambda n, m: n * (300 + 0.04 * n * n),
)
