"""Real signals to real processes."""

import contextlib
import os
import random
import resource
import signal
import subprocess
import time

import psutil
import pytest

import sweep
from tests.support import (
    SWEEP,
    THOROUGH,
    assert_done_cells_are_whole,
    assert_same_results,
    begin_in_format,
    command,
    done_in,
    in_memory,
    process,
    small_spec,
    wait_for,
    write_spec,
)

SPEC = small_spec(seeds=100, steps=12_000)
ENDLESS = SPEC | {"seeds": 20_000}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return in_memory(SPEC, tmp_path_factory.mktemp("undisturbed"))


def running(spec, store, folder, **options):
    return process(*SWEEP, "run", write_spec(folder, spec), "--store", store, "--workers", 2, **options)


def group_of(driver):
    members = []
    for other in psutil.process_iter():
        with contextlib.suppress(OSError, psutil.Error):
            members += (
                [other]
                if os.getpgid(other.pid) == driver.pid and other.status() != psutil.STATUS_ZOMBIE
                else []
            )
    return members


def workers_of(driver):
    with contextlib.suppress(psutil.Error):
        return [worker for child in psutil.Process(driver.pid).children() for worker in child.children()]
    return []


def holds_the_store(driver, store):
    with contextlib.suppress(sweep.InputError):
        return driver.poll() is not None or sweep.status(store)["running"]
    return False


@pytest.mark.parametrize("round_", range(5 if THOROUGH else 1))
@pytest.mark.parametrize("version", [1, 2])
def test_kills_at_random_moments_change_nothing(store, version, round_, tmp_path):
    expected = in_memory(SPEC, tmp_path, version)
    begin_in_format(version, store)
    rng, done, kills = random.Random(round_ + 10 * ("://" in store)), 0, 0
    narrow = SPEC | {"seeds": 40, "instances": [{"generate": "euclidean", "n": 6, "count": 2}]}
    # Soon after the lock is taken comes creation or extension; after the workers start, the writes.
    moments = [(narrow, False), (narrow, True), (SPEC, False), (SPEC, True)]
    for spec, at_work in moments if THOROUGH else moments[1:3]:
        with running(spec, store, tmp_path) as driver:
            wait_for(lambda: holds_the_store(driver, store))
            if at_work:
                victims = wait_for(lambda: workers_of(driver))
                time.sleep(rng.uniform(0, 0.6))
                rng.choice(victims).kill()
                kills += 1
            time.sleep(rng.uniform(0, 0.8 if at_work else 0.3))
            kills += driver.poll() is None
            driver.kill()
            driver.wait()
            wait_for(lambda: not group_of(driver), 30)
        before, done = done, assert_done_cells_are_whole(store, expected)
        assert done >= before
    with running(SPEC, store, tmp_path) as driver:
        wait_for(lambda: done_in(store) > done and workers_of(driver))[0].kill()
        assert driver.wait() == 0
    assert_same_results(sweep.open(store), expected)
    print(f"{kills + 1} kills")


@pytest.mark.parametrize("how", ["ctrl-c", "sigterm", "cancel"])
def test_stopping_keeps_results_and_leaves_no_process(how, tmp_path):
    store = tmp_path / "s"
    with running(ENDLESS, store, tmp_path, stderr=subprocess.PIPE) as driver:
        done = wait_for(lambda: done_in(store))
        assert sweep.open(store).best_cost.count() >= done
        if how == "cancel":
            second = command("run", tmp_path / "spec.toml", "--store", store)
            assert second.returncode == 2 and f"being written by process {driver.pid}" in second.stderr
            assert command("cancel", store).returncode == 0
        else:
            os.killpg(driver.pid, signal.SIGINT) if how == "ctrl-c" else driver.terminate()
        said = driver.communicate(timeout=30)[1]
        wait_for(lambda: not group_of(driver), 30)
    state = sweep.status(store)
    assert driver.returncode == 1 and "Traceback" not in said
    assert f" {state['done']:,} of 160,000 cells in" in said and state["done"] >= done
    assert (state["running"], state["last_run"]["outcome"]) == (
        False,
        "cancelled" if how == "cancel" else "interrupted",
    )


def test_ctrl_c_does_not_wait_for_a_long_replicate(tmp_path):
    spec = small_spec(
        seeds=1,
        operators={"quick": {}, "endless": {"steps": 10**11}},
        instances=[{"generate": "random", "n": 6}],
    )
    with running(spec, tmp_path / "s", tmp_path) as driver:
        wait_for(lambda: any(worker.cpu_times().user > 2 for worker in workers_of(driver)))
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(30) == 1
        wait_for(lambda: not group_of(driver), 30)


def test_a_disk_that_refuses_writes_loses_nothing(expected, tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    arguments = ("run", write_spec(tmp_path, SPEC), "--store", tmp_path / "s")
    refused = command(*arguments, preexec_fn=limit_files)
    assert (
        refused.returncode == 1
        and refused.stderr.endswith("File too large\n")
        and "Traceback" not in refused.stderr
    )
    assert assert_done_cells_are_whole(tmp_path / "s", expected) < 800
    assert command(*arguments).returncode == 0
    assert_same_results(sweep.open(tmp_path / "s"), expected)
