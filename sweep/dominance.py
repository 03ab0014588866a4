"""Pareto dominance among rows of objectives, for code that is not compiled."""

from collections.abc import Iterable, Sequence

import numpy as np

from sweep.types import Floats, Integers


def front_rows(points: Floats) -> Integers:
    """Return the rows that no other dominates if all is minimised, in lexicographic order. Equal ones come
    once.

    >>> front_rows(np.array([[3.0, 1], [2, 2], [2, 3], [2, 2]])).tolist()
    [1, 0]
    """
    import moocore  # which most commands do not need

    rows = np.flatnonzero(moocore.is_nondominated(points)) if len(points) > 1 else np.arange(len(points))
    return np.asarray(rows[np.lexsort(points[rows].T[::-1])])


def joint_front(fronts: Iterable[object], signs: Sequence[int]) -> Floats | None:
    """Return the front of the union of those that are arrays, or None if none is.

    -1 is a maximised objective.
    """
    joint = None
    for front in fronts:
        if isinstance(front, np.ndarray):  # one by one, since all together may not fit into memory
            points = front if joint is None else np.vstack([joint, front])
            joint = points[front_rows(points * signs)]
    return joint
