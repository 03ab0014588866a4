"""Demands as integers, whose sums do not depend on their order."""

import math

import numpy as np
from numpy.typing import NDArray

from sweep.graphs.graph import Graph, Matrix
from sweep.graphs.paths import distances

# Leaves room for the doubled sums in the cut arithmetic.
DEMAND_BITS = 61
FLOAT_BITS = 53
_COST_ERROR = 1e-9


def fixed_point(demands: Matrix, bits: int = DEMAND_BITS) -> tuple[NDArray[np.int64], float]:
    """Return the demands as integers whose sum fits in `bits`, and the power of two that 1 stands for."""
    bound = float(demands.max()) * np.count_nonzero(demands)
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


def rounding_problem(graph: Graph, bits: int = DEMAND_BITS) -> str | None:
    """Return why demands of this many bits would change costs by more than a relative 1e-9, or None.

    The errors along the MST's paths are set against two lower bounds on a tree's cost: first a quick one, and
    then that of the shortest paths.
    """
    assert graph.demands is not None
    demands, weights = graph.demands, graph.weights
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
    return (
        f"the demands span too many digits: beside {demands.max():g}, the {demands[u, v]:g} between "
        f"{graph.node_names[u]} and {graph.node_names[v]} would be rounded to {units[u, v] * unit:g}. "
        "Lower the largest demands, or merge nodes that have to be neighbours"
    )
