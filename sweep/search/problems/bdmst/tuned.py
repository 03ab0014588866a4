"""Annealing over each node's level, after Gruber and Raidl. A node hangs from the nearest above it."""

import numpy as np

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.layouts import node_type
from sweep.compiled.rng import below, log, uniform
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.graphs.rooted import root_at_zero
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm
from sweep.search.problems.bdmst.repair import as_diameter, hang_within_depth, root_at_centre
from sweep.search.problems.cooling import heat_at
from sweep.search.problems.nearness import Nearness, near_node, nearest_first
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import evaluate, lifted_best, next_step

_HOTTEST, _COLDEST = 1.0, 0.01  # times the mean weight of the tree's edges
_STEPS_PER_PAIR = 100  # in one cycle of cooling
_MEAN_RANK = 6.0


class Levels(Struct):
    changing = ("cost",)

    near: Nearness
    level: Nodes  # 0 for the one or two centres
    parent: Nodes
    candidate: Nodes
    cost: float  # of the tree in `parent`


_as_levels = view_as(Levels)


@inlined
def _nearest_above(levels: Levels, node: int) -> int:
    """Return the nearest node on a higher level. A centre gets the other centre, or else itself."""
    near, own = levels.near, max(levels.level[node], 1)
    for other in near.nodes[near.first[node] : near.first[node + 1]]:
        if levels.level[other] < own:
            return signed(other)
    for stranger in range(len(levels.level)):  # which makes the tree cost infinitely much
        if levels.level[stranger] < own and stranger != node:
            return stranger
    return node


@kernel
def _candidate_cost(run: Run, levels: Levels, first: int, second: int) -> float:
    """Build in `candidate` the tree after these two nodes have changed levels, and return its cost."""
    level, tree, total = levels.level, levels.candidate, 0.0
    weight, rank = run.network.weight, run.network.edge_between
    for node in range(len(level)):
        parent = signed(levels.parent[node])
        if node in (first, second) or level[parent] >= level[node]:
            parent = _nearest_above(levels, node)
        else:
            for moved in (first, second):
                if level[moved] < level[node] and rank[node, moved] < rank[node, parent]:
                    parent = moved
        tree[node] = node if level[node] == 0 and parent > node else parent
        total += weight[node, tree[node]]
    return total


@inlined
def _begin(run: Run, levels: Levels) -> None:
    """Take the levels from the run's first tree."""
    copy(run.scratch.tree, run.trees[0])
    root_at_centre(run, run.scratch.tree)
    hang_within_depth(run, run.scratch.tree, levels.level)
    for node in range(run.network.n):
        levels.parent[node] = node
    levels.cost = _candidate_cost(run, levels, 0, 0)
    copy(levels.parent, levels.candidate)


@entry
def search(run: Run) -> None:
    levels, n, rng = _as_levels(run.algorithm_state), run.network.n, run.rng
    level, deepest = levels.level, max(1, min(as_diameter(run.problem_state).limit, n - 1) // 2)
    if not run.is_paused:
        _begin(run, levels)
    cost = levels.cost
    while next_step(run):
        node = other = below(rng, n)
        if level[node] == 0 or below(rng, 2):
            other = near_node(run, levels.near, node, _MEAN_RANK)
        before = level[node], level[other]
        level[node], level[other] = level[other], level[node]
        if before[0] == before[1] != 0:
            level[node] = 1 + (signed(level[node]) + below(rng, deepest - 1)) % deepest
        new_cost = _candidate_cost(run, levels, node, other)
        heat = heat_at(run, _STEPS_PER_PAIR, _HOTTEST, _COLDEST) * lifted_best(run) / n
        if new_cost <= cost - heat * log(1 - uniform(rng)):
            cost = new_cost
            copy(levels.parent, levels.candidate)
            if cost < lifted_best(run) * (1 - 1e-12):
                copy(run.trees[0], levels.parent)
                root_at_zero(run.trees[0])
                evaluate(run, 0, NO_PARENT, NO_PARENT)
        else:
            level[node], level[other] = before
    levels.cost = cost


def _load(levels: Levels, prepared: PreparedInstance) -> None:
    levels.near = nearest_first(prepared)
    levels.level, levels.parent, levels.candidate = np.zeros(
        (3, prepared.graph.n), node_type(prepared.graph.n)
    )


PART = Algorithm(
    name="level-annealing",
    about="Annealing over each node's distance from the centre.",
    kernel=search,
    state=lambda setup: Levels(),
    load=_load,
    microseconds=lambda n, m: 0.1 + 0.0075 * n,
)
