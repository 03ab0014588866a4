"""What many tests share: the public files, small specs, and running things."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray as xr

import sweep
from sweep.execution.clusters import Connection
from sweep.execution.preparation import GridInStore, prepare
from sweep.execution.progress import Progress
from sweep.execution.recording import Recorder, recorded_run
from sweep.execution.results import FinishedBatch
from sweep.planning.grid import make_grid
from sweep.planning.operators import resolve
from sweep.search.batch import compute
from sweep.search.cells import Instance
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.results import Rows
from sweep.store.schema import CELLS
from sweep.store.snapshot import Snapshot
from sweep.store.writer import writing

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
THOROUGH = bool(os.environ.get("SWEEP_THOROUGH"))
SWEEP = [sys.executable, "-m", "sweep"]
RESULTS = ["status", "best_cost", "best_step", "best_tree", "distance_to_mst", "cost_trace", "distance_trace"]


def shared(relative):
    if not (SHARED / relative).exists():
        pytest.skip(f"needs {relative} in a folder named shared beside the checkout")
    return SHARED / relative


def small_spec(**changes):
    instances = [{"generate": "euclidean", "n": [6, 9], "count": 2}]
    operators = {"plain": {"mu": 10}, "biased": {"mu": 10, "mutation": "heuristic"}}
    return {"seeds": 3, "steps": 200, "instances": instances, "operators": operators} | changes


def write_spec(folder, spec, name="spec.toml"):
    (folder / name).write_text(tomli_w.dumps(spec), encoding="utf-8")
    return folder / name


def command(*arguments, **options):
    return subprocess.run([*SWEEP, *map(str, arguments)], capture_output=True, text=True, **options)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def assert_same_results(ds, expected):
    """Bit for bit, for the cells of `expected`, in whatever order `ds` has them."""
    picked = ds.sel({dim: expected[dim].values for dim in ("instance", "operator", "seed", "node")})
    xr.testing.assert_equal(
        picked[RESULTS].reset_coords(drop=True), expected[RESULTS].reset_coords(drop=True)
    )


def generated(n, generator="random", index=0, problem="ocst", **fields):
    return Instance(problem=problem, n=n, generator=generator, index=index, **fields)


def replicator_for(instance, steps=0, **settings):
    replicator = Replicator(Composition(instance, resolve(settings)[0]))
    replicator.load(PreparedInstance(instance), steps)
    return replicator


def tree_in(replicator, row):
    return [-1, *replicator.run.trees[row, 1 : replicator.run.network.n].tolist()]


@contextlib.contextmanager
def connected(**where):
    with Connection.choose(**where).open(Progress()) as cluster:
        yield cluster.client


def run_here(spec, store, recorded=False, **storage_options):
    """A sweep without Dask, for tests of the store. If it is `recorded`, the provenance gets an entry."""
    grid = make_grid(spec)
    with writing(Location(store, storage_options)) as writer:
        pending = prepare(writer, grid, print)
        if len(pending):
            result = compute(pending.batch(np.arange(len(pending)), np.inf))
            if result.refusal:
                raise sweep.InputError(result.refusal)
            with (
                recorded_run(writer, grid, {"cells": pending.cells}) if recorded else contextlib.nullcontext()
            ):
                recorder = Recorder(writer, pending, Progress())
                recorder.add(FinishedBatch(pending.items, result))
                recorder.flush()
    return pending.cells


def pending_of(spec):
    return GridInStore.of(make_grid(spec), Snapshot(Location(None))).pending


def begin_in_format(version, store):
    """Make what is run into this store next have that format. For format 1, it starts with a few cells."""
    if version == 1:
        with zipfile.ZipFile(ROOT / "tests/store/format-1.zip") as archive:
            for name in archive.namelist():
                if not name.endswith("/"):
                    Location(store).write(name, archive.read(name))


def format_of(store):
    return Manifest.of_existing(Location(store)).format_version


def alter(store, index, name="best_cost"):
    """Change the last bit of one stored value, as a faulty machine might have."""
    with writing(Location(store)) as writer:
        columns = writer.cells.read(np.array([index]))
        columns[name][:] = np.nextafter(columns[name], 0)
        writer.write(CELLS, [Rows(np.array([index]), columns)])


def in_memory(spec, folder, version=2):
    begin_in_format(version, folder / "expected.zarr")
    run_here(spec, folder / "expected.zarr")
    return sweep.open(folder / "expected.zarr").load()


def assert_done_cells_are_whole(store, expected):
    """And that the others show nothing. Returns how many are done."""
    ds = sweep.open(store).load()
    if not ds.status.size:
        return 0
    wanted = expected[RESULTS].sel({dim: ds[dim].values for dim in ("instance", "operator", "seed", "node")})
    done = ds.status.values == 1
    for name in RESULTS:
        np.testing.assert_array_equal(ds[name].values[done], wanted[name].values[done])
    assert np.isnan(ds.best_cost.values[~done]).all()
    return int(done.sum())


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def process(*arguments, **options):
    """In its own process group, which does not outlive the block."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with subprocess.Popen(list(map(str, arguments)), start_new_session=True, text=True, **options) as started:
        try:
            yield started
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(started.pid, signal.SIGKILL)


def done_in(store):
    try:
        return sweep.status(store)["done"]
    except sweep.InputError:
        return 0
