"""How long cells take, from their parts' estimates. Those are for one core of the machine in the manual."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sweep.search.catalogue import problem_of
from sweep.search.cells import Instance, Operator
from sweep.search.replicate import Composition

_MICROSECOND = 1e-6
_PER_REPLICATE = 15


def _microseconds(made: Composition, budget: NDArray[np.int64]) -> NDArray[np.float64]:
    n, m, parts, problem = made.instance.n, made.instance.m, made.parts, made.parts["problem"]
    own = {role: part.microseconds(n, m) for role, part in parts.items()}
    building = own.get("heuristic", 0) + own.get("start", 0)
    if not parts["algorithm"].needs_budget:
        return np.full(len(budget), _PER_REPLICATE + building)
    if parts["algorithm"] is problem.tuned:  # it has moves of its own
        return _PER_REPLICATE + building + budget * own["algorithm"]
    crossover, mutation = (parts.get(role) for role in ("crossover", "mutation"))
    crosses, mutates = (bool(part and (part.kernel or part.code)) for part in (crossover, mutation))
    variation = own["encoding"] + own.get("mutation", 0) + own["algorithm"]
    settled = variation + (problem.from_parent or problem.microseconds)(n, m)
    mixed = settled + own["problem"] + own.get("crossover", 0)
    # A population is diverse at first, and its children are far from their parents.
    until = ((crossover and crossover.steps_to_converge) or 1.8) * made.mu * n
    diverse = budget * (0.5 if made.encoding.is_direct else 1.0)
    if parts["algorithm"].converges and (not crosses or crossover.steps_to_converge):  # type: ignore[union-attr]
        diverse = np.minimum(budget, until * crosses)
    if not mutates and made.encoding.is_direct and crosses:  # copies of one tree take over
        diverse, settled = np.minimum(budget, until / 2), settled / 2
    start = building + made.mu * (mixed + 0.03 * n)
    return _PER_REPLICATE + start + diverse * mixed + (budget - diverse) * settled  # type: ignore[no-any-return]


def replicate_seconds(
    instances: Sequence[Instance], operators: Sequence[Operator], steps: NDArray[np.int64]
) -> NDArray[np.float64]:
    """One replicate of each [instance, operator]."""
    alike: dict[tuple[object, ...], list[int]] = {}
    for row, instance in enumerate(instances):
        alike.setdefault((instance.n, instance.m, instance.problem, bool(instance.sources)), []).append(row)
    seconds = np.zeros(steps.shape)
    for rows in alike.values():
        for o, operator in enumerate(operators):
            if (budgets := steps[rows, o]).max() >= 0:
                seconds[rows, o] = _microseconds(
                    Composition(instances[rows[0]], operator), np.maximum(budgets, 0)
                )
    return seconds * _MICROSECOND


def reference_seconds(instance: Instance, solve: bool) -> float:
    """An instance's MST and, if asked for, its optimum."""
    return 4e-4 + 2e-7 * instance.n**2 + (problem_of(instance).solve_seconds(instance.n) if solve else 0)
