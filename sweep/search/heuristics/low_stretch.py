"""A stand-in for the low-stretch trees: our reading of Fakcharoenphol, Rao and Talwar."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.graphs.graph import Matrix
from sweep.graphs.paths import distances
from sweep.search.heuristics.stars import cheapest
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Heuristic, Values
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.search.replicate import Replicator


def tree_of_clusters(apart: Matrix, order: Integers, scale: float) -> Integers:
    """Split the nodes into ever smaller clusters, and hang each one's first node from its parent's."""
    parents = np.full(len(order), -1)
    clusters = [(np.asarray(order), scale * apart.max() / 2)]  # members, in that order, and a radius
    while clusters:
        members, radius = clusters.pop()
        if not apart[np.ix_(members, members)].any():
            parents[members[1:]] = members[0]
            continue
        centres = (apart[np.ix_(members, order)] <= radius).argmax(axis=1)
        for cluster in (members[centres == centre] for centre in np.unique(centres)):
            if cluster[0] != members[0]:
                parents[cluster[0]] = members[0]
            if len(cluster) > 1:
                clusters.append((cluster, radius / 2))
    return parents


def _two_to_the(share: float) -> float:
    """Return 2 ** share by square roots, which every CPU rounds alike."""
    power, root = 1.0, 2.0
    for _ in range(30):
        root, (bit, share) = np.sqrt(root), divmod(2 * share, 1)
        power *= root if bit else 1
    return float(power)


def build(prepared: PreparedInstance, replicator: "Replicator", values: Values) -> Integers:
    apart, rng = prepared.once(distances, lambda: distances(prepared.network.weight)), replicator.run.rng

    def drawn() -> Integers:
        order = np.argsort([rng.random() for _ in apart], kind="stable")
        return tree_of_clusters(apart, order, _two_to_the(rng.random()))

    return cheapest([drawn() for _ in range(values.integer("draws"))], replicator)


PART = Heuristic(
    name="low-stretch",
    about="Joins the leaders of ever smaller random clusters; for metric weights. This is our reading.",
    source="Fakcharoenphol, Rao and Talwar 2003",
    parameters=(
        Parameter(
            "draws", int, 10, "Trees that are drawn, of which the cheapest is kept.", 1, 10_000, log=True
        ),
    ),
    build=build,
    is_random=True,
    needs_complete_graph=True,
    keeps_degree_bound=False,
    on_large_graphs='"mst"',
    microseconds=lambda n, m: 300 * n,
)
