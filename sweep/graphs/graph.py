"""A weighted graph with optional demands: the data of an instance."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.errors import InputError, suggest
from sweep.graphs.data import Data, Datum

MAX_NODES = 2000
# Keeps every cost, a sum of at most n^3 products, finite.
MAX_ENTRY = 1e100
_ROUNDING = 1e-9

Matrix = NDArray[np.float64]


def check_size(n: int) -> None:
    if not 2 <= n <= MAX_NODES:
        raise InputError(f"n = {n} is out of range: an instance has 2 to {MAX_NODES} nodes")


@lru_cache(maxsize=8)
def node_pairs(n: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    lower, upper = np.triu_indices(n, 1)
    return lower, upper


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Symmetric matrices with zero diagonals. An infinite weight marks an unavailable edge.

    `checked_graph` builds one from data that has not been validated yet.
    """

    weights: Matrix
    demands: Matrix | None = None
    names: tuple[str, ...] | None = None
    positions: Matrix | None = None
    notes: tuple[str, ...] = ()  # on what was assumed, dropped or summed
    has_order: bool = True  # its source put the nodes in this order on purpose
    data: Data = field(default_factory=dict)
    root: int | None = None  # where its format has one

    def __repr__(self) -> str:
        return f"Graph(n={self.n}, edges={self.m})"

    @property
    def n(self) -> int:
        return len(self.weights)

    @cached_property
    def m(self) -> int:
        return (int(np.isfinite(self.weights).sum()) - self.n) // 2

    @cached_property
    def edges(self) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
        """Lower and upper ends of the available edges, ordered by (weight, lower, upper)."""
        lower, upper = node_pairs(self.n)
        ranked = np.argsort(self.weights[lower, upper], kind="stable")[: self.m]
        return lower[ranked].astype(np.uint16), upper[ranked].astype(np.uint16)

    @cached_property
    def digest(self) -> str:
        """Identifies the numbers, whatever file or format they came from."""
        digest = hashlib.sha256(str(self.n).encode())
        for matrix in (self.weights, self.demands):
            if matrix is not None:
                digest.update((matrix + 0.0).astype("<f8").tobytes())  # adding zero turns -0.0 into 0.0
        return digest.hexdigest()[:32]

    def mst(self) -> NDArray[np.int64]:
        """Parents, by Prim's algorithm on the order of `edges`. SciPy's takes a weight of 0 for no edge."""
        rank = np.full((self.n, self.n), self.m)
        rank[self.edges] = rank[self.edges[::-1]] = np.arange(self.m)
        nearest, outside, parents = rank[0].copy(), np.arange(self.n) > 0, np.zeros(self.n, np.int64)
        for _ in range(self.n - 1):
            outside[node := np.where(outside, nearest, self.m).argmin()] = False
            parents[outside & (rank[node] < nearest)] = node
            np.minimum(nearest, rank[node], out=nearest)
        parents[0] = -1
        return parents

    def mst_weight(self) -> float:
        return math.fsum(self.weights[np.arange(1, self.n), self.mst()[1:]])

    def values_of(self, name: str) -> Matrix:
        """Its node data or edge data of that name: a vector, or an n x n matrix."""
        if name not in self.data:
            hint = suggest(name, self.data) if self.data else "it has none"
            raise InputError(f"there are no node or edge data named {name!r}; {hint}")
        if (datum := self.data[name].settled(self.weights, self.node_names)).problem:
            raise InputError(f"the data {name!r} cannot be used: {datum.problem}")
        return datum.values  # type: ignore[no-any-return]

    def with_only(self, names: Iterable[str]) -> "Graph":
        """With these data and those that were stated, as whole arrays."""
        kept = sorted({*names, *(name for name, datum in self.data.items() if datum.is_stated)})
        if not kept and not self.data:
            return self
        return replace(self, data={name: Datum(self.values_of(name), is_stated=True) for name in kept})

    @property
    def node_names(self) -> tuple[str, ...]:
        return self.names or tuple(map(str, range(self.n)))


def checked_graph(
    weights: ArrayLike,
    demands: ArrayLike | None = None,
    *,
    names: Sequence[Any] | None = None,
    positions: ArrayLike | None = None,
    notes: Sequence[str] = (),
    has_order: bool = True,
    data: Data | None = None,
) -> Graph:
    """Validate matrices and bring them into the form that Graph promises."""
    notes = list(notes)
    weight_matrix = square(weights, "weights", absent_allowed=True)
    n = len(weight_matrix)
    labels = None if names is None else tuple(map(str, names))
    if labels is not None and (len(labels) != n or len(set(labels)) != n):
        raise InputError(f"the node names must be {n} different names")
    weight_matrix = _symmetric_weights(weight_matrix, notes)
    demand_matrix = None
    if demands is not None:
        demand_matrix = square(demands, "demands", absent_allowed=False)
        if len(demand_matrix) != n:
            raise InputError(f"the weights are for {n} nodes but the demands for {len(demand_matrix)}")
        if is_symmetric(demand_matrix):
            demand_matrix = np.minimum(demand_matrix, demand_matrix.T)
        else:
            if not is_triangular(demand_matrix):
                notes.append("asymmetric demands were summed per pair")
            demand_matrix = demand_matrix + demand_matrix.T
    places = None if positions is None else np.array(positions, dtype=np.float64)
    if places is not None and places.shape != (n, 2):
        raise InputError(f"positions must have the shape ({n}, 2), not {places.shape}")
    graph = Graph(weight_matrix, demand_matrix, labels, places, tuple(notes), has_order, data or {})
    _check_connected(graph)
    return graph


def is_triangular(matrix: Matrix) -> bool:
    if matrix[0, -1] and matrix[-1, 0]:
        return False
    return not (np.tril(matrix, -1).any() and np.triu(matrix, 1).any())


def square(values: ArrayLike, what: str, *, absent_allowed: bool) -> Matrix:
    try:
        matrix = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the {what} are not a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the {what} must be a square matrix, not of shape {matrix.shape}")
    check_size(len(matrix))
    np.fill_diagonal(matrix, 0)
    valid = (matrix >= 0) & ((matrix <= MAX_ENTRY) | (absent_allowed & np.isinf(matrix)))
    if not valid.all():
        u, v = np.argwhere(~valid)[0]
        raise InputError(f"{what}[{u}, {v}] is {matrix[u, v]}; it must be from 0 to {MAX_ENTRY:g}")
    return matrix


def is_symmetric(matrix: Matrix) -> bool:
    """But for the last digits, as when the two halves were computed apart."""
    return np.array_equal(matrix, matrix.T) or np.allclose(matrix, matrix.T, rtol=_ROUNDING, atol=0)


def _symmetric_weights(weights: Matrix, notes: list[str]) -> Matrix:
    if np.array_equal(weights, weights.T):
        return weights
    if is_triangular(weights):
        return weights + weights.T
    if not is_symmetric(weights):
        u, v = np.argwhere(~np.isclose(weights, weights.T, rtol=_ROUNDING, atol=0))[0]
        raise InputError(
            f"the weights are not symmetric: row {u + 1}, column {v + 1} holds {weights[u, v]:.15g} "
            f"but row {v + 1}, column {u + 1} holds {weights[v, u]:.15g}"
        )
    notes.append("where two directions differ only by rounding, the smaller weight was kept")
    return np.minimum(weights, weights.T)


def _check_connected(graph: Graph) -> None:
    available = np.isfinite(graph.weights)
    if available.all():
        return
    reached = frontier = np.arange(graph.n) == 0
    while frontier.any():
        frontier = available[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    if reached.all():
        return
    from scipy.sparse.csgraph import connected_components

    count, component = connected_components(available, directed=False)
    if count > 1:
        names = np.array(graph.node_names)
        parts = [names[component == c] for c in range(min(count, 6))]
        listed = ["{" + ", ".join(part[:8]) + (", ...}" if len(part) > 8 else "}") for part in parts]
        raise InputError(
            f"the graph is disconnected, so it has no spanning tree. Its {count} components: "
            + ", ".join(listed)
            + (", ..." if count > len(parts) else "")
        )


def euclidean_distances(points: Matrix) -> Matrix:
    """Basic IEEE operations only, so that every machine gets the same bits."""
    squares = np.zeros((len(points), len(points)))
    for axis in points.T:
        difference = axis[:, None] - axis
        squares += difference * difference
    return np.sqrt(squares)
