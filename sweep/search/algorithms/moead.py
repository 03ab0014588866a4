"""MOEA/D: each member minimises a Tchebycheff function of its own, and breeds with its neighbours."""

import itertools
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below, uniform
from sweep.compiled.structs import FloatRows, Floats, IndexRows, Indices, Struct, view_as
from sweep.search.algorithms.breeding import OF_FRONT_POPULATIONS
from sweep.search.fronts.ranking import breed_for_front
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm, Setup
from sweep.search.state import Run
from sweep.search.steps import copy_row, next_step
from sweep.types import Integers

_LEAST_WEIGHT = 1e-6  # so that no objective is ignored, which would let dominated trees tie


class Subproblems(Struct):
    """Member i solves subproblem i, and stays in row i."""

    weights: FloatRows
    neighbours: IndexRows  # the nearest first, which is itself
    neighbour_rate: float
    replacements: int
    ideal: Floats
    spans: Floats  # from there to the population's worst
    pool: Indices


_as_subproblems = view_as(Subproblems)


@inlined
def _lower_ideal(run: Run, subproblems: Subproblems, row: int) -> None:
    if run.cost[row] < np.inf:
        for objective in range(len(subproblems.ideal)):
            subproblems.ideal[objective] = min(subproblems.ideal[objective], run.objectives[row, objective])


@kernel
def _normalise(run: Run, subproblems: Subproblems) -> None:
    for objective in range(len(subproblems.ideal)):
        span = 0.0
        for row in range(run.mu):
            if run.cost[row] < np.inf:
                span = max(span, run.objectives[row, objective] - subproblems.ideal[objective])
        subproblems.spans[objective] = span if span > 0 else 1


@inlined
def _tchebycheff(run: Run, subproblems: Subproblems, subproblem: int, row: int) -> float:
    if not run.cost[row] < np.inf:
        return np.inf
    largest = 0.0
    for objective in range(len(subproblems.ideal)):
        distance = (run.objectives[row, objective] - subproblems.ideal[objective]) / subproblems.spans[
            objective
        ]
        largest = max(largest, subproblems.weights[subproblem, objective] * distance)
    return largest


@kernel
def _replace_members(run: Run, subproblems: Subproblems, pool: Indices, child: int) -> None:
    """Let the child take the place of the first few members, in random order, that it is no worse than."""
    replaced = 0
    for place in range(len(pool)):
        pick = place + below(run.rng, len(pool) - place)
        member, pool[pick] = pool[pick], pool[place]
        if _tchebycheff(run, subproblems, member, child) <= _tchebycheff(run, subproblems, member, member):
            copy_row(run, member, child)
            copy(run.objectives[member], run.objectives[child])
            run.cost[member], replaced = run.cost[child], replaced + 1
            if replaced == subproblems.replacements:
                return


@entry
def search(run: Run) -> None:
    subproblems, child = _as_subproblems(run.algorithm_state), run.mu
    if not run.is_paused:
        for objective in range(len(subproblems.ideal)):
            subproblems.ideal[objective] = np.inf
        for row in range(run.mu):
            _lower_ideal(run, subproblems, row)
    while next_step(run):
        turn = (run.step - 1) % run.mu
        if turn == 0:
            _normalise(run, subproblems)
        is_local = uniform(run.rng) < subproblems.neighbour_rate
        pool = subproblems.pool[: subproblems.neighbours.shape[1] if is_local else run.mu]
        for place in range(len(pool)):
            pool[place] = subproblems.neighbours[turn, place] if is_local else place
        mother = pool[below(run.rng, len(pool))]
        breed_for_front(run, child, mother, pool[below(run.rng, len(pool))])
        if not run.fault:
            _lower_ideal(run, subproblems, child)
            _replace_members(run, subproblems, pool, child)


@lru_cache(maxsize=16)
def directions(count: int, objectives: int) -> Integers:
    """Return evenly spread vectors of whole numbers with one sum: Das and Dennis's simplex lattice.

    Few counts fill a lattice, so they are picked from the next larger, each the farthest from those before.

    >>> directions(4, 2).tolist()
    [[0, 3], [1, 2], [2, 1], [3, 0]]
    """
    total = next(h for h in itertools.count(1) if math.comb(h + objectives - 1, objectives - 1) >= count)
    cuts = np.array(list(itertools.combinations(range(total + objectives - 1), objectives - 1)))
    lattice = np.diff(cuts, prepend=-1, append=total + objectives - 1) - 1
    nearest, chosen = (
        np.full(len(lattice), np.inf),
        list(np.flatnonzero(lattice.max(axis=1) == total))[:count],
    )
    for place in range(count):
        if place == len(chosen):
            chosen.append(nearest.argmax())
        nearest = np.minimum(nearest, ((lattice - lattice[chosen[place]]) ** 2).sum(axis=1))
    return lattice[sorted(chosen)]


def _state(setup: Setup) -> Subproblems:
    values, mu = setup.values, setup.values.integer("mu")
    vectors = directions(mu, setup.objectives)
    nearest_first = (np.argsort(((vectors - own) ** 2).sum(axis=1), kind="stable") for own in vectors)
    return Subproblems(
        weights=np.maximum(vectors / vectors[0].sum(), _LEAST_WEIGHT),
        neighbours=np.array([order[: values.integer("neighbours")] for order in nearest_first], np.uint32),
        neighbour_rate=values["neighbour_rate"],
        replacements=values["replacements"],
        ideal=np.zeros(setup.objectives),
        spans=np.zeros(setup.objectives),
        pool=np.zeros(mu, np.uint32),
    )


PART = Algorithm(
    name="moead",
    about="For several objectives: a member for each of mu weight vectors, by Tchebycheff distance.",
    source="Zhang and Li 2007; Li and Zhang 2009",
    parameters=(
        replace(OF_FRONT_POPULATIONS[0], high=10_000),
        *OF_FRONT_POPULATIONS[1:],
        Parameter(
            "neighbours", int, 20, "The nearest weight vectors, its own among them; at most mu.", 1, 10_000
        ),
        Parameter("neighbour_rate", float, 0.9, "Otherwise a step uses the whole population.", 0, 1),
        Parameter("replacements", int, 2, "The most members that one child replaces.", 1, 10_000),
    ),
    kernel=search,
    state=_state,
    microseconds=lambda n, m: 0.3,
    converges=True,
    finds_front=True,
)
