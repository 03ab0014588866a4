"""Separate `dask scheduler` and `dask worker` processes, over TLS."""

import os
import shutil
import subprocess

import pytest

import sweep
from tests.support import (
    ROOT,
    SWEEP,
    assert_same_results,
    command,
    connected,
    done_in,
    in_memory,
    process,
    small_spec,
    wait_for,
    write_spec,
)

ENDLESS = small_spec(seeds=20_000, steps=12_000)


def running(spec, store, cluster, folder):
    arguments = ("run", write_spec(folder, spec), "--store", store, "--cluster", cluster.profile)
    return process(*SWEEP, *arguments, stderr=subprocess.PIPE)


def test_a_sweep_with_a_plugin_over_tls_into_s3_with_a_late_worker(cluster, bucket, tmp_path):
    spec = small_spec(
        plugins=[str(ROOT / "examples/my_operators.py")],
        operators={"own": {"mutation": "swap_edge", "tries": [1, 3]}},
    )
    store = f"{bucket}/tls.zarr"
    with running(spec, store, cluster, tmp_path) as driver:
        assert "Dashboard" in driver.stderr.readline()
        cluster.add_worker()
        assert driver.wait() == 0
    assert_same_results(sweep.open(store), in_memory(spec, tmp_path))


def test_a_detached_sweep_outlives_its_client_and_can_be_cancelled(cluster, bucket, tmp_path):
    cluster.add_worker()
    store = f"{bucket}/detached.zarr"

    def submit(spec):
        return command(
            "submit", write_spec(tmp_path, spec), "--store", store, "--cluster", cluster.profile
        ).returncode

    assert submit(ENDLESS) == 0
    after_exit = done_in(store)
    wait_for(lambda: done_in(store) > after_exit)
    assert "Running: process" in command("status", store).stdout
    assert sweep.cancel(store) and not sweep.cancel(store)
    assert sweep.status(store)["last_run"]["outcome"] == "cancelled"
    finite = ENDLESS | {"seeds": list(range(19_980, 20_000))}
    assert submit(finite) == 0
    wait_for(lambda: sweep.status(store)["last_run"]["outcome"] == "finished")
    assert_same_results(sweep.open(store), in_memory(finite, tmp_path))


def test_a_lost_scheduler_ends_the_run_with_results_kept(cluster, tmp_path):
    cluster.add_worker()
    store = tmp_path / "s"
    with running(ENDLESS, store, cluster, tmp_path) as driver:
        done = wait_for(lambda: done_in(store))
        cluster.scheduler.kill()
        said = driver.communicate(timeout=25)[1]
    assert (
        driver.returncode == 1 and "lost the connection to the scheduler" in said and "Traceback" not in said
    )
    assert done_in(store) >= done


def test_a_worker_with_other_kernels_computes_nothing(cluster, tmp_path):
    shutil.copytree(ROOT / "sweep", tmp_path / "older" / "sweep")
    with (tmp_path / "older/sweep/search/forest.py").open("a") as file:
        file.write("# another version\n")
    cluster.add_worker(env=os.environ | {"PYTHONPATH": str(tmp_path / "older")})
    with pytest.raises(sweep.InputError, match=r"no worker can compute: tls://.* has kernel version"):
        sweep.run(small_spec(), tmp_path / "s", cluster=cluster.profile)
    assert done_in(tmp_path / "s") == 0
    cluster.add_worker()
    with connected(cluster=cluster.profile) as client:
        client.wait_for_workers(2)
        assert (sweep.run(small_spec(), tmp_path / "s", client=client).status == 1).all()
