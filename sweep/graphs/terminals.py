"""The Steiner tree within a spanning tree: what is left once the leaves that are no terminals are pruned."""

import numpy as np
from numpy.typing import ArrayLike

from sweep.types import Integers

TERMINAL = "terminal"  # the name of the node data that mark them
TERMINALS_NOTE = 'its terminals count only with problem = "steiner"; other trees span all nodes'


def pruned(trees: ArrayLike, is_terminal: ArrayLike) -> Integers:
    """Return trees, along the last axis, with the parent -1 wherever the edge joins no terminals.

    A tree without any terminal is returned as it is.

    >>> pruned([-1, 0, 1, 1], [False, False, True, True])
    array([-1, -1,  1,  1])
    """
    parents, marks = np.broadcast_arrays(np.asarray(trees), np.asarray(is_terminal, bool))
    n = parents.shape[-1]
    rows, below = parents.reshape(-1, n), marks.astype(float).ravel()
    total = marks.reshape(-1, n).sum(axis=1, keepdims=True)
    # Each round doubles the generations that `below` counts. Roots lead to one more place, which is ignored.
    above = np.append(np.where(rows < 0, rows.size, rows + n * np.arange(len(rows))[:, None]), rows.size)
    for _ in range(n.bit_length()):
        below += np.bincount(above[:-1], below, rows.size + 1)[:-1]
        above = above[above]
    counts = below.reshape(rows.shape)
    is_kept = ((counts > 0) & (counts < total)) | (total == 0)
    return np.where(is_kept, rows, -1).reshape(parents.shape)
