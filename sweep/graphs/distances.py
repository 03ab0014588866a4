"""Comparing trees that are given as parent arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def tree_distance(trees: ArrayLike, others: ArrayLike) -> Any:
    """How many edges of a tree the other lacks, along the last axis. -1 marks roots and padding.

    >>> int(tree_distance([-1, 0, 1, 2], [-1, 2, 0, 2]))
    1
    """
    trees, others = np.broadcast_arrays(trees, others)
    turned_round = np.take_along_axis(others, np.maximum(trees, 0), axis=-1) == np.arange(trees.shape[-1])
    return ((trees >= 0) & (trees != others) & ~turned_round).sum(axis=-1)
