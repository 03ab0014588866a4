"""Delta evaluation: a custom objective's `exchange` gives the change in cost of an edge exchange.

That only rejects children, and those that it lets through are evaluated in full. So rounding cannot add up, a
result has the bits that it has without it, and a wrong change shows.
"""

import math

from sweep.compiled.intrinsics import call
from sweep.compiled.jit import entry, inlined
from sweep.graphs.rooted import edges_not_in
from sweep.search.plugins.handover import OF_EXCHANGE, WRONG_CHANGE, CallFrame, as_frame
from sweep.search.state import NO_PARENT, Run

_TOLERANCE = 1e-7
_CHECKED_ONE_IN = 64  # of the rejected children is evaluated in full all the same


@inlined
def _one_exchange_from(run: Run, frame: CallFrame, row: int, base: int) -> bool:
    """Return whether the row's tree is one exchange from that of `base`, and note that in the frame."""
    tree, lower_ends = run.trees[row], run.scratch.left
    if (
        base == NO_PARENT
        or run.cost[base] == math.inf
        or edges_not_in(tree, run.trees[base], lower_ends) != 1
    ):
        return False
    frame.u, frame.v = lower_ends[0], tree[lower_ends[0]]
    edges_not_in(run.trees[base], tree, lower_ends)
    frame.removed = lower_ends[0]
    return True


@entry
def evaluate(run: Run, row: int, mother: int, father: int) -> None:
    """Set the row's cost, or an estimate that is above the cutoff. It stands in for the problem's kernel."""
    frame = as_frame(run.problem_state)
    if _one_exchange_from(run, frame, row, mother):
        base = mother
    elif father != mother and _one_exchange_from(run, frame, row, father):
        base = father
    else:
        call(frame.objective, run, row, mother, father)
        return
    call(frame.exchange, run, base)
    estimate = run.cost[base] + frame.change
    slack = _TOLERANCE * (abs(run.cost[base]) + (abs(frame.change) if estimate < math.inf else 0))
    if run.fault or (estimate > run.cutoff + slack and run.step % _CHECKED_ONE_IN):
        run.cost[row] = estimate
        return
    call(frame.objective, run, row, mother, father)
    if not (run.fault or estimate == run.cost[row] or abs(estimate - run.cost[row]) <= slack):
        run.fault, run.faulty_plugin = WRONG_CHANGE, OF_EXCHANGE
