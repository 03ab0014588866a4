"""A user's own numbers on a graph's nodes or edges, which plug-ins get by name."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Datum:
    """A vector, a matrix, or values for the pairs in `ends`. Or else `problem` says why it cannot be used."""

    values: Any = None
    ends: Any = None
    problem: str | None = None
    is_weight: bool = False  # the column that gave the weights, under its own name
    is_stated: bool = False  # given as data, not merely found in a file

    @property
    def is_of_nodes(self) -> bool:
        return self.ends is None and np.ndim(self.values) == 1

    @cached_property
    def digest(self) -> str:
        """Of a datum that is `settled`."""
        numbers = np.where(np.isnan(self.values), np.nan, self.values + 0.0).astype("<f8")
        return hashlib.sha256(repr(numbers.shape).encode() + numbers.tobytes()).hexdigest()[:32]

    def settled(self, weights: Any, names: tuple[str, ...]) -> "Datum":
        """As a whole array. A pair that is listed one way has that value both ways, and any other has 0."""
        if self.is_weight:
            return Datum(np.where(np.isinf(weights), 0, weights))
        if self.problem or self.is_stated:
            return self
        if self.ends is None:
            lacking = np.flatnonzero(np.isnan(self.values))
            return (
                Datum(problem=f"the node {names[lacking[0]]} has no number for it") if len(lacking) else self
            )
        u, v = self.ends
        is_edge = np.isfinite(weights[u, v]) & (u != v)
        u, v, values, matrix = u[is_edge], v[is_edge], self.values[is_edge], np.zeros(weights.shape)
        matrix[v, u] = values
        matrix[u, v] = values
        for k in np.flatnonzero(matrix[u, v] != values)[:1]:
            what = "no number" if np.isnan(values[k]) else "two values"
            return Datum(problem=f"the edge {names[u[k]]} - {names[v[k]]} has {what} for it")
        return Datum(matrix)


Data = Mapping[str, Datum]


def argument_name(heading: str) -> str:
    """
    >>> argument_name("load (kW)")
    'load_kW'
    """
    return heading if heading.isidentifier() else re.sub(r"\W+", "_", heading).strip("_")


def gathered(data: Iterable[tuple[str, Datum]]) -> dict[str, Datum]:
    found: dict[str, Datum] = {}
    for heading, datum in data:
        name = argument_name(heading)
        found[name] = Datum(problem="two columns or attributes have that name") if name in found else datum
    return found
