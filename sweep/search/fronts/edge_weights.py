"""The several weights of each edge, and weighted sums of them."""

import numpy as np

from sweep.compiled.jit import inlined
from sweep.compiled.rng import Rng, log, uniform
from sweep.compiled.structs import FloatRows, Floats, Struct
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance

MOMST = "momst"
OWN_WEIGHT = "weight"  # as an objective, the graph's weights, unless it has edge data of that name


class EdgeWeights(Struct):
    of_edge: FloatRows  # [edge, objective]
    spans: Floats  # of each objective's weights, by which random sums are made fair to all
    shares: Floats  # the factors of the current weighted sum


def sums_edge_weights(instance: Instance) -> bool:
    """Return whether the instance has several objectives, of which each is a sum over the tree's edges."""
    return instance.problem == MOMST and not instance.sources


def _table(prepared: PreparedInstance) -> np.ndarray:
    graph, instance = prepared.graph, prepared.instance
    matrices = [graph.weights]
    if sums_edge_weights(instance):
        matrices = [
            graph.values_of(name) if name in graph.data else graph.weights for name in instance.objectives
        ]
    return np.column_stack([matrix[graph.edges] for matrix in matrices]).astype(np.float64)


def load_weights(weights: EdgeWeights, prepared: PreparedInstance) -> None:
    """Take the weights of an instance's objectives. With any other problem, that is the one weight."""
    weights.of_edge = table = prepared.once(EdgeWeights, lambda: _table(prepared))
    spans = np.ptp(table, axis=0)
    weights.spans, weights.shares = np.where(spans > 0, spans, 1), np.zeros(len(spans))


@inlined
def draw_shares(weights: EdgeWeights, rng: Rng) -> None:
    """Draw a weighted sum, uniformly from all.

    Only the shares' ratios matter, so they need not add up to 1.
    """
    for objective in range(len(weights.shares)):
        weights.shares[objective] = abs(log(1 - uniform(rng))) / weights.spans[objective]


@inlined
def weighted_sum(weights: EdgeWeights, edge: int) -> float:
    total = 0.0
    for objective in range(len(weights.shares)):
        total += weights.shares[objective] * weights.of_edge[edge, objective]
    return total
