"""Annealing that lets degrees pass the bound at a penalty, so that it can move between tight trees."""

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, inlined
from sweep.compiled.rng import below, log, uniform
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.graphs.rooted import count_degrees, has_edge, link, root_at_zero
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm
from sweep.search.problems.cooling import adapted_penalty, heat_at
from sweep.search.problems.nearness import Nearness, near_node, nearest_first
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import evaluate, lifted_best, next_step

_HOTTEST, _COLDEST = 0.5, 0.005  # times the mean weight of the tree's edges
_STEPS_PER_PAIR = 100  # in one cycle of cooling
# How far the penalty may move in a run, and in a step at least and at most. Short runs must adapt sooner.
_PENALTY_TRAVEL, _SLOWEST_RATE, _QUICKEST_RATE = 800, 0.00016, 0.01
_MEAN_RANK = 4.0
_TRIES = 50


class Penalties(Struct):
    """The current tree's figures. The tree is in row 1, and its degrees are in `scratch.piece`."""

    changing = ("cost", "excess", "penalty", "freed_u", "freed_v")

    near: Nearness
    cost: float
    excess: int  # degrees above the bound, summed over the nodes
    penalty: float  # for each of those
    freed_u: int  # the ends of the edge that was dropped last
    freed_v: int


_as_penalties = view_as(Penalties)


@inlined
def _beyond(run: Run, degree: Nodes, u: int, v: int) -> int:
    """Return how many of the two nodes are above the bound."""
    limit = run.network.degree_limits
    return int(degree[u] > limit[u]) + int(degree[v] > limit[v])


@inlined
def _dearest_on_path(run: Run, tree: Nodes, degree: Nodes, node: int, penalty: float) -> int:
    """Return the node whose edge, on the path to the root, would save most in weight and penalty."""
    top, most = node, -1.0
    while tree[node] != node:
        saving = run.network.weight[node, tree[node]] + penalty * _beyond(run, degree, node, tree[node])
        if saving > most or (saving == most and below(run.rng, 2)):
            top, most = node, saving
        node = signed(tree[node])
    return top


@inlined
def _begin(run: Run, state: Penalties, tree: Nodes, degree: Nodes) -> None:
    """Take over the run's first tree."""
    network = run.network
    copy(tree, run.trees[0])
    count_degrees(tree, degree)
    state.cost, state.excess, state.freed_u, state.freed_v = 0.0, 0, 0, 0
    for node in range(network.n):
        state.cost += network.weight[node, tree[node]]
        state.excess += max(0, degree[node] - network.degree_limits[node])
    state.penalty = state.cost / network.n


@entry
def search(run: Run) -> None:
    state, network, n = _as_penalties(run.algorithm_state), run.network, run.network.n
    near, tree, degree = state.near, run.trees[1], run.scratch.piece
    if not run.is_paused:
        _begin(run, state, tree, degree)
    cost, excess, penalty, freed = state.cost, state.excess, state.penalty, (state.freed_u, state.freed_v)
    rate = min(max(_PENALTY_TRAVEL / max(run.budget, 1), _SLOWEST_RATE), _QUICKEST_RATE)
    while network.m >= n and next_step(run):
        for _ in range(_TRIES):
            # An excess is best passed on from where an edge was just dropped.
            u = freed[below(run.rng, 2)] if excess and below(run.rng, 4) else below(run.rng, n)
            v = near_node(run, near, u, _MEAN_RANK) if below(run.rng, 4) else below(run.rng, n)
            if network.edge_between[u, v] < network.m and not has_edge(tree, u, v):
                break
        else:
            continue
        link(tree, v, v)
        degree[u], degree[v] = degree[u] + 1, degree[v] + 1
        top = _dearest_on_path(run, tree, degree, u, penalty)
        parent = tree[top]
        heavier = network.weight[u, v] - network.weight[top, parent]
        more_excess = _beyond(run, degree, u, v) - _beyond(run, degree, top, parent)
        heat = heat_at(run, _STEPS_PER_PAIR, _HOTTEST, _COLDEST) * min(cost, lifted_best(run)) / n
        if heavier + penalty * more_excess <= -heat * log(1 - uniform(run.rng)):
            tree[top], cost, excess = top, cost + heavier, excess + more_excess
            link(tree, u, v)
            u, v = freed = top, signed(parent)
        degree[u], degree[v] = degree[u] - 1, degree[v] - 1
        if excess == 0 and cost < lifted_best(run) * (1 - 1e-12):
            copy(run.trees[0], tree)
            root_at_zero(run.trees[0])
            evaluate(run, 0, NO_PARENT, NO_PARENT)
            cost = run.cost[0] + run.network.lift
        penalty = adapted_penalty(penalty, excess == 0, rate)
    state.cost, state.excess, state.penalty = cost, excess, penalty
    state.freed_u, state.freed_v = freed


def _load(state: Penalties, prepared: PreparedInstance) -> None:
    state.near = nearest_first(prepared)


PART = Algorithm(
    name="penalty-annealing",
    about="Annealing by exchanges, in which degrees may pass the bound at a penalty.",
    kernel=search,
    state=lambda setup: Penalties(),
    load=_load,
    microseconds=lambda n, m: 0.1 + 0.001 * n,
)
