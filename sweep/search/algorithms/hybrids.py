"""What turns an EA into a hybrid: local search on its children, and restarts. Each tree costs a step."""

import numpy as np

from sweep.compiled.intrinsics import call
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.rng import uniform
from sweep.compiled.structs import Struct
from sweep.search.algorithms.breeding import WITH_A_MUTATION
from sweep.search.parameters import Condition, Parameter
from sweep.search.parts import Values
from sweep.search.state import NEVER, NO_PARENT, Run
from sweep.search.steps import copy_row, create, evaluate, swap_members

PARAMETERS = (
    Parameter(
        "local_steps",
        int,
        0,
        "A child tries so many single mutations, and keeps those that are no worse. The budget counts them.",
        0,
        10**9,
        only_with=WITH_A_MUTATION,
        omitted_at_default=True,
    ),
    Parameter(
        "local_rate",
        float,
        1.0,
        "The share of the children that do so.",
        0,
        1,
        only_with=Condition(lambda choice: bool(choice.values.get("local_steps")), "local_steps above 0"),
        omitted_at_default=True,
    ),
    Parameter(
        "restart_after",
        int,
        None,
        "Steps in which a population does not beat its own best, before all members are drawn from `init`.",
        1,
        10**12,
        log=True,
    ),
)


class Hybrid(Struct):
    changing = ("steps_left", "members_left", "best", "gained_at")

    is_used: int
    local_steps: int
    local_rate: float
    restart_after: int
    steps_left: int  # of the current child's local search
    members_left: int  # to be drawn in the current restart
    best: float  # since the last restart
    gained_at: int


def new_hybrid(values: Values) -> Hybrid:
    local_steps = values.integer("local_steps") if values.number("local_rate") else 0
    return Hybrid(
        is_used=bool(local_steps or values["restart_after"]),
        local_steps=local_steps,
        local_rate=values.number("local_rate"),
        restart_after=values["restart_after"] or NEVER,
    )


@inlined
def begin(run: Run, hybrid: Hybrid) -> None:
    hybrid.steps_left, hybrid.members_left, hybrid.best, hybrid.gained_at = 0, 0, run.record.best_cost, 0


@inlined
def note_gain(run: Run, hybrid: Hybrid, row: int) -> None:
    if run.cost[row] < hybrid.best:
        hybrid.best, hybrid.gained_at = run.cost[row], run.step


@inlined
def is_restarting(run: Run, hybrid: Hybrid) -> bool:
    """Return whether this step draws a new member. A child's local search is never cut short for that."""
    is_due = run.step - hybrid.gained_at > hybrid.restart_after
    if is_due and not hybrid.members_left and not hybrid.steps_left:
        hybrid.members_left, hybrid.best = run.mu, np.inf
    return hybrid.members_left > 0


@kernel
def renew_member(run: Run, hybrid: Hybrid) -> None:
    """Put a new tree into the place of the next member."""
    hybrid.members_left -= 1
    place, last = hybrid.members_left, len(run.members) - 1
    row, run.cutoff, hybrid.gained_at = run.members[last], np.inf, run.step
    create(run, row)
    if not run.fault:
        evaluate(run, row, NO_PARENT, NO_PARENT)
        note_gain(run, hybrid, row)
        swap_members(run, place, last)
        run.member_cost[place] = run.cost[row]


@inlined
def plan_local_search(run: Run, hybrid: Hybrid) -> None:
    """Decide whether the next child is improved. If so, its exact cost is needed, however high."""
    if hybrid.local_steps and (hybrid.local_rate >= 1 or uniform(run.rng) < hybrid.local_rate):
        hybrid.steps_left, run.cutoff = hybrid.local_steps, np.inf


@kernel
def improve(run: Run, hybrid: Hybrid, place: int) -> None:
    """Try one mutation of the child at this place of `members`. The last place holds the candidate."""
    hybrid.steps_left -= 1
    last = len(run.members) - 1
    child, candidate = run.members[place], run.members[last]
    run.cutoff = run.cost[child]
    copy_row(run, candidate, child)
    call(run.mutation, run, candidate, min(1, run.gene_count))
    if run.encoding and not run.fault:
        call(run.encoding, run, candidate)
    if not run.fault:
        evaluate(run, candidate, child, child)
        if run.cost[candidate] <= run.cutoff:
            swap_members(run, place, last)
