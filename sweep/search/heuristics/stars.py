"""The best star."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from sweep.search.parts import Heuristic
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.search.replicate import Replicator


def cheapest(trees: Iterable[Integers], replicator: "Replicator") -> Integers:
    """Return the first of the trees with the least cost, by the instance's own objective."""
    return min(trees, key=replicator.cost_of)


def stars(n: int) -> Iterator[Integers]:
    return (np.full(n, hub) for hub in range(n))


PART = Heuristic(
    name="best-star",
    about="The cheapest of the n stars.",
    build=lambda prepared, replicator, values: cheapest(stars(prepared.graph.n), replicator),
    needs_complete_graph=True,
    keeps_degree_bound=False,
    on_large_graphs='"mst"',
    microseconds=lambda n, m: n * (12 + 0.0003 * n * n),
)
