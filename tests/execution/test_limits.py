"""Too little memory, and a cache that cannot be trusted."""

import os
import resource
import subprocess
import sys

import pytest

import sweep
from sweep.compiled.version import NUMBA_RELEASES, check_numba
from tests.support import ROOT, small_spec

KERNEL = """
from sweep.compiled import cache, machine_code
from sweep.compiled.jit import entry

@entry
def twice(x: int) -> int:
    return 2 * x

print(twice(21), len(machine_code._loaded), *cache.PROBLEMS)
"""


def test_what_exceeds_a_workers_limit_fails_and_kills_nothing(cluster, tmp_path):
    worker = cluster.add_worker("--memory-limit", "1GB")
    spec = small_spec(
        seeds=1,
        instances=[{"generate": "euclidean", "n": 24, "optimum": "solve"}],
        operators={"small": {}, "huge": {"encoding": "netkey", "mu": 900_000}},
    )
    with pytest.warns(sweep.SweepWarning, match="1 cell and 1 MST or optimum failed"):
        sweep.run(spec, tmp_path / "s", cluster=cluster.profile)
    messages = [failure["message"] for failure in sweep.status(tmp_path / "s")["failures"]]
    assert all("of the worker's memory limit of 1.0 GB" in message for message in messages)
    assert worker.poll() is None


def test_a_damaged_or_full_cache_only_costs_time(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(**options):
        environment = os.environ | {"SWEEP_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, tmp_path / "kernel.py"], env=environment, text=True, **options
        )

    full = run(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    assert full.startswith("42 0 Compiled kernels cannot be kept") and run() == "42 0\n"
    (path,) = (tmp_path / "cache").rglob("*.code")
    whole = path.read_bytes()
    for damaged in (whole[:50], whole[:500] + bytes(100) + whole[600:]):
        path.write_bytes(damaged)
        assert run() == "42 0\n"
    assert run() == "42 1\n"


def test_an_untested_numba_is_refused_in_one_line():
    (_, oldest), (_, newest) = NUMBA_RELEASES
    requirement = f"numba>=0.{oldest},<0.{newest + 1}"
    assert f'"{requirement}"' in (ROOT / "pyproject.toml").read_text()
    for minor in (oldest - 1, newest + 1):
        with pytest.raises(sweep.InputError, match=requirement):
            check_numba(f"0.{minor}.0rc1")
