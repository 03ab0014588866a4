"""What an editor knows: the schema of specs, and the types of the public names."""

import ast
import json
import re
import subprocess
import sys
import tomllib
import typing

import jsonschema
import pytest

import sweep
from sweep.graphs.readers.options import OPTIONS, ReadingOptions
from sweep.paper.experiments import SCALES, sweeps
from tests.support import ROOT, command, small_spec

USER_SCRIPT = """\
import sweep

ds = sweep.run(sweep.Spec(seeds=3, steps=100, instances=[{"generate": "random", "n": 9}], operators={}))
print(sweep.summarize(ds, "cost", by=["operator"]).index, sweep.plot.convergence(ds).figure)
sweep.run("spec.toml", workers="two")  # wrong
sweep.summarise(ds)  # wrong
sweep.Spec(seeds=1.5, instances=[], operators={})  # wrong
sweep.read_graph("a.csv", colums={})  # wrong
sweep.tune("spec.toml", budget=10).winner  # wrong
"""


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(schema := json.loads(command("schema").stdout))
    return jsonschema.Draft202012Validator(schema)


def test_the_schema_accepts_our_specs(validator):
    specs = [tomllib.loads(path.read_text()) for path in ROOT.glob("examples/**/*.toml")]
    specs += [json.loads(json.dumps(one.spec)) for one in sweeps(SCALES["full"], {}).values()]
    ranges = {
        "mu": {"from": 4, "to": 64, "log": True, "count": 5},
        "steps": "5*n^2",
        "mutation_rate": ["2/n", 0.1],
    }
    for spec in [*specs, small_spec(operators={"a": ranges})]:
        validator.validate(spec)


@pytest.mark.parametrize(
    "change",
    [
        {"sedes": 3},
        {"seeds": "three"},
        {"operators": {"a": {"encoding": "netkye"}}},
        {"operators": {"a": {"mu": 0}}},
        {"operators": {"a": {"betta": 1}}},
        {"instances": [{"generate": "spiral", "n": 5}]},
    ],
)
def test_the_schema_refuses_what_the_planner_does(validator, change):
    assert not validator.is_valid(small_spec(**change))
    with pytest.raises(sweep.InputError):
        sweep.plan(small_spec(**change))


def test_init_writes_a_study_that_runs_and_overwrites_nothing(tmp_path, client):
    assert command("init", tmp_path / "study").returncode == 0
    assert command("check-parts", tmp_path / "study/my_parts.py").returncode == 0
    spec = tmp_path / "study/study.toml"
    jsonschema.validate(
        tomllib.loads(spec.read_text()), json.loads(spec.with_name("spec.schema.json").read_text())
    )
    assert (sweep.run(spec, tmp_path / "s.zarr", client=client).status == 1).all()
    spec.write_text("mine")
    again = command("init", tmp_path / "study")
    assert again.returncode == 2 and "exists" in again.stderr and spec.read_text() == "mine"


def test_mypy_flags_a_users_mistakes_and_nothing_else(tmp_path):
    (tmp_path / "script.py").write_text(USER_SCRIPT)
    shown = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "script.py"], cwd=ROOT, capture_output=True, text=True
    )
    flagged = {int(line) for line in re.findall(r"script\.py:(\d+): error", shown.stdout)}
    assert flagged == {k for k, line in enumerate(USER_SCRIPT.splitlines(), 1) if line.endswith("# wrong")}


def test_editors_see_the_names_that_exist():
    (typed,) = (n for n in ast.parse((ROOT / "sweep/__init__.py").read_text()).body if isinstance(n, ast.If))
    assert sorted(alias.asname for node in typed.body for alias in node.names) == sorted(sweep.__all__)
    assert typing.get_type_hints(ReadingOptions).keys() >= OPTIONS.keys() - {"format"}


def test_help_imports_nothing_heavy():
    code = "import sys, sweep.cli; print(*{'numpy', 'pandas', 'numba', 'dask', 'bokeh'} & set(sys.modules))"
    code += "; assert 'pydantic' not in sys.modules"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
