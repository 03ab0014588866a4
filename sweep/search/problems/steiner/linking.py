"""Joining the pieces of a forest by shortest paths, whose nodes enter the set."""

import numpy as np

from sweep.compiled.jit import inlined, kernel
from sweep.compiled.rng import Rng, uniform
from sweep.compiled.structs import Floats, Ints, Struct
from sweep.search.problems.steiner.subgraph import Subgraph, list_members, set_member, top_of

NONE = -1


class Paths(Struct):
    """The state of Dijkstra's algorithm, and the pieces."""

    changing = ("visit", "waiting", "noise", "barred")

    noise: float  # each edge looks longer by up to this share
    barred: int  # an edge that no path may use, or NONE
    visit: int
    seen: Ints  # the visit that set a node's distance
    distance: Floats
    previous: Ints
    waiting: int  # items in the heap
    keys: Floats
    items: Ints
    # A piece is named by one of its nodes, and its nodes form a ring.
    piece: Ints
    following: Ints
    count: Ints
    pieces: Ints


def new_paths(n: int, m: int) -> Paths:
    of_nodes = ("seen", "previous", "piece", "following", "count", "pieces")
    return Paths(
        distance=np.zeros(n),
        keys=np.zeros(2 * m + n + 1),
        items=np.zeros(2 * m + n + 1, np.int64),
        **{name: np.zeros(n, np.int64) for name in of_nodes},
    )


@inlined
def _push(paths: Paths, node: int, distance: float, previous: int) -> None:
    paths.seen[node], paths.distance[node], paths.previous[node] = paths.visit, distance, previous
    place = paths.waiting
    paths.waiting += 1
    while place and paths.keys[(place - 1) >> 1] > distance:
        above = (place - 1) >> 1
        paths.keys[place], paths.items[place], place = paths.keys[above], paths.items[above], above
    paths.keys[place], paths.items[place] = distance, node


@inlined
def _pop(paths: Paths) -> None:
    paths.waiting -= 1
    keys, items, size, place = paths.keys, paths.items, paths.waiting, 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        below += below + 1 < size and keys[below + 1] < keys[below]
        if keys[below] >= keys[size]:
            break
        keys[place], items[place], place = keys[below], items[below], below
    keys[place], items[place] = keys[size], items[size]


@kernel
def _next_member(graph: Subgraph, paths: Paths, rng: Rng, limit: float) -> int:
    """Go on to the nearest node of the set other than a source. Return NONE if it is beyond `limit`."""
    while paths.waiting:
        node, distance = paths.items[0], paths.keys[0]
        _pop(paths)
        if distance > paths.distance[node]:
            continue
        if graph.is_in[node] and paths.previous[node] != NONE:
            return int(node)
        for i in range(graph.first[node], graph.first[node + 1]):
            other, edge = graph.neighbours[i], graph.edges[i]
            through = distance + graph.weight[edge]
            if through > limit:
                break  # a node's edges are in order of weight
            is_new = paths.seen[other] != paths.visit
            if edge != paths.barred and (is_new or through < paths.distance[other]):
                through += graph.weight[edge] * paths.noise * uniform(rng)
                if is_new or through < paths.distance[other]:
                    _push(paths, other, through, node)
    return NONE


@kernel
def attach(graph: Subgraph, paths: Paths, rng: Rng, node: int, branches: int) -> None:
    """Put a node into the set, with its paths to the nearest members."""
    paths.visit, paths.waiting = paths.visit + 1, 0
    _push(paths, node, 0.0, NONE)
    for _ in range(branches):
        member = _next_member(graph, paths, rng, np.inf)
        while member != NONE:
            set_member(graph, member, 1)
            member = paths.previous[member]


@inlined
def _enrol(paths: Paths, node: int, piece: int) -> None:
    paths.piece[node], paths.following[node], paths.following[piece] = piece, paths.following[piece], node
    paths.count[piece] += 1


@kernel
def _list_pieces(graph: Subgraph, paths: Paths) -> int:
    """Find the components of `tree`, and return their number."""
    pieces, members = 0, graph.listed[: list_members(graph)]
    for node in members:
        graph.above[node] = node
    for edge in graph.tree[: graph.size]:
        graph.above[top_of(graph, graph.lower[edge])] = top_of(graph, graph.upper[edge])
    for node in members:
        if graph.above[node] == node:
            paths.piece[node] = paths.following[node] = paths.pieces[pieces] = node
            paths.count[node], pieces = 1, pieces + 1
    for node in members:
        if graph.above[node] != node:
            _enrol(paths, node, top_of(graph, node))
    return pieces


@kernel
def join_pieces(graph: Subgraph, paths: Paths, rng: Rng, limit: float) -> bool:
    """Join the smallest piece of `tree` to its nearest, until one is left or a path exceeds `limit`."""
    for pieces in range(_list_pieces(graph, paths), 1, -1):
        place, least = 0, np.inf
        for k in range(pieces):
            size = paths.count[paths.pieces[k]] * (1 + uniform(rng))
            if size < least:
                place, least = k, size
        node = piece = paths.pieces[place]
        paths.pieces[place] = paths.pieces[pieces - 1]
        paths.visit, paths.waiting = paths.visit + 1, 0
        for _ in range(paths.count[piece]):
            _push(paths, node, 0.0, NONE)
            node = paths.following[node]
        reached = _next_member(graph, paths, rng, limit)
        if reached == NONE:
            return False
        target, node = paths.piece[reached], paths.previous[reached]
        while not graph.is_in[node]:
            set_member(graph, node, 1)
            _enrol(paths, node, target)
            node = paths.previous[node]
        for _ in range(paths.count[piece]):
            following = paths.following[node]
            _enrol(paths, node, target)
            node = following
    return True
