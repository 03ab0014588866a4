"""Scoring fronts during a tuning, by yardsticks that are fixed before a candidate's run is seen.

The front of all runs, which reports use, grows as the race goes on, and would change earlier scores.
"""

from collections.abc import Sequence

import numpy as np

from sweep.analysis.indicators import EPSILON, HYPERVOLUME, Yardstick
from sweep.outputs import FRONT
from sweep.planning.grid import Grid
from sweep.search.batch import Batch, compute
from sweep.search.proving import TUNED
from sweep.types import Floats

_PILOT_STEPS_PER_NODE = 1000
_PILOT_BUDGETS = 10  # of the defaults, if that is more


class FrontScorer:
    """Judges by an instance's exact front, or else by that of one longer run of "tuned" in this process."""

    def __init__(self, grid: Grid, indicator: str) -> None:
        self._grid, self._indicator = grid, indicator
        self._yardsticks: dict[int, Yardstick] = {}

    def _pilot_front(self, i: int) -> Floats | None:
        instance = self._grid.instances[i].instance
        steps = max(_PILOT_BUDGETS * int(self._grid.steps[i].max()), _PILOT_STEPS_PER_NODE * instance.n)
        result = compute(Batch({0: instance}, {0: TUNED}, np.array([[0, 0, 0, steps]]), np.inf))
        return result.columns[FRONT.name][0] if FRONT.name in result.columns.arrays else None

    def _yardstick(self, i: int, first_front: Floats) -> Yardstick:
        if i not in self._yardsticks:
            entry = self._grid.instances[i]
            front = self._pilot_front(i) if entry.exact_front is None else entry.exact_front
            self._yardsticks[i] = Yardstick(
                entry.instance.objectives,
                entry.instance.objective_signs,
                first_front if front is None else front,  # the pilot may find no feasible tree
                entry.exact_front is not None,
            )
        return self._yardsticks[i]

    def rows(self, instances: Sequence[int], fronts: Sequence[Floats | None]) -> Floats:
        """Return a row of `Scores` for each run. A front is None if its run failed.

        A row has the indicator, signed so that lower is better; a divisor of 1; and epsilon. That settles
        ties in the place of the cost, since it tells apart fronts whose hypervolume is 0.
        """
        rows = np.tile([np.inf, 1, np.inf], (len(fronts), 1))
        sign = -1 if self._indicator == HYPERVOLUME else 1
        for row, i, front in zip(rows, instances, fronts, strict=True):
            if front is not None:
                stick = self._yardstick(i, front)
                row[0] = sign * stick.indicator(self._indicator, front)
                row[2] = stick.indicator(EPSILON, front)
        return rows

    def sentences(self) -> list[str]:
        """Return what the verdict must say of the yardsticks."""
        if all(stick.is_exact for stick in self._yardsticks.values()):
            return []
        return [
            "Where no exact front is stated, the race was judged by the front of a longer run of tuned, "
            "and the held-out runs by that of all runs."
        ]
