"""A number for each pair of a large graph's nodes, held as adjacency lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.errors import InputError
from sweep.sizes import MAX_MATRIX_NODES, is_large, matrix_size
from sweep.types import Floats, Integers

Entries = tuple[Integers, Integers, Floats]  # rows, columns and values
_MOST_AT_ONCE = 50_000_000  # numbers that one subscript may give


@dataclass(frozen=True, eq=False, repr=False)
class SparseMatrix:
    """An n x n matrix that lists only some pairs. Any other has the value `fill`, and the diagonal is 0.

    It takes subscripts as a NumPy array does. Anything that would make it a whole array is refused.

    >>> weights = SparseMatrix.of(3, [0, 1], [1, 0], [2.5, 2.5], np.inf)
    >>> float(weights[0, 1]), weights[0]
    (2.5, array([0. , 2.5, inf]))
    """

    first: NDArray[np.int64]  # the entries of row u are at first[u] : first[u + 1]
    columns: NDArray[np.uint32]  # ascending within a row
    values: NDArray[np.float64]
    fill: float

    ndim = 2
    dtype = np.dtype(np.float64)

    @classmethod
    def of(cls, n: int, rows: ArrayLike, columns: ArrayLike, values: ArrayLike, fill: float) -> Self:
        """Return the matrix with these entries. Of several at one place, the last counts."""
        u, v, numbers = np.asarray(rows, np.int64), np.asarray(columns, np.int64), np.asarray(values, float)
        order = np.argsort(u * n + v, kind="stable")
        u, v, numbers = u[order], v[order], numbers[order]
        is_kept = (u != v) & (numbers != fill) & (np.diff(u * n + v, append=-1) != 0)
        first = np.searchsorted(u[is_kept], np.arange(n + 1)).astype(np.int64)
        return cls(first, v[is_kept].astype(np.uint32), numbers[is_kept] + 0.0, float(fill))

    def __len__(self) -> int:
        return len(self.first) - 1

    def __repr__(self) -> str:
        return f"SparseMatrix(n={len(self)}, entries={len(self.values)}, fill={self.fill})"

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.first, self.columns, self.values, self.fill)  # without what is cached

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self)

    @property
    def nbytes(self) -> int:
        return self.first.nbytes + self.columns.nbytes + self.values.nbytes

    @property
    def rows(self) -> Integers:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    @cached_property
    def _places(self) -> Integers:
        """Each entry's place in the flat matrix, and then one beyond all."""
        return np.append(self.rows * len(self) + self.columns, len(self) ** 2)

    @cached_property
    def _values_and_fill(self) -> Floats:
        return np.append(self.values, self.fill)

    def content(self) -> bytes:
        """Return bytes that are equal exactly for equal matrices, on any machine."""
        arrays = np.array([len(self), self.fill], "<f8"), self.first.astype("<i8"), self.columns.astype("<u4")
        return b"sparse" + b"".join(array.tobytes() for array in (*arrays, self.values.astype("<f8")))

    def _nodes(self, subscript: object) -> Integers:
        n = len(self)
        nodes = np.arange(n)[subscript] if isinstance(subscript, slice) else np.asarray(subscript)
        if nodes.dtype == bool and nodes.shape == (n,):
            return np.flatnonzero(nodes)
        if nodes.size and (nodes.dtype.kind not in "iu" or nodes.min() < -n or nodes.max() >= n):
            raise IndexError(f"a subscript is not one of the nodes 0 to {n - 1}")
        return nodes.astype(np.int64) % n

    def _one(self, u: int, v: int) -> np.float64:
        n = len(self)
        if not (-n <= u < n and -n <= v < n):
            raise IndexError(f"a subscript is not one of the nodes 0 to {n - 1}")
        found = self._places.searchsorted(place := u % n * n + v % n)
        return self.values[found] if self._places[found] == place else np.float64((u - v) % n and self.fill)

    def __getitem__(self, subscript: object) -> Floats:
        rows, columns = subscript if isinstance(subscript, tuple) else (subscript, slice(None))
        if isinstance(rows, int | np.integer) and isinstance(columns, int | np.integer):
            return cast(Floats, self._one(int(rows), int(columns)))
        u, v = self._nodes(rows), self._nodes(columns)
        if isinstance(rows, slice) or isinstance(columns, slice):
            u = u.reshape(u.shape + (1,) * v.ndim)
        if np.broadcast(u, v).size > _MOST_AT_ONCE:
            self._refuse()
        found = self._places.searchsorted(places := u * len(self) + v)
        return np.where(
            u == v, 0.0, self._values_and_fill[np.where(self._places[found] == places, found, -1)]
        )

    def __iter__(self) -> Iterator[Floats]:
        return (self[row] for row in range(len(self)))

    def _refuse(self) -> NoReturn:
        raise InputError(
            f"this needs a whole matrix of {len(self):,} x {len(self):,}, which would take "
            f"{matrix_size(len(self))}. A graph of over {MAX_MATRIX_NODES:,} nodes has none: look up pairs "
            "as in weight[u, v], also with arrays of nodes, and go through its `edges`"
        )

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        self._refuse()


ByPair = NDArray[np.float64] | SparseMatrix


def from_entries(n: int, rows: Integers, columns: Integers, values: Floats, fill: float) -> ByPair:
    """Return a matrix with a zero diagonal, in the form that suits its size. A later entry wins."""
    if is_large(n):
        return SparseMatrix.of(n, rows, columns, values, fill)
    matrix = np.full((n, n), float(fill))
    matrix[rows, columns] = values
    np.fill_diagonal(matrix, 0)
    return matrix


def both_ways(n: int, lower: Integers, upper: Integers, values: Floats, fill: float) -> ByPair:
    """Return a symmetric matrix from one entry for each pair."""
    return from_entries(n, np.append(lower, upper), np.append(upper, lower), np.tile(values, 2), fill)


def entries_of(matrix: ByPair, fill: float) -> Entries:
    """Return the entries that differ from `fill`, row by row, without the diagonal."""
    if isinstance(matrix, SparseMatrix):
        is_kept = matrix.values != fill
        return matrix.rows[is_kept], matrix.columns[is_kept].astype(np.int64), matrix.values[is_kept]
    is_kept = matrix != fill
    np.fill_diagonal(is_kept, False)
    rows, columns = np.nonzero(is_kept)
    return rows, columns, matrix[rows, columns]


def uniform(n: int, value: float) -> ByPair:
    """Return the matrix that has one value for every pair."""
    return from_entries(n, np.zeros(0, int), np.zeros(0, int), np.zeros(0), value)


def total_of(matrix: ByPair) -> float:
    """Return the sum over the pairs of a symmetric matrix, each once."""
    if isinstance(matrix, SparseMatrix):
        unlisted = len(matrix) * (len(matrix) - 1) - len(matrix.values)
        return float(matrix.values.sum() + matrix.fill * unlisted) / 2
    return float(matrix.sum() / 2)
