"""Matrices from lists of edges and demands between numbered nodes."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sweep.errors import InputError
from sweep.graphs.readers.options import Reading, as_option
from sweep.graphs.readers.parsed import LOOPS_DROPPED, Parsed, asymmetry_advice, symmetrised
from sweep.graphs.sparse import ByPair, SparseMatrix
from sweep.sizes import check_pairs, check_size, is_large
from sweep.types import Floats, Integers


class PairList:
    """A compact list whose rows have two nodes, a value, and the line that they stand on, or 0."""

    def __init__(self) -> None:
        self._columns: tuple[array, ...] = (array("i"), array("i"), array("d"), array("i"))

    def __len__(self) -> int:
        return len(self._columns[0])

    def add(self, u: int, v: int, value: float, line: int = 0) -> None:
        for column, item in zip(self._columns, (u, v, value, line), strict=True):
            column.append(item)
        check_pairs(len(self))

    def extend(self, u: ArrayLike, v: ArrayLike, values: ArrayLike, lines: ArrayLike) -> None:
        for column, items in zip(self._columns, (u, v, values, lines), strict=True):
            column.frombytes(np.ascontiguousarray(items, column.typecode).view(np.uint8).data)
        check_pairs(len(self))

    def arrays(self, renumbered: Integers | None = None) -> tuple[Integers, Integers, Floats, Integers]:
        """Return the four columns. Node k becomes renumbered[k], if that is given."""
        u, v, values, lines = (np.frombuffer(column, column.typecode) for column in self._columns)
        u, v = (ends.astype(np.int32) if renumbered is None else renumbered[ends] for ends in (u, v))
        return u, v, values, lines


class Conflict(InputError):
    """A refusal of a pair that has two weights."""


class _Cells:
    """The cells of an n x n matrix in a flat order: all of them, or of a large graph those that a list names.

    With each cell it has the one across the diagonal.
    """

    def __init__(self, n: int, u: Integers, v: Integers) -> None:
        self.n, self._listed = n, None
        if is_large(n):
            self._listed = np.unique(np.append(u.astype(np.int64) * n + v, v.astype(np.int64) * n + u))
        self.count = n * n if self._listed is None else len(self._listed)

    def at(self, u: Integers, v: Integers) -> Integers:
        """Return the places of these cells."""
        if self._listed is None:
            return u * self.n + v
        return np.searchsorted(self._listed, u.astype(np.int64) * self.n + v)

    def transposed(self, values: np.ndarray) -> np.ndarray:
        """Return for each cell the value of the one across the diagonal."""
        if self._listed is None:
            return values.reshape(self.n, self.n).T.ravel()
        return values[self.at(self._listed % self.n, self._listed // self.n)]

    def combined(self, places: Integers, values: Floats, how: str) -> Floats:
        """Return the values at their places, and infinity elsewhere. `how` combines those that meet."""
        if how == "mean":
            counts = np.bincount(places, minlength=self.count)
            return np.where(counts, np.bincount(places, values, self.count) / np.maximum(counts, 1), np.inf)
        cells = np.full(self.count, np.inf)
        cells[places] = values
        if (cells[places] != values).any():
            (np.minimum if how == "min" else np.maximum).at(cells, places, values)
        return cells

    def matrix(self, values: Floats, fill: float) -> ByPair:
        if self._listed is None:
            return values.reshape(self.n, self.n)
        return SparseMatrix.of(self.n, self._listed // self.n, self._listed % self.n, values, fill)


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

    def _weights(self, n: int, renumbered: Integers | None, name: Callable[[int], str]) -> ByPair:
        u, v, values, lines = self.edges.arrays(renumbered)
        if self.reading.zero == "no-edge" and (values == 0).any():
            self.notes.append(f"{(values == 0).sum():,} weights of zero stand for no edge")
            values = np.where(values == 0, np.inf, values)
        if not (real := (u != v) & np.isfinite(values)).all():
            if loops := int(((u == v) & (values > 0) & np.isfinite(values)).sum()):
                self.notes.append(f"{loops:,} edges from a node to itself were dropped")
            u, v, values, lines = u[real], v[real], values[real], lines[real]
        cells = _Cells(n, u, v)
        places = cells.at(u, v) if self.directed else cells.at(np.minimum(u, v), np.maximum(u, v))
        how = self.reading.symmetrise

        def conflict(k: int, other: float) -> Conflict:
            where = f"line {lines[k]}: " if lines[k] else ""
            return Conflict(
                f"{where}the edge {name(u[k])} - {name(v[k])} has the weight {values[k]:.15g}, "
                f"but also {other:.15g}. {asymmetry_advice()}"
            )

        weights = cells.combined(places, values, how if how and self.is_table else "min")
        if np.isfinite(weights).sum() < len(values) and (odd := weights[places] != values).any():
            if self.is_table and not how:
                raise conflict(int(odd.argmax()), weights[places[odd.argmax()]])
            kept = f"their {how}" if self.is_table else "the lightest"
            self.notes.append(f"of parallel edges with different weights, {kept} was kept")
        transposed = cells.transposed(weights)
        lighter = np.minimum(weights, transposed)
        if np.array_equal(lighter[places], values):
            return cells.matrix(lighter, np.inf)
        back = transposed[places]
        odd = self.directed & np.isfinite(back) & ~np.isclose(back, weights[places], rtol=1e-9, atol=0)
        if odd.any() and not how:
            last = int(np.flatnonzero(odd)[-1])
            raise conflict(last, back[last])
        settled = symmetrised(weights, transposed, how, self.notes) if how and odd.any() else lighter
        return cells.matrix(settled, np.inf)

    def _demands(self, n: int, renumbered: Integers | None) -> ByPair:
        u, v, values, _ = self.demands.arrays(renumbered)
        cells, real = _Cells(n, u, v), (values > 0) & (u != v)
        if is_large(n) and (values[u == v] > 0).any():  # a matrix keeps them, until it is settled
            self.notes.append(LOOPS_DROPPED)
        totals = np.bincount(cells.at(np.minimum(u, v), np.maximum(u, v)), values, cells.count).astype(float)
        is_given = np.zeros(cells.count, bool)
        is_given[cells.at(u[real], v[real])] = True
        if is_given.sum() < real.sum():
            self.notes.append("repeated demands were summed per pair")
        if (
            both_ways := is_given & cells.transposed(is_given)
        ).any() and self.reading.both_directions == "once":
            self.notes.append("demands that are given both ways count once, by their mean")
            totals[both_ways] /= 2
        elif both_ways.any():
            other = as_option("both_directions", "once")
            self.notes.append(f"the two directions' demands were summed per pair; the other way is {other}")
        return cells.matrix(np.maximum(totals, cells.transposed(totals)), 0)

    def parsed(
        self, n: int, names: Sequence[str] | None = None, *, renumbered: Integers | None = None
    ) -> Parsed:
        check_size(n)
        weights = self._weights(n, renumbered, lambda node: names[node] if names else str(node))
        demands = self._demands(n, renumbered) if self.has_demands or len(self.demands) else None
        return Parsed(weights, demands, names, notes=tuple(self.notes), demands_by_pair=True)
