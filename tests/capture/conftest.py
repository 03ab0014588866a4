import runpy
import sys
import textwrap
import uuid

import pytest

import sweep
from tests.support import run_here

HEADER = "import functools, math, os, time\nimport numba\nimport numpy as np\nimport sweep\n"


class Study:
    """A folder in which a user writes plug-ins and runs them on one graph of 5 nodes."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text))
        return path

    def define(self, text):
        return runpy.run_path(str(self.write(f"m{uuid.uuid4().hex}.py", HEADER + textwrap.dedent(text))))

    def spec(self, **keys):
        group = {"generate": "random", "n": 5}
        return {"seeds": 2, "steps": 20, "instances": [group], "operators": {"ea": {"mu": 4}}} | keys

    def run(self, spec=None, store=None, **keys):
        store = self.folder / (store or uuid.uuid4().hex)
        run_here(spec or self.spec(**keys), store)
        return sweep.open(store).load()

    def cost(self, spec=None, **keys):
        ds = self.run(spec, **keys)
        assert ds.error.values.flat[0] == ""
        return float(ds.best_cost[0, 0, 0])


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield Study(tmp_path)
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
