"""Slow and obvious versions of what the kernels do with several objectives, and small inputs for them."""

import itertools

import networkx as nx
import numpy as np

from sweep.planning.grid import make_grid
from sweep.search.batch import Batch, compute

ALGORITHMS = ["nsga-ii", "sms-emoa", "moead", "gsemo", "weighted-sums", "pareto-local-search", "tuned"]


def graph_with(count, n, seed=0, most=None, density=1.0):
    """Return a dict with `count` weights on each edge: whole numbers below `most`, or else of any sign."""
    rng = np.random.default_rng(seed)
    shape = (count, n, n)
    weights = np.triu(rng.integers(most, size=shape) if most else rng.normal(size=shape), 1).astype(float)
    is_absent = np.triu(rng.random((n, n)) > density, 2)
    weights[0][is_absent] = np.inf
    weights += weights.transpose(0, 2, 1)
    return {"weights": weights[0], "edge_data": {f"w{k}": weights[k] for k in range(1, count)}}


def matrices(graph):
    return [graph["weights"], *graph["edge_data"].values()]


def values_of(graph, parents):
    return tuple(
        sum(matrix[node, parents[node]] for node in range(1, len(parents))) for matrix in matrices(graph)
    )


def every_tree(graph):
    n = len(graph["weights"])
    for code in itertools.product(range(n), repeat=n - 2):
        above = dict(nx.bfs_predecessors(nx.from_prufer_sequence(code), 0))
        parents = [-1, *(above[node] for node in range(1, n))]
        if np.isfinite(graph["weights"][range(1, n), parents[1:]]).all():
            yield np.array(parents)


def nondominated(points):
    points = set(map(tuple, points))
    return sorted(
        p
        for p in points
        if not any(q != p and all(map(float.__le__, map(float, q), map(float, p))) for q in points)
    )


def one_run(graph, table, steps, seed=0, **keys):
    """Return the outputs of one cell, by name."""
    spec = {"problem": "momst", "seeds": 1, "steps": steps, "instances": [{"graphs": {"g": graph}}]}
    grid = make_grid(spec | {"operators": {"it": table}} | keys)
    cell = np.array([[0, 0, seed, steps]])
    result = compute(Batch({0: grid.instances[0].instance}, {0: grid.operators[0].operator}, cell, np.inf))
    assert not result.errors and not result.refusal, (result.errors, result.refusal)
    return {name: values[0] for name, values in result.columns.arrays.items()}


def spec_of(**changes):
    instances = [{"generate": "correlated", "n": 9, "count": 2, "correlation": -0.4}]
    operators = {"ea": {"algorithm": "nsga-ii", "mu": 10}, "semo": {"algorithm": "gsemo"}}
    return {
        "problem": "momst",
        "seeds": 3,
        "steps": 400,
        "instances": instances,
        "operators": operators,
    } | changes
