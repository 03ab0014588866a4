"""Solvers: any Python under our budget, in a process of its own."""

import math
import re

import networkx as nx
import numpy as np
import psutil
import pytest

import sweep
from sweep.graphs.generators import generate
from sweep.profiling.checks import awkward_graph
from sweep.search.cells import Instance
from sweep.search.given_trees import NotATree, PairsEvaluator
from sweep.search.network import PreparedInstance
from sweep.search.problems import PROBLEMS
from tests import oracles
from tests.support import ROOT, alter, run_here, wait_for

GUESS = """
import random, networkx as nx
@sweep.solver(version="1")
def guess(graph, evaluate, seed, greed=0.5, mode="trees"):
    print("what a solver prints harms nothing")
    while True:
        try:
            evaluate(nx.random_labeled_tree(graph.n).edges)
        except Exception:
            pass
"""


def solver(study, body, options=""):
    lines = "".join(f"    {line}\n" for line in body.split("; "))
    return study.define(
        f"STAR = [(0, v) for v in range(1, 5)]\n@sweep.solver({options})\ndef mine(graph, evaluate, "
        f"seed):\n{lines}"
    )["mine"]


@pytest.mark.parametrize("kind", ["real", "sparse"])
@pytest.mark.parametrize("name", ["ocst", "dcmst", "bdmst", "cmst"])
def test_pairs_cost_what_the_obvious_evaluation_gives(name, kind):
    graph, rng = awkward_graph(kind, 7, seed=3), np.random.default_rng(0)
    settings = {
        "dcmst": {"max_degree": 3},
        "bdmst": {"max_diameter": 4},
        "cmst": {"capacity": 4.0, "root": 0},
    }
    evaluator = PairsEvaluator(
        prepared := PreparedInstance(Instance.of_graph(graph, name, **settings.get(name, {})))
    )
    network = prepared.view.to_networkx()
    for _ in range(60):
        nx.set_edge_attributes(network, {edge: rng.random() for edge in network.edges}, "key")
        edges = [
            edge[:: rng.choice([1, -1])]
            for edge in rng.permutation(list(nx.minimum_spanning_tree(network, "key").edges))
        ]
        cost = evaluator.cost_of(edges)
        pairs = {tuple(sorted(edge.tolist())) for edge in edges}
        assert (
            oracles.edges_of(evaluator.last_tree) == pairs
            and evaluator.cost_of(np.array(edges, float)) == cost
        )
        if name == "ocst":
            assert cost == pytest.approx(oracles.communication_cost(graph, pairs))
        elif PROBLEMS[name].is_feasible(prepared, evaluator.last_tree):
            assert cost == pytest.approx(sum(graph.weights[edge] for edge in pairs))
        else:
            assert cost == math.inf


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([(0, 1), (1, 2), (2, 0)], "closes a cycle"),
        ([(0, 1), (1, 2), (2, 4)], "nodes 0 to 3"),
        ([(0, 1), (1, 2), (-1, 2)], "nodes 0 to 3"),
        ([(0, 1), (1, 2), (3, 3)], "no edge"),
        ([(0, 1), (1, 2), (2, 2.5)], "whole numbers"),
        ([(0, 1), (1, 2)], "3 pairs"),
        ([-1, 0, 1, 2], "3 pairs"),
        (7.5, "3 pairs"),
    ],
)
def test_what_is_no_tree_is_named(edges, message):
    with pytest.raises(NotATree, match=message):
        PairsEvaluator(PreparedInstance(Instance(problem="ocst", n=4, generator="random", index=0))).cost_of(
            edges
        )


def test_a_solver_gets_its_budget_its_seeds_and_its_traces(study, client):
    operators = {
        "rival": {"algorithm": study.define(GUESS)["guess"], "greed": [0.1, 0.9], "mode": "x"},
        "ea": {},
    }
    ds = study.run(store="s", operators=operators, steps=64, seeds=4)
    rival, graph = ds.isel(instance=0, operator=0), generate("random", 5, 0)
    assert (rival.steps_taken == 64).all() and (rival.cost_trace[:, -1] == rival.best_cost).all()
    assert len(set(rival.best_step.values)) > 1 and (ds.best_step[0, 0] == ds.best_step[0, 1]).all()
    for tree, cost in zip(rival.best_tree.values, rival.best_cost.values, strict=True):
        assert cost == pytest.approx(oracles.communication_cost(graph, oracles.edges_of(tree)))
    assert ds["mode"].values.tolist() == ["x", "x", ""] and "between its evaluations" in str(
        sweep.compare(ds)
    )
    found = sweep.verify("s", sample=None, client=client)
    assert (found.ok, found.replayed, found.reevaluated) == (True, 4, 8)
    alter("s", (0, 0, 1))
    assert sweep.verify("s", sample=None, client=client).different == [
        "rival[greed=0.1] on random-n5-0, seed 1: differs in best_cost"
    ]
    assert run_here(study.spec(operators=operators, steps=64, seeds=4, measures=["diversity"]), "s") == 4


def test_a_bad_solver_fails_its_own_cell_and_nothing_else(study):
    ways = {
        "if seed: time.sleep(1000)": "hung.*1 s",
        "if seed: os._exit(3)": "crashed.*exit status 3",
        "if seed: __import__('ctypes').string_at(0)": "crashed.*signal 11",
        "if seed: return None": "returned no tree",
        "if seed: return [(0, 1)] * 4": "returned no tree: .*cycle",
        "if seed: {}['key']": r"raised KeyError: 'key' \(step 0\), in .*\.py\", line 8",
        "if seed: raise SystemExit(2)": "raised SystemExit",
    }
    operators = {
        str(k): {"algorithm": solver(study, f"{body}; return STAR", f"version={k}, timeout=1")}
        for k, body in enumerate(ways)
    }
    ds = study.run(operators=operators | {"ea": {}})
    assert ds.status.values[0].tolist() == [[1, 2]] * len(ways) + [[1, 1]]
    for message, error in zip(ways.values(), ds.error.values[0, :, 1], strict=False):
        assert re.search(message, error), error
    assert sweep.summarize(ds, "cost").failed.sum() == len(ways)


def test_one_that_swallows_the_end_of_its_budget_keeps_its_result_and_leaves_no_process(study):
    body = (
        f"import subprocess; child = subprocess.Popen(['sleep', '1000']); open('{study.folder}/pid', "
        "'w').write(str(child.pid)); while True:;     try: evaluate(STAR);     except BaseException: pass"
    )
    assert study.run(operators={"a": {"algorithm": solver(study, body)}}, seeds=1).steps_taken.item() == 20
    pid = int((study.folder / "pid").read_text())
    wait_for(lambda: not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie")


def test_its_identity_is_its_name_version_and_parameters(study):
    def spec(body, version):
        return study.spec(operators={"a": {"algorithm": solver(study, body, f"version={version}")}})

    run_here(spec("return STAR", 1), "s", recorded=True)
    with pytest.warns(sweep.SweepWarning, match="has been edited, but its version is still '1'"):
        assert run_here(spec("return STAR[::-1]", 1), "s") == 0
    with pytest.raises(sweep.InputError, match=r"solver_version was '1' and is now '2'.*--replace a"):
        run_here(spec("return STAR", 2), "s")


def test_own_modules_and_classes_travel_to_workers_that_cannot_import_them(study, client):
    study.write("shapes/__init__.py", "")
    study.write(
        "shapes/stars.py",
        "class Star:\n    def edges(self, n):\n        return [(0, v) for v in range(1, n)]",
    )
    study.write("late.py", "def turned(edges):\n    return [edge[::-1] for edge in edges]")
    text = (
        "import sweep, shapes.stars\n@sweep.solver\ndef mine(graph, evaluate, seed):\n    import late\n  "
        "  return late.turned(shapes.stars.Star().edges(graph.n))"
    )
    spec = study.spec(plugins=[str(study.write("parts.py", text))], operators={"a": {"algorithm": "mine"}})
    assert (sweep.run(spec, client=client).best_tree[..., 1:] == 0).all()


def test_the_deap_and_pymoo_examples_beat_random_search_on_a_cluster(client):
    operators = {
        "deap": {"algorithm": "deap_ga"},
        "pymoo": {"algorithm": "pymoo_brkga"},
        "random": {"algorithm": "random-search"},
    }
    plugins = [str(ROOT / f"examples/{name}_rival.py") for name in ("deap", "pymoo")]
    spec = {
        "plugins": plugins,
        "instances": {"generate": "random", "n": 14},
        "operators": operators,
        "seeds": 2,
        "steps": 1500,
    }
    ds = sweep.run(spec, client=client)
    assert (ds.status == 1).all() and ds.best_cost.mean("seed").argmax("operator").item() == 2
