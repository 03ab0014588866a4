import hashlib
import json
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.execution.options import RunOptions
from sweep.paper import evidence, printed
from sweep.paper.claims import FINDINGS
from sweep.paper.fetch import fetch
from sweep.paper.readings import READINGS
from sweep.paper.reproduction import Reproduction
from sweep.paper.results import Results
from sweep.paper.samples import rows_of
from sweep.search.encodings import ENCODINGS
from tests.support import SHARED, command, shared


@pytest.fixture(scope="module")
def reproduction(tmp_path_factory):
    return Reproduction(
        "smoke", tmp_path_factory.mktemp("paper"), SHARED / "instances" if SHARED.exists() else None
    )


@pytest.fixture(scope="module")
def results(reproduction, client):
    return {
        name: found.copy().load() if hasattr(found, "load") else found
        for name, found in reproduction.compute(RunOptions.of(client=client)).items()
    }


@pytest.fixture(scope="module")
def smoke(reproduction, results):
    reproduction.write_up(results)
    return reproduction.out


def test_smoke_writes_everything_and_resumes(smoke):
    claims = {claim["id"]: claim for claim in json.loads((smoke / "claims.json").read_text())}
    assert len(claims) > 50 and claims["printed_alpha_is_as_stated"]["verdict"] == "contradicted"
    assert claims["heuristics_favour_the_mst"]["verdict"] == "confirmed"
    assert set(claims["initial_bias_fades"]["checks"][0]["readings"]) == {
        reading.about for reading in READINGS if "fig1" in reading.experiments
    }
    assert (smoke / "index.html").read_text().count("<img") == len(list(smoke.glob("figures/*.png"))) == 7
    assert (smoke / "tables/table4-differences.csv").exists() == SHARED.exists()
    assert sweep.plan(smoke / "specs/fig6.toml", smoke / "smoke-stores/small-ocst.zarr").cells_to_do == 0
    side_by_side = set(pd.read_csv(smoke / "tables/encodings.csv").iloc[:, 0])
    assert side_by_side >= {*ENCODINGS, "construct ahuja-murty"}


def test_the_written_evidence_gives_the_written_page(smoke):
    assert command("verdicts", "--evidence", smoke, "--out", smoke / "again.md").returncode == 0
    assert (smoke / "again.md").read_text() == (smoke / "verdicts.md").read_text()
    assert "rest on the `smoke` scale" in (smoke / "again.md").read_text()


def test_a_readings_operators_have_its_settings(results):
    distinct = results["fig7-distinct"]
    assert distinct.distinct.all() and set(distinct.crossover.values) == {"heuristic"}
    assert set(distinct.alpha.where(distinct.init == "heuristic", drop=True).values) == {1}
    assert set(results["fig4-more-steps"].steps.values.ravel()) == {1250, 6250}


def test_rows_are_the_means_of_their_runs(results):
    ds = results["fig6"]
    gaps = sweep.metric(ds, "gap").mean("seed").values.ravel()
    np.testing.assert_allclose(rows_of("fig6", ds).gap, gaps)
    ds = results["fig1"]
    distances = ds.distance_trace.astype(float).interp(checkpoint=1000 / 8000).mean("seed").values.ravel()
    np.testing.assert_allclose(rows_of("fig1", ds).distance_at_1000, distances)


def test_swapped_labels_reverse_a_verdict(smoke):
    (claim,) = (claim for claim in FINDINGS if claim.id == "heuristics_favour_the_mst")
    table = evidence.read(smoke).query("sweep in ['fig1', 'fig2']")
    assert claim.judge(Results.of(table))["verdict"] == "confirmed"
    swapped = table.operator.str.replace(
        "^(no)?hxover only", lambda found: "hxover only" if found[1] else "nohxover only", regex=True
    )
    assert claim.judge(Results.of(table.assign(operator=swapped)))["verdict"] == "contradicted"


def test_without_the_files_the_page_says_how_to_get_them(tmp_path):
    assert command("paper", "--scale", "smoke", "--out", tmp_path, "--only", "table4").returncode == 0
    assert "sweep fetch" in (tmp_path / "index.html").read_text()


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
