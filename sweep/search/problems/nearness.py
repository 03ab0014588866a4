"""Each node's others, for moves that prefer light edges."""

import numpy as np

from sweep.compiled.structs import NodeRows
from sweep.search.network import PreparedInstance


def nearest_first(prepared: PreparedInstance) -> NodeRows:
    """A node comes last in its own row, after those that it has no edge to."""

    def ranked() -> NodeRows:
        ranks = prepared.network.edge_between + np.eye(prepared.graph.n, dtype=np.uint32)
        return np.argsort(ranks, axis=1, kind="stable").astype(np.uint16)

    return prepared.once(nearest_first, ranked)
