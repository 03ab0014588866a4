"""Lists of each node's neighbours from near to far, for moves that prefer light edges."""

import numpy as np

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.rng import log, uniform
from sweep.compiled.structs import Ints, Nodes, Struct
from sweep.search.network import PreparedInstance
from sweep.search.state import Network, Run


class Nearness(Struct):
    """Node u's neighbours are nodes[first[u] : first[u + 1]]."""

    first: Ints
    nodes: Nodes


def nearest_first(prepared: PreparedInstance) -> Nearness:
    def ranked() -> Nearness:
        ends = np.column_stack(prepared.graph.edges).ravel()
        order = np.argsort(ends, kind="stable")
        first = np.searchsorted(ends[order], np.arange(prepared.graph.n + 1))
        return Nearness(first=first.astype(np.int64), nodes=ends[order ^ 1])

    return prepared.once(nearest_first, ranked)


@kernel
def _stranger(network: Network, node: int, rank: int) -> int:
    """Return the node of this rank, counted from 0, among the others to which `node` has no edge."""
    has_passed_it = False
    for neighbour in network.neighbours[network.first[node] : network.last[node]]:
        if not has_passed_it and node < neighbour:
            rank, has_passed_it = rank + (node <= rank), True
        rank += neighbour <= rank
    return rank + (not has_passed_it and node <= rank)


@inlined
def near_node(run: Run, near: Nearness, node: int, mean_rank: float) -> int:
    """Draw another node, whose rank in nearness is exponential. Those without an edge to it rank last."""
    place = near.first[node] + int(-mean_rank * log(1 - uniform(run.rng))) % (run.network.n - 1)
    if place < near.first[node + 1]:
        return signed(near.nodes[place])
    return _stranger(run.network, node, place - near.first[node + 1])
