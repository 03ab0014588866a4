"""The best shortest-path tree."""

import numpy as np

from sweep.graphs.graph import Matrix
from sweep.search.heuristics.stars import cheapest
from sweep.search.parts import Heuristic
from sweep.types import Integers


def shortest_path_trees(weights: Matrix) -> Integers:
    """Run Dijkstra's algorithm from every root at once. On ties the lowest node is settled first."""
    roots = np.arange(len(weights))
    parents, reach = np.tile(roots[:, None], len(roots)), weights.copy()
    is_open = ~np.eye(len(roots), dtype=bool)
    for _ in roots[1:]:
        settled = np.where(is_open, reach, np.inf).argmin(axis=1)
        is_open[roots, settled] = False
        through = reach[roots, settled, None] + weights[settled]
        np.copyto(parents, settled[:, None], where=through < reach)
        np.minimum(reach, through, out=reach)
    return parents


PART = Heuristic(
    name="shortest-path-tree",
    about="The cheapest tree of shortest paths. With equal demands it is within twice the OCST optimum.",
    source="Wong 1980",
    build=lambda prepared, replicator, values: cheapest(
        shortest_path_trees(prepared.network.weight), replicator
    ),
    keeps_degree_bound=False,
    on_large_graphs='"mst"',
    microseconds=lambda n, m: n * (30 + 0.005 * n * n),
)
