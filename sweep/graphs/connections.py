"""Lists of edges in the form that SciPy's graph algorithms take. SciPy is slow to import, so that is late."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sweep.types import Floats, Integers

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def as_scipy(n: int, lower: Integers, upper: Integers, lengths: Floats | None = None) -> "csr_array":
    """Return a matrix with an entry in both directions for each edge. The lengths are 1 unless given."""
    from scipy.sparse import csr_array

    values = np.ones(len(lower)) if lengths is None else lengths
    ends = np.append(lower, upper).astype(np.int32), np.append(upper, lower).astype(np.int32)
    return csr_array((np.tile(values, 2), ends), (n, n))


def components(n: int, lower: Integers, upper: Integers) -> Integers:
    """Return the number of each node's component. They count from 0, in the order of their first nodes."""
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(as_scipy(n, lower, upper), directed=False)[1])


def parents_in(tree: "csr_array") -> NDArray[np.int64]:
    """Return the parent of each node of a spanning tree, and -1 for node 0."""
    from scipy.sparse.csgraph import breadth_first_order

    return np.maximum(breadth_first_order(tree, 0, directed=False)[1], -1).astype(np.int64)  # type: ignore[no-any-return]


def pieces_joined_by(n: int, lower: Integers, upper: Integers) -> Integers:
    """Return into how many pieces a connected graph falls without each node (Hopcroft and Tarjan 1973).

    >>> pieces_joined_by(4, np.array([0, 1, 2, 2]), np.array([1, 2, 0, 3]))
    array([1, 1, 2, 1])
    """
    from scipy.sparse.csgraph import depth_first_order

    order, parents = depth_first_order(as_scipy(n, lower, upper), 0)
    visit = np.argsort(order)
    earliest = visit.copy()  # the first visit that an edge reaches from within each node's subtree
    np.minimum.at(earliest, np.append(lower, upper), visit[np.append(upper, lower)])
    reach, children = earliest.tolist(), order[:0:-1]
    for node, parent in zip(children.tolist(), parents[children].tolist(), strict=True):
        reach[parent] = min(reach[parent], reach[node])
    is_cut_off = np.array(reach)[children] >= visit[parents[children]]
    return np.bincount(parents[children][is_cut_off], minlength=n) + (np.arange(n) > 0)
