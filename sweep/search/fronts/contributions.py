"""Finding the point of a front that adds least to its hypervolume."""

import numpy as np

from sweep.compiled.intrinsics import copy
from sweep.compiled.jit import inlined, kernel
from sweep.compiled.structs import FloatRows, Floats, Indices, Struct


class Boxes(Struct):
    """Working space. A box is its lower corner, its upper corner, and the next place that may cut it."""

    stack: FloatRows
    current: Floats
    reference: Floats
    span: Floats


def new_boxes(points: int, objectives: int) -> Boxes:
    reference, span = np.zeros((2, objectives))
    stack = np.zeros((points * objectives + 1, 2 * objectives + 1))
    return Boxes(stack=stack, current=np.zeros(2 * objectives + 1), reference=reference, span=span)


@inlined
def _reaches_into(point: Floats, box: Floats) -> bool:
    is_beyond = False
    for objective in range(len(point)):
        is_beyond |= point[objective] >= box[len(point) + objective]
    return not is_beyond


@kernel
def _own_volume(boxes: Boxes, points: FloatRows, rows: Indices, own: int, enough: float) -> float:
    """Return the volume that only the point at the place `own` dominates, or some value from `enough` up.

    It starts from the box between that point and the reference. Each other point that reaches into a box
    takes a corner away, and what is left falls into a smaller box for each objective at most.
    """
    k, box, height, volume = points.shape[1], boxes.current, 1, 0.0
    copy(boxes.stack[0], points[rows[own]])
    copy(boxes.stack[0][k:], boxes.reference)
    boxes.stack[0, 2 * k] = 0
    while height and volume < enough:
        height -= 1
        copy(box, boxes.stack[height])
        place = int(box[2 * k])
        while place < len(rows) and (place == own or not _reaches_into(points[rows[place]], box)):
            place += 1
        if place == len(rows):
            size = 1.0
            for objective in range(k):
                size *= (box[k + objective] - box[objective]) / boxes.span[objective]
            volume += size
            continue
        cutter, box[2 * k] = points[rows[place]], place + 1
        for objective in range(k):
            if cutter[objective] > box[objective]:
                copy(boxes.stack[height], box)
                boxes.stack[height, k + objective] = box[objective] = cutter[objective]
                height += 1
    return volume


@kernel
def least_contributor(boxes: Boxes, points: FloatRows, rows: Indices) -> int:
    """Return the place of that point among the rows of a front, which are in lexicographic order.

    The reference point lies beyond the front's worst values by the front's own extent.
    """
    k, last = points.shape[1], len(rows) - 1
    for objective in range(k):
        low, high = np.inf, -np.inf
        for row in rows:
            low, high = min(low, points[row, objective]), max(high, points[row, objective])
        boxes.span[objective] = high - low if high > low else max(1.0, abs(high))
        boxes.reference[objective] = high + boxes.span[objective]
    loser, least = 0, np.inf
    for place in range(len(rows)):
        if k == 2:  # its own area reaches to its two neighbours
            right = points[rows[place + 1], 0] if place < last else boxes.reference[0]
            top = points[rows[place - 1], 1] if place else boxes.reference[1]
            volume = (right - points[rows[place], 0]) * (top - points[rows[place], 1])
        else:
            volume = _own_volume(boxes, points, rows, place, least)
        if volume < least:
            loser, least = place, volume
    return loser
