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


class ExchangeSearch(Struct):
    """The state of the search: the tree at hand, the one that kicks start from (`kept`), and the best."""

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
    # `_evaluate_ends` computes these for the edge at hand.
    load: Floats
    detour: Floats


@kernel
def _measure(state: ExchangeSearch) -> None:
    """Compute the tree's cost, its preorder, and the demands between nodes and subtrees."""
    tree, order = state.tree, state.order
    lay_out(tree, order, state.position, state.size, state.spare)
    for v in range(state.n):
        copy(state.to_subtree[v], state.demand[v])
    cost = 0.0
    for i in range(state.n - 1, 0, -1):
        v = order[i]
        to_subtree, to_parents_subtree, cut = state.to_subtree[v], state.to_subtree[tree[v]], 0.0
        for u in range(state.n):
            to_parents_subtree[u] += to_subtree[u]
        for u in order[:i]:
            cut += to_subtree[u]
        for u in order[i + state.size[v] :]:
            cut += to_subtree[u]
        state.up_weight[v] = state.weight[v, tree[v]]
        cost += state.up_weight[v] * cut
    state.cost = cost


@inlined
def _evaluate_ends(state: ExchangeSearch, top: int) -> float:
    """Return the demand across the edge above `top`, and evaluate each node as an end of a new edge.

    detour[u] becomes the cost, but for a constant, of crossing that cut at u.
    """
    tree, order, load, detour, across = (
        state.tree,
        state.order,
        state.load,
        state.detour,
        state.to_subtree[top],
    )
    start = signed(state.position[top])
    end = start + state.size[top]
    copy(load, across)
    for u in order[start:end]:
        load[u] = state.total_demand[u] - across[u]
    for i in range(state.n - 1, 0, -1):
        if i != start:
            load[tree[order[i]]] += load[order[i]]
    cut = load[top]
    detour[0] = 0
    for u in order[1:]:
        detour[u] = 0 if u == top else detour[tree[u]] + state.up_weight[u] * (cut - 2 * load[u])
    return float(cut)


@kernel
def _improve_edge(state: ExchangeSearch, top: int) -> bool:
    """Replace the edge above `top` by the best across its cut. Return whether that is another edge."""
    cut, order, detour = _evaluate_ends(state, top), state.order, state.detour
    start = signed(state.position[top])
    end = start + state.size[top]
    best = detour[state.tree[top]] + cut * state.up_weight[top] - _LEAST_GAIN * state.cost
    inside, outside, least_outside = top, -1, np.inf
    for u in order[start:end]:
        state.load[u], detour[u] = detour[u], np.inf
    for v in range(state.n):
        least_outside = min(least_outside, detour[v])
    for u in order[start:end]:
        weight, inside_detour = state.weight[u], state.load[u]
        if inside_detour + least_outside < best:
            for v in range(state.n):
                if inside_detour + cut * weight[v] + detour[v] < best and weight[v] < np.inf:
                    best, inside, outside = inside_detour + cut * weight[v] + detour[v], u, v
    if outside < 0:
        return False
    state.tree[top] = top
    link(state.tree, inside, outside)
    return True


@kernel
def _descend(state: ExchangeSearch) -> None:
    """Improve the edges in turn, until none can be improved."""
    _measure(state)
    top, unimproved = below(state.rng, state.n), 0
    while unimproved < state.n - 1:
        top = top % (state.n - 1) + 1
        unimproved += 1
        if _improve_edge(state, top):
            before = state.cost
            _measure(state)
            if state.cost < before:
                unimproved = 0


@kernel
def _kick(state: ExchangeSearch, exchanges: int) -> None:
    """Insert light edges, each in place of a random edge of its cycle."""
    tree, m = state.tree, len(state.lower)
    for _ in range(exchanges):
        edge = below(state.rng, min(m, 5 * state.n) if below(state.rng, 8) else m)
        u, v = (
            (state.lower[edge], state.upper[edge])
            if below(state.rng, 2)
            else (state.upper[edge], state.lower[edge])
        )
        if not has_edge(tree, u, v):
            link(tree, v, v)
            length, node = 0, u
            while node != v:
                state.spare[length], length, node = node, length + 1, tree[node]
            top = state.spare[below(state.rng, length)]
            tree[top] = top
            link(tree, u, v)
            link(tree, 0, 0)


@entry
def iterate(state: ExchangeSearch, rounds: int) -> None:
    """Kick and descend so many times. A worse tree is sometimes kept, as in simulated annealing."""
    kept_cost = np.inf
    for turn in range(rounds):
        restart = turn % _ROUNDS_PER_RESTART == 0
        if turn:
            _kick(state, 3 * state.n if restart else 2 + below(state.rng, _LONGEST_KICK))
        _descend(state)
        if state.cost < state.best_cost:
            state.best_cost = state.cost
            copy(state.best, state.tree)
        if restart or state.cost < kept_cost * (1 - _TEMPERATURE / state.n * log(1 - uniform(state.rng))):
            kept_cost = state.cost
            copy(state.kept, state.tree)
        copy(state.tree, state.kept)


@entry
def measure(state: ExchangeSearch) -> None:
    _measure(state)


def _new_search(graph: Graph, tree: Nodes) -> ExchangeSearch:
    n, demands = graph.n, np.asarray(graph.demands)
    order, position, size = np.zeros((3, n), np.uint16)
    kept, best = np.zeros((2, padded(n)), np.uint16)
    up_weight, load, detour = np.zeros((3, n))
    return ExchangeSearch(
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
    """Return a number of rounds that takes a few seconds. Beyond n = 100 it is fewer rounds."""
    return 1 if graph.m < graph.n else max(3, min(10_000, 60_000_000 // graph.n**2, 6 * 10**9 // graph.n**3))


def best_tree(graph: Graph, rounds: int) -> NDArray[np.int64]:
    search = _new_search(graph, kernel_tree(graph.mst()))
    iterate(search, max(1, rounds))
    return public_tree(search.best, graph.n).astype(np.int64)


def cost_of(graph: Graph, tree: NDArray[np.integer]) -> float:
    search = _new_search(graph, kernel_tree(tree))
    measure(search)
    return search.cost
