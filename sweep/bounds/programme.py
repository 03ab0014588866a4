"""An integer programme whose constraints are too many to list, so that it finds those that are broken."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from sweep.types import Floats, Integers, Mask

VIOLATION = 1e-4  # a constraint that is broken by less is not worth adding


class Row(NamedTuple):
    """One constraint: lower <= coefficients . x[columns] <= upper."""

    columns: Integers
    coefficients: Floats | float
    lower: float = -np.inf
    upper: float = np.inf


class Rows(NamedTuple):
    """Constraints as a matrix with a column for each variable."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, rows: Sequence[Row], width: int) -> "Rows":
        starts = np.cumsum([0, *(len(row.columns) for row in rows)])
        columns = np.concatenate([np.zeros(0, int), *(row.columns for row in rows)])
        values = np.concatenate([[], *(np.broadcast_to(row.coefficients, len(row.columns)) for row in rows)])
        return cls(
            sparse.csr_array((values, columns, starts), shape=(len(rows), width)),
            np.array([row.lower for row in rows], float),
            np.array([row.upper for row in rows], float),
        )

    @classmethod
    def of_entries(
        cls, rows: Integers, columns: Integers, values: ArrayLike, width: int, lower: Floats, upper: Floats
    ) -> "Rows":
        """Return the constraints whose matrix has these entries. Those in one place are summed."""
        entries = np.broadcast_to(np.asarray(values, float), len(rows))
        return cls(sparse.csr_array((entries, (rows, columns)), shape=(len(lower), width)), lower, upper)

    @classmethod
    def stacked(cls, *parts: "Rows") -> "Rows":
        matrices, lowers, uppers = zip(*parts, strict=True)
        return cls(sparse.vstack(matrices, format="csr"), np.concatenate(lowers), np.concatenate(uppers))

    def take(self, rows: Mask) -> "Rows":
        return Rows(self.matrix[np.flatnonzero(rows)], self.lower[rows], self.upper[rows])


class Programme(ABC):
    """Variables that are 0 or 1, each of which stands for an edge of the graph or for none.

    `is_free` marks those that may be 1 in a solution that beats the best known. A solver clears it as it
    learns more, and constraints need to mention only those that are left.
    """

    edge_of: Integers  # -1 for a variable that costs nothing
    is_free: Mask

    @property
    def width(self) -> int:
        return len(self.edge_of)

    @abstractmethod
    def constraints(self) -> Rows:
        """Return the constraints that always stay."""

    @abstractmethod
    def cuts(self, x: Floats) -> tuple[list[Row], float]:
        """Return constraints that `x` breaks, and the work of finding them.

        There must be one if `x` is whole and stands for no feasible solution.
        """

    def first_cuts(self) -> Iterable[Row]:
        """Return cuts that are likely to be needed."""
        return []

    def for_branching(self) -> list[Row]:
        """Return further constraints that keep an integer solver from finding infeasible solutions."""
        return []

    def edges_in(self, x: Floats) -> Integers | None:
        """Return the edges of the solution that `x` stands for or suggests. They need not be feasible."""
        edges = self.edge_of[x > 0.5]
        return np.unique(edges[edges >= 0])

    def costs(self, of_edges: Floats) -> Floats:
        return np.where(self.edge_of >= 0, of_edges[self.edge_of], 0.0)
