"""Non-dominated sorting and crowding distances, for the rows of a population.

The sorting is Zhang et al.'s "efficient non-dominated sort" (2015): in lexicographic order, a row can only be
dominated by earlier ones, and goes into the first front that has none of those.
"""

import numpy as np

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.structs import FloatRows, Floats, Indices, Ints, Struct
from sweep.search.fronts.archive import covers
from sweep.search.state import Run
from sweep.search.steps import breed

_NO_ROW = -1


class Ranking(Struct):
    order: Indices  # working space for sorting rows
    buffer: Indices
    rank: Indices  # by row; the first front is 0
    # Each front is a list, from its lexicographically last row backwards.
    last: Ints  # by rank
    previous: Ints  # by row
    group: Indices  # the rows of the front that `gather` was last asked for
    closeness: FloatRows  # by row, in one column: its crowding distance, negated so that lower is better


def new_ranking(rows: int) -> Ranking:
    order, buffer, rank, group = np.zeros((4, rows), np.uint32)
    last, previous = np.zeros((2, rows), np.int64)
    closeness = np.zeros((rows, 1))
    return Ranking(
        order=order, buffer=buffer, rank=rank, last=last, previous=previous, group=group, closeness=closeness
    )


@inlined
def mark_if_infeasible(run: Run, row: int) -> None:
    """Give an infeasible row the objectives that every feasible one dominates."""
    if not run.cost[row] < np.inf:
        for objective in range(run.objectives.shape[1]):
            run.objectives[row, objective] = np.inf


@inlined
def breed_for_front(run: Run, child: int, mother: int, father: int) -> None:
    breed(run, child, mother, father)
    mark_if_infeasible(run, child)


@inlined
def _comes_before(keys: Floats, others: Floats, first: int) -> bool:
    """Compare lexicographically, from the column `first` on and around."""
    column = first
    for _ in range(len(keys)):
        if keys[column] != others[column]:
            return bool(keys[column] < others[column])
        column = column + 1 if column + 1 < len(keys) else 0
    return False


@kernel
def sort_rows(rows: Indices, keys: FloatRows, first: int, buffer: Indices) -> None:
    """Sort rows by their keys, with a stable merge sort. Numba's own sorts allocate."""
    count, width = len(rows), 1
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right = start, middle
            for place in range(start, end):
                if left == middle or (
                    right < end and _comes_before(keys[rows[right]], keys[rows[left]], first)
                ):
                    buffer[place], right = rows[right], right + 1
                else:
                    buffer[place], left = rows[left], left + 1
        copy(rows, buffer[:count])
        width *= 2


@inlined
def _is_dominated_in(ranking: Ranking, points: FloatRows, rank: int, row: int) -> bool:
    other = ranking.last[rank]
    while other != _NO_ROW:
        if covers(points[other], points[row]):
            return not covers(points[row], points[other])
        if points.shape[1] == 2:  # the last row of a front is its best in the second objective
            return False
        other = ranking.previous[other]
    return False


@kernel
def rank_rows(ranking: Ranking, points: FloatRows, rows: Indices) -> int:
    """Sort the rows into fronts, and return how many fronts there are."""
    order, fronts = ranking.order[: len(rows)], 0
    copy(order, rows)
    sort_rows(order, points, 0, ranking.buffer)
    for row in order:
        rank = 0
        while rank < fronts and _is_dominated_in(ranking, points, rank, row):
            rank += 1
        if rank == fronts:
            ranking.last[rank], fronts = _NO_ROW, fronts + 1
        ranking.rank[row], ranking.previous[row], ranking.last[rank] = rank, ranking.last[rank], row
    return fronts


@kernel
def gather(ranking: Ranking, rank: int) -> int:
    """Put a front's rows into `group`, in lexicographic order, and return how many there are."""
    size, row, group = 0, ranking.last[rank], ranking.group
    while row != _NO_ROW:
        group[size], size, row = row, size + 1, ranking.previous[row]
    for place in range(size // 2):
        group[place], group[size - 1 - place] = group[size - 1 - place], group[place]
    return size


@kernel
def set_closeness(ranking: Ranking, points: FloatRows, rows: Indices) -> None:
    """Work out Deb's crowding distances within one front. That of an objective's extremes is infinite."""
    closeness, last = ranking.closeness, len(rows) - 1
    for row in rows:
        closeness[row, 0] = 0
    for objective in range(points.shape[1]):
        sort_rows(rows, points, objective, ranking.buffer)
        span = points[rows[last], objective] - points[rows[0], objective]
        if span > 0:
            closeness[rows[0], 0] = closeness[rows[last], 0] = -np.inf
            for place in range(1, last):
                gap = points[rows[place + 1], objective] - points[rows[place - 1], objective]
                closeness[rows[place], 0] -= gap / span
