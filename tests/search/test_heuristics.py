from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.graphs.paths import communication_bound, distances
from sweep.graphs.rooted import public_tree
from sweep.search.cells import Instance
from sweep.search.encodings import ENCODINGS
from sweep.search.heuristics import ahuja_murty, low_stretch
from tests import oracles
from tests.support import generated, replicator_for, shared, small_spec, tree_in

EXAMPLE = oracles.worked_example()


def constructed(graph, heuristic, problem=(), **settings):
    replicator = replicator_for(
        Instance.of_graph(graph, **dict(problem)), algorithm="construct", heuristic=heuristic, **settings
    )
    replicator.replicate(0)
    return replicator.record.best_cost, oracles.written(public_tree(replicator.record.best_tree, graph.n))


def test_the_worked_examples():
    assert constructed(EXAMPLE, "best-star") == (212, "03 13 23 34")
    for name in ("mst", "star-search", "shortest-path-tree", "ahuja-murty"):
        assert constructed(EXAMPLE, name) == (166, "01 12 13 34")
    uniform = replace(EXAMPLE, demands=1 - np.eye(5))
    assert constructed(uniform, "shortest-path-tree")[0] == 72
    assert (communication_bound(EXAMPLE), communication_bound(uniform)) == (132, 58)
    assert (
        oracles.written(low_stretch.tree_of_clusters(distances(EXAMPLE.weights), [2, 0, 4, 1, 3], 1))
        == "02 12 24 34"
    )
    assert oracles.written(public_tree(ahuja_murty.improved(EXAMPLE, np.zeros(5, int)), 5)) == "02 13 24 34"


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        ("Palmer_6", [542240, 801937, 698232, 801937, 709770, 708090]),
        ("Palmer_12", [2271009, 5962549, 4289978, 5962549, 3564081, 3501688]),
        ("Palmer_24", [1086656, 3483286, 2596024, 3483286, 1086656, 1086656]),
        ("Raidl_10", [48711, 142235, 58537, 53674, 53674, 53674]),
        ("Raidl_20", [134568, 687499, 433690, 160600, 157650, 157570]),
        ("Raidl_50", [618922, 4372492, 2679245, 811638, 806864, 806864]),
    ],
)
def test_the_public_instances(name, costs):
    graph = sweep.read_graph(shared(f"instances/ocst/{name}.txt"))
    found = [
        constructed(graph, heuristic)[0] for heuristic in ("best-star", "star-search", "shortest-path-tree")
    ]
    found += [constructed(graph, "ahuja-murty", improve=improve)[0] for improve in (False, True)]
    assert [communication_bound(graph), *found] == costs


def test_esau_williams():
    def savings(graph, capacity, root):
        return constructed(graph, "esau-williams", {"problem": "cmst", "capacity": capacity, "root": root})

    assert savings(EXAMPLE, 2, 0) == (17, "01 03 12 34")
    assert [savings(EXAMPLE, capacity, 0)[0] for capacity in (1, 3, 4)] == [25, 16, 15]
    known = [
        ("tc40-1", 3, 774),
        ("tc40-1", 5, 597),
        ("te40-1", 5, 867),
        ("tc80-1", 5, 1184),
        ("te80-1", 5, 2619),
    ]
    for name, capacity, cost in known:
        graph = sweep.read_graph(shared("instances/cmst/capmst1.txt"), graph=name)
        assert savings(graph, capacity, graph.root)[0] == cost
    assert (
        savings(sweep.read_graph(shared("instances/cmst/cm50r1.dat")).with_only(["load"]), 200, 49)[0] == 1142
    )


@pytest.mark.parametrize("encoding", [name for name in ENCODINGS if name != "weighted"])
def test_a_start_is_a_member_of_the_first_population(encoding):
    instance = generated(14, "euclidean")
    replicator = replicator_for(instance, encoding=encoding, start="shortest-path-tree", mu=5)
    replicator.start(0)
    assert oracles.written(tree_in(replicator, 0)) == constructed(instance.graph(), "shortest-path-tree")[1]


@pytest.mark.parametrize("encoding", [name for name in ENCODINGS if name != "weighted"])
def test_a_start_is_kept_among_ties_and_zero_weights(encoding):
    rng, settings = np.random.default_rng(0), {"link_bias": 1.001} if encoding == "link-node-biased" else {}
    for values in [(0, 1), (0, 1, 2), (1e-12, 0.5, 1), (1, 1 + 1e-12, 5)] * 5:
        upper = np.triu(rng.choice(values, (5, 5)), 1).astype(float)
        graph = replace(EXAMPLE, weights=upper + upper.T)
        for name in ("mst", "best-star"):
            replicator = replicator_for(Instance.of_graph(graph), encoding=encoding, start=name, **settings)
            replicator.start(0)
            assert oracles.written(tree_in(replicator, 0)) == constructed(graph, name)[1]


@pytest.mark.parametrize("encoding", [name for name in ENCODINGS if name != "weighted"])
def test_a_feasible_start_is_kept_under_a_constraint(encoding):
    graph, problem = generated(14, "euclidean").graph(), {"problem": "cmst", "capacity": 3, "root": 2}
    replicator = replicator_for(Instance.of_graph(graph, **problem), encoding=encoding, start="esau-williams")
    replicator.start(0)
    assert oracles.written(tree_in(replicator, 0)) == constructed(graph, "esau-williams", problem)[1]


def test_a_start_that_decodes_to_another_tree_fails():
    weights = 1 - np.eye(5)
    weights[0, 1] = weights[1, 0] = weights[2, 3] = weights[3, 2] = 0
    instance = Instance.of_graph(replace(EXAMPLE, weights=weights))
    replicator = replicator_for(instance, encoding="link-node-biased", start="best-star")
    with pytest.raises(sweep.InputError, match=r"no genes for the tree of best-star\. Set link_bias above 1"):
        replicator.start(0)


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        (
            {"start": "best-star"},
            {"instances": [{"graphs": {"g": oracles.awkward_graph("sparse", 8)}}]},
            "needs a complete graph",
        ),
        ({"start": "esau-williams"}, {}, 'only for problem = "cmst"'),
        ({"start": "best-star"}, {"problem": "bdmst", "max_diameter": 3}, "cannot keep the constraint"),
        ({"start": "best-star", "encoding": "weighted"}, {}, 'may have no genes.*Use start = "mst"'),
        ({"start": "best-star", "encoding": "link-node-biased", "link_bias": 0.5}, {}, "link_bias above 1"),
        ({"algorithm": "construct"}, {}, "heuristic: is required"),
        ({"algorithm": "construct", "heuristic": "mst", "mu": 3}, {}, "mu: has no effect"),
    ],
)
def test_what_cannot_be_built_is_refused(table, change, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.plan(small_spec(operators={"x": table}, **change))
