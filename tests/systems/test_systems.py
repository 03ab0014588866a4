"""Linux on Arm and Windows, both emulated, give the bits that this machine gives."""

import os
import subprocess

import pytest

import sweep
from tests.support import ROOT, assert_same_results, in_memory, small_spec, write_spec
from tests.systems.environments import ARM, WINDOWS, WINE

pytestmark = [
    pytest.mark.skipif(not os.environ.get("SWEEP_SYSTEMS"), reason="runs in make test-systems"),
    pytest.mark.timeout(3600),
]


def run_on(system, *arguments, cwd=ROOT):
    root = f"Z:{ROOT}" if system is WINDOWS else str(ROOT)
    # Wine's Python starts only if its three streams are pipes.
    result = subprocess.run(
        [*system, *arguments],
        cwd=cwd,
        env=os.environ | WINE | {"PYTHONPATH": root},
        input=b"",
        capture_output=True,
    )
    assert result.returncode == 0, (result.stdout + result.stderr).decode(errors="replace")


@pytest.mark.parametrize("system", [ARM, WINDOWS], ids=["arm", "windows"])
def test_golden_digests(system):
    run_on(system, "-c", "from tests.search.test_golden import *; test_seeds_give_the_recorded_results()")


def test_a_sweep_on_arm(tmp_path):
    # An emulated process can start another only with the kernel's help, so the workers are threads.
    spec = write_spec(tmp_path, small_spec())
    script = (
        "import distributed, sweep\n"
        "loopback = dict(protocol='tcp://', host='127.0.0.1', dashboard_address='127.0.0.1:0')\n"
        "with distributed.Client(processes=False, n_workers=1, **loopback) as client:\n"
        f"    sweep.run({str(spec)!r}, 'store', client=client)"
    )
    run_on(ARM, "-c", script, cwd=tmp_path)
    assert_same_results(sweep.open(tmp_path / "store"), in_memory(small_spec(), tmp_path / "here"))


def test_a_sweep_on_windows_is_widened_verified_and_reported(tmp_path):
    for seeds in (2, 4):
        spec = small_spec(seeds=seeds, operators={"Köln ≥ 1": {}})
        write_spec(tmp_path, spec)
        run_on(WINDOWS, "-m", "sweep", "run", "spec.toml", "--store", "store", "--workers", "2", cwd=tmp_path)
    run_on(WINDOWS, "-m", "sweep", "verify", "store", cwd=tmp_path)
    run_on(WINDOWS, "-m", "sweep", "status", "store", cwd=tmp_path)
    run_on(WINDOWS, "-m", "sweep", "report", "store", "--out", "report.html", cwd=tmp_path)
    assert "Köln ≥ 1" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert_same_results(sweep.open(tmp_path / "store"), in_memory(spec, tmp_path / "here"))
