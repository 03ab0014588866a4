"""A feasible start for the capacitated MST on a sparse graph, whose root has only a few edges."""

import heapq
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from sweep.graphs.steiner_heuristics import Adjacency
from sweep.search.network import PreparedInstance
from sweep.search.parts import Heuristic, Values
from sweep.search.problems.cmst.loads import loads_of
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.search.replicate import Replicator


def build(prepared: PreparedInstance, _: "Replicator", __: Values) -> Integers:
    """Grow the branches breadth first, which keeps their fronts wide, so that none is soon shut in."""
    graph, root, loads = (
        prepared.graph,
        prepared.instance.integer("root"),
        loads_of(prepared.instance).tolist(),
    )
    first, neighbours, _edges = (array.tolist() for array in Adjacency.of(graph.n, *graph.edges))

    def offers_of(node: int) -> list[tuple[int, int]]:
        return [(other, node) for other in neighbours[first[node] : first[node + 1]] if parents[other] < 0]

    parents, gates = [-1] * graph.n, neighbours[first[root] : first[root + 1]]
    for node in (root, *gates):
        parents[node] = root
    offers = {gate: deque(offers_of(gate)) for gate in gates}
    by_load = sorted((loads[gate], gate) for gate in gates)
    while by_load:
        load, gate = heapq.heappop(by_load)
        while offers[gate]:
            node, parent = offers[gate].popleft()
            if parents[node] < 0:
                parents[node] = parent
                offers[gate] += offers_of(node)
                heapq.heappush(by_load, (load + loads[node], gate))
                break
    return np.array(parents)


PART = Heuristic(
    name="balanced-branches",
    about="Each edge at the root starts a branch, and the one with the least load takes the next node.",
    build=build,
    problems=("cmst",),
    microseconds=lambda n, m: 100 + 2 * n + 0.5 * m,
)
