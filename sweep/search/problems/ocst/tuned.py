"""Annealing in cycles, by exchanges that mostly add a light edge or shorten a path of two."""

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, inlined
from sweep.compiled.rng import below, log, uniform
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.graphs.rooted import has_edge
from sweep.search.encodings.edge_sets.exchanges import insert
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm
from sweep.search.problems.cooling import cycles_passed, heat_at
from sweep.search.problems.nearness import Nearness, near_node, nearest_first
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import create, evaluate, next_step, swap_members

_HOTTEST, _COLDEST = 3.0, 0.005  # times the mean cost of an edge
_STEPS_PER_PAIR = 60  # in one cycle of cooling
_MEAN_RANK = 4.0
_TRIES = 50
# Cooling ends in the widest valley, which may not be the deepest. So some cycles descend from random trees.
_QUENCHED_ONE_IN, _QUENCHES = 4, 4


class Cycles(Struct):
    changing = ("last_quench",)

    near: Nearness
    last_quench: int


_as_cycles = view_as(Cycles)


@inlined
def _slide(run: Run, tree: Nodes, node: int) -> bool:
    """Join the node to its grandparent, in the place of one of the two edges between them, if it can be."""
    parent = tree[node]
    if parent == 0 or run.network.weight[node, tree[parent]] == np.inf:
        return False
    tree[node] = tree[parent]
    if below(run.rng, 2):
        tree[parent] = node
    return True


@inlined
def _exchange(run: Run, tree: Nodes) -> bool:
    network, node, kind = run.network, below(run.rng, run.network.n), below(run.rng, 8)
    if kind == 0:
        return _slide(run, tree, node)
    other = (
        below(run.rng, network.n)
        if kind == 1
        else near_node(run, _as_cycles(run.algorithm_state).near, node, _MEAN_RANK)
    )
    if network.edge_between[node, other] == network.m or has_edge(tree, node, other):
        return False
    insert(run, tree, signed(network.edge_between[node, other]))
    return True


@entry
def search(run: Run) -> None:
    cycles = _as_cycles(run.algorithm_state)
    last_quench = cycles.last_quench if run.is_paused else 0
    while run.network.m >= run.network.n and next_step(run):
        current, candidate = run.members[0], run.members[1]
        quench = int(_QUENCHES * cycles_passed(run, _STEPS_PER_PAIR))
        is_quenched = quench // _QUENCHES % _QUENCHED_ONE_IN == _QUENCHED_ONE_IN - 1
        if is_quenched and quench != last_quench:
            last_quench, run.cutoff = quench, np.inf
            create(run, current)
            evaluate(run, current, NO_PARENT, NO_PARENT)
            continue
        copy(run.trees[candidate], run.trees[current])
        for _ in range(_TRIES):
            if _exchange(run, run.trees[candidate]):
                break
        heat = heat_at(run, _STEPS_PER_PAIR, _HOTTEST, _COLDEST) * run.record.best_cost / run.network.n
        run.cutoff = run.cost[current] - heat * (not is_quenched) * log(1 - uniform(run.rng))
        evaluate(run, candidate, current, current)
        if run.cost[candidate] <= run.cutoff:
            swap_members(run, 0, 1)
    cycles.last_quench = last_quench


def _load(cycles: Cycles, prepared: PreparedInstance) -> None:
    cycles.near = nearest_first(prepared)


PART = Algorithm(
    name="exchange-annealing",
    about="Annealing in cycles, by exchanges that prefer light edges.",
    kernel=search,
    state=lambda setup: Cycles(),
    load=_load,
    microseconds=lambda n, m: 0.1 + 0.0025 * n,
)
