"""The node data `max_degree`, which give each node a bound of its own."""

import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from sweep.trees import degrees
from tests.bounds.trying import feasible_trees, graph_of, weight_of
from tests.support import in_memory, small_spec

LIMITS = np.array([1, 3, 1, 2, 1, 4])


def group_of(limits=LIMITS, seed=0, **keys):
    graph = {"weights": graph_of("real", len(limits), seed).weights, "node_data": {"max_degree": limits}}
    return {"graphs": {"g": graph}, "problem": "dcmst", **keys}


@pytest.mark.parametrize("keys", [{}, {"max_degree": 3}])
def test_searches_and_the_solver_find_the_best_tree_within_them(keys, tmp_path):
    limits, graph = np.minimum(LIMITS, keys.get("max_degree", 9)), graph_of("real", 6, 0)
    best = feasible_trees(graph, lambda hops: ((hops == 1).sum(axis=2) <= limits).all(axis=1))[0]
    operators = {"a": {"mu": 8}, "b": {"mu": 8, "encoding": "dandelion"}, "c": {"preset": "tuned"}}
    spec = small_spec(instances=[group_of(optimum="solve", **keys)], operators=operators, steps=3000)
    ds = in_memory(spec, tmp_path)
    assert all((degrees(tree.astype(int)) <= limits).all() for tree in ds.best_tree.values.reshape(-1, 6))
    assert ds.optimum_proven.all() and ds.optimum_cost.item() == pytest.approx(weight_of(graph, best))
    assert sweep.metric(ds, "success").max("seed").all()


def test_they_bind_an_objective_unless_it_asks_for_them():
    @sweep.objective
    def plain(tree, graph):
        return float(tree.sum())

    @sweep.objective
    def asking(tree, graph, max_degree):
        return float(max_degree[tree[1]])

    grid = make_grid(small_spec(instances=[group_of(problem=[plain, asking])]))
    assert [entry.instance.has_degrees_by_node for entry in grid.instances] == [True, False]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ([1, 1, 1, 2], "add up to 6, and these allow 5"),
        ([2, 0, 2, 3], "of 1 should be"),
        ([2, 2.5, 2], "whole"),
    ],
)
def test_refusals(limits, message):
    with pytest.raises(sweep.InputError, match=message):
        make_grid(small_spec(instances=[group_of(limits)]))
