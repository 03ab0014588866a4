"""A detached sweep whose workers come and go."""

import os
import random
import time

import pytest

import sweep
from sweep.store.location import Location
from sweep.store.lock import current_writer
from sweep.store.manifest import Manifest
from tests.support import (
    THOROUGH,
    assert_same_results,
    command,
    connected,
    done_in,
    in_memory,
    small_spec,
    wait_for,
)

ENDLESS = small_spec(seeds=20_000, steps=12_000)


def driver_of(store):
    return (writer := current_writer(Location(store))) and writer[1]["holding"] and writer[1]["pid"]


@pytest.mark.timeout(1500)
def test_kills_and_retirements_change_nothing(cluster, tmp_path):
    upsets, store, rng = 50 if THOROUGH else 5, tmp_path / "s", random.Random(0)
    spec = small_spec(seeds=90 * upsets, steps=12_000)
    workers = {worker.pid: worker for worker in (cluster.add_worker(), cluster.add_worker())}
    with connected(cluster=cluster.profile) as client:
        sweep.submit(spec, store, client=client)
        for k in range(upsets):
            driver = wait_for(lambda: (pid := driver_of(store)) in workers and pid)
            time.sleep(rng.uniform(0, 1.2))
            assert sweep.status(store)["pending"], "the sweep was too short for this test"
            victim = workers.pop(driver if k < 5 or rng.random() < 0.6 else rng.choice(list(workers)))
            addresses = {pid: address for address, pid in client.run(os.getpid, on_error="ignore").items()}
            if k % 5 == 1 and victim.pid in addresses:
                client.retire_workers([addresses[victim.pid]], close_workers=True)
            else:
                victim.terminate() if k % 10 == 9 else victim.kill()
            added = cluster.add_worker()
            workers[added.pid] = added
    wait_for(lambda: not (state := sweep.status(store))["running"] and not state["stopped"], 600)
    assert_same_results(sweep.open(store), in_memory(spec, tmp_path))
    assert len(Manifest.of_existing(Location(store)).provenance) > 3


def test_it_waits_at_zero_workers_and_says_why_it_stopped(cluster, tmp_path):
    store, worker = tmp_path / "s", cluster.add_worker()
    sweep.submit(ENDLESS, store, cluster=cluster.profile)
    worker.kill()
    assert "has no driver (its process was killed" in wait_for(lambda: sweep.status(store)["stopped"])
    done, worker = done_in(store), cluster.add_worker()
    wait_for(lambda: done_in(store) > done)
    cluster.scheduler.kill()
    wait_for(lambda: sweep.status(store)["stopped"])
    assert "lost the connection to the scheduler" in command("status", store).stdout
    assert sweep.cancel(store) and sweep.status(store)["stopped"] == "cancelled"


def test_a_cancelled_sweep_does_not_come_back_with_a_worker(cluster, tmp_path):
    store, worker = tmp_path / "s", cluster.add_worker()
    with connected(cluster=cluster.profile) as client:
        sweep.submit(ENDLESS, store, client=client)
        worker.kill()
        wait_for(lambda: sweep.status(store)["stopped"])
        assert sweep.cancel(store)
        cluster.add_worker()
        wait_for(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    assert len(Manifest.of_existing(Location(store)).provenance) == 1


def test_a_submission_that_finds_no_worker_is_withdrawn(cluster, tmp_path):
    with pytest.raises(sweep.IncompleteRun, match=r"waited 1.* for a worker"):
        sweep.submit(ENDLESS, tmp_path / "s", cluster=cluster.profile, wait=1)
    assert "withdrawn" in sweep.status(tmp_path / "s")["stopped"]
