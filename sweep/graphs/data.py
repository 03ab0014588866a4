"""A user's own numbers on a graph's nodes or edges, which plug-ins get by name."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self, cast

import numpy as np

from sweep.graphs.sparse import ByPair, SparseMatrix, entries_of, from_entries
from sweep.types import Integers


@dataclass(frozen=True, eq=False)
class Datum:
    """One named quantity on a graph's nodes or edges, such as the nodes' loads.

    A reader makes one of every column that it finds. Most are never asked for, so a faulty one holds a
    `problem` instead of raising it, and one on edges stays a list until it is `settled`.
    """

    # By node, by pair, or as in `ends`. Only those of a dict's `data` may have another shape, or be integers.
    # Those on a large graph's edges are a `SparseMatrix`, which passes for an array.
    values: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    ends: Integers | None = None  # two rows: the ends of the edge that each value is for
    problem: str | None = None  # why it cannot be used
    is_weight: bool = False  # the column that gave the weights, under its own name
    is_stated: bool = False  # given as data, not merely found in a file

    @classmethod
    def of_pairs(cls, matrix: ByPair, *, is_stated: bool = False) -> Self:
        return cls(cast(np.ndarray, matrix), is_stated=is_stated)

    @property
    def is_of_nodes(self) -> bool:
        return self.ends is None and self.values.ndim == 1

    @property
    def form(self) -> tuple[bool, int]:
        """Whether it holds integers, and its number of axes. A plug-in is compiled for each form."""
        return self.values.dtype.kind == "i", self.values.ndim

    @cached_property
    def digest(self) -> str:
        """A hash of the numbers, which only a datum that is `settled` has."""
        if isinstance(self.values, SparseMatrix):
            return hashlib.sha256(self.values.content()).hexdigest()[:32]
        if self.values.dtype.kind == "i":
            whole = self.values.astype("<i8")
            return hashlib.sha256(b"whole" + repr(whole.shape).encode() + whole.tobytes()).hexdigest()[:32]
        numbers = np.where(np.isnan(self.values), np.nan, self.values + 0.0).astype("<f8")
        return hashlib.sha256(repr(numbers.shape).encode() + numbers.tobytes()).hexdigest()[:32]

    def settled(self, weights: ByPair, names: tuple[str, ...]) -> "Datum":
        """Return it as a whole vector or matrix, or else with the problem that prevents that.

        A pair that is listed one way has that value both ways, and a pair that is not listed has 0.
        """
        if self.is_weight:
            return Datum.of_pairs(from_entries(len(weights), *entries_of(weights, np.inf), 0))
        if self.problem or self.is_stated:
            return self
        if self.ends is None:
            if (is_lacking := np.isnan(self.values)).any():
                return Datum(problem=f"the node {names[is_lacking.argmax()]} has no number for it")
            return self
        u, v = self.ends
        is_edge = np.isfinite(weights[u, v]) & (u != v)
        u, v, values = u[is_edge], v[is_edge], self.values[is_edge]
        matrix = from_entries(len(weights), np.append(v, u), np.append(u, v), np.tile(values, 2), 0)
        if (is_faulty := matrix[u, v] != values).any():
            edge = is_faulty.argmax()
            what = "no number" if np.isnan(values[edge]) else "two values"
            return Datum(problem=f"the edge {names[u[edge]]} - {names[v[edge]]} has {what} for it")
        return Datum.of_pairs(matrix)


Data = Mapping[str, Datum]
UNUSED_NOTE = " that were not used, unless a plug-in or problem asks for them: "  # between a kind and names


def weight_names(count: int) -> tuple[str, ...]:
    """Return the names of several weights that come without any.

    >>> weight_names(3)
    ('weight', 'weight2', 'weight3')
    """
    return ("weight", *(f"weight{number}" for number in range(2, count + 1)))


def argument_name(heading: str) -> str:
    """Return the name of the argument by which a plug-in asks for a column.

    >>> argument_name("load (kW)")
    'load_kW'
    """
    return heading if heading.isidentifier() else re.sub(r"\W+", "_", heading).strip("_")


def gathered(data: Iterable[tuple[str, Datum]]) -> dict[str, Datum]:
    """Return the data by `argument_name`. A name that two headings share cannot be used."""
    by_name: dict[str, Datum] = {}
    for heading, datum in data:
        name = argument_name(heading)
        by_name[name] = (
            Datum(problem="two columns or attributes have that name") if name in by_name else datum
        )
    return by_name
