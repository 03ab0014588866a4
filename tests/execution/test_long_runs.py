"""Long cells: their snapshots in a store, and real workers and drivers that are killed or stopped."""

import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sweep
from sweep.execution import seals
from sweep.execution.batching import BatchQueue
from sweep.execution.preparation import prepare
from sweep.execution.replacing import Replacement
from sweep.execution.results import FinishedBatch
from sweep.execution.saving import SnapshotKeeper, SnapshotSettings
from sweep.planning.grid import make_grid
from sweep.search.batch import BatchResult
from sweep.store.failures import KILLED
from sweep.store.location import Location
from sweep.store.search_snapshots import FOLDER
from sweep.store.status import progress_line
from sweep.store.writer import writing
from tests.execution.test_detached import driver_of
from tests.execution.test_kills import group_of, workers_of
from tests.support import (
    SWEEP,
    assert_same_results,
    connected,
    in_memory,
    pending_of,
    process,
    run_here,
    small_spec,
    wait_for,
    write_spec,
)

SHORT = small_spec(seeds=2, instances=[{"generate": "euclidean", "n": 6}])
# The processor time of each cell in the test with twenty kills.
LONG_SECONDS = float(os.environ.get("SWEEP_TEST_LONG_SECONDS", 120))


def files_in(store):
    return Location(store).names_in(FOLDER)


def keeper_of(writer, said, spec=SHORT, **replaced):
    pending = prepare(writer, make_grid(spec), print, replaced=Replacement(**replaced))
    return SnapshotKeeper(writer, pending, SnapshotSettings(), said.append), pending


def save_every_cell(store, spec=SHORT):
    with writing(Location(store)) as writer:
        keeper, pending = keeper_of(writer, [], spec)
        cells = np.flatnonzero(pending.items[:, 1] >= 0).tolist()
        for fraction in (0.25, 0.5):
            keeper.write({position: (fraction, b"state %d" % position) for position in cells})
    return cells


def test_snapshots_stay_until_their_cell_ends(store):
    cells = save_every_cell(store)
    assert len(files_in(store)) == 4
    assert "plain, seed 0: 50.0% done, snapshot at 50.0%" in "\n".join(progress_line(sweep.status(store)))
    with writing(Location(store)) as writer:
        keeper_of(writer, [], SHORT | {"seeds": 1})  # another spec leaves them alone
        keeper, pending = keeper_of(writer, [])
        assert [keeper.read(position) for position in cells] == [b"state %d" % position for position in cells]
        result = BatchResult(np.zeros(3), errors={0: KILLED, 1: "it raised"})
        keeper.note_ended(FinishedBatch(pending.items[cells[:3]], result))
        keeper.remove(keeper.take_ended())
        assert keeper.positions == [cells[0], cells[3]] and len(files_in(store)) == 2


@pytest.mark.parametrize("fault", ["a bit", "empty", "another cell", "another version", "another user"])
def test_only_our_own_intact_snapshot_is_read(fault, tmp_path, monkeypatch):
    cells, said = save_every_cell(tmp_path), []
    paths = sorted((tmp_path / FOLDER).iterdir())
    contents = [path.read_bytes() for path in paths]
    for k, path in enumerate(paths):
        changed = {"a bit": contents[k][:-1] + b"?", "empty": b"", "another cell": contents[k - 1]}
        path.write_bytes(changed.get(fault, contents[k]))
    if fault == "another version":
        monkeypatch.setattr(seals, "kernel_version", lambda: "next")
    if fault == "another user":
        monkeypatch.setenv(seals.KEY_VARIABLE, "theirs")
    with writing(Location(tmp_path)) as writer:
        keeper, _ = keeper_of(writer, said)
        assert [keeper.read(position) for position in cells] == [None] * 4
    assert "starts afresh" in said[0] and files_in(tmp_path) == []


def test_replacing_and_the_next_run_remove_what_is_of_no_use(tmp_path):
    save_every_cell(tmp_path)
    with writing(Location(tmp_path)) as writer:
        keeper_of(writer, [], operators=["plain"])
    assert {cell["operator"] for cell in sweep.status(tmp_path)["long_cells"]} == {"biased"}
    run_here(SHORT, tmp_path)  # as if it were killed between writing the results and removing these
    (tmp_path / FOLDER / "stray").touch()
    assert sweep.status(tmp_path)["long_cells"] == [] and len(files_in(tmp_path)) == 3
    sweep.run(SHORT, tmp_path, progress=False)
    assert files_in(tmp_path) == []


def test_merge_drop_and_verify_take_no_notice(tmp_path):
    run_here(SHORT | {"seeds": 1}, store := tmp_path / "s")
    save_every_cell(store)
    sweep.merge([store], tmp_path / "merged")
    sweep.drop(store, tmp_path / "dropped", operator="plain")
    assert files_in(tmp_path / "merged") == files_in(tmp_path / "dropped") == []
    assert not sweep.verify(store, sample=0).damaged and len(files_in(store)) == 2


def test_a_bad_interval_is_refused(monkeypatch):
    monkeypatch.setenv("SWEEP_SNAPSHOT_SECONDS", "soon")
    with pytest.raises(sweep.InputError, match="SWEEP_SNAPSHOT_SECONDS"):
        sweep.run(SHORT)


def test_the_time_left_follows_a_running_cell():
    pending = pending_of(SHORT | {"seeds": 1, "steps": 10**9, "operators": {"plain": {}}})
    queue = BatchQueue(pending)
    queue.note_unfinished({int(pending.seconds.argmax()): (0.25, 100.0)})
    assert (queue.fraction_done, queue.seconds_left) == pytest.approx((0.25, 300), rel=0.01)


def long_spec(seconds, operators):
    """Return a spec whose cells each take about so much processor time here."""
    spec = {"seeds": 1, "instances": [{"generate": "euclidean", "n": 30}], "measures": ["diversity"]}
    tables = {}
    for label, table in operators.items():
        for steps in (1, 100_000):  # the first loads the kernels
            began = time.thread_time()
            run_here(spec | {"operators": {label: table | {"steps": steps}}}, None)
        tables[label] = table | {"steps": int(100_000 * seconds / (time.thread_time() - began))}
    return spec | {"operators": tables}


class Snapshots:
    """Watches a store's snapshots, which must never go back, as they would if a cell started afresh."""

    def __init__(self, store):
        self.store, self.furthest = store, {}

    def total(self):
        for file in sorted({file.split(".")[0]: file for file in files_in(self.store)}.values()):
            cell, millionths = file.split(".")
            assert int(millionths) >= self.furthest.get(cell, 0)
            self.furthest[cell] = int(millionths)
        return sum(self.furthest.values()) / 1e6

    def wait_for_gain(self, gain=0.0):
        time.sleep(0.2)  # for one that was on its way
        goal = self.total() + gain
        wait_for(lambda: self.total() > goal)


def assert_undisturbed(store, spec, folder):
    ds, expected = sweep.open(store), in_memory(spec, folder)
    assert_same_results(ds, expected)
    np.testing.assert_array_equal(ds.diversity, expected.diversity)
    assert files_in(store) == []


def test_a_cell_outlives_its_worker_and_its_driver_and_can_be_cancelled(
    cluster, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("SWEEP_SNAPSHOT_SECONDS", "0.1")
    workers = {worker.pid: worker for worker in (cluster.add_worker(), cluster.add_worker())}
    spec, saved = long_spec(1.5, {"ea": {}}), Snapshots(store := tmp_path / "s")
    arguments = ("run", write_spec(tmp_path, spec), "--store", store, "--cluster", cluster.profile)

    def busy_workers():
        tasks = client.run(lambda dask_worker: (os.getpid(), len(dask_worker.active_threads)))
        return [pid for pid, count in tasks.values() if count]

    with connected(cluster=cluster.profile) as client, ThreadPoolExecutor(1) as pool:
        with process(*SWEEP, *arguments) as driver:
            client.wait_for_workers(2)
            saved.wait_for_gain(0.15)
            workers[wait_for(lambda: len(busy := busy_workers()) == 1 and busy[0])].kill()
            saved.wait_for_gain()
            driver.kill()
        assert 0.15 < sweep.status(store)["long_cells"][0]["saved"] < 1
        run = pool.submit(sweep.run, spec, store, client=client)
        wait_for(lambda: saved.total() and run.done())
        assert_undisturbed(store, spec, tmp_path)

        run = pool.submit(
            sweep.run, spec | {"operators": {"endless": {"steps": 10**11}}}, store, client=client
        )
        try:
            saved.wait_for_gain()
            time.sleep(0.5)
        finally:
            sweep.cancel(store)
        wait_for(lambda: not busy_workers(), 5)
        assert str(run.exception()) == "cancelled" and "1 long cell at 0%" in capsys.readouterr().err


@sweep.solver(timeout=600)
def sleeper(graph, evaluate, seed):
    time.sleep(600)


def test_ctrl_c_frees_remote_workers_of_a_solver(cluster, tmp_path):
    cluster.add_worker()

    def is_busy():
        return any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    script = (
        "import sweep, sys; from tests.execution.test_long_runs import SHORT, sleeper; "
        "sweep.run(SHORT | {'operators': {'it': {'algorithm': sleeper}}}, cluster=sys.argv[1])"
    )
    with (
        connected(cluster=cluster.profile) as client,
        process(SWEEP[0], "-c", script, cluster.profile) as driver,
    ):
        wait_for(is_busy)
        time.sleep(10)
        assert is_busy()
        driver.send_signal(signal.SIGINT)
        wait_for(lambda: not is_busy(), 5)


def test_a_detached_sweep_goes_on_where_the_key_is_not_kept(cluster, tmp_path, monkeypatch):
    def add_worker():
        return cluster.add_worker(env=os.environ | {seals.KEY_VARIABLE: str(random.random())})

    monkeypatch.setenv("SWEEP_SNAPSHOT_SECONDS", "0.2")
    worker, spec, saved = add_worker(), long_spec(6, {"ea": {}}), Snapshots(store := tmp_path / "s")
    sweep.submit(spec, store, cluster=cluster.profile)
    for _ in range(2):
        saved.wait_for_gain(0.15)
        assert driver_of(store) == worker.pid
        worker.kill()
        worker = add_worker()
    saved.wait_for_gain()
    wait_for(lambda: not (state := sweep.status(store))["running"] and not state["stopped"])
    assert_undisturbed(store, spec, tmp_path)


@pytest.mark.timeout(3000)
def test_twenty_kills_change_no_bit(tmp_path, monkeypatch):
    """Every fourth kill takes the driver, and the others a worker."""
    monkeypatch.setenv("SWEEP_SNAPSHOT_SECONDS", str(LONG_SECONDS / 100))
    operators = {"ea": {}, "keys": {"encoding": "netkey", "mu": 10}, "annealing": {"algorithm": "annealing"}}
    spec, saved = long_spec(LONG_SECONDS, operators), Snapshots(store := tmp_path / "s")
    arguments, rng = ("run", write_spec(tmp_path, spec), "--store", store, "--workers", 2), random.Random(0)
    for _ in range(5):
        with process(*SWEEP, *arguments) as driver:
            for kill in range(4):
                saved.wait_for_gain(rng.uniform(0.03, 0.08))
                (driver if kill == 3 else rng.choice(wait_for(lambda: workers_of(driver)))).kill()
            driver.wait()
            wait_for(lambda: not group_of(driver), 30)
    with process(*SWEEP, *arguments) as driver:
        wait_for(lambda: saved.total() and driver.poll() is not None, 2000)
        assert driver.returncode == 0
    assert_undisturbed(store, spec, tmp_path)
