"""What a small sweep leaves out in order to start and end quickly, and that nothing is lost by it."""

import subprocess
import sys
import urllib.request

from tests.support import command, run_here, small_spec, write_spec

UNCLOSED = """
import sweep
log = open("log.txt", "w")
log.write("imported")
@sweep.measure
def unused(tree, graph):
    return 1.0
"""
SETS_THE_ENVIRONMENT = """
import os, sweep
os.environ["NUMBA_DISABLE_JIT"] = "1"
@sweep.objective
def nodes(tree, graph):
    return 1.0 * graph.n
"""
SLOW_TO_IMPORT = {
    "bokeh",
    "dask.array.core",
    "matplotlib",
    "prometheus_client",
    "scipy.linalg",
    "scipy.stats",
}


def test_a_small_sweep_imports_nothing_slow_and_flushes_the_users_files(tmp_path):
    run_here(small_spec(), tmp_path / "compiling")
    (tmp_path / "mine.py").write_text(UNCLOSED)
    spec = write_spec(tmp_path, small_spec(plugins=["mine.py"]))
    # The workers inherit the option.
    arguments = [sys.executable, "-X", "importtime", "-m", "sweep", "run", spec, "--workers", "1"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = [line.rpartition("|")[2].strip() for line in done.stderr.splitlines()]
    assert "distributed" in imported and not SLOW_TO_IMPORT.intersection(imported)
    assert "biased" in done.stdout and (tmp_path / "log.txt").read_text() == "imported"


def test_the_dashboard_is_there_when_it_is_asked_for(client):
    site = client.dashboard_link.removesuffix("/status")
    assert site.startswith("http://127.0.0.1:")
    for page, word in {"status": "bokeh", "": "bokeh", "health": "ok", "json/counts.json": "workers"}.items():
        with urllib.request.urlopen(f"{site}/{page}") as response:
            assert word in response.read().decode().lower()


def test_workers_get_the_environment_that_a_plugin_file_sets(tmp_path):
    (tmp_path / "mine.py").write_text(SETS_THE_ENVIRONMENT)
    spec = write_spec(tmp_path, small_spec(plugins=["mine.py"], problem="nodes"))
    done = command("run", spec, "--store", tmp_path / "s", "--workers", 1)
    assert done.returncode == 0 and "NUMBA_DISABLE_JIT is set" in done.stderr
