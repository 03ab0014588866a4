import hashlib
import json
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import sweep
from sweep.execution.runner import Options
from sweep.paper import printed
from sweep.paper.claims import FINDINGS
from sweep.paper.evidence import ABOVE_ZERO, Check, judge, within
from sweep.paper.fetch import fetch
from sweep.paper.reproduction import Reproduction
from tests.support import SHARED, command, shared


def test_smoke_writes_everything_resumes_and_computes_its_verdicts(tmp_path, client):
    files = SHARED / "instances/ocst" if SHARED.exists() else None
    done = command("paper", "--scale", "smoke", "--out", tmp_path, *(["--instances", files] if files else []))
    assert done.returncode == 0, done.stderr
    claims = {claim["id"]: claim for claim in json.loads((tmp_path / "claims.json").read_text())}
    assert len(claims) > 15 and claims["printed_alpha_is_as_stated"]["verdict"] == "contradicted"
    assert (
        (tmp_path / "index.html").read_text().count("<img") == len(list(tmp_path.glob("figures/*.png"))) == 6
    )
    assert (tmp_path / "tables/table4.csv").exists() == bool(files)
    assert (
        sweep.plan(tmp_path / "specs/fig6.toml", tmp_path / "smoke-stores/small-ocst.zarr").cells_to_do == 0
    )

    results = Reproduction("smoke", tmp_path, only=["table1", "fig1", "fig2", "fig4"]).compute(
        Options.choose(client)
    )
    swaps = {
        "heuristics_favour_the_mst": ("fig1", "hxover only", "nohxover only"),
        "beta_sets_the_bias": ("fig2", "hmut (beta=1)", "hmut (beta=5)"),
        "one_max_needs_the_mst": ("fig4", "hxover, hmut (beta=1)", "nohxover, nohmut"),
    }
    for name, (experiment, one, other) in swaps.items():
        (finding,) = (claim for claim in FINDINGS if claim.checks.__name__ == name)
        swap = {f"{a}[mu={mu}]": f"{b}[mu={mu}]" for a, b in ((one, other), (other, one)) for mu in (50, 200)}
        swapped = results[experiment].assign_coords(
            operator=[swap.get(k, k) for k in results[experiment].operator.values]
        )
        assert finding.evaluate(results)["verdict"] == claims[name]["verdict"] == "confirmed"
        assert finding.evaluate(results | {experiment: swapped})["verdict"] == "contradicted"


def test_without_the_files_the_page_says_how_to_get_them(tmp_path):
    assert command("paper", "--scale", "smoke", "--out", tmp_path, "--only", "table4").returncode == 0
    assert "sweep fetch" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize(
    ("samples", "claimed", "verdict"),
    [
        ([1, 1.1, 0.9], ABOVE_ZERO, "confirmed"),
        ([-1, -1.1, -0.9], ABOVE_ZERO, "contradicted"),
        ([1, -1, 2], ABOVE_ZERO, "inconclusive"),
        ([0, 0, 0], ABOVE_ZERO, "inconclusive"),
        ([5, 5, np.nan], ABOVE_ZERO, "inconclusive"),
        ([0.1, -0.1, 0], within(1), "confirmed"),
        ([9, -9, 0], within(1), "inconclusive"),
    ],
)
def test_verdicts(samples, claimed, verdict):
    assert judge([Check("x", samples, claimed)])["verdict"] == verdict


def test_the_checksums_are_those_of_the_public_files():
    for name, row in printed.INSTANCES.items():
        assert hashlib.sha256(shared(f"instances/ocst/{name}.txt").read_bytes()).hexdigest() == row["sha256"]


def test_fetch_keeps_only_what_has_its_checksum(tmp_path, monkeypatch):
    (served := tmp_path / "served").mkdir()
    for name, row in printed.INSTANCES.items():
        (served / f"{name}.txt").write_text(name)
        monkeypatch.setitem(row, "sha256", hashlib.sha256(name.encode()).hexdigest())
    (served / "Raidl_10.txt").write_text("tampered")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url, folder = f"http://127.0.0.1:{server.server_port}", tmp_path / "mine"
        with pytest.raises(sweep.SweepError, match=r"Raidl_10\.txt does not have the expected SHA-256"):
            fetch(folder, url, print)
        assert not (folder / "Raidl_10.txt").exists()
        with pytest.raises(sweep.SweepError, match="404"):
            fetch(folder, f"{url}/absent", print)
        (served / "Raidl_10.txt").write_text("Raidl_10")
        fetch(folder, url, print)
        assert sorted(path.read_text() for path in folder.iterdir()) == sorted(printed.INSTANCES)
        (folder / "Berry_6.txt").write_text("my own")
        with pytest.raises(sweep.InputError, match="left as it is"):
            fetch(folder, url, print)
        server.shutdown()
