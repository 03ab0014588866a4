"""Routing each pair of nodes on its shortest path under its own tolls, and adjusting those tolls."""

import numpy as np

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import entry, inlined
from sweep.compiled.structs import FloatRows, Floats, Ints, NodeRows, Struct


class Routing(Struct):
    """Some pairs of nodes, each with a toll on a few edges. A toll is paid by each unit of demand."""

    changing = ("scanned",)

    weight: FloatRows
    distance: FloatRows  # in the graph, without tolls
    source: Ints
    target: Ints
    demand: Floats
    # [pair, slot]: an edge, its toll, and the direction in which that has been moving.
    used: Ints
    lower: NodeRows
    upper: NodeRows
    toll: FloatRows
    drift: FloatRows
    in_tree: FloatRows  # 1 for the edges of the tree that collects most
    step: float
    memory: float  # the share of a drift that stays
    length: Floats  # of each pair's path
    collected: FloatRows  # on each edge, above the diagonal, under the new tolls
    scanned: int
    # Working space. The matrices are all zero between pairs.
    extra: FloatRows
    on_path: FloatRows
    reach: Floats
    ahead: Floats
    previous: Ints


@inlined
def _route(state: Routing, source: int, target: int) -> float:
    """Return the length of the shortest path with `extra` added, by A*. `previous` then leads back on it."""
    n, reach, ahead, node = len(state.reach), state.reach, state.ahead, source
    for other in range(n):
        reach[other], ahead[other] = np.inf, state.distance[target, other]
    reach[source] = 0.0
    while node != target:
        here, best, least, ahead[node] = reach[node], target, np.inf, np.inf
        weight, extra = state.weight[node], state.extra[node]
        for other in range(n):
            length = here + weight[other] + extra[other]
            if length < reach[other] and ahead[other] < np.inf:
                reach[other], state.previous[other] = length, node
            if reach[other] + ahead[other] < least:
                best, least = other, reach[other] + ahead[other]
        node = target if reach[target] <= least else best
        state.scanned += n
    return float(reach[target])


@inlined
def _adjust(state: Routing, pair: int) -> None:
    """Raise the pair's tolls on its path, lower them on the tree, and forget those that reach 0."""
    lower, upper, toll, drift = state.lower[pair], state.upper[pair], state.toll[pair], state.drift[pair]
    count, node = state.used[pair], state.target[pair]
    while node != state.source[pair]:
        u, v = min(node, state.previous[node]), max(node, state.previous[node])
        if state.extra[u, v] > 0:
            state.on_path[u, v] = 1
        elif count < len(toll):
            lower[count], upper[count], toll[count], drift[count], state.on_path[u, v] = u, v, 0, 0, 1
            count += 1
        node = state.previous[node]
    kept = 0
    for slot in range(count):
        u, v = signed(lower[slot]), signed(upper[slot])
        moving = state.memory * drift[slot] + (1 - state.memory) * (state.on_path[u, v] - state.in_tree[u, v])
        new = toll[slot] + state.step * moving
        state.extra[u, v] = state.extra[v, u] = state.on_path[u, v] = 0
        if new > 0:
            lower[kept], upper[kept], toll[kept], drift[kept] = u, v, new, moving
            state.collected[u, v] += state.demand[pair] * new
            kept += 1
    state.used[pair] = kept
    state.scanned += 4 * count


@entry
def route_all(state: Routing) -> None:
    """Fill `length` for the tolls as they are, then move the tolls and add them to `collected`."""
    for pair in range(len(state.source)):
        for slot in range(state.used[pair]):
            u, v = state.lower[pair, slot], state.upper[pair, slot]
            state.extra[u, v] = state.extra[v, u] = state.toll[pair, slot]
        state.length[pair] = _route(state, state.source[pair], state.target[pair])
        _adjust(state, pair)
