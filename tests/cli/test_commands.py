import json
import os
import pty
import subprocess

import pytest
from click.testing import CliRunner

from sweep.cli import main
from tests.support import ROOT, SWEEP, command, small_spec, write_spec


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_plan_run_status_verify_export(tmp_path):
    spec, store = write_spec(tmp_path, small_spec(operators={"[red]a[/red]": {}})), tmp_path / "s"
    assert json.loads(invoke("plan", spec, "--store", store, "--json").stdout)["cells_to_do"] == 12
    assert not store.exists()
    done = command("run", spec, "--store", store)
    assert done.returncode == 0 and "12 of 12 cells" in done.stderr
    assert done.stdout.splitlines()[1].split()[:3] == ["[red]a[/red]", "12", "0"]
    assert "Nothing to compute" in invoke("run", spec, "--store", store).stderr
    state = json.loads(invoke("status", store, "--json").stdout)
    assert (state["done"], state["pending"], state["running"]) == (12, 0, False)
    assert invoke("export", store, "--out", tmp_path / "t.md", "--metric", "cost", "--by", "n").exit_code == 0
    assert len((tmp_path / "t.md").read_text().splitlines()) == 4
    (store / "seconds/c.0.0.0").unlink()
    damaged = invoke("verify", store)
    assert damaged.exit_code == 1 and "seconds/c.0.0.0" in damaged.stdout


def test_a_terminal_gets_a_progress_bar(tmp_path):
    reader, terminal = pty.openpty()
    arguments = [*SWEEP, "run", write_spec(tmp_path, small_spec())]
    subprocess.run(arguments, stderr=terminal, cwd=tmp_path, check=True, env=os.environ | {"TERM": "xterm"})
    shown = os.read(reader, 65536).decode(errors="replace")
    os.close(reader), os.close(terminal)
    assert "━━━" in shown and "24 of 24 cells" in shown and (tmp_path / "spec.zarr").is_dir()


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "bad.toml"),
        ("run", "absent.toml"),
        ("plan", "bad.toml"),
        ("status", "absent"),
        ("inspect", "bad.toml"),
        ("bias", "--set", "beta=2"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_spec(tmp_path, small_spec(sedes=3), "bad.toml")
    result = invoke(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert os.listdir() == ["bad.toml"]


def test_inspect_and_solve(tmp_path):
    (path := tmp_path / "net.csv").write_text("from,to,km\na,b,1\nb,c,2\na,c,4\nc,d,0\n")
    found = json.loads(invoke("inspect", path, "--json").stdout)
    assert (found["n"], found["edges"], found["mst_weight"]) == (4, 4, 3)
    solved = json.loads(invoke("solve", path, "--demands", "unit", "--json").stdout)
    assert (solved["cost"], solved["proven"], solved["edges"]) == (
        11,
        True,
        [["a", "b"], ["b", "c"], ["c", "d"]],
    )


def test_bias_of_a_plugin():
    options = [
        "--plugin",
        ROOT / "examples/my_operators.py",
        "--set",
        "mutation=swap_edge",
        "--set",
        "tries=20",
    ]
    rows = {
        row["measure"]: row for row in json.loads(invoke("bias", *options, "--instances", 4, "--json").stdout)
    }
    assert rows["mutation: distance to the MST"]["high"] < rows["mutation: distance to the MST"]["unbiased"]
