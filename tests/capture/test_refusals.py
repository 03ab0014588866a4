"""Whatever a result depends on is part of its identity, or is refused with the way on."""

import json
import shutil
from pathlib import Path

import pytest

import sweep
from sweep.execution import versions
from tests.support import run_here

GENERATOR = "another random generator"


def objective(body, before=""):
    return f"{before}\n@sweep.objective\ndef flat(tree, graph):\n    {body}"


@pytest.mark.parametrize(
    ("body", "before", "message"),
    [
        ("import tariff; return tariff.FEE", "", "imports tariff in its body.*from tariff import"),
        ("from tariff import FEE; return FEE", "", "imports tariff in its body"),
        ("return importlib.import_module('tariff').FEE", "import importlib", "imports tariff in its body"),
        ("return __import__(NAME).FEE", "NAME = 'tariff'", "computed name"),
        ("return float(open('fee.txt').read())", "", "reads a file.*outside the function"),
        ("return np.loadtxt('fee.txt').sum()", "", "reads a file"),
        (
            "return float(Path('fee.txt').read_text())",
            "from pathlib import Path",
            r"reads the file .*fee\.txt",
        ),
        ("return float(os.environ['FEE'])", "", r"os\.environ.*into a constant"),
        ("return globals().get('FEE', 0)", "FEE = 1", "uses globals"),
        ("return fees.low", "import types\nfees = types.SimpleNamespace(low=1)", "a SimpleNamespace"),
        ("return fees.sum()", "fees = np.ma.array([1, 2], mask=[0, 1])", "a MaskedArray"),
        (
            "return cut(2.5)",
            "@numba.njit('int64(float64)')\ndef cut(x):\n    return x",
            "declared Numba types",
        ),
        ("from random import random; return random()", "", GENERATOR),
        ("import numpy.random as r; return r.rand()", "", GENERATOR),
        ("import numpy.random as r; return r.rand(1)[0]", "", GENERATOR),
        ("return own.random()", "own = np.random.default_rng(1)", GENERATOR),
        ("return stats.uniform.rvs()", "from scipy import stats", GENERATOR),
        ("return nx.gnp_random_graph(30, 0.5).size()", "import networkx as nx", GENERATOR),
        ("return os.urandom(1)[0]", "", GENERATOR),
        ("return time.time()", "", "the clock"),
    ],
)
def test_hidden_inputs_are_refused(study, body, before, message):
    study.write("tariff.py", "FEE = 1.0")
    study.write("fee.txt", "1.0")
    with pytest.raises(sweep.InputError, match=message):
        study.run(problem=study.define(objective(body, before))["flat"])


def test_a_generator_that_is_used_only_late_in_a_run_is_found(study):
    body = "calls.append(1); return -stats.uniform.rvs() if len(calls) > 900 else 0.0"
    plugin = study.define(objective(body, "from scipy import stats\ncalls = []"))["flat"]
    with pytest.raises(sweep.InputError, match=GENERATOR):
        study.run(problem=plugin, steps=1000)


def test_a_workers_refusal_ends_the_run_and_stores_nothing(study, client):
    plugin = study.define(objective("return stats.uniform.rvs()", "from scipy import stats"))["flat"]
    with pytest.raises(sweep.InputError, match=GENERATOR):
        sweep.run(study.spec(problem=plugin), study.folder / "s", client=client, progress=False)
    assert sweep.status(study.folder / "s")["done"] == 0


def test_seeded_libraries_and_logs_are_allowed(study):
    text = """
    import networkx as nx
    @sweep.initialisation
    def drawn(tree, graph, rng):
        with open("log.txt", "a") as log:
            log.write("x")
        for parent, node in nx.bfs_edges(nx.random_labeled_tree(graph.n, seed=rng.integers(1000)), 0):
            tree[node] = parent
    """
    operators = {"ea": {"mu": 4, "init": study.define(text)["drawn"]}}
    assert study.cost(operators=operators) == study.cost(operators=operators) > 0


def test_a_file_that_is_read_outside_the_function_is_part_of_its_identity(study):
    text = objective("return fee()", "def fee(rate=np.loadtxt('fee.txt')):\n    return rate + 0")
    study.write("fee.txt", "1.0")
    assert study.cost(problem=study.define(text)["flat"], store="s") == 1
    study.write("fee.txt", "2.0")
    with pytest.raises(sweep.InputError, match=r"(?s)source of its custom objective differs.*new label"):
        study.run(problem=study.define(text)["flat"], store="s")


def test_resuming_with_another_version_of_a_package_warns(study, client, monkeypatch):
    plugin = study.define(objective("return special.gamma(3.0)", "from scipy import special"))["flat"]
    ds = sweep.run(spec := study.spec(problem=plugin), study.folder / "s", client=client, progress=False)
    assert list(json.loads(ds.provenance)[0]["plugin_packages"]) == ["scipy"]
    monkeypatch.setattr(versions, "package_versions", lambda source: {"scipy": "99"})
    with pytest.warns(sweep.SweepWarning, match="scipy, which is now 99, but the store has cells from 1"):
        sweep.run(spec, study.folder / "s", client=client, progress=False)
    with pytest.warns(sweep.SweepWarning, match=r"99 here but 1\S+ on a worker"):
        sweep.run(spec, client=client, progress=False)


def test_released_plugins_keep_their_identity(tmp_path, client):
    here = Path(__file__).parent
    shutil.unpack_archive(here / "format-1-plugins.zip", store := tmp_path / "old.zarr")
    assert run_here(here / "released" / "spec.toml", store) == 0
    assert sweep.verify(store, sample=None, client=client).ok
