"""Keeping the points that no other dominates.

With two objectives, a point is checked by binary search. With more, that only narrows a linear scan.
"""

import numpy as np

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.structs import Floats
from sweep.search.fronts.state import Archive

NOT_COVERED = -1


@inlined
def covers(point: Floats, other: Floats) -> bool:
    """Return whether `point` is nowhere worse than `other`: it dominates it, or is equal."""
    is_worse = False
    for objective in range(len(point)):
        is_worse |= point[objective] > other[objective]
    return not is_worse


@inlined
def _is_covered_at(archive: Archive, place: int, point: Floats) -> bool:
    return covers(archive.points[place * len(point) : (place + 1) * len(point)], point)


@inlined
def clear(archive: Archive) -> None:
    archive.size = archive.spare_count = archive.slots_used = archive.thinned = archive.last_cover = 0


@inlined
def _count_up_to(archive: Archive, value: float) -> int:
    """Return how many points have at most this value of the first objective."""
    points, stride, start, left = archive.points, archive.objectives, 0, archive.size
    while left > 1:  # written so that it has no branch to mispredict
        half = left >> 1
        start += half * (points[np.uint64((start + half) * stride)] <= value)
        left -= half
    return start + (left == 1 and points[np.uint64(start * stride)] <= value)


@inlined
def cover_of(archive: Archive, point: Floats) -> int:
    """Return the place of a point of the archive that covers this one, or NOT_COVERED."""
    count = _count_up_to(archive, point[0])
    if archive.objectives == 2:
        return count - 1 if count and archive.points[2 * count - 1] <= point[1] else NOT_COVERED
    if archive.last_cover < count and _is_covered_at(archive, archive.last_cover, point):
        return archive.last_cover
    for place in range(count - 1, -1, -1):
        if _is_covered_at(archive, place, point):
            archive.last_cover = place
            return place
    return NOT_COVERED


@inlined
def next_slot(archive: Archive) -> int:
    """Return the slot that `insert` will give to the next point."""
    return int(archive.spare[archive.spare_count - 1]) if archive.spare_count else archive.slots_used


@inlined
def _free(archive: Archive, place: int) -> None:
    archive.spare[archive.spare_count] = archive.slots[place]
    archive.spare_count += 1


@inlined
def _move(archive: Archive, target: int, start: int, end: int) -> None:
    """Move the points from `start` to before `end`, so that they begin at `target`."""
    if target != start and start < end:
        k = archive.objectives
        copy(archive.points[target * k :], archive.points[start * k : end * k])
        copy(archive.slots[target:], archive.slots[start:end])


@kernel
def _most_crowded(archive: Archive) -> int:
    """Return the place of the point whose two neighbours are nearest. It is the best in no objective."""
    points, k, lows, highs = archive.points, archive.objectives, archive.lows, archive.highs
    for objective in range(k):
        lows[objective], highs[objective] = np.inf, -np.inf
        for place in range(archive.size):
            lows[objective] = min(lows[objective], points[place * k + objective])
            highs[objective] = max(highs[objective], points[place * k + objective])
    crowded, least = 1, np.inf
    for place in range(1, archive.size - 1):
        distance = 0.0
        for objective in range(k):
            at, span = place * k + objective, highs[objective] - lows[objective]
            if span > 0:
                is_best = points[at] == lows[objective]
                distance += k if is_best else abs(points[at + k] - points[at - k]) / span
        if distance < least:
            crowded, least = place, distance
    return crowded


@kernel
def insert(archive: Archive, point: Floats) -> int:
    """Add a point that none dominates, drop those that it covers, and thin an archive that is too large.

    Return how many points have left. Their slots are the last ones in `spare`.
    """
    k, size, slot = archive.objectives, archive.size, next_slot(archive)
    if archive.spare_count:
        archive.spare_count -= 1
    else:
        archive.slots_used += 1
    spare_before, start = archive.spare_count, _count_up_to(archive, point[0])
    while start and archive.points[(start - 1) * k] == point[0]:
        start -= 1
    kept = place = start
    while place < size:
        if covers(point, archive.points[place * k : (place + 1) * k]):
            _free(archive, place)
        elif k == 2:  # the rest are better still in the second objective
            break
        else:
            _move(archive, kept, place, place + 1)
            kept += 1
        place += 1
    _move(archive, kept + 1, place, size)
    _move(archive, start + 1, start, kept)
    copy(archive.points[start * k :], point)
    archive.slots[start], archive.size = slot, kept + 1 + size - place
    if archive.size > archive.limit:
        crowded = _most_crowded(archive)
        _free(archive, crowded)
        _move(archive, crowded, crowded + 1, archive.size)
        archive.size -= 1
        archive.thinned += 1
    return archive.spare_count - spare_before
