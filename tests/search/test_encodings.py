import itertools

import networkx as nx
import numpy as np
import pytest

from sweep.graphs.checks import checked_graph
from sweep.graphs.rooted import kernel_tree
from sweep.search.cells import Instance
from sweep.search.encodings import ENCODINGS
from sweep.search.encodings.netkeys.prim import MOST_NODES
from tests import oracles
from tests.oracles import edges_of
from tests.support import generated, replicator_for, tree_in

CODES = ["pruefer", "blob", "dandelion", "happy", "neville-2", "neville-3", "deo-micikevicius"]


def decoded(replicator, genes):
    replicator.run.genes[0, : len(genes)] = genes
    replicator.call("encoding", 0)
    return tree_in(replicator, 0)


def reaches_the_root(tree):
    nodes = np.arange(len(tree))
    for _ in tree:
        nodes = np.maximum(tree, 0)[nodes]
    return not nodes.any()


@pytest.mark.parametrize("code", CODES)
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
    ("kind", "n", "bound"),
    [
        *(("real", n, None) for n in (4, MOST_NODES, 45)),
        ("sparse", 12, None),
        ("sparse", 30, None),
        ("real", 30, 2),
    ],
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


def encoded(code, parents):
    return list(ENCODINGS[code].encode(kernel_tree(parents)[: len(parents)], None, {}))


@pytest.mark.parametrize("code", CODES)
def test_trees_encode_back(code):
    for n in (2, 3, 6, 30):
        replicator = replicator_for(generated(n), encoding=code)
        for genes in np.random.default_rng(n).integers(n, size=(200, n - 2)).tolist():
            assert encoded(code, decoded(replicator, genes)) == genes


@pytest.mark.parametrize(
    ("code", "genes", "replaced"),
    [
        ("neville-2", [5, 0, 2, 0, 1], 55_272),
        ("neville-3", [5, 1, 0, 0, 2], 49_752),
        ("deo-micikevicius", [5, 0, 2, 1, 0], 54_432),
        ("pruefer", [5, 0, 1, 0, 2], 43_272),
    ],
)
def test_the_leaf_codes_worked_examples(code, genes, replaced):
    assert oracles.written(decoded(replicator_for(generated(7), encoding=code), genes)) == "01 02 04 15 26 35"
    replicator = replicator_for(generated(6), encoding=code)
    trees = {genes: edges_of(decoded(replicator, genes)) for genes in itertools.product(range(6), repeat=4)}
    changes = ((g, (*g[:k], label, *g[k + 1 :])) for g in trees for k in range(4) for label in range(6))
    assert sum(len(trees[before] - trees[after]) for before, after in changes) == replaced


def test_the_determinant_repair():
    instance = Instance.of_graph(oracles.worked_example())
    lightest = replicator_for(instance, encoding="determinant", repair="lightest")
    for genes, repaired in [
        ([0, 1, 1, 3], [0, 1, 1, 3]),
        ([2, 1, 4, 3], [0, 1, 1, 3]),
        ([1, 3, 4, 2], [0, 1, 4, 2]),
    ]:
        assert decoded(lightest, genes)[1:] == repaired == lightest.run.genes[0, :4].tolist()
    replicator, valid = replicator_for(instance, encoding="determinant"), 0
    replicator.start(0)
    for genes in itertools.product(range(5), repeat=4):
        changed = np.not_equal(decoded(replicator, genes)[1:], genes).sum()
        assert changed == len(list(nx.simple_cycles(nx.DiGraph(enumerate(genes, 1)))))
        valid += not changed
    assert valid == 125


def test_the_weighted_decoder():
    def tree(graph, factors, **fields):
        replicator = replicator_for(Instance.of_graph(graph, **fields), encoding="weighted")
        return decoded(replicator, np.array(factors, np.float32).view(np.uint32))

    example, factors = oracles.worked_example(), np.array([1, 2, 0.5, 1, 1])
    assert (
        oracles.written(tree(example, factors))
        == oracles.written(tree(example, 4 * factors))
        == "02 12 24 34"
    )
    assert oracles.written(tree(example, factors, problem="dcmst", max_degree=2)) == "01 02 24 34"
    assert oracles.written(tree(example, [3] * 5)) == "01 12 13 34"
    assert tree(checked_graph(np.ones((5, 5)), np.ones((5, 5))), [3, 2, 1, 4, 5]) == [-1, 2, 0, 2, 2]


@pytest.mark.parametrize(("encoding", "crossover"), [("netdir", "subsets"), ("li", "path"), ("li", "edge")])
def test_direct_crossovers_use_only_parental_edges(encoding, crossover):
    replicator = replicator_for(generated(9), encoding=encoding, crossover=crossover, mu=30)
    replicator.start(0)
    trees, lost_a_shared_edge = [edges_of(tree_in(replicator, row)) for row in range(30)], False
    for mother, father in itertools.product(range(30), repeat=2):
        replicator.call("crossover", 30, mother, father)
        child = edges_of(tree_in(replicator, 30))
        assert len(child) == 8 and child <= trees[mother] | trees[father]
        lost_a_shared_edge |= not trees[mother] & trees[father] <= child
        if crossover == "edge":
            assert len(child - trees[mother]) == (mother != father)
        if crossover == "path":
            paths = (
                nx.utils.pairwise(p)
                for _, row in nx.all_pairs_shortest_path(nx.Graph(trees[father]))
                for p in row.values()
            )
            assert any(child - trees[mother] <= {tuple(sorted(e)) for e in path} <= child for path in paths)
    assert lost_a_shared_edge


def test_one_point_crossover_cuts_once():
    replicator, cuts = replicator_for(generated(6), encoding="netkey", crossover="one-point", mu=2), set()
    replicator.start(0)
    for _ in range(300):
        replicator.call("crossover", 2, 0, 1)
        mother, father, child = replicator.run.genes[:3, :15]
        cuts.add(cut := int((child == mother).sum()))
        assert (child == [*mother[:cut], *father[cut:]]).all()
    assert cuts == set(range(1, 15))
