"""Iterated edge exchange: descend to a local optimum, kick it, and descend again."""

import numpy as np
from numpy.typing import NDArray

from sweep.compiled.intrinsics import copy, padded, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import Rng, below, log, uniform
from sweep.compiled.structs import FloatRows, Floats, Nodes, Struct
from sweep.graphs.graph import Graph
from sweep.graphs.rooted import has_edge, kernel_tree, lay_out, link, public_tree

_LEAST_GAIN = 1e-12  # of the cost; smaller gains may be rounding
_ROUNDS_PER_RESTART = 1500
_LONGEST_KICK = 8
_TEMPERATURE = 0.1  # times the mean cost of an edge: how much worse a tree may be and still be kept


class Search(Struct):
    changing = ("cost", "best_cost")

    n: int
    weight: FloatRows
    demand: FloatRows
    total_demand: Floats
    lower: Nodes
    upper: Nodes
    rng: Rng
    tree: Nodes
    cost: float
    kept: Nodes
    best: Nodes
    best_cost: float
    # Derived from `tree` by _measure.
    order: Nodes
    position: Nodes
    size: Nodes
    spare: Nodes
    to_subtree: FloatRows  # [v, u]: the demand between u and the subtree of v
    up_weight: Floats
    # For the edge at hand.
    load: Floats
    detour: Floats


@kernel
def _measure(s: Search) -> None:
    tree, order = s.tree, s.order
    lay_out(tree, order, s.position, s.size, s.spare)
    for v in range(s.n):
        copy(s.to_subtree[v], s.demand[v])
    cost = 0.0
    for i in range(s.n - 1, 0, -1):
        v = order[i]
        own, above, cut = s.to_subtree[v], s.to_subtree[tree[v]], 0.0
        for u in range(s.n):
            above[u] += own[u]
        for u in order[:i]:
            cut += own[u]
        for u in order[i + s.size[v] :]:
            cut += own[u]
        s.up_weight[v] = s.weight[v, tree[v]]
        cost += s.up_weight[v] * cut
    s.cost = cost


@inlined
def _price_ends(s: Search, top: int) -> float:
    """For the cut above `top`: detour[u] is the cost, but for a constant, of crossing it at u."""
    tree, order, load, detour, across = s.tree, s.order, s.load, s.detour, s.to_subtree[top]
    start = signed(s.position[top])
    end = start + s.size[top]
    copy(load, across)
    for u in order[start:end]:
        load[u] = s.total_demand[u] - across[u]
    for i in range(s.n - 1, 0, -1):
        if i != start:
            load[tree[order[i]]] += load[order[i]]
    cut = load[top]
    detour[0] = 0
    for u in order[1:]:
        detour[u] = 0 if u == top else detour[tree[u]] + s.up_weight[u] * (cut - 2 * load[u])
    return float(cut)


@kernel
def _improve_edge(s: Search, top: int) -> bool:
    """Replace the edge above `top` by the best across its cut."""
    cut, order, detour = _price_ends(s, top), s.order, s.detour
    start = signed(s.position[top])
    end = start + s.size[top]
    best = detour[s.tree[top]] + cut * s.up_weight[top] - _LEAST_GAIN * s.cost
    inside, outside, least_outside = top, -1, np.inf
    for u in order[start:end]:
        s.load[u], detour[u] = detour[u], np.inf
    for v in range(s.n):
        least_outside = min(least_outside, detour[v])
    for u in order[start:end]:
        weight, own = s.weight[u], s.load[u]
        if own + least_outside < best:
            for v in range(s.n):
                if own + cut * weight[v] + detour[v] < best and weight[v] < np.inf:
                    best, inside, outside = own + cut * weight[v] + detour[v], u, v
    if outside < 0:
        return False
    s.tree[top] = top
    link(s.tree, inside, outside)
    return True


@kernel
def _descend(s: Search) -> None:
    _measure(s)
    top, unimproved = below(s.rng, s.n), 0
    while unimproved < s.n - 1:
        top = top % (s.n - 1) + 1
        unimproved += 1
        if _improve_edge(s, top):
            before = s.cost
            _measure(s)
            if s.cost < before:
                unimproved = 0


@kernel
def _kick(s: Search, exchanges: int) -> None:
    """Insert light edges, each in place of a random edge of its cycle."""
    tree, m = s.tree, len(s.lower)
    for _ in range(exchanges):
        edge = below(s.rng, min(m, 5 * s.n) if below(s.rng, 8) else m)
        u, v = (s.lower[edge], s.upper[edge]) if below(s.rng, 2) else (s.upper[edge], s.lower[edge])
        if not has_edge(tree, u, v):
            link(tree, v, v)
            length, node = 0, u
            while node != v:
                s.spare[length], length, node = node, length + 1, tree[node]
            top = s.spare[below(s.rng, length)]
            tree[top] = top
            link(tree, u, v)
            link(tree, 0, 0)


@entry
def iterate(s: Search, rounds: int) -> None:
    kept_cost = np.inf
    for turn in range(rounds):
        restart = turn % _ROUNDS_PER_RESTART == 0
        if turn:
            _kick(s, 3 * s.n if restart else 2 + below(s.rng, _LONGEST_KICK))
        _descend(s)
        if s.cost < s.best_cost:
            s.best_cost = s.cost
            copy(s.best, s.tree)
        if restart or s.cost < kept_cost * (1 - _TEMPERATURE / s.n * log(1 - uniform(s.rng))):
            kept_cost = s.cost
            copy(s.kept, s.tree)
        copy(s.tree, s.kept)


@entry
def measure(s: Search) -> None:
    _measure(s)


def _new_search(graph: Graph, tree: Nodes) -> Search:
    n, demands = graph.n, graph.demands
    assert demands is not None
    order, position, size = np.zeros((3, n), np.uint16)
    kept, best = np.zeros((2, padded(n)), np.uint16)
    up_weight, load, detour = np.zeros((3, n))
    return Search(
        order=order,
        position=position,
        size=size,
        spare=np.zeros(n + 1, np.uint16),
        up_weight=up_weight,
        load=load,
        detour=detour,
        to_subtree=np.zeros((n, n)),
        n=n,
        weight=graph.weights,
        demand=demands,
        total_demand=demands.cumsum(axis=0)[-1],
        lower=graph.edges[0],
        upper=graph.edges[1],
        rng=Rng().reseed(b"local search", 0),
        tree=tree,
        kept=kept,
        best=best,
        best_cost=np.inf,
    )


def full_effort(graph: Graph) -> int:
    """Rounds that take a few seconds up to n = 100, and fewer beyond."""
    return 1 if graph.m < graph.n else max(3, min(10_000, 60_000_000 // graph.n**2, 6 * 10**9 // graph.n**3))


def best_tree(graph: Graph, rounds: int) -> NDArray[np.int64]:
    search = _new_search(graph, kernel_tree(graph.mst()))
    iterate(search, max(1, rounds))
    return public_tree(search.best, graph.n).astype(np.int64)


def cost_of(graph: Graph, tree: NDArray[np.integer]) -> float:
    search = _new_search(graph, kernel_tree(tree))
    measure(search)
    return search.cost
