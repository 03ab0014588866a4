"""A Lagrangian bound on the communication cost, from the formulation with a path for each pair of nodes.

A path may use only the tree's edges. That rule is replaced by tolls: each pair pays its own on the edges of
its path, and gets back all its tolls on the tree. No tree collects more than the maximum spanning tree of the
tolls, so the shortest paths less that are a bound. Without tolls it is the bound from shortest paths.
"""

import math

import numpy as np

from sweep import memory
from sweep.bounds.bracket import in_grains
from sweep.bounds.effort import Effort
from sweep.bounds.kernels.routing import Routing, route_all
from sweep.bounds.penalties import prim
from sweep.graphs.graph import Graph, node_pairs
from sweep.graphs.paths import distances
from sweep.types import Floats, Integers

_MOST_WORK, _WORK_A_NODE = 8e6, 0.0025
_ROUNDS, _FEWEST_ROUNDS = 1000, 40
_SLOTS, _MOST_SLOTS, _BYTES_A_SLOT = 200, 5_000_000, 20
_FIRST_STEP, _LAST_STEP, _MEMORY = 10.0, 0.1, 0.8
_ROUNDING = 3e-9  # a search's costs are from demands in fixed point, which may change them by 1e-9


def _routing(graph: Graph, shortest: Floats, sources: Integers, targets: Integers) -> Routing:
    assert graph.demands is not None
    n, slots = graph.n, (len(sources), min(graph.m, _SLOTS, _MOST_SLOTS // len(sources)))
    return Routing(
        weight=graph.weights,
        distance=np.ascontiguousarray(shortest),
        source=sources.astype(np.int64),
        target=targets.astype(np.int64),
        demand=graph.demands[sources, targets],
        used=np.zeros(len(sources), np.int64),
        lower=np.zeros(slots, np.uint16),
        upper=np.zeros(slots, np.uint16),
        toll=np.zeros(slots),
        drift=np.zeros(slots),
        in_tree=np.zeros((n, n)),
        memory=_MEMORY,
        length=np.zeros(len(sources)),
        collected=np.zeros((n, n)),
        extra=np.zeros((n, n)),
        on_path=np.zeros((n, n)),
        reach=np.zeros(n),
        ahead=np.zeros(n),
        previous=np.zeros(n, np.int64),
    )


def _best_gain(graph: Graph, state: Routing, scale: float, work: float, effort: Effort) -> float:
    """Return the most that tolls add to the shortest paths. Steps shrink as rounds or work run out."""
    n, nodes, best, spent = graph.n, np.arange(1, graph.n), 0.0, 0.0
    untolled = state.distance[state.source, state.target]
    for number in range(_ROUNDS):
        if spent >= work or not effort.left:
            break
        collected = state.collected + state.collected.T
        tree = prim(np.where(np.isfinite(graph.weights), -collected, np.inf))
        assert tree
        parents = tree[0][1:]
        state.in_tree[:] = state.collected[:] = state.scanned = 0
        state.in_tree[nodes, parents] = state.in_tree[parents, nodes] = 1
        state.step = scale * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** max(number / _ROUNDS, spent / work)
        route_all(state)
        refund = collected[nodes, parents].sum()
        best = max(best, (state.demand * (state.length - untolled)).sum() - refund * (1 + _ROUNDING))
        done = _WORK_A_NODE * state.scanned + 8 * n + 0.02 * n * n
        spent += done
        effort.spend(done)
    return float(best)


def bound(graph: Graph, effort: Effort) -> float:
    """Return a cost that no tree can beat. On a large graph, only the dearest pairs get tolls."""
    assert graph.demands is not None
    n, (lower, upper), shortest = graph.n, node_pairs(graph.n), distances(np.asarray(graph.weights))
    costs = graph.demands[lower, upper] * shortest[lower, upper]
    work = min(effort.left, _MOST_WORK)
    count = min(int((costs > 0).sum()), int(work / _FEWEST_ROUNDS / (_WORK_A_NODE * 6 * n)))
    if not count:
        return math.fsum(costs)
    pairs = np.sort(np.argsort(-costs, kind="stable")[:count])
    needed = _BYTES_A_SLOT * min(_MOST_SLOTS, count * _SLOTS) + 64 * n * n
    with memory.reserved(needed, "its lower bound", "Give workers more memory"):
        state = _routing(graph, shortest, lower[pairs], upper[pairs])
        scale = float(shortest[lower[pairs], upper[pairs]].mean()) / n
        found = (math.fsum(costs) + _best_gain(graph, state, scale, work, effort)) * (1 - _ROUNDING)
    weights, demands = in_grains(graph.weights[graph.edges]), in_grains(graph.demands[lower, upper])
    if weights and demands and weights[1].is_integer() and demands[1].is_integer():
        found = math.ceil(found / (grain := weights[1] * demands[1])) * grain
    return max(found, math.fsum(costs))
