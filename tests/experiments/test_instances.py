"""Own generators and tags; maximised and noisy objectives; negative weights; data of any shape."""

import itertools
import json
import runpy

import networkx as nx
import numpy as np
import pytest

import sweep
from sweep.graphs.generators import generate
from tests.support import ROOT, THOROUGH, run_here, shared, small_spec


@sweep.generator
def towns(n, rng, clusters=3, shape="round"):
    points = rng.random((clusters, 2))[rng.integers(clusters, size=n)] + np.random.normal(0, 0.02, (n, 2))
    return {"weights": np.linalg.norm(points[:, None] - points, axis=2), "positions": points}


def opened(spec, store):
    run_here(spec, store)
    return sweep.open(store).load()


def test_a_generators_parameters_sweep_and_become_coordinates(tmp_path):
    group = {
        "generate": towns,
        "n": 7,
        "count": 2,
        "clusters": [2, 4],
        "tags": {"region": "north", "year": 2020},
    }
    ds = opened(small_spec(instances=[group, {"generate": "random", "n": 7}]), tmp_path)
    assert ds.instance.values[1] == "towns-n7-1[clusters=2]" and len(set(ds.mst_cost.values)) == 5
    assert ds.clusters.values[:4].tolist() == [2, 2, 4, 4] and ds["shape"].values[0] == "round"
    assert ds.weights.values.tolist() == ["towns"] * 4 + ["random"] and ds.year.values[0] == 2020
    assert sweep.summarize(ds, "cost", by="region").runs.to_dict() == {"north": 24, "": 6}
    assert sweep.findings(ds).graphs.sum() == 5
    wider = group | {"count": 3, "clusters": [4, 2], "tags": {"region": "south"}}
    assert run_here(small_spec(instances=[wider]), tmp_path) == 12
    assert set(sweep.open(tmp_path).region.values) == {"south", ""}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"clusters": 0}, r"towns raised ValueError.*test_instances.py\", line \d+"),
        ({"clustres": 2}, "did you mean 'clusters'"),
        ({"shape": 3}, "should be text"),
        ({"tags": {"mu": 1}}, "tags.mu: is the name of"),
        ({"tags": {"kind": [1, 2]}}, "one text or number"),
    ],
)
def test_a_bad_group_is_refused_when_it_is_planned(keys, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.plan(small_spec(instances={"generate": towns, "n": 6} | keys))


@sweep.objective(maximise=True)
def heavy(tree, graph):
    total = 0.0
    for node in range(1, graph.n):
        total += graph.weight[node, tree[node]]
    return total


def test_a_maximised_objective_is_shown_as_it_is_and_judged_the_right_way_round(client, tmp_path):
    graphs = [generate("random", 7, k).weights for k in range(7)]
    optima = [nx.maximum_spanning_tree(nx.Graph(weights)).size("weight") for weights in graphs]
    group = {
        "generate": "random",
        "n": 7,
        "count": 7,
        "optimum": {f"random-n7-{k}": o for k, o in enumerate(optima)},
    }
    operators = {"weak": {"mu": 2, "steps": 2}, "strong": {"mu": 5}, "stopping": {"mu": 5, "stop": "optimum"}}
    ds = opened(small_spec(problem=heavy, instances=group, operators=operators, steps=3000), tmp_path / "s")
    np.testing.assert_allclose(
        ds.best_cost.sel(operator=["strong", "stopping"]).min(["operator", "seed"]), optima
    )
    assert (ds.cost_trace.diff("checkpoint") >= 0).all() and (ds.mst_cost > 0).all()
    two, means = (
        ds.sel(operator=["weak", "strong"]),
        sweep.summarize(ds, ["cost", "gap", "success", "gap_to_mst"])["mean"],
    )
    assert means["cost"].strong == pytest.approx(np.mean(optima)) and means["gap_to_mst"].strong > 0
    assert means["gap"].weak > means["gap"].strong == 0 and means["success"].stopping == 1
    for metric in ("cost", "gap", "gap_to_best", "gap_to_mst", "success"):
        assert sweep.findings(two, metric).winner[0] == "strong"
    assert sweep.runs(two, "cost").cost.iloc[0] == pytest.approx(max(optima))
    assert sweep.curves(ds, "gap").loc["strong"]["mean"].is_monotonic_decreasing
    assert sweep.best_graph(two, "random-n7-0").size("weight") == pytest.approx(optima[0])
    replay = sweep.replay(tmp_path / "s", "random-n7-0", "strong", client=client)
    assert replay.at(3000).tolist() == pytest.approx([optima[0]] * 3) and replay.time_to(0).max() == 0
    assert replay.time_to(0, "gap").tolist() == ds.best_step.sel(operator="strong").values[0].tolist()
    assert sweep.solve(graphs[0], problem=heavy, steps=5000).cost == pytest.approx(optima[0])
    space = {"ea": {"algorithm": ["random-search", "annealing"]}}
    assert (
        sweep.tune(small_spec(problem=heavy, operators=space), budget=80, client=client).best["algorithm"]
        == "annealing"
    )


def test_a_merge_keeps_the_higher_of_two_stated_maxima(tmp_path):
    for name, optimum in {"a": 90.0, "b": 80.0}.items():
        run_here(
            small_spec(problem=heavy, instances={"generate": "random", "n": 5, "optimum": optimum}),
            tmp_path / name,
        )
    sweep.merge([tmp_path / "b", tmp_path / "a"], tmp_path / "both")
    assert sweep.open(tmp_path / "both").optimum_cost.item() == 90


@sweep.objective
def rough(tree, graph, rng, signal=1.0):
    total = 0.0
    for node in range(1, graph.n):
        total += graph.weight[node, tree[node]]
    return signal * total + 3 * rng.normal()


def test_a_noisy_result_is_not_the_luckiest_draw(client, tmp_path):
    spec = small_spec(
        problem=rough, signal=[0, 1], instances={"generate": "random", "n": 8}, seeds=20, steps=2000
    )
    ds = opened(spec | {"operators": {"plain": {"mu": 10}}}, tmp_path).isel(operator=0)
    weights = generate("random", 8, 0).weights
    true_costs = weights[np.arange(1, 8), ds.best_tree.values[1, :, 1:]].sum(axis=1)
    for errors in (ds.best_cost.values[0], ds.best_cost.values[1] - true_costs):  # the luckiest is about -10
        assert abs(errors.mean()) < 0.25 and 0.15 < errors.std() < 0.5
    assert abs(ds.cost_trace[0].mean()) < 0.25 and true_costs.mean() < 0.6 * weights.mean() * 7
    assert sweep.verify(tmp_path, sample=6, client=client).ok
    with pytest.raises(sweep.InputError, match="is noisy"):
        sweep.plan(
            spec
            | {
                "signal": 1,
                "instances": {"generate": "random", "n": 8, "optimum": 1},
                "operators": {"a": {"stop": "optimum"}},
            }
        )


def signed_weights(seed, n=7):
    upper = np.triu(np.random.default_rng(seed).normal(-1, 5, (n, n)), 1)
    return upper + upper.T


@pytest.mark.parametrize(
    "problem",
    [
        {"problem": "dcmst", "max_degree": 2},
        {"problem": "bdmst", "max_diameter": 3},
        {"problem": "cmst", "capacity": 2},
    ],
    ids=str,
)
def test_negative_weights_give_what_raised_ones_do(problem, tmp_path):
    graphs = {
        f"{kind}{k}": signed_weights(k) + lift
        for kind, lift in (("signed", 0), ("raised", 50))
        for k in range(3)
    }
    operators = {"tuned": {"preset": "tuned"}, "ea": {"mutation": "heuristic"}}
    if THOROUGH:
        operators |= {name: {"encoding": name} for name in ("link-node-biased", "netkey")}
    ds = opened(
        small_spec(instances={"graphs": graphs, **problem}, operators=operators, steps=20_000), tmp_path
    )
    best = ds.best_cost.sel(operator="tuned").min("seed").values
    np.testing.assert_allclose(best[:3], best[3:] - 6 * 50)
    assert (ds.status == 1).all() and (best[:3] < 0).all() and (sweep.metric(ds, "gap_to_best") >= 0).all()
    for i, o, s in itertools.product(range(3), range(len(operators)), range(3)):
        assert ds.best_cost[i, o, s] == pytest.approx(
            signed_weights(i)[np.arange(1, 7), ds.best_tree[i, o, s, 1:]].sum()
        )


def test_negative_weights_in_networks_and_numbered_files(tmp_path):
    (network := nx.Graph()).add_weighted_edges_from([(1, 2, -2.5), (2, 3, 3), (1, 3, -1)])
    nx.write_graphml(network, tmp_path / "a.graphml")
    (tmp_path / "a.gr").write_text("p sp 3 3\ne 1 2 -2.5\ne 2 3 3\ne 1 3 -1\n")
    for given in (network, tmp_path / "a.graphml", tmp_path / "a.gr"):
        assert sweep.solve(given, problem="dcmst", max_degree=2, steps=10).cost == -3.5
    assert sweep.read_graph(tmp_path / "a.gr", no_edge=-1).mst_weight() == 0.5
    network.edges[1, 2]["demand"] = -1
    with pytest.raises(sweep.InputError, match="the demand 1 - 2 is '-1'"):
        sweep.solve(network)


def test_negative_weights_in_files_and_in_ocst(tmp_path):
    (edges := tmp_path / "edges.csv").write_text("from,to,weight\na,b,-2.5\nb,c,3\na,c,-1\n")
    assert sweep.read_graph(edges).mst_weight() == -3.5 and "2 of its weights are negative" in str(
        sweep.read_graph(edges).notes
    )
    with pytest.raises(sweep.InputError, match=r"edges has negative weights.*a weight is a length"):
        sweep.plan(small_spec(instances={"files": str(edges), "demands": "unit"}))
    (matrix := tmp_path / "matrix.txt").write_text("0 -1 2 5\n-1 0 3 5\n2 3 0 5\n5 5 5 0\n")
    with pytest.raises(sweep.InputError, match="may mean no edge"):
        sweep.read_graph(matrix, format="matrix")
    assert sweep.read_graph(matrix, format="matrix", negative="weight").mst_weight() == 6
    assert sweep.read_graph(matrix, format="matrix", no_edge=-1).mst_weight() == 10


@pytest.mark.parametrize("first_line", ["", "int('1')"], ids=["compiled", "python"])
def test_data_of_any_shape_reach_a_plugin_as_they_were_given(study, client, first_line):
    text = f"""
    @sweep.objective
    def total(tree, graph, cube, pairs, none, scale, load):
        {first_line}
        return scale * cube[pairs[-1, 0], pairs[-1, 1], -1] + len(none) + load[2]
    """
    graphs = {}
    for rows in (2, 5):
        data = {
            "cube": np.arange(12.0 * rows).reshape(3, 4, rows),
            "pairs": [[0, 0]] * rows + [[2, 1]],
            "none": np.zeros((0, 4)),
            "scale": 2,
        }
        graphs[f"g{rows}"] = {"weights": 1 - np.eye(3), "data": data, "node_data": {"load": [0, 0, 0.5]}}
    ds = study.run(store="s", problem=study.define(text)["total"], instances={"graphs": graphs})
    assert ds.best_cost.values[:, 0, 0].tolist() == [2 * 19 + 0.5, 2 * 49 + 0.5]
    assert first_line == "" or sweep.verify("s", client=client).ok


@pytest.mark.parametrize(
    ("example", "name", "optimum"), [("quadratic", "14a1.txt", 350), ("conflicts", "z50-200-199.gcc", 708)]
)
def test_the_examples_reach_proved_optima(example, name, optimum, tmp_path):
    spec = runpy.run_path(str(ROOT / f"examples/{example}.py"))["spec"](
        [shared(f"instances/{example}/{name}")]
    )
    assert opened(spec | {"steps": 200_000}, tmp_path).best_cost.min() == optimum


def test_the_best_tree_leaves_with_its_names_and_weights(tmp_path):
    places = np.array([[8.0, 50], [9, 51], [10, 50], [9, 48]])
    weights, names = np.linalg.norm(places[:, None] - places, axis=2), ["a<b", "Köln", "c", "d"]
    groups = [
        {"graphs": {"map": {"weights": weights, "names": names, "positions": places}}},
        {"generate": "random", "n": 5},
    ]
    ds = opened(small_spec(instances=groups, problem="dcmst", max_degree=2), tmp_path / "s")
    for label in ds.instance.values:
        tree = sweep.best_graph(ds, instance=label, operator="plain", seed=1)
        assert nx.is_tree(tree) and tree.size("weight") == pytest.approx(
            ds.best_cost.loc[label, "plain", 1].item()
        )
    one = ds.sel(instance="map", operator="plain")
    sweep.export(one, tmp_path / "tree.graphml"), sweep.export(one, tmp_path / "tree.geojson")
    read = nx.read_graphml(tmp_path / "tree.graphml")
    assert list(read) == names and read.size("weight") == pytest.approx(one.best_cost.min().item())
    for line in json.loads((tmp_path / "tree.geojson").read_text())["features"]:
        ends = [names.index(line["properties"][end]) for end in ("source", "target")]
        assert line["geometry"]["coordinates"] == places[ends].tolist() and read.has_edge(
            *(names[k] for k in ends)
        )
    with pytest.raises(sweep.InputError, match="random-n5-0 has no positions"):
        sweep.export(ds, tmp_path / "all.geojson")
    with pytest.raises(sweep.InputError, match="name one"):
        sweep.best_graph(ds)
