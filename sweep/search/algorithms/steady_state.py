"""The (mu + 1) EA."""

import numpy as np

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Struct, view_as
from sweep.search.algorithms.breeding import OF_POPULATIONS
from sweep.search.algorithms.duplicates import DUPLICATES, is_among
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm
from sweep.search.state import Run
from sweep.search.steps import breed, next_step, swap_members


class Rules(Struct):
    selection_size: int
    drops_duplicates: int


_as_rules = view_as(Rules)


@inlined
def _parent(run: Run, selection_size: int) -> int:
    """Return the row of a tournament's winner."""
    winner = run.members[below(run.rng, run.mu)]
    for _ in range(1, selection_size):
        rival = run.members[below(run.rng, run.mu)]
        if run.cost[rival] < run.cost[winner]:
            winner = rival
    return int(winner)


@kernel
def _first_worst(run: Run) -> int:
    """Return the place of the first member with the highest cost."""
    # Flipping the low bits of negative floats lets integer comparison order them, and that vectorises.
    bits, highest = run.member_cost.view(np.int64), np.iinfo(np.int64).min
    for i in range(len(bits)):
        highest = max(highest, bits[i] ^ ((bits[i] >> 63) & 0x7FFFFFFFFFFFFFFF))
    highest ^= (highest >> 63) & 0x7FFFFFFFFFFFFFFF
    worst = 0
    while bits[worst] != highest:
        worst += 1
    return worst


@entry
def search(run: Run) -> None:
    rules, worst = _as_rules(run.algorithm_state), _first_worst(run)
    while next_step(run):
        run.cutoff = run.member_cost[worst]
        mother = _parent(run, rules.selection_size)
        father = _parent(run, rules.selection_size)
        child = run.members[run.mu]
        breed(run, child, mother, father)
        cost = run.cost[child]
        if cost <= run.cutoff and not (
            rules.drops_duplicates and is_among(run, child, run.members[: run.mu])
        ):
            swap_members(run, worst, run.mu)
            if cost < run.cutoff:
                run.member_cost[worst] = cost
                worst = _first_worst(run)


PART = Algorithm(
    name="steady-state",
    about="(mu + 1): two parents have a child, which replaces the first worst member if it is no worse.",
    source="Raidl and Julstrom 2003",
    parameters=(
        *OF_POPULATIONS,
        Parameter(
            "selection_size",
            int,
            1,
            "Each parent is the best of this many members, drawn with replacement.",
            1,
            1000,
            omitted_at_default=True,
            needs_qualified_key=True,
        ),
        DUPLICATES,
    ),
    kernel=search,
    only_breeds=True,
    state=lambda setup: Rules(
        selection_size=setup.values["selection_size"], drops_duplicates=setup.values["duplicates"] == "drop"
    ),
    converges=True,
)
