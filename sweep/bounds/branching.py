"""Closing the gap that a relaxation leaves, with HiGHS's branch and bound.

HiGHS takes no constraints while it branches. So if its best solution breaks one that it was not given, that
is added and it starts again. Each try is a relaxation, and so gives a bound.
"""

import math

import highspy
import numpy as np

from sweep import memory
from sweep.bounds import highs
from sweep.bounds.bracket import Bracket
from sweep.bounds.effort import Effort
from sweep.bounds.programme import Programme, Rows
from sweep.bounds.relaxation import MOST_ENTRIES, Relaxation
from sweep.types import Floats

MOST_COLUMNS = 120_000  # of a relaxation
_MOST_BRANCHING_COLUMNS, _MOST_BRANCHING_ENTRIES = 12_000, 400_000
_BYTES_AN_ENTRY = 130
_TOLERANCE = 3e-6  # HiGHS discards a branch that is within 1e-6 of its best solution
_ITERATIONS_A_CHECK = 80  # about so many lie between two of its checks for an interruption
_LAST_SOLUTIONS = 10
_WITH_A_BOUND = (highs.Status.kOptimal, highs.Status.kInterrupt, highs.Status.kTimeLimit)


def _branch(programme: Programme, rows: Rows, bracket: Bracket, effort: Effort) -> list[Floats]:
    """Look for solutions that beat the best, raise the bound, and return the last that were found."""
    columns, found = np.flatnonzero(programme.is_free), []
    model = highs.new_model(programme.costs(bracket.costs)[columns])
    highs.add_rows(model, rows, columns)
    places = np.arange(len(columns), dtype=np.int32)
    model.changeColsIntegrality(len(columns), places, np.ones(len(columns), np.uint8))
    cutoff = bracket.threshold + 2 * _TOLERANCE + 1e-3 * bracket.grain
    for name, value in {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "objective_bound": cutoff}.items():
        model.setOptionValue(name, value)
    work = _ITERATIONS_A_CHECK * highs.iteration_work(model)

    def check(event: "highspy.HighsCallbackEvent") -> None:
        effort.spend(work)
        event.interrupt(not effort.left)

    def keep(event: "highspy.HighsCallbackEvent") -> None:
        found.append(np.zeros(programme.width))
        found[-1][columns] = np.rint(event.data_out.mip_solution)

    model.cbMipInterrupt.subscribe(check)
    model.cbMipImprovingSolution.subscribe(keep)
    status = highs.run(model, effort)
    effort.spend(20 * work)
    if status in highs.INFEASIBLE:
        bracket.raise_to(cutoff - _TOLERANCE)
    elif status in _WITH_A_BOUND and math.isfinite(bound := model.getInfo().mip_dual_bound):
        bracket.raise_to(min(bound, cutoff) - _TOLERANCE)
    if status == highs.Status.kOptimal:
        found.append(np.zeros(programme.width))
        found[-1][columns] = np.rint(model.getSolution().col_value)
    return found[-_LAST_SOLUTIONS:]


def _branch_and_cut(programme: Programme, rows: Rows, bracket: Bracket, effort: Effort) -> None:
    cuts = programme.for_branching()
    while effort.left and not bracket.is_closed:
        rows, cuts = Rows.stacked(rows, Rows.of(cuts, programme.width)), []
        if programme.is_free[rows.matrix.indices].sum() > _MOST_BRANCHING_ENTRIES:
            return
        for x in _branch(programme, rows, bracket, effort):
            if (edges := programme.edges_in(x)) is not None:
                bracket.offer(edges)
            broken, work = programme.cuts(x)
            effort.spend(work)
            cuts += broken
        if not cuts:
            return


def solve_programme(programme: Programme, bracket: Bracket, effort: Effort) -> None:
    """Narrow the bracket by the programme's relaxation and then by branching, as far as its size allows."""
    free = int(programme.is_free.sum())
    if not free:
        bracket.raise_to(math.inf)
    if bracket.is_closed or not effort.left or free > MOST_COLUMNS:
        return
    needed = _BYTES_AN_ENTRY * min(MOST_ENTRIES, 100 * free)
    with memory.reserved(needed, "its lower bound", "Give workers more memory, or state a known cost"):
        relaxation = Relaxation(programme, bracket, effort)
        relaxation.tighten()
        if programme.is_free.sum() <= _MOST_BRANCHING_COLUMNS:
            _branch_and_cut(programme, relaxation.rows, bracket, effort)
