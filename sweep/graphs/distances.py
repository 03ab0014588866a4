"""Comparing trees that are given as parent arrays."""

import numpy as np
from numpy.typing import ArrayLike

from sweep.types import Integers


def tree_distance(trees: ArrayLike, *others: ArrayLike) -> Integers:
    """Count a tree's edges that all the others lack, along the last axis. -1 marks roots and padding.

    >>> int(tree_distance([-1, 0, 1, 2], [-1, 2, 0, 2]))
    1
    """
    trees, *compared = np.broadcast_arrays(trees, *others)
    lacking = trees >= 0
    for other in compared:
        turned_round = np.take_along_axis(other, np.maximum(trees, 0), axis=-1) == np.arange(trees.shape[-1])
        lacking = lacking & (trees != other) & ~turned_round
    return lacking.sum(axis=-1)
