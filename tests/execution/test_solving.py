import json

import networkx as nx
import numpy as np
import pytest

import sweep
from sweep.graphs.generators import generate
from sweep.graphs.paths import communication_bound
from tests.support import command, shared


def test_a_gap_is_stated_where_there_is_no_proof():
    graph = generate("euclidean", 30, 0)
    found = sweep.solve(graph, steps=20_000)
    assert (found.proven, found.method, found.steps) == (False, "tuned", 20_000)
    assert (
        sweep.solve(graph, method="tuned", steps=9).lower_bound
        == communication_bound(graph)
        < found.lower_bound
    )
    assert found.gap == pytest.approx(100 * (found.cost / found.lower_bound - 1)) and found.gap > 0
    assert sweep.solve(graph, steps=20_000).cost == found.cost


def test_a_tree_that_meets_the_bound_is_proved():
    path = np.abs(np.arange(30.0)[:, None] - np.arange(30))
    found = sweep.solve({"weights": path**2, "demands": np.ones((30, 30))}, steps=10**12)
    assert found.proven and found.gap == 0 and found.steps < 10**6


def test_a_time_limit_ends_the_search():
    found = sweep.solve(generate("random", 40, 0), problem="bdmst", max_diameter=4, seconds=0.3)
    assert nx.diameter(nx.Graph(enumerate(found.tree[1:], 1))) <= 4 and 0 < found.steps < 10**9


def test_the_command_solves_a_capacitated_instance():
    arguments = (
        "--graph",
        "tc40-1",
        "--problem",
        "cmst",
        "--set",
        "capacity=5",
        "--method",
        "tuned",
        "--steps",
        500_000,
        "--json",
    )
    done = command("solve", shared("instances/cmst/capmst1.txt"), *arguments)
    answer = json.loads(done.stdout)
    assert (answer["cost"], answer["lower_bound"]) == (586, 476) and "500,000 of 500,000 steps" in done.stderr
    assert "the root is the node 40" in answer["notes"]
