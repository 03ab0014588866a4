"""The time of a compiled replicate, from its parts' estimates for one core of the manual's machine."""

import numpy as np

from sweep.search.composition import Composition
from sweep.search.problems import degree_bound
from sweep.sizes import is_large
from sweep.types import Floats

_PER_REPLICATE = 15.0
_LARGE_SLOWNESS, _REPAIR_AN_EDGE = 2.0, 0.01
_STEPS_TO_CONVERGE = 1.8  # for each member and node, unless the crossover says otherwise


def _diverse_steps(composition: Composition, steps: Floats) -> tuple[Floats, float]:
    """Return the steps whose children are far from their parents, and a factor on the time of the others."""
    parts, is_direct = composition.parts, composition.encoding.is_direct
    crosses, mutates = (bool(part and part.has_effect) for part in (parts.crossover, parts.mutation))
    to_converge = parts.crossover.steps_to_converge if parts.crossover else None
    converged_at = (to_converge or _STEPS_TO_CONVERGE) * composition.mu * composition.instance.n
    if crosses and is_direct and not mutates:  # copies of one tree take over
        return np.minimum(steps, converged_at / 2), 0.5
    if parts.algorithm.converges and not crosses:
        return np.zeros_like(steps), 1.0
    if parts.algorithm.converges and to_converge:
        return np.minimum(steps, converged_at), 1.0
    return steps * (0.5 if is_direct else 1.0), 1.0


def replicate_microseconds(composition: Composition, steps: Floats) -> Floats:
    """Estimate the time of one replicate for each of these budgets."""
    n, m, problem = composition.instance.n, composition.instance.m, composition.problem
    algorithm = composition.parts.algorithm
    one_call = {role: float(part.microseconds(n, m)) for role, part in composition.by_role.items()}
    if is_large(n):  # whose look-ups are searches, and whose trees leave the caches
        one_call = {role: _LARGE_SLOWNESS * time for role, time in one_call.items()}
    if problem.repair(composition.instance) is degree_bound.repair:
        one_call["problem"] += _REPAIR_AN_EDGE * m
    before_search = _PER_REPLICATE + one_call.get("heuristic", 0) + one_call.get("start", 0)
    if not algorithm.needs_budget:
        return np.full(len(steps), before_search)
    if algorithm is problem.tuned or algorithm.needs_direct_encoding:  # it has moves of its own
        return before_search + steps * one_call["algorithm"]
    variation = one_call["encoding"] + one_call.get("mutation", 0) + one_call["algorithm"]
    near_step = variation + float((problem.from_parent or problem.microseconds)(n, m))
    far_step = near_step + one_call["problem"] + one_call.get("crossover", 0)
    first_population = composition.mu * (far_step + 0.03 * n)
    diverse, factor = _diverse_steps(composition, steps)
    return before_search + first_population + diverse * far_step + (steps - diverse) * near_step * factor
