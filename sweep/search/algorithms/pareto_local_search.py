"""Pareto local search: try every edge exchange of every tree of the front, until none adds a point.

For `momst` the preset "tuned" starts it from the supported points, and without the edges that no point needs.
"""

from dataclasses import replace

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.layouts import node_type
from sweep.compiled.structs import FloatRows, Floats, Indices, Nodes, Struct, view_as
from sweep.graphs.rooted import count_degrees, has_edge, link
from sweep.search.algorithms.breeding import SEED_MST
from sweep.search.algorithms.weighted_sums import Sums, begin_sums, has_another_sum, new_sums, solve_next_sum
from sweep.search.forest import list_upwards
from sweep.search.fronts.archive import NOT_COVERED, cover_of
from sweep.search.fronts.edge_weights import load_weights, sums_edge_weights
from sweep.search.fronts.reduction import needed_edges
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm, Setup
from sweep.search.state import NEVER, NO_PARENT, Run
from sweep.search.steps import create, evaluate, next_step

_RANDOM_SUMS_PER_NODE = 10  # with which "tuned" starts on three or more objectives
_EXPLORED, _NEIGHBOUR = 0, 1  # the run's rows


class Exploration(Struct):
    changing = ("slot", "is_under_way", "next_edge", "next_in_cycle", "u_side")

    sums: Sums
    first_sums: int  # the most steps that go to weighted sums first
    edges: Indices  # those that an exchange may add
    has_edge_weights: int  # so that a neighbour's objectives follow from two edges
    has_degree_bound: int
    # Where the search stands, so that it can pause.
    slot: int
    is_under_way: int
    next_edge: int
    next_in_cycle: int
    # The tree that is being explored, by node:
    depth: Nodes
    degree: Nodes
    weights_above: FloatRows
    # The nodes whose edge to their parent is on the cycle: first those above u, then those above v.
    cycle: Nodes
    u_side: int
    point: Floats


_as_exploration = view_as(Exploration)


@kernel
def _take_next_tree(run: Run, state: Exploration) -> bool:
    """Begin with the next tree of the front that has not been explored. Return False if there is none."""
    front, slots, tree = run.front, run.front.archive.slots_used, run.trees[_EXPLORED]
    for _ in range(slots):
        state.slot = (state.slot + 1) % slots
        if front.is_unexplored[state.slot]:
            break
    if not front.is_unexplored[state.slot]:
        return False
    front.is_unexplored[state.slot] = False
    copy(tree, front.trees[state.slot])
    copy(run.objectives[_EXPLORED], front.values[state.slot])
    count_degrees(tree, state.degree)
    list_upwards(run, tree)
    for place in range(run.network.n - 2, -1, -1):
        node = run.scratch.left[place]
        state.depth[node] = state.depth[tree[node]] + 1
        if state.has_edge_weights:
            copy(
                state.weights_above[node],
                state.sums.weights.of_edge[run.network.edge_between[node, tree[node]]],
            )
    state.is_under_way, state.next_edge, state.next_in_cycle = True, 0, 0
    return True


@inlined
def _list_cycle(state: Exploration, tree: Nodes, u: int, v: int) -> int:
    """Fill `cycle` for the edge (u, v), and return its length."""
    depth, cycle, from_u, from_v = state.depth, state.cycle, 0, len(state.cycle)
    while u != v:
        if depth[u] >= depth[v]:
            cycle[from_u], from_u, u = u, from_u + 1, tree[u]
        else:
            cycle[from_v - 1], from_v, v = v, from_v - 1, tree[v]
    state.u_side = from_u
    for place in range(from_v, len(cycle)):
        cycle[from_u + place - from_v] = cycle[place]
    return from_u + len(cycle) - from_v


@inlined
def _keeps_degrees(run: Run, state: Exploration, u: int, v: int, top: int) -> bool:
    above, limits = signed(run.trees[_EXPLORED, top]), run.network.degree_limits
    at_u, at_v = state.degree[u] + 1 - (u in (top, above)), state.degree[v] + 1 - (v in (top, above))
    return bool(at_u <= limits[u] and at_v <= limits[v])


@inlined
def _is_surely_covered(run: Run, state: Exploration, edge: int, top: int) -> bool:
    """Judge a neighbour by the two edges' weights.

    One that passes is evaluated in full, without their rounding.
    """
    gains = False
    for objective in range(len(state.point)):
        change = state.sums.weights.of_edge[edge, objective] - state.weights_above[top, objective]
        state.point[objective] = run.objectives[_EXPLORED, objective] + change
        gains |= change < 0
    return not gains or cover_of(run.front.archive, state.point) != NOT_COVERED


@kernel
def _evaluate_exchange(run: Run, below_top: int, other_end: int, top: int) -> None:
    neighbour = run.trees[_NEIGHBOUR]
    copy(neighbour, run.trees[_EXPLORED])
    neighbour[top] = top
    link(neighbour, below_top, other_end)
    evaluate(run, _NEIGHBOUR, NO_PARENT, NO_PARENT)


@kernel
def _explore(run: Run, state: Exploration) -> bool:
    """Try the current tree's remaining exchanges. Return False if the run must pause or end first."""
    tree, first = run.trees[_EXPLORED], state.next_in_cycle
    for number in range(state.next_edge, len(state.edges)):
        edge = state.edges[number]
        u, v = run.network.lower[edge], run.network.upper[edge]
        if has_edge(tree, u, v):
            continue
        for place in range(first, _list_cycle(state, tree, u, v)):
            top = state.cycle[place]
            if state.has_degree_bound and not _keeps_degrees(run, state, u, v, top):
                continue
            if not next_step(run):
                state.next_edge, state.next_in_cycle = number, place
                return False
            if state.has_edge_weights and _is_surely_covered(run, state, edge, top):
                continue
            is_above_u = place < state.u_side
            _evaluate_exchange(run, u if is_above_u else v, v if is_above_u else u, top)
        first = 0
    state.is_under_way = False
    return True


@entry
def search(run: Run) -> None:
    state = _as_exploration(run.algorithm_state)
    if not run.is_paused:
        begin_sums(state.sums)
        state.slot, state.is_under_way = 0, False
    while state.sums.solved < state.first_sums and has_another_sum(state.sums):
        if not next_step(run):
            return
        solve_next_sum(run, state.sums)
    while run.front.archive.size == 0:  # it has no feasible tree to start from
        if not next_step(run):
            return
        create(run, _EXPLORED)
        if not run.fault:
            evaluate(run, _EXPLORED, NO_PARENT, NO_PARENT)
    while (state.is_under_way or _take_next_tree(run, state)) and _explore(run, state):
        pass


def _state(setup: Setup) -> Exploration:
    depth, degree, cycle = np.zeros((3, setup.n), node_type(setup.n))
    return Exploration(
        sums=new_sums(setup),
        edges=np.arange(setup.m, dtype=np.uint32),
        depth=depth,
        degree=degree,
        weights_above=np.zeros((setup.n, setup.objectives)),
        cycle=cycle,
        point=np.zeros(setup.objectives),
    )


def _load(state: Exploration, prepared: PreparedInstance) -> None:
    instance = prepared.instance
    load_weights(state.sums.weights, prepared)
    state.has_edge_weights = sums_edge_weights(instance)
    state.has_degree_bound = bool(instance.max_degree or instance.has_degrees_by_node)


def _load_tuned(state: Exploration, prepared: PreparedInstance) -> None:
    _load(state, prepared)
    if not state.has_degree_bound:  # under which neither the sums nor the reduction hold
        state.first_sums = NEVER if len(state.point) == 2 else _RANDOM_SUMS_PER_NODE * prepared.graph.n
        state.edges = prepared.once(needed_edges, lambda: needed_edges(prepared.network, state.sums.weights))


PART = Algorithm(
    name="pareto-local-search",
    about="For several objectives: a step tries an edge exchange of a tree of the front, while any is left.",
    source="Paquete, Chiarandini and Stützle 2004",
    roles=("encoding", "init", "start"),
    parameters=(SEED_MST,),
    kernel=search,
    state=_state,
    load=_load,
    microseconds=lambda n, m: 0.02,
    finds_front=True,
    has_population=False,
    needs_direct_encoding=True,
)
TUNED = replace(PART, parameters=(), load=_load_tuned)
