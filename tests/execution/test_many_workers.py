"""What keeps a large cluster busy: even tasks, a writer that holds nothing up, and going on after a loss."""

import heapq
import threading

import numpy as np
import pytest

import sweep
from benchmarks.crowd import crowd
from benchmarks.many_workers import Job, grid, measure
from sweep.errors import StorageError
from sweep.execution import batching, dispatch, recording
from sweep.execution.preparation import prepare
from sweep.execution.progress import Progress
from sweep.execution.recording import Recorder
from sweep.execution.results import FinishedBatch
from sweep.planning.grid import make_grid
from sweep.search.batch import compute
from sweep.store.location import Location
from sweep.store.schema import CELLS
from sweep.store.writer import Writer, writing
from tests.support import assert_same_results, pending_of, small_spec


def test_thirty_workers_finish_a_sweep_after_a_tenth_of_them_is_killed(tmp_path):
    job = Job(grid({100: 1}, core_seconds=60), str(tmp_path / "store"), loses_workers=True)
    with crowd(30, str(tmp_path)) as cluster:
        figures = measure(cluster, job, limit=200)
    assert (figures["workers"], figures["lost"]) == (30, 3)
    assert figures["stored"] == figures["runs"] == sweep.plan(job.spec).cells
    assert float(sweep.open(job.store).seconds.sum()) == pytest.approx(60, rel=0.1)
    assert 0 < figures["busy"] <= 1 and 0 < figures["median delay s"] <= figures["longest delay s"]


def test_the_tasks_of_a_thousand_cores_come_back_one_by_one_and_end_together():
    pending = pending_of(grid({100: 25}, core_seconds=50_000))
    queue, free_at, starts = batching.BatchQueue(pending), [0.0] * 1000, []
    while queue:
        starts.append(free_at[0])
        heapq.heapreplace(free_at, free_at[0] + pending.seconds[queue.take(1000)].sum())
    assert np.mean(free_at) / max(free_at) > 0.96
    assert np.bincount(np.array(starts[1000:2000], int)).max() < 150  # in any one second


def test_tasks_that_are_submitted_in_groups_give_the_same_bits(client, monkeypatch):
    spec, sizes, submit = small_spec(seeds=10), [], dispatch.submit_together
    expected = sweep.run(spec, client=client, progress=False)

    def counting_submit(client, function, batches, *rest):
        sizes.append(len(batches))
        return submit(client, function, batches, *rest)

    monkeypatch.setattr(batching, "_MOST_ITEMS", 1)
    monkeypatch.setattr(dispatch, "_LARGE_CLUSTER", 0)
    monkeypatch.setattr(dispatch, "_LAST_ROUNDS", 0)
    monkeypatch.setattr(dispatch, "submit_together", counting_submit)
    assert_same_results(sweep.run(spec, client=client, progress=False), expected)
    assert max(sizes) > 1 and sum(sizes) == len(pending_of(spec))


def test_cells_are_computed_while_the_store_is_busy(client, monkeypatch):
    received, all_have_come, waits = [], threading.Event(), []
    add, write = Recorder.add, Writer.write

    def counting_add(recorder, batch):
        add(recorder, batch)
        received.extend(batch.items)
        if len(received) == len(recorder.pending):
            all_have_come.set()

    def slow_write(writer, result_set, batches):
        waits.append(all_have_come.wait(60))
        write(writer, result_set, batches)

    monkeypatch.setattr(batching, "_MOST_ITEMS", 1)
    monkeypatch.setattr(Recorder, "add", counting_add)
    monkeypatch.setattr(Writer, "write", slow_write)
    ds = sweep.run(small_spec(seeds=10), client=client, progress=False)
    assert len(waits) > 1 and all(waits) and (ds.status == 1).all()


@pytest.fixture
def recorder_and_batches():
    """A recorder on a store in memory, and a finished batch for each of its last three cells."""
    with writing(Location(None)) as writer:
        pending = prepare(writer, make_grid(small_spec()), print)
        parts = np.flatnonzero(pending.items[:, 1] >= 0)[-3:, None]
        batches = [FinishedBatch(pending.items[part], compute(pending.batch(part, np.inf))) for part in parts]
        yield Recorder(writer, pending, Progress()), batches


def test_the_driver_waits_for_a_store_that_falls_far_behind(recorder_and_batches, monkeypatch):
    recorder, batches = recorder_and_batches
    monkeypatch.setattr(recording, "_MOST_GATHERED_BYTES", 1)
    for earlier, batch in enumerate(batches):
        recorder.add(batch)
        recorder.write_if_due()
        assert recorder.writer.cells.status.sum() >= earlier
    recorder.flush()
    assert recorder.writer.cells.status.sum() == 3


def test_nothing_is_written_after_a_write_has_failed(recorder_and_batches, monkeypatch):
    (recorder, batches), attempts = recorder_and_batches, []

    def refuse(writer, result_set, rows):
        attempts.append(result_set)
        raise StorageError("the disk is full")

    monkeypatch.setattr(Writer, "write", refuse)
    for batch in batches:
        recorder.add(batch)
        with pytest.raises(StorageError, match="the disk is full"):
            recorder.flush()
    assert attempts == [CELLS]
