"""A GA with non-overlapping populations, and tournaments without replacement."""

import numpy as np

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Indices, Struct, view_as
from sweep.search.algorithms import hybrids
from sweep.search.algorithms.breeding import OF_POPULATIONS
from sweep.search.algorithms.duplicates import DUPLICATES, is_among
from sweep.search.algorithms.hybrids import Hybrid, improve, is_restarting, note_gain, plan_local_search
from sweep.search.cells import Instance
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm, Setup, Values
from sweep.search.refusals import SpecError
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import breed, next_step, swap_members


class Generations(Struct):
    changing = ("born", "tournaments")

    selection_size: int
    elite: int
    drops_duplicates: int
    hybrid: Hybrid
    draw_order: Indices
    born: int  # children of this generation so far
    tournaments: int  # held so far


_as_generations = view_as(Generations)


@kernel
def _tournament(run: Run, generations: Generations, start: int) -> int:
    """Return the best of the next few members of a permutation, which is shuffled as it is used up."""
    order, winner = generations.draw_order, NO_PARENT
    for i in range(start, start + generations.selection_size):
        pick = i + below(run.rng, run.mu - i)
        order[i], order[pick] = order[pick], order[i]
        row = run.members[order[i]]
        if winner == NO_PARENT or run.cost[row] < run.cost[winner]:
            winner = row
    return winner


@inlined
def _put_elite_last(run: Run, elite: int) -> None:
    """Move the best members to the end, where no child replaces them.

    There they are also next to the children, which are checked against them for duplicates.
    """
    for place in range(run.mu - 1, run.mu - 1 - elite, -1):
        best = 0
        for i in range(1, place + 1):
            if run.cost[run.members[i]] < run.cost[run.members[best]]:
                best = i
        swap_members(run, best, place)


@entry
def search(run: Run) -> None:
    generations, mu = _as_generations(run.algorithm_state), run.mu
    hybrid = generations.hybrid
    if not run.is_paused:
        hybrids.begin(run, hybrid)
        for i in range(mu):
            generations.draw_order[i] = i
        generations.born = generations.tournaments = 0
        _put_elite_last(run, generations.elite)
    born, tournaments = generations.born, generations.tournaments
    size, children = generations.selection_size, mu - generations.elite
    while next_step(run):
        if hybrid.is_used and is_restarting(run, hybrid):
            hybrids.renew_member(run, hybrid)
            if not hybrid.members_left:
                born = 0
                _put_elite_last(run, generations.elite)
            continue
        if hybrid.steps_left:
            improve(run, hybrid, mu + born)
        else:
            run.cutoff = np.inf
            plan_local_search(run, hybrid)
            mother = _tournament(run, generations, tournaments % (mu // size) * size)
            father = _tournament(run, generations, (tournaments + 1) % (mu // size) * size)
            tournaments += 2
            breed(run, run.members[mu + born], mother, father)
        child = run.members[mu + born]
        note_gain(run, hybrid, child)
        if hybrid.steps_left:
            continue
        born += not (generations.drops_duplicates and is_among(run, child, run.members[children : mu + born]))
        if born == children:
            born = 0
            for i in range(children):
                swap_members(run, i, mu + i)
            _put_elite_last(run, generations.elite)
    generations.born, generations.tournaments = born, tournaments


def _state(setup: Setup) -> Generations:
    values = setup.values
    return Generations(
        selection_size=values["selection_size"],
        elite=values["elite"],
        drops_duplicates=values["duplicates"] == "drop",
        hybrid=hybrids.new_hybrid(values),
        draw_order=np.zeros(values.integer("mu"), np.uint32),
    )


def _check(_: Instance, values: Values) -> None:
    if values.integer("selection_size") > values.integer("mu"):
        raise SpecError("selection_size", f"a tournament of {values['selection_size']} is larger than mu")
    if values.integer("elite") >= values.integer("mu"):
        raise SpecError("elite", f"keeping {values['elite']} members leaves no room for a child; lower it")


PART = Algorithm(
    name="generational",
    about="Each child has two tournament winners as parents, and mu children replace the population.",
    source="Goldberg 1989",
    parameters=(
        *OF_POPULATIONS,
        Parameter("selection_size", int, 3, "Members in a tournament, drawn without replacement.", 1, 1000),
        Parameter(
            "elite",
            int,
            0,
            "The best members, which a generation keeps.",
            0,
            1_000_000,
            omitted_at_default=True,
        ),
        DUPLICATES,
        *hybrids.PARAMETERS,
    ),
    kernel=search,
    state=_state,
    check=_check,
    rows=lambda mu: 2 * mu + 1,
)
