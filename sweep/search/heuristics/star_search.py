"""Palmer's star search. The paper gives only its name, so this is our reading."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sweep.graphs.graph import Matrix
from sweep.search.cells import Instance
from sweep.search.heuristics.ahuja_murty import IMPROVE, improved
from sweep.search.heuristics.stars import cheapest, stars
from sweep.search.network import PreparedInstance
from sweep.search.parts import Heuristic, Values
from sweep.search.refusals import SpecError
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.search.replicate import Replicator


def double_stars(weights: Matrix) -> Iterator[Integers]:
    for a, b in itertools.combinations(range(len(weights)), 2):
        parents = np.where(weights[a] <= weights[b], a, b)
        parents[a] = parents[b] = a
        yield parents


def build(prepared: PreparedInstance, replicator: "Replicator", values: Values) -> Integers:
    graph = prepared.graph
    best = cheapest(itertools.chain(stars(graph.n), double_stars(np.asarray(graph.weights))), replicator)
    return improved(graph, best) if values["improve"] else best


def _check(instance: Instance, values: Values) -> None:
    if values["improve"] and not instance.has_demands:
        raise SpecError("improve", 'needs demands. Set demands = "unit", "random" or a file')
    if values["improve"] and instance.has_negative_weights:
        raise SpecError("improve", "shortens paths, which has no meaning with negative weights")


PART = Heuristic(
    name="star-search",
    about="The cheapest star or double star, in which each node joins the nearer hub. This is our reading.",
    source="Palmer 1994",
    parameters=(replace(IMPROVE, default=False),),
    build=build,
    check=_check,
    needs_complete_graph=True,
    keeps_degree_bound=False,
    on_large_graphs='"mst"',
    microseconds=lambda n, m: m * (15 + 0.0003 * n * n),
)
