"""Sweeps on graphs that are really large, through each place that their results reach."""

import pickle
import tracemalloc

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from distributed import get_task_stream
from scipy.sparse import coo_array

import sweep
from sweep.execution import parcels
from sweep.execution.preparation import prepare
from sweep.planning.grid import make_grid
from sweep.search.batch import compute
from sweep.search.snapshots import restore_snapshot, take_snapshot
from sweep.store.location import Location
from sweep.store.writer import writing
from tests.large.support import lattice_edges
from tests.support import (
    assert_same_results,
    command,
    connected,
    pending_of,
    replicator_for,
    run_here,
    shared,
    small_spec,
)

SIDE = 182  # so that there are more nodes than 15 bits can number
N = SIDE * SIDE


def lattice(side=SIDE):
    lower, upper, weights = lattice_edges(side)
    return coo_array((weights, (lower, upper)), (side * side,) * 2)


def spec_of(operators, side=SIDE, **group):
    instances = [{"graphs": {"lattice": lattice(side)}, **group}]
    return {"seeds": 2, "steps": 60, "instances": instances, "operators": operators}


@sweep.solver
def kruskal(graph, evaluate, seed):
    evaluate(nx.minimum_spanning_tree(graph.to_networkx()).edges)


@pytest.fixture(scope="module")
def client():
    with connected(workers=2) as client:
        yield client


def test_a_store_takes_a_large_graph_beside_a_smaller_one(client, tmp_path):
    store, operators = tmp_path / "s.zarr", {"ea": {"mu": 4}, "annealing": {"algorithm": "annealing"}}
    smaller = spec_of(operators, 60, demands="unit", prefix="smaller-")
    small = sweep.run(smaller, store, client=client).load()
    ds = sweep.run(spec_of(operators, demands="unit"), store, client=client)
    assert_same_results(sweep.open(store), small)
    tree = sweep.best_graph(ds, instance="lattice")
    assert nx.is_tree(tree) and len(tree) == N
    below = dict.fromkeys(tree, 1)
    for parent, node in reversed(list(nx.bfs_edges(tree, 0))):
        below[parent] += below[node]
    cost = sum(tree.edges[u, v]["weight"] * below[v] * (N - below[v]) for u, v in nx.bfs_edges(tree, 0))
    assert tree.graph["best_cost"] == cost
    assert command("verify", store).returncode == 0
    sweep.merge([store], tmp_path / "merged.zarr")
    assert_same_results(sweep.open(tmp_path / "merged.zarr"), sweep.open(store).load())
    lines = sweep.plot.tree(ds.sel(instance=["lattice"])).collections
    assert len(lines[0].get_segments()) + len(lines[2].get_segments()) == N - 1
    plt.close("all")


def test_a_store_of_small_graphs_says_that_it_suits_no_large_one(tmp_path, capsys):
    run_here(small_spec(), tmp_path)
    assert "A new store" not in capsys.readouterr().out
    with writing(Location(tmp_path)) as writer:
        prepare(writer, make_grid(spec_of(["tuned"], 60, demands="unit")), print)
    assert "a tree of 3,600 is spread over 113 files" in capsys.readouterr().out


def test_a_client_in_the_place_of_a_cluster_is_named(client):
    with pytest.raises(sweep.InputError, match="Pass a Dask Client as client"):
        sweep.run(small_spec(), cluster=client)


def test_a_large_search_goes_on_from_its_snapshot():
    grid = make_grid(spec_of({"ea": {"mu": 4}}, 46, demands="unit"))
    first, second = (replicator_for(grid.instances[0].instance, 60, mu=4) for _ in range(2))
    taken = []
    first.replicate(0, lambda step: 30 if step < 30 else taken.append(take_snapshot(first)) or 100)
    second.replicate(
        0, resume=lambda: restore_snapshot(second, taken[0]) and taken.append(second.run.step) is None
    )
    assert taken[1] == 30
    assert first.record.cost_trace.tobytes() == second.record.cost_trace.tobytes()


def test_a_worker_gets_a_large_graph_once(client):
    def count_fetches(dask_scheduler):
        fetches, answer = (
            dask_scheduler.__dict__.setdefault("fetches", []),
            dask_scheduler.handlers["get_metadata"],
        )
        dask_scheduler.handlers["get_metadata"] = lambda keys, **more: (
            fetches.append(keys) or answer(keys, **more)
        )

    client.run_on_scheduler(count_fetches)
    spec = spec_of({"annealing": {"algorithm": "annealing"}}, 120, problem="dcmst", max_degree=[3, 4])
    with get_task_stream(client) as tasks:
        ds = sweep.run(spec | {"seeds": 12, "steps": 1500}, client=client)
    assert (ds.status == 1).all() and len(tasks.data) > 6
    state = client.run_on_scheduler(
        lambda dask_scheduler: (dask_scheduler.fetches, dask_scheduler.task_metadata)
    )
    assert 1 <= len(state[0]) <= 2 and not state[1][parcels._SHELF]
    pending, sender = pending_of(spec), parcels.Parcels(client)
    assert len(pickle.dumps(sender.packed(pending.batch(np.arange(len(pending)), 1)))) < 10_000
    sender.close()


@pytest.mark.parametrize(
    "group",
    [
        {"problem": "ocst", "demands": "unit"},
        {"problem": "dcmst", "max_degree": 3},
        {"problem": "bdmst", "max_diameter": 400},
        {"problem": "cmst", "capacity": "n"},
        {"problem": "steiner", "terminals": 30},
        {"problem": "one-max"},
    ],
    ids=lambda group: group["problem"],
)
def test_no_problem_makes_a_matrix(group):
    def peak_bytes(side):
        spec = spec_of({"ea": {"mu": 4, "seed_mst": True}}, side, **group) | {"seeds": 1, "steps": 5}
        tracemalloc.start()
        try:
            pending = pending_of(spec)
            assert not compute(pending.batch(np.arange(len(pending)), np.inf)).errors
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    pending = pending_of(spec_of({"ea": {"mu": 4}}, 46, **group) | {"seeds": 1, "steps": 1})
    compute(pending.batch(np.arange(len(pending)), np.inf))  # which compiles
    assert peak_bytes(100) < 10_000**2 / 4  # a matrix of single bytes would be four times that


def test_optima_bounds_and_a_rival(tmp_path):
    spec = spec_of({"rival": {"algorithm": kruskal}}, 46, problem="dcmst", max_degree=4, optimum="solve")
    run_here(spec | {"seeds": 1}, tmp_path / "s.zarr")
    ds = sweep.open(tmp_path / "s.zarr")
    assert ds.optimum_proven.item() and ds.best_cost.item() == ds.optimum_cost.item() == ds.mst_cost.item()
    solution = sweep.solve(lattice(46), problem="dcmst", max_degree=3, steps=20_000)
    assert solution.lower_bound == ds.mst_cost.item() < solution.cost and not solution.proven
    demands = coo_array(([2.0, 3.0], ([0, 5], [2115, 900])), (2116, 2116))
    solution = sweep.solve({"weights": lattice(46), "demands": demands}, steps=500)
    paths = nx.from_scipy_sparse_array(lattice(46))
    bound = sum(
        d * nx.dijkstra_path_length(paths, u, v)
        for d, u, v in zip(demands.data, *demands.coords, strict=True)
    )
    assert solution.lower_bound == bound <= solution.cost


def test_a_pace_graph_is_solved_closely():
    graph = sweep.read_graph(shared("instances/steiner/track3-instance132.gr"))
    solution = sweep.solve(graph, problem="steiner", method="tuned", steps=5000)
    assert 217_647_693 <= solution.cost < 1.01 * 217_647_693


@pytest.mark.parametrize(
    ("operator", "group", "message"),
    [
        ({"encoding": "weighted"}, {}, r'weighted works on all pairs.*36 MB.*Use "link-node-biased"'),
        ({"encoding": "determinant"}, {}, 'Use "edge-set"'),
        ({"start": "shortest-path-tree"}, {"problem": "ocst", "demands": "unit"}, 'Use "mst"'),
        (
            {"algorithm": "construct", "heuristic": "ahuja-murty"},
            {"problem": "ocst", "demands": "unit"},
            "all pairs",
        ),
        ({"mutation": "subforest", "extent": 2100}, {}, "extent.*2,000 or less"),
        ({"preset": "tuned"}, {"problem": "cmst", "capacity": 2000}, 'Use "annealing"'),
        ({}, {"problem": "cmst", "capacity": 2000, "optimum": "solve"}, "optimum: its search"),
        ({}, {"problem": "ocst"}, r'Set demands = "unit" or a file.*36 MB'),
        ({}, {"problem": "ocst", "demands": "zipf"}, "36 MB"),
    ],
)
def test_what_needs_a_matrix_is_refused_when_planned(operator, group, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.plan(spec_of({"it": operator}, 46, **{"problem": "one-max", **group}))


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"generate": "euclidean", "n": 30_000}, r'7.2 GB.*"grid" and "delaunay"'),
        ({"generate": "correlated", "n": 2001, "problem": "momst"}, "are complete"),
        ({"generate": "grid", "n": 3000, "demands": "random"}, "72 MB"),
        ({"generate": "grid", "n": 1_000_001}, "1,000,000"),
    ],
)
def test_generators_refuse_past_their_limits(group, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.plan({"seeds": 1, "steps": 1, "instances": [group], "operators": ["tuned"]})


@pytest.mark.parametrize(
    ("side", "message"), [(SIDE, "up to 32,767 nodes"), (150, "archive_limit to 88,888")]
)
def test_fronts_that_would_not_fit_are_refused(side, message):
    graph = {"weights": lattice(side), "edge_data": {"delay": lattice(side) * 2}}
    instances = [{"graphs": {"g": graph}, "problem": "momst"}]
    with pytest.raises(sweep.InputError, match=message):
        sweep.plan({"seeds": 1, "steps": 1, "instances": instances, "operators": ["tuned"]})
