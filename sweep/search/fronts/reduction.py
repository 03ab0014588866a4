"""Finding edges that no point of the front needs, when each objective is a sum of edge weights.

If a path joins an edge's ends, and each of its edges is nowhere heavier, then a tree with that edge can give
it up for one of the path's and lose nothing (the cycle rule of Sourd and Spanjaard 2008).
"""

import numpy as np

from sweep.compiled.jit import entry
from sweep.compiled.layouts import node_type
from sweep.compiled.structs import FloatRows, Floats, Indices, Nodes, Struct
from sweep.graphs.rooted import link
from sweep.search.fronts.archive import covers
from sweep.search.fronts.edge_weights import EdgeWeights
from sweep.search.state import Network


class Reduction(Struct):
    weights: FloatRows
    order: Indices  # the edges, lexicographically by their weights
    rest: Floats  # of each edge, the sum of its weights but the first
    forest: Nodes
    is_needed: Nodes


@entry
def mark_needed(network: Network, reduction: Reduction) -> None:
    """Take the edges in order, and try the path in a forest of the earlier ones that is lightest by `rest`.

    With two objectives that is the only path worth trying. With more, some needless edges stay.
    """
    forest, weights, rest = reduction.forest, reduction.weights, reduction.rest
    for edge in reduction.order:
        u, v = int(network.lower[edge]), int(network.upper[edge])
        link(forest, v, v)
        node, is_covered, heaviest, most = u, True, u, -np.inf
        while forest[node] != node:
            on_path = network.edge_between[node, forest[node]]
            is_covered &= covers(weights[on_path], weights[edge])
            if rest[on_path] > most:
                heaviest, most = node, rest[on_path]
            node = forest[node]
        reduction.is_needed[edge] = node != v or not is_covered
        if node != v:
            link(forest, u, v)
        elif rest[edge] < most:
            forest[heaviest] = heaviest
            link(forest, u, v)


def needed_edges(network: Network, weights: EdgeWeights) -> Indices:
    """Return edges whose spanning trees have every point of the front."""
    table, rest = weights.of_edge, np.zeros(network.m)
    for column, span in zip(table.T[1:], weights.spans[1:], strict=True):
        rest += column / span
    reduction = Reduction(
        weights=table,
        order=np.lexsort(table.T[::-1]).astype(np.uint32),
        rest=rest,
        forest=np.arange(network.n, dtype=node_type(network.n)),
        is_needed=np.zeros(network.m, node_type(network.n)),
    )
    mark_needed(network, reduction)
    return np.flatnonzero(reduction.is_needed).astype(np.uint32)
