"""The (mu + 1) EA."""

import numpy as np

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Struct, view_as
from sweep.search.algorithms import hybrids
from sweep.search.algorithms.breeding import OF_POPULATIONS
from sweep.search.algorithms.duplicates import DUPLICATES, is_among
from sweep.search.algorithms.hybrids import Hybrid, improve, is_restarting, note_gain, plan_local_search
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm
from sweep.search.state import Run
from sweep.search.steps import breed, next_step, swap_members


class Rules(Struct):
    selection_size: int
    drops_duplicates: int
    hybrid: Hybrid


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


@inlined
def _breed_next(run: Run, rules: Rules) -> None:
    mother = _parent(run, rules.selection_size)
    father = _parent(run, rules.selection_size)
    breed(run, run.members[run.mu], mother, father)


@inlined
def _select(run: Run, rules: Rules, worst: int) -> int:
    """Let the child replace the worst member if it is no worse, and return the place of the worst now."""
    child, limit = run.members[run.mu], run.member_cost[worst]
    cost = run.cost[child]
    if cost <= limit and not (rules.drops_duplicates and is_among(run, child, run.members[: run.mu])):
        swap_members(run, worst, run.mu)
        if cost < limit:
            run.member_cost[worst] = cost
            return _first_worst(run)
    return worst


@kernel
def _search_as_hybrid(run: Run, rules: Rules) -> None:
    hybrid, worst = rules.hybrid, _first_worst(run)
    if not run.is_paused:
        hybrids.begin(run, hybrid)
    while next_step(run):
        if is_restarting(run, hybrid):
            hybrids.renew_member(run, hybrid)
            worst = _first_worst(run)
            continue
        if hybrid.steps_left:
            improve(run, hybrid, run.mu)
        else:
            run.cutoff = run.member_cost[worst]
            plan_local_search(run, hybrid)
            _breed_next(run, rules)
        note_gain(run, hybrid, run.members[run.mu])
        if not hybrid.steps_left:
            worst = _select(run, rules, worst)


@entry
def search(run: Run) -> None:
    rules, worst = _as_rules(run.algorithm_state), _first_worst(run)
    if rules.hybrid.is_used:  # it has a loop of its own, since its tests would slow the plain one
        _search_as_hybrid(run, rules)
        return
    while next_step(run):
        run.cutoff = run.member_cost[worst]
        _breed_next(run, rules)
        worst = _select(run, rules, worst)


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
        *hybrids.PARAMETERS,
    ),
    kernel=search,
    rows=lambda mu: mu + 2,
    only_breeds=True,
    state=lambda setup: Rules(
        selection_size=setup.values["selection_size"],
        drops_duplicates=setup.values["duplicates"] == "drop",
        hybrid=hybrids.new_hybrid(setup.values),
    ),
    converges=True,
)
