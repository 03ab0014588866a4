"""The best tree and the best lower bound so far, in units that suit a solver.

A solver's tolerances are absolute, and weights may be of any scale. So the weights are shifted until the
lightest is 0, edges that alone cost more than the known tree are left out, and the rest are multiplied by a
power of two. Where all weights are multiples of one grain, so is the optimum, and a bound is rounded up.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.costs import SAME_COST, reaches
from sweep.types import Floats, Integers

_BITS = 26  # of the known tree's scaled cost. A solver's 1e-6 is then well below SAME_COST of it.
_TIE = 0.4 * SAME_COST
_ROUNDING = 2e-14  # covers the error of shifting the weights, and of reading them as decimals
_MOST_DECIMALS = 6


class Bounded(NamedTuple):
    """What is known of an optimum. An infinite bound proves that no tree is feasible."""

    tree: Integers | None
    lower_bound: float
    is_proved: bool


def in_grains(values: Floats) -> tuple[Floats, float] | None:
    """Return the values as whole multiples of a grain, and that grain; or None if they have none.

    >>> in_grains(np.array([0.5, 1.25]))
    (array([2., 5.]), 0.25)
    """
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = values * 10.0**decimals
        whole, size = np.rint(scaled), np.abs(scaled)
        if size.max(initial=0) < 2**40 and (np.abs(scaled - whole) <= 2e-15 * size).all():
            divisor = max(1, int(np.gcd.reduce(whole.astype(np.int64))))
            return whole / divisor, divisor / 10.0**decimals
    return None


class Bracket:
    """An interval that holds the least weight of a feasible set of edges.

    `size` is the number of edges in every such set, or 0 if that varies; no weight may then be negative.
    `costs`, `lower` and `upper` are scaled. A relaxation may leave out any solution that is no better than
    `best`, so what it proves is that the optimum is at least the smaller of its bound and `upper`.
    """

    def __init__(
        self, weights: Floats, size: int, is_feasible: Callable[[Integers], bool], best: Integers | None
    ) -> None:
        self.weights, self._size, self._is_feasible, self.best = weights, size, is_feasible, best
        self._shift = float(weights.min()) if size else 0.0
        shifted = weights - self._shift
        self.is_usable = shifted <= (math.inf if best is None else math.fsum(shifted[best]))
        self.costs, self._unit, self.grain = np.where(self.is_usable, shifted, 0), 1.0, 0.0
        if found := in_grains(weights[self.is_usable]):
            whole, self._unit, self.grain = *found, 1.0
            self.costs[self.is_usable] = whole - whole.min() if size else whole
        # No feasible set that is worth finding costs more.
        self.ceiling = math.fsum(self.costs[best]) if best is not None else size * float(self.costs.max())
        self._power = _BITS - math.frexp(self.ceiling)[1]
        if self.grain:
            self._power = min(self._power, 0)
        self.costs = np.ldexp(self.costs, self._power)
        self.ceiling, self.grain = math.ldexp(self.ceiling, self._power), math.ldexp(self.grain, self._power)
        self.lower, self.upper = 0.0, math.inf if best is None else self.ceiling

    @property
    def threshold(self) -> float:
        """The scaled cost that a better solution than `best` cannot exceed."""
        return self.upper - max(self.grain, _TIE * self.upper) if self.best is not None else math.inf

    @property
    def is_closed(self) -> bool:
        return self.lower > self.threshold or self.lower >= self.upper

    @property
    def is_outgrown(self) -> bool:
        """True if a new tree is so much lighter that the scale is too coarse to prove it."""
        return self.upper < self.ceiling / 2 and self.grain < 1

    def raise_to(self, bound: float) -> None:
        """Take note of a scaled lower bound."""
        if self.grain and math.isfinite(bound):
            bound = math.ceil(bound / self.grain) * self.grain
        self.lower = max(self.lower, bound)

    def offer(self, edges: Integers) -> None:
        """Keep these edges if they are feasible and lighter than the best."""
        is_lighter = self.best is None or math.fsum([*self.weights[edges], *-self.weights[self.best]]) < 0
        if is_lighter and self.is_usable[edges].all() and self._is_feasible(edges):
            self.best, self.upper = edges, math.fsum(self.costs[edges])

    def result(self) -> Bounded:
        """Return the best edges and the bound, in the units of the weights."""
        cost = math.inf if self.best is None else math.fsum(self.weights[self.best])
        if self.best is None and self.lower == math.inf:
            return Bounded(None, math.inf, False)
        # Solutions above the threshold may have been left out. On a grain, none of those is below `upper`.
        is_exact = self.grain > _TIE * self.upper
        lower = min(self.lower, self.upper if is_exact else self.threshold)
        above, base = math.ldexp(lower, -self._power) * self._unit, self._size * self._shift
        is_whole = self.grain and self._unit.is_integer() and self._shift.is_integer()
        bound = above + base if is_whole else above + base - _ROUNDING * (above + abs(base))
        if self.best is not None and ((is_exact and self.is_closed) or reaches(cost, bound)):
            return Bounded(self.best, cost, True)
        return Bounded(self.best, bound, False)


def narrowed(
    weights: Floats,
    size: int,
    is_feasible: Callable[[Integers], bool],
    start: Integers | None,
    narrow: Callable[[Bracket], None],
) -> Bounded:
    """Let `narrow` work on a bracket, and again at a finer scale if it found a much lighter solution."""
    bound = -math.inf
    while True:
        bracket = Bracket(weights, size, is_feasible, start)
        if not bracket.is_closed:
            narrow(bracket)
        found = bracket.result()
        if found.is_proved:
            return found
        bound, start = max(bound, found.lower_bound), bracket.best
        if not bracket.is_outgrown:
            return found._replace(lower_bound=bound)
