"""Solving an instance with the problem's own search and its relaxations, within a fixed amount of work."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.bounds.effort import Effort
from sweep.costs import SAME_COST, reaches
from sweep.search.cells import Instance, Operator
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.replicate import NoFeasibleTree, Replicator
from sweep.sizes import is_large
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.bounds.bracket import Bounded

TUNED = Operator(algorithm="tuned")
_USUAL_STEPS = 3_000_000
_LONGEST_MICROSECONDS = 8e6  # by the search's own estimate, so that the steps are the same on every machine


class Infeasible(NoFeasibleTree):
    """A relaxation has proved that no tree keeps the problem's constraints."""

    def __init__(self, message: str = "it is proved that no tree keeps the constraint. Loosen it") -> None:
        super().__init__(message)


def usual_steps(instance: Instance) -> int:
    """Return the budget of the search that has the last word where there is no proof."""
    composition = Composition(instance, TUNED)
    if not (composition.problem.terminals or is_large(instance.n)):
        return _USUAL_STEPS
    step = composition.parts.algorithm.microseconds(instance.n, instance.m)
    return min(_USUAL_STEPS, int(_LONGEST_MICROSECONDS / step))


def first_steps(instance: Instance) -> int:
    """Return the budget of the search whose tree the relaxations start from."""
    return min(usual_steps(instance) // 3, 10 * instance.n**3)


def _search(prepared: PreparedInstance, steps: int, seed: int, goal: float) -> Integers | None:
    replicator = Replicator(Composition(prepared.instance, TUNED))
    replicator.load(prepared, steps)
    replicator.run.goal = goal
    replicator.replicate(seed)
    return replicator.best_tree.astype(np.int64) if replicator.record.best_cost < np.inf else None


def search_and_bound(prepared: PreparedInstance, evaluator: Replicator) -> "Bounded":
    """Search briefly, bound from there, and search at length if that proved nothing.

    Raise Infeasible if no tree can exist. If none was found, the result has only a bound.
    """
    instance, bound = prepared.instance, evaluator.composition.problem.bound
    assert bound, "the planner asks only for optima that can be found"
    first = _search(prepared, first_steps(instance), 0, -np.inf)
    found = bound(prepared, first, Effort())
    if found.lower_bound == np.inf:
        raise Infeasible
    trees = [first, found.tree]
    if not found.is_proved:
        goal = found.lower_bound + (SAME_COST * abs(found.lower_bound) if found.lower_bound > -np.inf else 0)
        trees.append(_search(prepared, usual_steps(instance), 1, goal))
    best = min((tree for tree in trees if tree is not None), key=evaluator.cost_of, default=None)
    is_proved = best is not None and (
        found.is_proved
        or (found.lower_bound > -np.inf and reaches(evaluator.cost_of(best), found.lower_bound))
    )
    return found._replace(tree=best, is_proved=bool(is_proved))
