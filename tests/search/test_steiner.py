"""Steiner trees: the objective, the reductions, the searches, and where a user sees the pruned tree."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.analysis.plots.trees import drawing_of
from sweep.graphs.graph import Graph
from sweep.graphs.reductions import reduce
from sweep.graphs.terminals import pruned
from sweep.planning.grid import make_grid
from sweep.search.given_trees import PairsEvaluator
from sweep.search.network import PreparedInstance
from sweep.search.problems.steiner.terminals import terminals_of
from tests.bounds.trying import graph_of, steiner_optimum
from tests.oracles import edges_of
from tests.support import THOROUGH, command, in_memory, replicator_for, shared

FILE = """SECTION Graph
Nodes 6
Edges 7
E 1 2 1
E 2 3 5
E 2 4 5
E 3 5 2
E 4 5 2
E 5 6 2
E 3 6 3
END
SECTION Terminals
Terminals 3
T 3
T 4
T 6
END
EOF
"""


def spec_of(graph, is_terminal, **keys):
    graphs = {"g": {"weights": graph.weights, "node_data": {"terminal": is_terminal}}}
    spec = {"problem": "steiner", "seeds": 1, "steps": 0, "instances": [{"graphs": graphs}]}
    return spec | {"operators": ["tuned"]} | keys


def cases(n, count):
    for seed in range(count):
        graph, rng = (
            graph_of(["real", "ties and zeros", "whole"][seed % 3], n, seed),
            np.random.default_rng(seed),
        )
        is_terminal = rng.permutation(n) < rng.integers(1, n - 2)
        if seed % 2 == 0:
            graph.weights[is_terminal[:, None] & is_terminal & ~np.eye(n, dtype=bool)] = np.inf
        yield graph, is_terminal, make_grid(spec_of(graph, is_terminal)).instances[0].instance


def test_the_cost_is_that_of_the_paths_between_terminals():
    for graph, is_terminal, instance in cases(23, 20):
        replicator = replicator_for(instance, mu=1)
        replicator.start(3)
        tree, (first, *others) = nx.Graph(edges_of(replicator.best_tree)), np.flatnonzero(is_terminal)
        paths = (nx.utils.pairwise(nx.shortest_path(tree, first, other)) for other in others)
        edges = {tuple(sorted(edge)) for path in paths for edge in path}
        assert edges_of(pruned(replicator.best_tree, is_terminal)) == edges
        assert replicator.record.best_cost == pytest.approx(sum(graph.weights[edge] for edge in edges))


def test_reductions_and_searches_against_every_set_of_nodes():
    for graph, is_terminal, instance in cases(10, 400 if THOROUGH else 24):
        optimum, reduced = steiner_optimum(graph, is_terminal), reduce(graph, is_terminal)
        weights = np.where(np.eye(reduced.n), 0, np.inf)
        weights[reduced.lower, reduced.upper] = weights[reduced.upper, reduced.lower] = reduced.weights
        rest = steiner_optimum(Graph(weights), reduced.is_terminal) if reduced.n > 1 else 0
        assert reduced.fixed_weight + rest == pytest.approx(optimum)
        for steps, most, table in (
            (2000, 1, {"algorithm": "tuned"}),
            (2000, 1, {"algorithm": "tuned", "start": "mst"}),
            (0, 2, {"algorithm": "construct", "heuristic": "distance-network"}),
            (0, 2, {"algorithm": "construct", "heuristic": "shortest-path"}),
        ):
            replicator = replicator_for(instance, steps, **table)
            replicator.replicate(0)
            assert optimum - 1e-9 <= replicator.record.best_cost <= most * optimum + 1e-9


def test_drawn_terminals_are_nested_and_fixed_by_the_instance():
    group = {"generate": "grid", "n": 30, "terminals": [4, 9]}
    grid = make_grid(
        {"problem": "steiner", "seeds": 1, "steps": 0, "instances": [group], "operators": ["tuned"]}
    )
    few, many = (terminals_of(entry.instance) for entry in grid.instances)
    assert (few.sum(), many.sum(), many[few].all()) == (4, 9, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILE[: FILE.index("SECTION Terminals")], "has no terminals"),
        (FILE.replace("Terminals 3\nT 3\nT 4\nT 6", "Terminals 0"), "has no terminals"),
        (FILE.replace("T 6\n", ""), "3 terminals are promised, but 2 follow"),
        (FILE.replace("T 6", "T 9"), "node 9 is out of range"),
        (FILE.replace("T 6", "TP 6 20"), "is no plain terminal"),
        (FILE.replace("E 5 6", "E 1 3").replace("E 3 6", "E 1 4"), "terminals 3 and 6 are not connected"),
    ],
)
def test_unusable_terminals_are_refused(text, message, tmp_path):
    (path := tmp_path / "a.stp").write_text(text)
    with pytest.raises(sweep.InputError, match=message):
        sweep.solve(path, problem="steiner")
    if "connected" not in message:
        assert sweep.solve(path, problem="dcmst", max_degree=3).cost == 12


def test_only_the_terminals_need_the_attribute():
    (network := nx.Graph()).add_weighted_edges_from([("a", "b", 1), ("b", "c", 2), ("c", "d", 4)])
    nx.set_node_attributes(network, {"a": True, "c": True}, "terminal")
    assert sweep.solve(network, problem="steiner").cost == 3
    network.nodes["a"]["max_degree"] = 1
    with pytest.raises(sweep.InputError, match=r"the node b has no number for it$"):
        sweep.solve(network, problem="dcmst")
    network.add_edge("x", "y", weight=1)
    with pytest.raises(sweep.InputError, match="all joined to a, so remove the nodes that are not"):
        sweep.solve(network, problem="steiner")


def test_negative_weights_are_refused():
    with pytest.raises(sweep.InputError, match="has negative weights, which steiner cannot take"):
        sweep.solve([[0, -1], [-1, 0]], problem="steiner", terminals=2)


def test_the_command_shows_the_pruned_tree(tmp_path):
    (path := tmp_path / "a.stp").write_text(FILE)
    answer = json.loads(command("solve", path, "--problem", "steiner", "--json").stdout)
    assert sorted(map(sorted, answer["edges"])) == [["3", "5"], ["4", "5"], ["5", "6"]]
    assert (answer["cost"], answer["proven"], answer["notes"]) == (6, True, [])


def test_results_show_the_pruned_tree(tmp_path):
    (path := tmp_path / "a.stp").write_text(FILE)
    groups = [
        {"files": path, "problem": "steiner", "optimum": "solve"},
        {"generate": "random", "n": 8, "optimum": "solve"},
    ]
    ds = in_memory({"seeds": 3, "steps": 500, "instances": groups, "operators": {"ea": {"mu": 5}}}, tmp_path)
    sweep.export(ds, tmp_path / "edges.csv", "edges")
    assert pd.read_csv(tmp_path / "edges.csv").groupby("instance").size().tolist() == [3, 7]
    assert drawing_of(ds.isel(instance=0), "optimum").names == ["3", "4", "5", "6"]
    assert (sweep.metric(ds, "distance_to_optimum")[0] == 0).all()
    tree = sweep.best_graph(sweep.open(tmp_path / "expected.zarr"), instance="a")
    assert sorted(tree) == ["3", "4", "5", "6"] and tree.size("weight") == 6
    sweep.export(ds, tmp_path / "all.nc")
    sweep.report(ds.where(ds.seed > 0), tmp_path / "report.html")


@pytest.mark.parametrize(("name", "optimum"), [("b18.stp", 218), ("track1-instance009.gr", 926)])
def test_public_instances_are_proved(name, optimum):
    found = sweep.solve(shared(f"instances/steiner/{name}"), problem="steiner", steps=1000)
    assert (found.cost, found.proven) == (optimum, True)


def test_plugins_get_the_terminals_that_were_drawn(tmp_path):
    @sweep.measure
    def marked(tree, graph, terminal):
        return terminal @ 2.0 ** np.arange(graph.n)

    @sweep.mutation
    def checking(tree, graph, rng, terminal):
        if terminal.sum() != 2:
            raise ValueError("these are not the drawn terminals")

    (path := tmp_path / "a.stp").write_text(FILE)
    groups = [{"files": path}, {"generate": "random", "n": 6}]
    spec = {"problem": "steiner", "terminals": 2, "seeds": 1, "steps": 20, "instances": groups}
    ds = in_memory(spec | {"operators": {"ea": {"mutation": checking}}, "measures": [marked]}, tmp_path)
    assert (
        ds.marked.values.ravel().tolist() == ((ds.node_is_terminal.values == 1) @ 2 ** np.arange(6)).tolist()
    )


def test_a_solver_may_give_just_the_steiner_tree(tmp_path):
    @sweep.solver
    def approximation(graph, evaluate, seed, terminal):
        return nx.approximation.steiner_tree(graph.to_networkx(), np.flatnonzero(terminal).tolist())

    (path := tmp_path / "a.stp").write_text(FILE)
    spec = {"problem": "steiner", "seeds": 1, "steps": 1, "instances": [{"files": path}]}
    spec["operators"] = {"rival": {"algorithm": approximation}}
    assert sweep.debug(spec)["best_cost"] in (6, 7)
    evaluator = PairsEvaluator(PreparedInstance(make_grid(spec).instances[0].instance))
    assert evaluator.cost_of([(2, 1), (1, 3), (2, 5)]) == 13
    for pairs, message in [
        ([], "do not join the terminals 2 and 3"),
        ([(2, 4), (4, 3)], "do not join the terminals 2 and 5"),
        ([(2, 4), (4, 2)], "listed twice"),
        ([(2, 6)], "not between two of the nodes"),
        ([(2, 3), (2, 5)], "no edge of the graph"),
    ]:
        with pytest.raises(ValueError, match=message):
            evaluator.cost_of(pairs)
