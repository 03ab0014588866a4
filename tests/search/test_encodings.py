import itertools

import numpy as np
import pytest

from sweep.search.cells import Instance
from tests import oracles
from tests.oracles import edges_of
from tests.support import generated, replicator_for, tree_in


def decoded(replicator, genes):
    replicator.run.genes[0, : len(genes)] = genes
    replicator.call("encoding", 0)
    return tree_in(replicator, 0)


def reaches_the_root(tree):
    nodes = np.arange(len(tree))
    for _ in tree:
        nodes = np.maximum(tree, 0)[nodes]
    return not nodes.any()


@pytest.mark.parametrize("code", ["pruefer", "blob", "dandelion", "happy"])
def test_cayley_codes_are_bijections(code):
    for n in range(2, 8):
        replicator = replicator_for(generated(n), encoding=code)
        trees = {tuple(decoded(replicator, genes)) for genes in itertools.product(range(n), repeat=n - 2)}
        assert len(trees) == n ** (n - 2)
        assert all(map(reaches_the_root, trees))


@pytest.mark.parametrize(("code", "is_bounded"), [("dandelion", True), ("pruefer", False)])
def test_one_dandelion_mutation_changes_at_most_five_edges(code, is_bounded):
    rng, most = np.random.default_rng(0), 0
    for n in (12, 40):
        replicator = replicator_for(generated(n), encoding=code)
        for _ in range(4000):
            genes = rng.integers(n, size=n - 2)
            before = edges_of(decoded(replicator, genes))
            genes[rng.integers(n - 2)] = rng.integers(n)
            most = max(most, len(before - edges_of(decoded(replicator, genes))))
    assert most >= 4
    assert (most <= 5) == is_bounded


@pytest.mark.parametrize(
    ("kind", "n", "bound"), [("real", 4, None), ("real", 45, None), ("sparse", 30, None), ("real", 30, 2)]
)
@pytest.mark.parametrize("key_range", [3, 2**20, 2**31])
def test_netkeys_decode_as_kruskal_over_sorted_keys(kind, n, bound, key_range):
    graph, rng = oracles.awkward_graph(kind, n), np.random.default_rng(n)
    replicator = replicator_for(Instance.of_graph(graph, "dcmst", max_degree=bound), encoding="netkey")
    ranked = oracles.edges_by_weight(graph)
    for _ in range(5):
        keys = rng.integers(key_range, size=graph.m)
        expected = oracles.kruskal(n, [ranked[e] for e in np.argsort(keys, kind="stable")], bound)
        assert edges_of(decoded(replicator, keys)) == expected


def test_link_and_node_biases_distort_the_weights():
    instance = generated(12)
    graph, ranked = instance.graph(), oracles.edges_by_weight(instance.graph())
    replicator = replicator_for(instance, encoding="link-node-biased", link_bias=0.5, node_bias=2)
    genes = np.random.default_rng(0).integers(2**31, size=graph.m + 12)
    link, node = np.split(genes / 2**31 * graph.weights.max(), [graph.m])
    distorted = [
        graph.weights[u, v] + 0.5 * link[e] + 2 * (node[u] + node[v]) for e, (u, v) in enumerate(ranked)
    ]
    assert edges_of(decoded(replicator, genes)) == oracles.kruskal(
        12, [ranked[e] for e in np.argsort(distorted)]
    )


def test_repair_keeps_a_forest_and_writes_the_tree_back():
    instance = generated(10)
    ranked, replicator = (
        oracles.edges_by_weight(instance.graph()),
        replicator_for(instance, encoding="characteristic-vector"),
    )
    replicator.start(0)
    forest = oracles.kruskal(10, ranked[20:26])
    tree = edges_of(decoded(replicator, [edge in forest for edge in ranked]))
    assert forest < tree == set(itertools.compress(ranked, replicator.run.genes[0]))
