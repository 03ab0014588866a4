"""What many tests share: the public files, small specs, and running things."""

import subprocess
import sys
import time
from pathlib import Path

import pytest
import tomli_w
import xarray as xr

from sweep.planning.operators import resolve
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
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
    replicator = Replicator(instance, resolve(settings)[0])
    replicator.load(PreparedInstance(instance), steps)
    return replicator


def tree_in(replicator, row):
    return [-1, *replicator.run.trees[row, 1 : replicator.run.network.n].tolist()]
