"""Lists of each node's others from near to far, for moves that prefer light edges."""

import numpy as np

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import inlined
from sweep.compiled.rng import log, uniform
from sweep.compiled.structs import NodeRows
from sweep.search.network import PreparedInstance
from sweep.search.state import Run


def nearest_first(prepared: PreparedInstance) -> NodeRows:
    """Return a row of nodes for each node. It comes last itself, after those that it has no edge to."""

    def ranked() -> NodeRows:
        ranks = prepared.network.edge_between + np.eye(prepared.graph.n, dtype=np.uint32)
        return np.argsort(ranks, axis=1, kind="stable").astype(np.uint16)

    return prepared.once(nearest_first, ranked)


@inlined
def near_node(run: Run, near: NodeRows, node: int, mean_rank: float) -> int:
    """Draw another node, whose rank in nearness is exponential."""
    return signed(near[node, int(-mean_rank * log(1 - uniform(run.rng))) % (run.network.n - 1)])
