"""Kernels give the same bits on adjacency lists as on matrices."""

import numpy as np
import pytest

import sweep
from sweep.compiled.layouts import Layout
from sweep.search.batch import compute
from sweep.search.network import PreparedInstance
from sweep.search.state import Scratch
from sweep.trees import is_below
from tests.large.support import all_large, network
from tests.support import THOROUGH, pending_of

OF_ANY = {"ea": {"mu": 8}, "annealing": {"algorithm": "annealing"}, "tuned": {"preset": "tuned"}}
FURTHER = {
    "heuristic": {"mu": 8, "init": "heuristic", "crossover": "heuristic", "mutation": "heuristic"},
    "prim": {
        "mu": 8,
        "init": ["prim", "uniform"],
        "crossover": ["prim*", "prim"],
        "mutation": "delete-insert",
    },
    "walk": {"mu": 8, "init": "random-walk", "crossover": ["random-walk*", "kruskal"]},
    "rejoining": {"mu": 8, "mutation": ["subgraph", "subforest"]},
    "encodings": {
        "mu": 8,
        "encoding": ["netkey", "link-node-biased", "characteristic-vector", "netdir", "li"],
    },
    "others": {"algorithm": ["generational", "local-search", "random-search", "drift"]},
    "hybrid": {"mu": 8, "local_steps": 5, "restart_after": 50, "duplicates": "drop", "start": "mst"},
}
OF_FRONTS = {
    "tuned": {"preset": "tuned"},
    "ea": {"algorithm": ["nsga-ii", "sms-emoa", "moead"] if THOROUGH else "nsga-ii", "mu": 8},
}


def outcome(spec):
    pending = pending_of({"seeds": 2, "steps": 300, **spec})
    result = compute(pending.batch(np.arange(len(pending)), np.inf))
    (layout,) = {PreparedInstance(instance).network._layout for instance in pending.instances.values()}
    arrays = {
        name: array for name, array in result.columns.arrays.items() if name not in ("seconds", "time_trace")
    }
    order = np.lexsort(pending.items.T)
    errors = {tuple(pending.items[place]): text for place, text in result.errors.items()}
    return layout, {name: array[order] for name, array in arrays.items()}, errors, result.notices


def assert_same_in_both_layouts(spec):
    small = outcome(spec)
    with all_large():
        large = outcome(spec)
    assert (small[0], large[0]) == (Layout.SMALL, Layout.LARGE)
    assert large[2] == small[2]
    assert [text for text in small[2].values() if "no feasible tree" not in text] == []
    assert len(small[2]) < len(small[1]["mst_cost"]) / 4
    assert large[1].keys() == small[1].keys()
    for name, rows in small[1].items():
        for expected, row in zip(rows, large[1][name], strict=True):
            np.testing.assert_array_equal(row, expected, name)
    return large[3]


def graphs(*kinds):
    return {f"{kind}-{n}": network(n, n, kind) for kind in kinds for n in (12, 70, 400)}


@pytest.mark.parametrize(
    ("group", "kinds"),
    [
        ({"problem": "ocst"}, ["real"]),
        ({"problem": "ocst", "demands": "unit"}, ["tied"]),
        ({"problem": "dcmst", "max_degree": 3}, ["tied", "negative"]),
        ({"problem": "bdmst", "max_diameter": [10, 11]}, ["tied", "negative"]),
        ({"problem": "cmst", "capacity": "n/2 + 1"}, ["tied", "negative"]),
        ({"problem": "steiner"}, ["real", "tied"]),
        ({"problem": "one-max"}, ["real"]),
    ],
    ids=lambda value: value["problem"] if isinstance(value, dict) else "-".join(value),
)
def test_each_problem(group, kinds):
    operators = {
        label: table for label, table in OF_ANY.items() if (label, group["problem"]) != ("tuned", "cmst")
    }
    assert_same_in_both_layouts({"instances": [{"graphs": graphs(*kinds), **group}], "operators": operators})


@pytest.mark.parametrize("label", FURTHER)
def test_further_parts(label):
    instances = [{"graphs": graphs("real", "tied"), "problem": "ocst"}]
    assert_same_in_both_layouts({"instances": instances, "operators": {label: FURTHER[label]}})


def test_several_objectives():
    instances = [{"graphs": graphs("real"), "problem": "momst", "objectives": ["weight", "delay"]}]
    assert_same_in_both_layouts({"instances": instances, "operators": OF_FRONTS})


@sweep.objective
def by_subscripts(tree, graph, delay):
    cost = graph.weight[0, -1] if graph.weight[0, -1] < np.inf else graph.weight.shape[1] + len(delay)
    for node in range(graph.n):
        if tree[node] >= 0:
            cost += graph.weight[node][tree[node]] + delay[tree[node], node] + graph.demand[node, 0]
    return cost + graph.weight[3, 3]


@sweep.mutation
def to_the_nearest(tree, graph, rng):
    node = 1 + rng.integers(graph.n - 1)
    for other in np.argsort(graph.weight[node], kind="stable")[1:4]:
        if graph.weight[node, other] < np.inf and not is_below(tree, other, node):
            tree[node] = other


@sweep.algorithm
def descent(search, graph, rng):
    while search.running():
        search.copy(1, 0)
        search.mutate(1)
        if search.evaluate(1) < search.cost(0) + graph.demand[0, 1]:
            search.swap(0, 1)


@sweep.measure
def total_delay(tree, graph, delay):
    return delay[np.arange(1, graph.n), tree[1:]].sum()


def test_plugins_read_weights_demands_and_edge_data():
    operators = {
        "ea": {"mu": 8},
        "own": {"algorithm": "annealing", "mutation": to_the_nearest},
        "loop": {"algorithm": descent},
    }
    instances = [{"graphs": {"g": network(30, 1)}, "problem": by_subscripts}]
    notices = assert_same_in_both_layouts(
        {"instances": instances, "operators": operators, "measures": [total_delay]}
    )
    assert not [
        text for text in notices if "by_subscripts" in text or "descent" in text
    ]  # both were compiled


def test_a_struct_refuses_a_mix_of_layouts():
    with pytest.raises(TypeError, match="another layout"):
        Scratch(piece=np.zeros(3, np.uint16), group=np.zeros(3, np.uint32))
