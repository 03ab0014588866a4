import json
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import sweep
from sweep.execution import batching
from sweep.graphs.generators import generate
from tests import oracles
from tests.support import alter, assert_same_results, in_memory, pending_of, small_spec


def test_results_do_not_depend_on_workers_batches_or_order(client, tmp_path, monkeypatch):
    spec = small_spec(seeds=6)
    expected = in_memory(spec, tmp_path)
    assert_same_results(sweep.run(spec, workers=1), expected)
    monkeypatch.setattr(batching, "_MOST_ITEMS", 1)
    turned = {"seeds": [5, 4, 3, 2, 1, 0], "operators": dict(reversed(spec["operators"].items()))}
    turned["instances"] = [{"generate": "euclidean", "n": [9, 6], "count": 3}]
    assert_same_results(sweep.run(spec | turned, client=client), expected)


def test_stored_costs_are_those_of_the_stored_trees(client):
    ds = sweep.run(small_spec(), client=client).load()
    for i, o, s in np.ndindex(ds.status.shape):
        cell = ds.isel(instance=i, operator=o, seed=s)
        graph = generate("euclidean", int(cell.n), int(cell.instance_index))
        cost = oracles.communication_cost(graph, oracles.edges_of(cell.best_tree.values))
        assert cell.best_cost == cell.cost_trace[-1] == pytest.approx(cost, 1e-13)
    (run,) = json.loads(ds.attrs["provenance"])
    assert (run["outcome"], run["done"], run["spec"]) == ("finished", 24, small_spec(problem="ocst"))
    assert {"treesweep", "kernels", "numba", "zarr"} <= run["versions"].keys()


def test_long_items_go_first_and_tasks_grow_with_the_cluster():
    spec = small_spec(
        seeds=3000, steps={10: 1000, 200: 320_000}, instances=[{"generate": "random", "n": [10, 200]}]
    )
    planned = pending_of(spec)
    assert planned.items[:, 0].tolist() == [1] * 6001 + [0] * 6001  # each after its MST
    huge = pending_of(spec | {"seeds": 400_000})
    for cores, seconds in ((2, 1), (1000, 40)):
        queue = batching.BatchQueue(huge)
        lengths = [huge.seconds[queue.take(cores)].sum() for _ in range(cores + 3)]
        assert seconds / 2 < lengths[-1] <= seconds


def test_verify_replays_from_the_store_alone_and_notices_a_change(store, client):
    groups = [{"graphs": {"given": oracles.awkward_graph("sparse", 7)}}, {"generate": "random", "n": 5}]
    sweep.run(small_spec(instances=groups), store, client=client)
    result = sweep.verify(store, sample=None, client=client)
    assert (result.ok, result.replayed) == (True, 12)
    alter(store, (0, 1, 2))
    assert sweep.verify(store, client=client).different == ["biased on given, seed 2: differs in best_cost"]


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        textwrap.dedent(f"""
            import sweep
            print(int(sweep.run({small_spec()!r}, workers=1).status.sum()))
        """)
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (
        done.stdout == "24\n"
        and "Dashboard: http://127.0.0.1:" in done.stderr
        and "Traceback" not in done.stderr
    )
