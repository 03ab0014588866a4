"""The schedule of the problems' own searches: a large budget is spent on several cycles of cooling."""

import math

from sweep.compiled.jit import inlined
from sweep.search.state import Run


@inlined
def cycles_passed(run: Run, steps_per_pair: int) -> float:
    """Return how many cycles have passed, with the share of the current one."""
    cycles = max(1, run.budget // (steps_per_pair * run.network.n**2))
    return (run.step - 1) * (cycles / max(run.budget, 1))


@inlined
def progress(run: Run, steps_per_pair: int) -> float:
    """Return how far the current cycle is, from 0 to 1."""
    position = cycles_passed(run, steps_per_pair)
    return position - int(position)


@inlined
def heat_at(run: Run, steps_per_pair: int, hottest: float, coldest: float) -> float:
    """Return the temperature at this step.

    The inverse of its square root rises evenly, which is close to geometric cooling and needs no power.
    """
    first, last = 1 / math.sqrt(hottest), 1 / math.sqrt(coldest)
    root = first + (last - first) * progress(run, steps_per_pair)
    return float(1 / (root * root))


@inlined
def is_restart_due(run: Run) -> bool:
    """Return whether to start from a new tree. Tries grow longer, to suit small and large graphs."""
    if not run.restarts or run.record.best_cost < math.inf or run.step % run.network.n:
        return False
    tries = int(math.sqrt(run.step // run.network.n))
    return tries * tries * run.network.n == run.step


@inlined
def adapted_penalty(penalty: float, is_feasible: bool, rate: float) -> float:
    """Return the next penalty for breaking a constraint.

    It settles where a third of the steps are feasible.
    """
    return min(max(penalty / (1 + rate) if is_feasible else penalty * (1 + rate / 2), 1e-100), 1e100)
