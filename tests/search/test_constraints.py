"""The constrained problems, against trying every tree."""

import itertools

import networkx as nx
import numpy as np
import pytest

import sweep
from sweep.graphs.checks import checked_graph
from sweep.graphs.rooted import public_tree
from sweep.planning.grid import make_grid
from tests import oracles
from tests.support import in_memory, replicator_for, shared, small_spec

LOADS = np.array([2, 1, 3, 0.5, 2, 1.5, 1])


def measure(tree, key):
    if key == "max_diameter":
        return nx.diameter(tree)
    if key == "max_degree":
        return max(degree for _, degree in tree.degree)
    return max(LOADS[list(part)].sum() for part in nx.connected_components(tree.subgraph(set(tree) - {3})))


@pytest.fixture(scope="module", params=[("real", 0), ("sparse", 3), ("sparse", 8)], ids=str)
def graph_and_trees(request):
    graph = oracles.awkward_graph(request.param[0], 6 if request.param[0] == "real" else 7, request.param[1])
    edges = oracles.edges_by_weight(graph)
    trees = (nx.Graph(chosen) for chosen in itertools.combinations(edges, graph.n - 1))
    return graph, [tree for tree in trees if len(tree) == graph.n and nx.is_tree(tree)]


@pytest.mark.parametrize(
    ("problem", "key", "bounds"),
    [
        ("bdmst", "max_diameter", [1, 2, 3, 4, 5]),
        ("dcmst", "max_degree", [2, 3]),
        ("cmst", "capacity", [2.5, 3, 4.5, 7, 11]),
    ],
)
def test_searches_find_the_best_feasible_tree_or_say_that_there_is_none(
    graph_and_trees, problem, key, bounds
):
    graph, trees = graph_and_trees
    sizes = [(measure(tree, key), sum(graph.weights[edge] for edge in tree.edges)) for tree in trees]
    group = {"graphs": {"g": graph}, "node_data": {"load": LOADS[: graph.n]}} | (
        {"root": 3} if problem == "cmst" else {}
    )
    for bound in bounds:
        best = min((weight for size, weight in sizes if size <= bound), default=np.inf)
        try:
            instance = (
                make_grid(small_spec(problem=problem, instances=[group], **{key: bound}))
                .instances[0]
                .instance
            )
        except sweep.InputError as refusal:
            assert best == np.inf and "no tree can keep it" in str(refusal)
            continue
        for settings in (
            {"algorithm": "tuned"},
            {"algorithm": "local-search"},
            {"encoding": "netkey", "algorithm": "drift"},
        ):
            replicator = replicator_for(instance, 20_000, **settings)
            replicator.replicate(0)
            assert replicator.record.best_cost == pytest.approx(best), (bound, settings)
            if best < np.inf:
                assert (
                    measure(
                        nx.Graph(oracles.edges_of(public_tree(replicator.record.best_tree, graph.n))), key
                    )
                    <= bound
                )


def test_a_degree_bound_on_a_large_sparse_graph():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8))
    nx.set_edge_attributes(grid, 1.0, "weight")
    instance = (
        make_grid(small_spec(problem="dcmst", max_degree=2, instances=[{"graphs": {"g": grid}}]))
        .instances[0]
        .instance
    )
    replicator = replicator_for(instance, 50, mu=5)
    replicator.replicate(0)
    assert (
        measure(nx.Graph(oracles.edges_of(public_tree(replicator.record.best_tree, 64))), "max_degree") == 2
    )


def test_the_root_by_name_or_place():
    def root(names, **keys):
        group = {"graphs": {"g": checked_graph(np.ones((3, 3)), names=names)}, **keys}
        return (
            make_grid(small_spec(problem="cmst", capacity=1, instances=[group]))
            .instances[0]
            .instance.get("root")
        )

    assert [
        root("abc"),
        root("abc", root="c"),
        root("abc", root=-1),
        root("123", root="1"),
        root("123", root=3),
    ] == [0, 2, 2, 0, 2]
    with pytest.raises(sweep.InputError, match="may be a name or a place"):
        root("123", root=1)


def test_both_layouts_of_the_capacitated_sets(tmp_path):
    groups = [{"files": shared(f"instances/cmst/{name}")} for name in ("capmst1.txt", "cm200r1.dat")]
    graphs = {
        e.label: e.instance
        for e in make_grid(small_spec(problem="cmst", capacity=200, instances=groups)).instances
    }
    weights = {"tc40-1": 476, "te40-1": 496, "tc80-1": 830, "te80-1": 1142, "te80-5": 1136, "cm200r1": 223}
    assert len(graphs) == 21 and {name: graphs[name].given.mst_weight() for name in weights} == weights
    assert all(instance.get("root") == instance.n - 1 for instance in graphs.values())
    assert graphs["cm200r1"].given.values_of("load").sum() == 10_362
    (tmp_path / "tc2-1.dat").write_text("   2\n1000  31   5\n  311000   7\n   5   71000\n")
    assert sweep.read_graph(tmp_path / "tc2-1.dat").weights[0].tolist() == [0, 31, 5]
    (tmp_path / "cm50r2.dat").write_bytes(shared("instances/cmst/cm50r1.dat").read_bytes())
    with pytest.raises(sweep.InputError, match=r"priz50r\.dat, which is not beside it"):
        sweep.plan(small_spec(problem="cmst", capacity=200, instances=[{"files": tmp_path / "cm50r2.dat"}]))


def test_several_problems_and_kinds_of_demands_in_one_sweep(tmp_path):
    groups = [
        {"generate": "random", "n": 8, "problem": ["ocst", "dcmst", "bdmst"], "max_degree": [2, 3]},
        {"generate": "random", "n": 8, "demands": "zipf", "prefix": "zipf-"},
    ]
    spec = small_spec(instances=groups, max_diameter=3)
    ds = in_memory(spec, tmp_path)
    assert (
        ds.problem.values.tolist() == ["ocst", "dcmst", "bdmst", "dcmst", "ocst"] and (ds.status == 1).all()
    )
    assert sweep.summarize(ds, "cost").index.names == ["problem", "operator"]
    demands = (
        make_grid(spec | {"instances": [groups[0], groups[1] | {"n": 200}]})
        .instances[-1]
        .instance.graph()
        .demands
    )
    counts = np.bincount(demands[np.triu_indices(200, 1)].astype(int))[1:]
    assert np.allclose(counts * np.arange(1, 11), counts[0], rtol=0.12) and (demands == demands.T).all()


def test_groups_with_different_problems_may_share_graphs():
    groups = [{"generate": "random", "n": 8} | own for own in ({}, {"problem": "cmst", "capacity": 3})]
    labels = make_grid(small_spec(instances=groups)).labels["instance"]
    assert list(labels) == ["random-n8-0[problem=ocst]", "random-n8-0[problem=cmst]"]
