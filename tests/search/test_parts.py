"""The common checks on every part, and what follows from a part's declaration."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from sweep.planning.listing import built_in_parts
from sweep.search.parts import VARIATION
from sweep.trees import degrees
from tests.support import command, in_memory, run_here, small_spec


def table_for(part):
    kind, name = part["kind"], part["name"]
    if kind == "heuristic":
        return [{"algorithm": "construct", "heuristic": name}, {"start": name}]
    if kind in VARIATION:
        return [{"encoding": encoding, kind: name} for encoding in part["encodings"][:1]]
    return [{kind: name}] if name != "construct" and kind != "measure" else []


@pytest.mark.parametrize("table", [t for part in built_in_parts() for t in table_for(part)], ids=str)
def test_every_part_keeps_the_rules(table):
    with_a_tree = {"graphs": {"path": {"weights": np.ones((5, 5)), "start_tree": list(pairwise(range(5)))}}}
    result = sweep.check_part(table, with_a_tree if "given" in table.values() else None)
    assert result.ok, str(result)


def test_the_checks_can_fail():
    @sweep.mutation
    def to_a_star(tree, graph, rng):
        tree[1:] = 0

    failures = " ".join(sweep.check_part(to_a_star).failures)
    assert "an edge that the graph does not have" in failures and "breaks max_degree" in failures


def test_sweep_list_has_every_kind_with_parameters_and_sources():
    parts = {(part["kind"], part["name"]): part for part in json.loads(command("list", "--json").stdout)}
    beta = parts["mutation", "heuristic"]["parameters"][0]
    assert (beta["name"], beta["default"], beta["log"]) == ("beta", 1, True)
    assert all(part["about"] for part in parts.values()) and parts["problem", "ocst"]["source"] == "Hu 1974"
    shown = command("list", "algorithm", "--plugin", "examples/my_operators.py").stdout
    assert "threshold_accepting: Accept a neighbour" in shown and "slack (0.02)" in shown


NAMESAKES = """
import sweep

@sweep.objective
def cmst(tree, graph, capacity=2.0):
    return capacity * tree[1:].sum()

@sweep.mutation
def warm(tree, graph, rng, temperature=1.0, elite=0, duplicates=False, start=1, samples=2):
    if rng.random() < temperature:
        tree[1 + rng.integers(graph.n - 1)] = 0

@sweep.crossover
def lukewarm(tree, mother, father, graph, rng, temperature=0.5):
    return father if rng.random() < temperature else mother
"""


@pytest.fixture
def namesakes(tmp_path):
    (tmp_path / "mine.py").write_text(NAMESAKES)
    return lambda **keys: small_spec(plugins=[str(tmp_path / "mine.py")], seeds=1, **keys)


def test_a_users_names_win(namesakes, tmp_path):
    own = {"mutation": "warm", "temperature": 0.25, "elite": 3, "duplicates": True, "start": 4, "samples": 5}
    operators = {
        "ga": own | {"algorithm": "generational"},
        "sa": {
            "algorithm": "annealing",
            "mutation": "warm",
            "temperature": 0.75,
            "annealing": {"temperature": 9},
        },
    }
    ds = in_memory(namesakes(problem="cmst", capacity=0.5, operators=operators), tmp_path)
    assert (ds.best_cost == 0.5 * ds.best_tree.clip(0).sum("node")).all() and (ds.capacity == 0.5).all()
    assert ds.temperature.values.tolist() == [0.25, 0.75] and ds.elite.values.tolist() == [3, 0]
    np.testing.assert_equal(ds.built_in_temperature.values, [np.nan, 9])


def test_a_shared_parameter_is_settled_by_its_part(namesakes):
    table = {"mutation": "warm", "crossover": "lukewarm"}
    with pytest.raises(sweep.InputError, match=r"temperature: two parts .* \"lukewarm.temperature\""):
        make_grid(namesakes(operators={"a": table | {"temperature": 0.1}}))
    (entry,) = make_grid(namesakes(operators={"a": table | {"warm.temperature": 0.1}})).operators
    assert [entry.operator.parameters[f"{role}.temperature"] for role in table] == [0.1, 0.5]


def test_later_parameters_change_no_released_meaning():
    table = {"algorithm": ["steady-state", "generational"], "selection_size": [2, 4]}
    grid = make_grid(
        small_spec(operators={"x": table, "tuned": {"mu": 5}, "y": {"duplicates": "keep"}, "z": {}})
    )
    definitions = {entry.label: entry.operator.definition for entry in grid.operators}
    assert "selection_size" not in definitions["x[algorithm=steady-state]"]
    assert definitions["tuned"]["algorithm"] == "steady-state" and definitions["y"] == definitions["z"]


def test_an_infeasible_tree_is_never_a_result(tmp_path):
    @sweep.objective
    def narrow(tree, graph, widest=2):
        return float(tree[1]) if degrees(tree).max() <= widest else math.inf

    spec = small_spec(problem=narrow, widest=[1, 2], steps=2000, operators={"a": {"mu": 2}})
    run_here(spec | {"instances": [{"generate": "random", "n": 7}]}, tmp_path / "s")
    ds = sweep.open(tmp_path / "s").load()
    assert (ds.status.values.reshape(2, -1) == [[2], [1]]).all() and "no feasible tree" in ds.error.values[
        0, 0, 0
    ]
    assert np.isnan(ds.best_cost[0]).all() and np.isinf(ds.cost_trace[1]).any()
    assert all(degrees(tree[:7].astype(int)).max() == 2 for tree in ds.best_tree.values[1, 0])
    assert sweep.summarize(ds, "seconds", by="widest").runs.tolist() == [0, 3]
    sweep.report(ds, tmp_path / "report.html")
