"""The best star."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sweep.search.parts import Heuristic


def cheapest(trees: Iterable[Any], replicator: Any) -> Any:
    """By the instance's own objective; the first on ties."""
    return min(trees, key=replicator.cost_of)


def stars(n: int) -> Iterator[Any]:
    return (np.full(n, hub) for hub in range(n))


PART = Heuristic(
    name="best-star",
    about="The cheapest of the n stars.",
    build=lambda prepared, replicator, values: cheapest(stars(prepared.graph.n), replicator),
    needs_complete_graph=True,
    keeps_degree_bound=False,
    microseconds=lambda n, m: n * (12 + 0.0003 * n * n),
)
