"""GSEMO: the population is the trees that no other dominates, and each step mutates one of them."""

from dataclasses import replace

import numpy as np

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import entry, inlined
from sweep.compiled.rng import below
from sweep.compiled.structs import view_as
from sweep.search.algorithms.breeding import MUTATION_MODE, MUTATION_RATE, SEED_MST
from sweep.search.fronts.archive import NOT_COVERED, clear, cover_of, covers, insert, next_slot
from sweep.search.fronts.state import Archive, new_archive
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm
from sweep.search.state import Run
from sweep.search.steps import breed, copy_row, next_step

POPULATION_LIMIT = Parameter(
    "population_limit",
    int,
    10_000,
    "Beyond that, the most crowded member goes. The run's front keeps it.",
    2,
    1_000_000,
    log=True,
    omitted_at_default=True,
)
_as_population = view_as(Archive)  # whose slots are the run's rows


@inlined
def _admit(run: Run, population: Archive, row: int) -> None:
    """Add the row, which is the next slot, unless it is dominated. It replaces a member of equal values."""
    if run.fault or run.cost[row] == np.inf:
        return
    cover = cover_of(population, run.objectives[row])
    if cover == NOT_COVERED or covers(run.objectives[row], run.objectives[population.slots[cover]]):
        insert(population, run.objectives[row])


@entry
def search(run: Run) -> None:
    population = _as_population(run.algorithm_state)
    if not run.is_paused:
        clear(population)
        _admit(run, population, 0)
    while next_step(run):
        if population.size:
            parent, child = population.slots[below(run.rng, population.size)], next_slot(population)
            breed(run, child, parent, parent)
        else:  # it walks at random until a tree is feasible
            breed(run, 1, 0, 0)
            copy_row(run, 0, 1)
            copy(run.objectives[0], run.objectives[1])
            run.cost[0], child = run.cost[1], 0
        _admit(run, population, child)


PART = Algorithm(
    name="gsemo",
    about="For several objectives: mutates a random one of the trees that no other dominates.",
    source="Giel 2003; Neumann 2007",
    roles=("encoding", "init", "mutation", "start"),
    parameters=(SEED_MST, MUTATION_MODE, MUTATION_RATE, POPULATION_LIMIT),
    kernel=search,
    state=lambda setup: new_archive(setup.objectives, setup.values.integer("population_limit")),
    further_rows=lambda values: values.integer("population_limit"),
    microseconds=lambda n, m: 0.15,
    converges=True,
    finds_front=True,
    has_population=False,
)
# What the preset "tuned" runs on a user's objectives. Its definition has no values, so these defaults apply.
TUNED = replace(
    PART,
    parameters=(
        replace(MUTATION_MODE, omitted_at_default=True),
        replace(MUTATION_RATE, default="1/n", omitted_at_default=True),
        POPULATION_LIMIT,
    ),
    microseconds=lambda n, m: 0.5 + 0.01 * n,
)
