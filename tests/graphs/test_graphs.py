import networkx as nx
import numpy as np
import pytest

from sweep.errors import InputError
from sweep.graphs import archive
from sweep.graphs.checks import checked_graph
from sweep.graphs.distances import tree_distance
from sweep.graphs.generators import generate
from sweep.graphs.readers.objects import as_graph
from tests import oracles
from tests.support import generated, replicator_for, tree_in


def test_generators_follow_the_paper():
    random, euclidean = generate("random", 60, 0), generate("euclidean", 60, 0)
    for matrix in (random.weights, random.demands, euclidean.demands):
        values = matrix[np.triu_indices(60, 1)]
        assert 0 < values.min() < 0.1 and 9.9 < values.max() <= 10 and abs(values.mean() - 5) < 0.3
    assert euclidean.weights[3, 7] == pytest.approx(
        np.linalg.norm(euclidean.positions[3] - euclidean.positions[7])
    )
    assert generate("random", 60, 1).digest != random.digest == generate("random", 60, 0).digest


@pytest.mark.parametrize("kind", ["real", "tied", "zero", "sparse"])
def test_edge_order_and_mst_weight(kind):
    graph = oracles.awkward_graph(kind, 15)
    ranked = oracles.edges_by_weight(graph)
    assert list(zip(*graph.edges, strict=True)) == ranked
    assert graph.mst_weight() == pytest.approx(
        sum(graph.weights[edge] for edge in oracles.kruskal(15, ranked))
    )


def test_tree_distance_counts_edges():
    replicator = replicator_for(generated(7))
    replicator.start(0)
    trees = [tree_in(replicator, row) for row in range(50)]
    expected = [len(oracles.edges_of(tree) - oracles.edges_of(trees[0])) for tree in trees]
    assert (
        tree_distance(np.pad(trees, ((0, 0), (0, 2)), constant_values=-1), [*trees[0], -1, -1]).tolist()
        == expected
    )


def test_a_networkx_graph_keeps_its_names_through_the_archive():
    network = nx.Graph([("Köln", "b", {"weight": 2, "demand": 5}), ("b", "c", {"weight": 0})])
    graph = archive.from_bytes(archive.to_bytes(as_graph(network)))
    assert (graph.names, graph.m, graph.demands[1, 0], graph.weights[0, 2]) == (
        ("Köln", "b", "c"),
        2,
        5,
        np.inf,
    )


def test_a_disconnected_graph_is_refused_with_its_components():
    with pytest.raises(InputError, match=r"2 components: \{a, b\}, \{c, d\}"):
        as_graph(nx.Graph([("a", "b", {"weight": 1}), ("c", "d", {"weight": 1})]))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([[0, np.nan], [1, 0]], "nan"),
        ([[0, -1e200], [-1e200, 0]], "-1e"),
        ([[0, 1], [2, 0]], "not symmetric"),
        ([[0]], "n = 1"),
    ],
)
def test_bad_arrays(weights, message):
    with pytest.raises(InputError, match=message):
        checked_graph(weights)
