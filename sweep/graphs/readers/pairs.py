"""Matrices from lists of edges and demands between numbered nodes."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sweep.errors import InputError
from sweep.graphs.graph import MAX_NODES, Matrix, check_size
from sweep.graphs.readers.options import Reading, as_option
from sweep.graphs.readers.parsed import Parsed, asymmetry_advice, symmetrised
from sweep.types import Floats, Integers

_MOST_PAIRS = 2 * MAX_NODES**2


class PairList:
    """A compact list whose rows have two nodes, a value, and the line that they stand on, or 0."""

    def __init__(self) -> None:
        self._columns: tuple[array, ...] = (array("h"), array("h"), array("d"), array("i"))

    def __len__(self) -> int:
        return len(self._columns[0])

    def _check_length(self) -> None:
        if len(self) > _MOST_PAIRS:
            raise InputError(f"lists more than {_MOST_PAIRS:,} pairs, which is the limit")

    def add(self, u: int, v: int, value: float, line: int = 0) -> None:
        for column, item in zip(self._columns, (u, v, value, line), strict=True):
            column.append(item)
        self._check_length()

    def extend(self, u: ArrayLike, v: ArrayLike, values: ArrayLike, lines: ArrayLike) -> None:
        for column, items in zip(self._columns, (u, v, values, lines), strict=True):
            column.frombytes(np.ascontiguousarray(items, column.typecode).view(np.uint8).data)
        self._check_length()

    def arrays(self, renumbered: Integers | None = None) -> tuple[Integers, Integers, Floats, Integers]:
        """Return the four columns. Node k becomes renumbered[k], if that is given."""
        u, v, values, lines = (np.frombuffer(column, column.typecode) for column in self._columns)
        u, v = (ends.astype(np.int32) if renumbered is None else renumbered[ends] for ends in (u, v))
        return u, v, values, lines


class Conflict(InputError):
    """A refusal of a pair that has two weights."""


def _as_matrix(n: int, places: Integers, values: Floats, how: str) -> Matrix:
    """Return a matrix of values at flat places, and infinity elsewhere. `how` combines those that meet."""
    if how == "mean":
        counts = np.bincount(places, minlength=n * n)
        means = np.bincount(places, values, n * n) / np.maximum(counts, 1)
        return np.where(counts, means, np.inf).reshape(n, n)
    matrix = np.full(n * n, np.inf)
    matrix[places] = values
    if (matrix[places] != values).any():
        (np.minimum if how == "min" else np.maximum).at(matrix, places, values)
    return matrix.reshape(n, n)


class Pairs:
    """A file's edges and demands, as they are collected, with notes on how they became matrices.

    `directed` says that (u, v) and (v, u) are one road's two ways, and not two parallel edges. `is_table`
    says that two rows for one pair may well be a slip, which they are not in a format for multigraphs.
    """

    def __init__(self, reading: Reading, *, directed: bool, is_table: bool = False) -> None:
        self.reading, self.directed, self.is_table = reading, directed, is_table
        self.edges, self.demands = PairList(), PairList()
        self.has_demands = False
        self.notes: list[str] = []

    def _weights(self, n: int, renumbered: Integers | None, name: Callable[[int], str]) -> Matrix:
        u, v, values, lines = self.edges.arrays(renumbered)
        if self.reading.zero == "no-edge" and (values == 0).any():
            self.notes.append(f"{(values == 0).sum():,} weights of zero stand for no edge")
            values = np.where(values == 0, np.inf, values)
        if not (real := (u != v) & np.isfinite(values)).all():
            if loops := int(((u == v) & (values > 0) & np.isfinite(values)).sum()):
                self.notes.append(f"{loops:,} edges from a node to itself were dropped")
            u, v, values, lines = u[real], v[real], values[real], lines[real]
        places = u * n + v if self.directed else np.minimum(u, v) * n + np.maximum(u, v)
        how = self.reading.symmetrise

        def conflict(k: int, other: float) -> Conflict:
            where = f"line {lines[k]}: " if lines[k] else ""
            return Conflict(
                f"{where}the edge {name(u[k])} - {name(v[k])} has the weight {values[k]:.15g}, "
                f"but also {other:.15g}. {asymmetry_advice()}"
            )

        weights = _as_matrix(n, places, values, how if how and self.is_table else "min")
        if np.isfinite(weights).sum() < len(values) and (odd := weights.ravel()[places] != values).any():
            if self.is_table and not how:
                raise conflict(int(odd.argmax()), weights.ravel()[places[odd.argmax()]])
            kept = f"their {how}" if self.is_table else "the lightest"
            self.notes.append(f"of parallel edges with different weights, {kept} was kept")
        lighter = np.minimum(weights, weights.T)
        if np.array_equal(lighter.ravel()[places], values):
            return lighter
        back = weights[v, u]
        odd = self.directed & np.isfinite(back) & ~np.isclose(back, weights[u, v], rtol=1e-9, atol=0)
        if odd.any() and not how:
            last = int(np.flatnonzero(odd)[-1])
            raise conflict(last, back[last])
        return symmetrised(weights, how, self.notes) if how and odd.any() else lighter

    def _demands(self, n: int, renumbered: Integers | None) -> Matrix:
        u, v, values, _ = self.demands.arrays(renumbered)
        totals = (
            np.bincount(np.minimum(u, v) * n + np.maximum(u, v), values, n * n).reshape(n, n).astype(float)
        )
        real = (values > 0) & (u != v)
        is_given = np.zeros((n, n), bool)
        is_given[u[real], v[real]] = True
        if is_given.sum() < real.sum():
            self.notes.append("repeated demands were summed per pair")
        if (both_ways := is_given & is_given.T).any() and self.reading.both_directions == "once":
            self.notes.append("demands that are given both ways count once, by their mean")
            totals[both_ways] /= 2
        elif both_ways.any():
            other = as_option("both_directions", "once")
            self.notes.append(f"the two directions' demands were summed per pair; the other way is {other}")
        return totals + np.triu(totals, 1).T

    def parsed(
        self, n: int, names: Sequence[str] | None = None, *, renumbered: Integers | None = None
    ) -> Parsed:
        check_size(n)
        weights = self._weights(n, renumbered, lambda node: names[node] if names else str(node))
        demands = self._demands(n, renumbered) if self.has_demands or len(self.demands) else None
        return Parsed(weights, demands, names, notes=tuple(self.notes), demands_by_pair=True)
