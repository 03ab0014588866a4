"""The two classic heuristics for Steiner trees. Each ends with the pruned MST of the nodes that it chose."""

from typing import TYPE_CHECKING

from sweep.graphs.edge_lists import completed
from sweep.graphs.steiner_heuristics import Adjacency, by_distance_network, by_shortest_paths, trimmed
from sweep.search.network import PreparedInstance
from sweep.search.parts import Heuristic, Values
from sweep.search.problems.steiner.terminals import terminals_of
from sweep.types import Integers, Mask

if TYPE_CHECKING:
    from sweep.search.replicate import Replicator


def _tree_on(prepared: PreparedInstance, nodes: Mask) -> Integers:
    lower, upper = prepared.graph.edges
    edges = trimmed(lower, upper, nodes, terminals_of(prepared.instance))
    return completed(prepared.graph, zip(lower[edges].tolist(), upper[edges].tolist(), strict=True))


def _distance_network(prepared: PreparedInstance, _: "Replicator", __: Values) -> Integers:
    graph, is_terminal = prepared.graph, terminals_of(prepared.instance)
    return _tree_on(prepared, by_distance_network(*graph.edges, graph.weights[graph.edges], is_terminal))


def _shortest_paths(prepared: PreparedInstance, _: "Replicator", __: Values) -> Integers:
    graph, is_terminal = prepared.graph, terminals_of(prepared.instance)
    adjacency, root = Adjacency.of(graph.n, *graph.edges), int(is_terminal.argmax())
    return _tree_on(prepared, by_shortest_paths(adjacency, graph.weights[graph.edges], is_terminal, root))


DISTANCE_NETWORK = Heuristic(
    name="distance-network",
    about="The MST of the terminals' distances, with a path for each edge. It is within twice the optimum.",
    source="Kou, Markowsky and Berman 1981; Mehlhorn 1988",
    build=_distance_network,
    problems=("steiner",),
    microseconds=lambda n, m: 1000 + 25 * n + 0.5 * m,
)
SHORTEST_PATH = Heuristic(
    name="shortest-path",
    about="Grows from the first terminal, by the path to the nearest other. It is within twice the optimum.",
    source="Takahashi and Matsuyama 1980",
    build=_shortest_paths,
    problems=("steiner",),
    microseconds=lambda n, m: 1000 + 40 * n + 0.5 * m,
)
