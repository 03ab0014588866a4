"""Sweeps in ordinary environments, which they leave as they were."""

import os
import shutil
import subprocess
import sys

import pytest

import sweep
from tests.support import SWEEP, assert_same_results, command, in_memory, run_here, small_spec, write_spec

TWO_THREADS = """
import logging, os, sys, warnings, dask, distributed, sweep
from concurrent.futures import ThreadPoolExecutor
def state():
    settings = repr(dask.config.get("distributed"))
    return dict(os.environ), settings, sys.modules["__main__"].__spec__, list(sys.path), os.getcwd()
before = state()
with ThreadPoolExecutor(2) as pool:
    runs = [pool.submit(sweep.run, "spec.toml", workers=1, progress=False) for _ in range(2)]
assert [int(run.result().status.sum()) for run in runs] == [24, 24]
assert state() == before, (state()[0].items() ^ before[0].items(), state()[1:], before[1:])
"""
PROFILED = """
from distributed import Client
from sweep.execution.local import local_cluster
def milliseconds(dask_worker):
    return {name: timer.callback_time for name, timer in dask_worker.periodic_callbacks.items()}
with local_cluster(1, lambda: None) as cluster, Client(cluster) as client:
    [timers] = client.run(milliseconds).values()
assert "profile" in timers and timers["tick"] == 500, timers
"""
DEBUGGED = """
import sys, sweep
@sweep.objective
def lines(tree, graph):
    return float(sys._getframe().f_lineno + sweep.trees.degrees(tree).sum())
"""


def test_two_threads_leave_the_process_as_it_was(tmp_path):
    write_spec(tmp_path, small_spec())
    subprocess.run([sys.executable, "-c", TWO_THREADS], cwd=tmp_path, check=True)


def test_local_workers_are_not_woken_many_times_a_second(client):
    def milliseconds(dask_worker):
        return {name: timer.callback_time for name, timer in dask_worker.periodic_callbacks.items()}

    timers = list(client.run(milliseconds).values())
    assert len(timers) == 2 and all(min(own.values()) >= 100 for own in timers), timers


def test_local_workers_keep_a_timer_that_the_user_has_set():
    environment = os.environ | {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "True"}
    subprocess.run([sys.executable, "-c", PROFILED], env=environment, check=True)


def test_a_long_tmpdir_and_a_closed_pipe(tmp_path):
    (scratch := tmp_path / ("x" * 120)).mkdir()
    arguments = [
        *SWEEP,
        "run",
        write_spec(tmp_path, small_spec()),
        "--store",
        tmp_path / "s",
        "--workers",
        "1",
    ]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment
    ) as run:
        run.stdout.close()
    assert run.returncode == 0 and sweep.status(tmp_path / "s")["done"] == 24


def test_numba_disable_jit_runs_plugins_as_python_and_kernels_as_ever(tmp_path):
    (tmp_path / "mine.py").write_text(DEBUGGED)
    spec = write_spec(tmp_path, small_spec(plugins=["mine.py"], problem="lines"))
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = command("run", spec, "--store", tmp_path / "s", "--workers", 1, env=environment)
    assert done.returncode == 0 and "NUMBA_DISABLE_JIT" in done.stderr


def test_file_urls(tmp_path):
    folder = tmp_path / "my 100% results"
    folder.mkdir()
    (folder / "net.csv").write_text("x,y\n0,0\n1,1\n2,4\n")
    spec = write_spec(
        folder, small_spec(instances=[{"files": (folder / "net.csv").as_uri(), "demands": "unit"}])
    )
    run_here(spec.as_uri(), (folder / "s.zarr").as_uri())
    sweep.export(sweep.open(f"file://localhost{folder}/s.zarr"), (folder / "r.csv").as_uri())
    assert sorted(os.listdir(folder)) == ["net.csv", "r.csv", "s.zarr", "spec.toml"] and os.listdir(
        tmp_path
    ) == [folder.name]
    with pytest.raises(sweep.InputError, match="names the host 'elsewhere'"):
        sweep.open("file://elsewhere/data/s.zarr")
    with pytest.raises(sweep.InputError, match="is a URL"):
        sweep.export(sweep.open(folder / "s.zarr"), "s3://bucket/r.csv")


def test_a_change_of_directory(tmp_path, monkeypatch):
    keys = small_spec(instances=[{"files": "net.csv", "demands": "unit"}])
    for name, n in (("first", 3), ("second", 4)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "net.csv").write_text("x,y\n" + "".join(f"{i},{i * i}\n" for i in range(n)))
        write_spec(tmp_path / name, keys)
    monkeypatch.chdir(tmp_path / "first")
    from_file, from_keys = sweep.Spec.from_file("spec.toml"), sweep.Spec(**keys)
    run_here(from_keys, "s.zarr")
    opened = sweep.open("s.zarr")
    monkeypatch.chdir(tmp_path / "second")
    assert_same_results(opened, in_memory(from_file, tmp_path / "a"))
    with pytest.raises(sweep.InputError, match=r"both in .*first.* and in .*second"):
        sweep.plan(from_keys)
    monkeypatch.chdir(tmp_path)
    assert_same_results(opened, in_memory(from_keys, tmp_path / "b"))


def test_an_open_dataset_outlives_an_extension_but_not_a_replacement(tmp_path):
    store, copy = tmp_path / "s", tmp_path / "copy"
    run_here(small_spec(), store)
    shutil.copytree(store, copy)
    before = sweep.open(store)
    run_here(small_spec(seeds=4), store)
    after = sweep.open(store)
    assert before.best_cost.notnull().all()
    shutil.rmtree(store)
    for replace, opened in (
        (lambda: None, before),
        (lambda: run_here(small_spec(steps=5), store), before),
        (lambda: shutil.rmtree(store) or copy.rename(store), after),
    ):
        replace()
        with pytest.raises(sweep.SweepError, match="removed or replaced"):
            opened.best_cost.compute()
