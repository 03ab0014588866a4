"""A GA with non-overlapping populations, and tournaments without replacement."""

import numpy as np

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Indices, Struct, view_as
from sweep.errors import InputError
from sweep.search.algorithms.breeding import OF_POPULATIONS
from sweep.search.algorithms.duplicates import DUPLICATES, is_among
from sweep.search.cells import Instance
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm, Setup, Values
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import breed, next_step, swap_members


class Generations(Struct):
    changing = ("born", "tournaments")

    selection_size: int
    elite: int
    drops_duplicates: int
    draw_order: Indices
    born: int  # children of this generation so far
    tournaments: int  # held so far


_own = view_as(Generations)


@kernel
def _tournament(run: Run, own: Generations, start: int) -> int:
    """The best of the next few members of a permutation that is shuffled as it is used up."""
    order, winner = own.draw_order, NO_PARENT
    for i in range(start, start + own.selection_size):
        pick = i + below(run.rng, run.mu - i)
        order[i], order[pick] = order[pick], order[i]
        row = run.members[order[i]]
        if winner == NO_PARENT or run.cost[row] < run.cost[winner]:
            winner = row
    return winner


@inlined
def _put_elite_last(run: Run, elite: int) -> None:
    """Where no child replaces it, and next to the children, which are checked against it."""
    for place in range(run.mu - 1, run.mu - 1 - elite, -1):
        best = 0
        for i in range(1, place + 1):
            if run.cost[run.members[i]] < run.cost[run.members[best]]:
                best = i
        swap_members(run, best, place)


@entry
def search(run: Run) -> None:
    own, mu = _own(run.algorithm_state), run.mu
    if not run.is_paused:
        for i in range(mu):
            own.draw_order[i] = i
        own.born = own.tournaments = 0
        _put_elite_last(run, own.elite)
    born, held, size, children = own.born, own.tournaments, own.selection_size, mu - own.elite
    while next_step(run):
        mother = _tournament(run, own, held % (mu // size) * size)
        father = _tournament(run, own, (held + 1) % (mu // size) * size)
        child, held = run.members[mu + born], held + 2
        breed(run, child, mother, father)
        born += not (own.drops_duplicates and is_among(run, child, run.members[children : mu + born]))
        if born == children:
            born = 0
            for i in range(children):
                swap_members(run, i, mu + i)
            _put_elite_last(run, own.elite)
    own.born, own.tournaments = born, held


def _state(setup: Setup) -> Generations:
    values = setup.values
    return Generations(
        selection_size=values["selection_size"],
        elite=values["elite"],
        drops_duplicates=values["duplicates"] == "drop",
        draw_order=np.zeros(values["mu"], np.uint32),
    )


def _check(_: Instance, values: Values) -> None:
    if values["selection_size"] > values["mu"]:
        raise InputError(f"selection_size: a tournament of {values['selection_size']} is larger than mu")
    if values["elite"] >= values["mu"]:
        raise InputError(f"elite: keeping {values['elite']} members leaves no room for a child; lower it")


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
    ),
    kernel=search,
    state=_state,
    check=_check,
    rows=lambda mu: 2 * mu,
)
