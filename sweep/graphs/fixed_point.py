"""Demands as integers, whose sums do not depend on their order."""

import math
from typing import SupportsIndex

import numpy as np
from numpy.typing import NDArray

from sweep.graphs.graph import Graph, Matrix
from sweep.graphs.paths import distances, distances_from
from sweep.graphs.sparse import SparseMatrix

# Leaves room for the doubled sums in the cut arithmetic.
DEMAND_BITS = 61
FLOAT_BITS = 53
_COST_ERROR = 1e-9


def fixed_point(demands: Matrix, bits: int = DEMAND_BITS, count: int = 0) -> tuple[NDArray[np.int64], float]:
    """Return the demands as integers whose sum fits in `bits`, and the power of two that 1 stands for.

    `count` is the number of demands, if these only stand for them.
    """
    bound = float(demands.max(initial=0)) * (count or np.count_nonzero(demands))
    exponent = max(math.frexp(bound)[1] - bits, -1000)
    return np.rint(np.ldexp(demands, -exponent)).astype(np.int64), math.ldexp(1.0, exponent)


def _mst_path_weights(weights: Matrix) -> Matrix:
    """Return the weight of the MST's path between each pair of nodes."""
    n = len(weights)
    paths, nearest, parent = np.zeros((n, n)), weights[0].copy(), np.zeros(n, np.intp)
    outside = np.arange(n) > 0
    for _ in range(n - 1):
        node = np.where(outside, nearest, np.inf).argmin()
        paths[node] = paths[:, node] = np.where(outside, 0, paths[parent[node]] + nearest[node])
        outside[node] = False
        parent[weights[node] < nearest] = node
        np.minimum(nearest, weights[node], out=nearest)
    return paths


def _too_many_digits(graph: Graph, u: SupportsIndex, v: SupportsIndex, largest: float, rounded: float) -> str:
    assert graph.demands is not None
    return (
        f"the demands span too many digits: beside {largest:g}, the {graph.demands[u, v]:g} between "
        f"{graph.node_names[u]} and {graph.node_names[v]} would be rounded to {rounded:g}. "
        "Lower the largest demands, or merge nodes that have to be neighbours"
    )


def _rounding_problem_of_lists(graph: Graph, demands: SparseMatrix, bits: int) -> str | None:
    """Return `rounding_problem` for a large graph, with paths bounded by the distances to node 0."""
    units, unit = fixed_point(demands.values, bits)
    errors, u, v = np.abs(units * unit - demands.values), demands.rows, demands.columns
    if (errors <= _COST_ERROR * demands.values).all():
        return None
    in_graph = distances_from(graph, graph.edges, [0])[0]
    in_mst = distances_from(graph, (np.arange(1, graph.n), graph.mst()[1:]), [0])[0]
    harm = errors * (in_mst[u] + in_mst[v])
    if harm.sum() <= _COST_ERROR * (demands.values * np.abs(in_graph[u] - in_graph[v])).sum():
        return None
    worst = harm.argmax()
    return _too_many_digits(graph, u[worst], v[worst], demands.values.max(), units[worst] * unit)


def rounding_problem(graph: Graph, bits: int = DEMAND_BITS) -> str | None:
    """Return why demands of this many bits would change costs by more than a relative 1e-9, or None.

    The errors along the MST's paths are set against two lower bounds on a tree's cost: first a quick one, and
    then that of the shortest paths.
    """
    assert graph.demands is not None
    if isinstance(graph.demands, SparseMatrix):
        return _rounding_problem_of_lists(graph, graph.demands, bits)
    demands, weights = graph.demands, np.asarray(graph.weights)
    units, unit = fixed_point(demands, bits)
    errors = np.abs(units * unit - demands)
    if (errors <= _COST_ERROR * demands).all():
        return None
    harm = errors * _mst_path_weights(weights)
    lightest = np.partition(weights, 1, axis=1)[:, 1]
    if harm.sum() <= _COST_ERROR * (demands * np.minimum(weights, lightest[:, None] + lightest)).sum():
        return None
    if harm.sum() <= _COST_ERROR * (demands * distances(weights)).sum():
        return None
    u, v = np.unravel_index(harm.argmax(), harm.shape)
    return _too_many_digits(graph, u, v, demands.max(), units[u, v] * unit)
