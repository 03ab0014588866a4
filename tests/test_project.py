import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request
from functools import partial

import nbclient
import nbformat
import pytest
import yaml

import sweep
from tests.support import (
    ROOT,
    SHARED,
    THOROUGH,
    command,
    free_port,
    is_listening,
    process,
    shared,
    small_spec,
    wait_for,
    write_spec,
)

LAYERS = [
    "cli",
    "paper",
    "explorer",
    "tuning",
    "profiling",
    "analysis",
    "execution",
    "store",
    "planning",
    "search",
    "bounds",
    "solvers",
    "graphs",
    "capture",
    "compiled",
]
# conda-forge's names, where they differ. It lacks moocore, which pip installs with the project.
IN_CONDA = {
    "dask[distributed]": ["dask-core", "distributed"],
    "matplotlib": ["matplotlib-base"],
    "moocore": [],
}


def test_environment_yml_follows_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = ["python" + project["requires-python"], "pip"]
    extras = project["optional-dependencies"]
    for requirement in project["dependencies"] + extras["notebooks"] + extras["docs"]:
        name, floor = requirement.split(">=", 1)
        wanted += [f"{conda_name}>={floor}" for conda_name in IN_CONDA.get(name, [name])]
    *listed, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert sorted(listed) == sorted(wanted) and from_pip == {"pip": ["-e ."]}


def test_the_citation_follows_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert (citation["title"], citation["license"]) == (project["name"], project["license"])
    assert citation["version"] == sweep.__version__
    assert all(author["name"] in (ROOT / "LICENSE").read_text() for author in citation["authors"])


def test_imports_point_down_the_layers():
    for depth, layer in enumerate(LAYERS):
        for path in (ROOT / "sweep" / layer).rglob("*.py"):
            modules = [
                node.module
                for node in ast.walk(ast.parse(path.read_text()))
                if isinstance(node, ast.ImportFrom)
            ]
            assert not [
                m for m in modules if m.startswith(tuple(f"sweep.{above}" for above in LAYERS[:depth]))
            ], path


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    assert [
        name
        for name in sweep.__all__
        if not (getattr(sweep, name) and re.search(rf"`(sweep\.)?{name}\b", manual))
    ] == []


def test_the_reference_page_is_current():
    assert (ROOT / "docs/parts.md").read_text() == command("list", "--markdown").stdout


def test_links_in_the_manual_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else []
            assert not anchor or anchor in [
                re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles
            ]


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/**/*.toml")), ids=lambda path: path.stem)
def test_the_examples_are_valid(path):
    assert sweep.plan(path).cells > 0


def test_installed_copies_run_report_and_explore(tmp_path):
    project, pip = tmp_path / "project", [sys.executable, "-m", "pip", "--disable-pip-version-check", "-q"]
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    shutil.copytree(ROOT / "sweep", project / "sweep", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, project)
    subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, project], check=True)
    for step in ("init -q", "add .", "-c user.name=test -c user.email= commit -qm copy"):
        subprocess.run(["git", *step.split()], cwd=project, check=True)
    site, spec = tmp_path / "site", write_spec(tmp_path, small_spec(operators={"plain": {}}))
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "text": True}
    for k, package in enumerate([next(tmp_path.glob("*.whl")), f"git+{project.as_uri()}"]):
        shutil.rmtree(site, ignore_errors=True)
        subprocess.run([*pip, "install", *offline, "--target", site, package], check=True)
        for path in site.rglob("*.py"):
            os.utime(path, (1, 1))  # so that Numba's cache serves the second copy too
        assert "site/sweep/" in subprocess.check_output(
            [sys.executable, "-c", "import sweep; print(sweep)"], **outside
        )
        subprocess.run([site / "bin/sweep", "run", spec, "--store", f"store-{k}"], check=True, **outside)
        assert sweep.status(tmp_path / f"store-{k}")["done"] == 12
        subprocess.run([site / "bin/sweep", "report", f"store-{k}", "--out", "r.html"], check=True, **outside)
        port, options = free_port(), {key: outside[key] for key in ("cwd", "env")}
        with process(site / "bin/sweep", "explore", f"store-{k}", "--port", port, "--no-browser", **options):
            wait_for(partial(is_listening, port))
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/") as answer:
                assert f"store-{k}".encode() in answer.read()
        data = ("py.typed", "cli/starter/study.toml", "paper/table4.toml", "paper/templates/verdicts.md")
        assert all((site / "sweep" / name).exists() for name in data)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells) and path.stat().st_size < 500_000
    if "SWEEP_INSTANCES" in str(notebook):
        monkeypatch.setenv("SWEEP_INSTANCES", str(shared("instances")))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (folder := tmp_path / "notebooks").mkdir()
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


def test_the_benchmarks_run():
    parts = [] if THOROUGH else ["kernels", "catalogue", "deap", "futures", "capacity", "readers"]
    reference = ["--reference", SHARED / "reference/plain_ea.c"] if SHARED.exists() else []
    shown = subprocess.check_output(
        [sys.executable, "-m", "benchmarks", "--quick", *reference, *parts], cwd=ROOT, text=True
    )
    assert all(text in shown for text in ("NetKeys", "DEAP", "one future", "cores fed"))
