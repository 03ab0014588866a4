"""The linear relaxation of a programme, tightened by cuts until they no longer help.

The solver's objective value is never used. Any multipliers of the constraints give a valid bound, so it is
worked out again from the solver's, less the most that rounding can have added (Neumaier and Shcherbina 2004).
That holds whatever the solver's tolerances are, and also if it was stopped early.
"""

import math
from collections.abc import Iterable

import numpy as np

from sweep.bounds import highs
from sweep.bounds.bracket import Bracket
from sweep.bounds.effort import Effort
from sweep.bounds.programme import Programme, Row, Rows
from sweep.types import Floats

MOST_ENTRIES = 1_500_000  # of the matrix, which limits the memory
_EPSILON = 2.0**-52
_COST_BITS = 17  # the simplex method is less steady with larger costs
_IDLE_ROUNDS = 4  # after which a cut that has had no multiplier is dropped
# It ends when so many rounds have closed less than this share of the gap.
_PATIENCE, _LEAST_GAIN = 25, 0.01


def safe_bound(costs: Floats, rows: Rows, multipliers: Floats) -> tuple[float, Floats]:
    """Return a lower bound on costs . x for x from 0 to 1, and what setting each x to 1 adds at least."""
    sides = np.where(multipliers > 0, rows.lower, rows.upper)
    used = np.flatnonzero(np.isfinite(sides) & np.isfinite(multipliers) & (multipliers != 0))
    matrix, multipliers = rows.matrix[used], multipliers[used]
    terms = np.bincount(matrix.indices, minlength=len(costs)) + 2
    error = _EPSILON * terms * (np.abs(costs) + abs(matrix).T @ np.abs(multipliers))
    reduced = costs - matrix.T @ multipliers - error
    parts = np.concatenate([multipliers * sides[used], reduced[reduced < 0]])
    return math.fsum(parts) - 2 * _EPSILON * math.fsum(np.abs(parts)), np.maximum(reduced, 0)


class Relaxation:
    """A programme in HiGHS, with the cuts that are in use and the variables that are still free."""

    def __init__(self, programme: Programme, bracket: Bracket, effort: Effort) -> None:
        self.programme, self.bracket, self.effort = programme, bracket, effort
        self.costs, self.columns = programme.costs(bracket.costs), np.flatnonzero(programme.is_free)
        self._shrink = 2.0 ** min(0, _COST_BITS - math.frexp(bracket.ceiling)[1])
        self.model = highs.new_model(self.costs[self.columns] * self._shrink)
        self.model.setOptionValue("presolve", "off")
        self.rows = programme.constraints()
        highs.add_rows(self.model, self.rows, self.columns)
        self._lasting, self._idle = len(self.rows.lower), np.zeros(len(self.rows.lower), int)
        self._add(programme.first_cuts())

    def _add(self, cuts: Iterable[Row]) -> bool:
        """Add as many of the cuts as there is room for, and return whether that was any."""
        fitting, room = [], MOST_ENTRIES - self.rows.matrix.nnz
        for cut in cuts:
            if (room := room - len(cut.columns)) < 0:
                break
            fitting.append(cut)
        if not fitting:
            return False
        rows = Rows.of(fitting, self.programme.width)
        highs.add_rows(self.model, rows, self.columns)
        self.rows = Rows.stacked(self.rows, rows)
        self._idle = np.append(self._idle, np.zeros(len(rows.lower), int))
        return True

    def _drop_idle_cuts(self, x: Floats, rounds: int) -> None:
        activity = self.rows.matrix @ x
        has_slack = np.minimum(activity - self.rows.lower, self.rows.upper - activity) > 1e-6
        is_dropped = (self._idle >= rounds) & has_slack & (np.arange(len(has_slack)) >= self._lasting)
        self.model.deleteRows(int(is_dropped.sum()), np.flatnonzero(is_dropped).astype(np.int32))
        self.rows, self._idle = self.rows.take(~is_dropped), self._idle[~is_dropped]

    def _fix(self, is_useless: np.ndarray) -> None:
        """Remove variables, by their places in the model."""
        self.programme.is_free[self.columns[is_useless]] = False
        self.model.deleteCols(int(is_useless.sum()), np.flatnonzero(is_useless).astype(np.int32))
        self.columns = self.columns[~is_useless]

    def _solve(self) -> tuple[float, Floats] | None:
        """Solve it as it is, and return the bound and the solution, or None if there is no going on."""
        model, bracket, each = self.model, self.bracket, highs.iteration_work(self.model)
        model.setOptionValue("simplex_iteration_limit", int(min(self.effort.work_left / each + 1, 2**30)))
        status = highs.run(model, self.effort)
        self.effort.spend(2000 + each * (20 + max(0, model.getInfo().simplex_iteration_count)))
        if status in highs.INFEASIBLE:
            self._prove_infeasible()
            return None
        solution = model.getSolution()
        multipliers = np.array(solution.row_dual) / self._shrink
        if len(multipliers) != len(self.rows.lower):
            return None
        bound, extra = safe_bound(self.costs[self.columns], self._rows_in_model(), multipliers)
        bracket.raise_to(bound)
        if status != highs.Status.kOptimal:
            return None
        x = np.zeros(self.programme.width)
        x[self.columns] = np.clip(solution.col_value, 0, 1)
        self._idle = np.where(multipliers == 0, self._idle + 1, 0)
        if (edges := self.programme.edges_in(x)) is not None:
            bracket.offer(edges)
        if not bracket.is_closed:
            self._fix((bound + extra > bracket.threshold) & (x[self.columns] == 0))
        return bound, x

    def _rows_in_model(self) -> Rows:
        return self.rows._replace(matrix=self.rows.matrix[:, self.columns])

    def _prove_infeasible(self) -> None:
        """Close the bracket if the solver's ray bears it out: with no costs at all, the bound is above 0."""
        _, has_ray, ray = self.model.getDualRay()  # type: ignore[attr-defined]
        rows, zeros = self._rows_in_model(), np.zeros(len(self.columns))
        if has_ray and any(safe_bound(zeros, rows, sign * np.array(ray))[0] > 0 for sign in (1, -1)):
            self.bracket.raise_to(math.inf)

    def tighten(self) -> None:
        """Add cuts, round by round. At the end, only those without slack are left."""
        bounds: list[float] = []
        while self.effort.left and (solved := self._solve()) and not self.bracket.is_closed:
            bound, x = solved
            bounds.append(bound)
            gap = min(self.bracket.upper, self.bracket.ceiling) - bound
            is_stalled = len(bounds) > _PATIENCE and bound - bounds[-_PATIENCE] <= _LEAST_GAIN * gap
            cuts, work = ([], 0.0) if is_stalled else self.programme.cuts(x)
            self.effort.spend(work)
            self._drop_idle_cuts(x, _IDLE_ROUNDS if cuts else 0)
            if not self._add(cuts):
                return
