"""The cut tree of the demands, which is optimal on a complete graph with equal weights (Hu, 1974)."""

import numpy as np
from numpy.typing import NDArray

from sweep.graphs.fixed_point import fixed_point
from sweep.graphs.graph import Graph, node_pairs

# NetworkX needs minutes for the n - 1 maximum flows beyond this.
_LARGEST_N_TIMES_DEMANDS = 15_000_000


def applies(graph: Graph) -> bool:
    assert graph.demands is not None
    weights = graph.weights[node_pairs(graph.n)]
    small_enough = graph.n * np.count_nonzero(graph.demands) // 2 <= _LARGEST_N_TIMES_DEMANDS
    return bool(weights.min() == weights.max() and small_enough)


def best_tree(graph: Graph) -> NDArray[np.int64]:
    import networkx as nx

    assert graph.demands is not None
    # Integer capacities: with floats, rounding can make a minimum cut come out wrong.
    flows = nx.from_numpy_array(fixed_point(np.asarray(graph.demands))[0], edge_attr="capacity")
    parents = {child: parent for parent, child in nx.bfs_edges(nx.gomory_hu_tree(flows), 0)}
    return np.array([parents.get(node, -1) for node in range(graph.n)])
