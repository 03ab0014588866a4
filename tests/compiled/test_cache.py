"""Compiled plug-ins are kept between processes, and an edit never runs old code."""

import json
import os
import resource
import shutil
import subprocess
import sys
import time

import pytest
from numba.core.errors import TypingError

from sweep.compiled import cache
from sweep.compiled.layouts import Layout
from sweep.search.plugins import compiling
from tests.support import ROOT, command, run_here, small_spec, write_spec

# Computes a cell for each file of plug-ins, as a worker would. It prints the costs, and what it compiled.
WORKER = """
import json, sys
import numpy as np
from numba.core import event
from sweep.execution.preparation import GridInStore
from sweep.planning.grid import make_grid
from sweep.search.batch import compute
from sweep.store.location import Location
from sweep.store.snapshot import Snapshot

costs, notices = [], []
with event.install_recorder("numba:compile") as recorder:
    for file in sys.argv[1:]:
        spec = dict(plugins=[file], problem="mine", seeds=1, steps=5, operators={"ea": {"mu": 2}})
        grid = make_grid(spec | {"instances": [{"generate": "random", "n": 5}]})
        pending = GridInStore.of(grid, Snapshot(Location(None))).pending
        result = compute(pending.batch(np.arange(len(pending)), np.inf))
        assert not result.errors and not result.refusal, result
        costs.append(float(np.nanmax(result.columns["best_cost"])))
        notices += result.notices
compiled = [e.data["dispatcher"].py_func.__name__ for _, e in recorder.buffer if e.is_start]
print(json.dumps(dict(costs=costs, compiled=compiled, notices=notices)))
"""
PLUGIN = """
import sweep
from sweep.trees import degrees
import theirs

CONSTANT = {constant}

def helper():
    return {helper}

@sweep.objective
def mine(tree, graph):
    return {function} + helper() + CONSTANT + theirs.value() + degrees(tree).sum() - 8
"""
FIRST = {"function": 1, "helper": 10, "constant": 100, "module": 1000}


def write_plugin(folder, **edits):
    """Return a file whose objective is the sum of four numbers, each of which is in another place."""
    numbers = FIRST | edits
    folder.mkdir(exist_ok=True)
    (folder / "theirs.py").write_text(f"def value():\n    return {numbers['module']}\n")
    (folder / "mine.py").write_text(PLUGIN.format(**numbers))
    return folder / "mine.py"


def write_objective(path, body, before=""):
    path.write_text(f"import sweep\n{before}\n@sweep.objective\ndef mine(tree, graph):\n    {body}\n")
    return path


class Machine:
    """Starts processes that share a cache of their own, which begins with the kernels of `origin`."""

    def __init__(self, root, origin):
        self.folder = root / origin.name
        shutil.copytree(origin, self.folder)
        self._at_first = set(self.folder.glob("*.code"))
        self.environment = os.environ | {"SWEEP_CACHE_DIR": str(root), "PYTHONPATH": str(ROOT)}

    @property
    def new_files(self):
        return set(self.folder.glob("*.code")) - self._at_first

    def start(self, *files, preexec_fn=None, **environment):
        options = {"stdout": subprocess.PIPE, "env": self.environment | environment, "preexec_fn": preexec_fn}
        return subprocess.Popen([sys.executable, "-c", WORKER, *files], **options)

    def run(self, *files, **options):
        return answer_of(self.start(*files, **options))


def answer_of(process):
    said = process.communicate()[0]
    assert process.returncode == 0
    return json.loads(said.splitlines()[-1])


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    """The usual cache, with the built-in kernels that these tests need."""
    folder = tmp_path_factory.mktemp("kernels")
    plugin = write_objective(folder / "other.py", "return 1.0 * graph.n")
    spec = small_spec(plugins=[str(plugin)], problem="mine", seeds=1, steps=5, operators={"ea": {"mu": 2}})
    run_here(spec, folder / "s")
    return cache.cache_folder()


@pytest.fixture
def machine(kernels, tmp_path):
    return Machine(tmp_path / "cache", kernels)


def test_one_process_compiles_and_no_edit_runs_old_code(machine, tmp_path):
    first = write_plugin(tmp_path / "study")
    rivals = [answer_of(process) for process in [machine.start(first), machine.start(first)]]
    assert [answer["costs"] for answer in rivals] == [[1111], [1111]]
    assert sum(answer["compiled"].count("mine") for answer in rivals) == 1

    edited = [write_plugin(tmp_path / place, **{place: 2 * number}) for place, number in FIRST.items()]
    write_plugin(tmp_path / "study", function=3)
    answer = machine.run(first, *edited)
    assert answer["costs"] == [1113, 1112, 1121, 1211, 2111] and answer["compiled"].count("mine") == 5

    answer = machine.run(write_plugin(tmp_path / "undone"), first, *edited)
    assert answer == {"costs": [1111, 1113, 1112, 1121, 1211, 2111], "compiled": [], "notices": []}


def test_versions_with_the_same_symbols_meet_in_one_process(machine, tmp_path):
    helper = "def helper(tree):\n    print(tree.astype('{}'))\n    return {}"
    files = [
        write_objective(tmp_path / f"{dtype}.py", "return helper(tree)", helper.format(dtype, cost))
        for cost, dtype in enumerate(("float64", "int8"))
    ]
    for file in files:
        assert "mine" in machine.run(file)["compiled"]
    lines = machine.start(*files).communicate()[0].decode().splitlines()
    assert json.loads(lines[-1]) == {"costs": [0, 1], "compiled": [], "notices": []}
    assert lines[0].startswith("[-1. ") and lines[-2].startswith("[-1 ")


def test_a_refusal_is_remembered_until_the_plugin_is_edited(machine, tmp_path):
    plugin = write_objective(tmp_path / "mine.py", "return float(fractions.Fraction(7))", "import fractions")
    first, second = machine.run(plugin), machine.run(plugin)
    assert "mine" in first["compiled"] and "runs as plain Python" in first["notices"][0]
    assert second == first | {"compiled": [], "costs": [7]}
    assert machine.run(write_objective(plugin, "return 7.0"))["notices"] == []


@pytest.mark.parametrize(("cause", "tries"), [(None, 1), (MemoryError(), 2), (OSError(), 2)])
def test_an_accident_is_not_remembered(cause, tries, tmp_path, monkeypatch):
    calls = []

    def fail(*key):
        calls.append(key)
        raise TypingError("no") from cause

    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(compiling, "_compile", fail)
    for _ in range(2):
        assert compiling._compiled.__wrapped__("objective", "mine", "mine = 1", (), 1, Layout.SMALL) == (
            None,
            "no",
        )
    assert len(calls) == tries


def test_each_thing_that_code_depends_on_is_in_the_key(tmp_path, monkeypatch):
    def refuse(*key):
        raise TypingError("no")

    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(compiling, "_compile", refuse)
    key = {"role": "objective", "name": "mine", "source": "mine = 1", "arguments": (), "sign": 1}
    key["layout"] = Layout.SMALL

    def files_after(**changes):
        compiling._compiled.__wrapped__(**key | changes)
        return len(list(tmp_path.glob("cache/*.code")))

    assert files_after() == files_after() == 1
    assert files_after(role="exchange") == 2 and files_after(arguments=(("", "frame.tree"),)) == 3
    assert files_after(sign=-1) == 4 and files_after(sign=(1, -1)) == 5
    assert files_after(layout=Layout.LARGE) == 6
    monkeypatch.setattr("numba.config.BOUNDSCHECK", 0)
    assert files_after() == 7
    monkeypatch.setattr("sys.version", "another")
    assert files_after() == 8
    monkeypatch.setattr("numba.core.codegen.JITCPUCodegen.magic_tuple", lambda _: "another CPU")
    assert files_after() == 9
    (tmp_path / "extension-1.0.dist-info").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    assert files_after() == 10
    (tmp_path / "younger_than_this_process.py").touch()
    assert files_after(source="import younger_than_this_process") == 10


def test_a_users_overload_is_never_kept(machine, tmp_path):
    overload = (
        "import math, numba.extending\nnumba.extending.overload(math.comb)(lambda n, k: lambda n, k: {})"
    )
    for value in (1, 2):
        plugin = write_objective(tmp_path / "mine.py", "return math.comb(graph.n, 2)", overload.format(value))
        assert "mine" in machine.run(plugin)["compiled"]


def test_a_damaged_plugin_or_a_full_disk_only_costs_time(machine, tmp_path):
    plugin = write_plugin(tmp_path / "study")
    full = machine.run(plugin, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    assert full["costs"] == [1111] and "cannot be kept" in full["notices"][0] and not machine.new_files
    machine.run(plugin)
    for path in machine.new_files:
        content = bytearray(path.read_bytes())
        content[len(content) // 8] ^= 1
        path.write_bytes(content)
    mended = machine.run(plugin)
    assert mended["costs"] == [1111] and "mine" in mended["compiled"]
    assert machine.run(plugin)["compiled"] == []


def test_an_installed_package_that_is_edited_in_place(machine, tmp_path):
    (installed := tmp_path / "site-packages").mkdir()
    plugin = write_objective(tmp_path / "mine.py", "return library.value()", "import library")
    path = os.pathsep.join(map(str, (ROOT, installed)))
    for value in (1, 2):
        (installed / "library.py").write_text(
            f"import numba\n@numba.njit\ndef value():\n    return {value}\n"
        )
        time.sleep(1.5)  # a process's start is only known to a second
        first, second = (machine.run(plugin, PYTHONPATH=path) for _ in range(2))
        assert first["costs"] == second["costs"] == [value]
        assert "mine" in first["compiled"] and "mine" not in second["compiled"]


def test_code_that_holds_addresses_is_compiled_by_each_process(machine, tmp_path):
    (installed := tmp_path / "site-packages").mkdir()
    (installed / "library.py").write_text(
        "import ctypes, numba\n"
        "labs = ctypes.CFUNCTYPE(ctypes.c_long, ctypes.c_long)(('labs', ctypes.CDLL(None)))\n"
        "size = numba.njit(lambda x: labs(x))\n"
    )
    time.sleep(1.5)
    large = "import numpy as np\nTABLE = np.arange(130_000.0)"
    files = [
        write_objective(tmp_path / "large.py", "return TABLE[graph.n]", large),
        write_objective(tmp_path / "foreign.py", "return library.size(-graph.n)", "import library"),
    ]
    for _ in range(2):
        answer = machine.run(*files, PYTHONPATH=os.pathsep.join(map(str, (ROOT, installed))))
        assert answer["costs"] == [5, 5] and answer["notices"] == [] and answer["compiled"].count("mine") == 2


def test_whole_sweeps_share_a_plugin_and_notice_its_edits(machine, tmp_path):
    spec = write_spec(tmp_path, small_spec(plugins=["mine.py"], problem="mine", seeds=1))
    sizes = []
    for turn, (module, mean) in enumerate([(1000, "1,116"), (1000, "1,116"), (2000, "2,116")]):
        write_plugin(tmp_path, module=module)
        done = command("run", spec, "--store", tmp_path / f"s{turn}", "--workers", 2, env=machine.environment)
        assert done.returncode == 0 and mean in done.stdout, done
        sizes.append(len(machine.new_files))
    assert sizes[1:] == [sizes[0], sizes[0] + 1]
