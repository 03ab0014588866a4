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
from sweep.paper import printed
from sweep.paper.claims import DIFFERENCES, FINDINGS
from sweep.paper.claims.margins import ALWAYS, RARELY
from sweep.paper.deviations import deviations
from sweep.paper.checks import judge_cases
from sweep.paper.fetch import fetch
from sweep.paper.readings import READINGS
from sweep.paper.reproduction import Reproduction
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
    assert set(claims["initial_bias_fades"]["checks"][0]["readings"]) == {r.about for r in READINGS}
    assert (smoke / "index.html").read_text().count("<img") == len(list(smoke.glob("figures/*.png"))) == 7
    assert (smoke / "tables/table4-differences.csv").exists() == SHARED.exists()
    assert sweep.plan(smoke / "specs/fig6.toml", smoke / "smoke-stores/small-ocst.zarr").cells_to_do == 0
    side_by_side = set(pd.read_csv(smoke / "tables/encodings.csv").iloc[:, 0])
    assert side_by_side >= {*ENCODINGS, "construct ahuja-murty"}


def test_a_reading_changes_just_the_operators_that_it_bears_on(results):
    plain, read = results["fig7"], READINGS[1].instead(results)["fig7"]
    differs = (plain.best_cost != read.best_cost).any(["instance", "seed"])
    assert differs.values.tolist() == [label.startswith("hxover") for label in differs.operator.values]
    assert set(read.tournament.dropna("operator").values) - {0} == {5}


def scrambled(ds, rng):
    """Under wrong labels, and ten times over so that its intervals are narrow."""

    def half_the_time():
        return rng.random() < 0.5

    ds = ds.assign_coords(operator=rng.permutation(ds.operator.values))
    if (ds.weights == "given").all():
        names = rng.permutation(list(printed.INSTANCES))[: ds.sizes["instance"]]
        ds = (
            ds.assign_coords(instance=names).isel(seed=np.tile(np.arange(5), 4)).assign_coords(seed=range(20))
        )
    else:
        count, order = ds.sizes["instance"], np.tile(np.arange(ds.sizes["instance"]), 10)
        ds = ds.isel(instance=order).assign_coords(instance=np.arange(len(order)).astype(str))
        ds = ds.assign_coords(instance_index=ds.instance_index + 1000 * (np.arange(len(order)) // count))
        if half_the_time():
            ds = ds.assign_coords(n=ds.n.where(ds.n != 25, 200))
        if half_the_time() and len(set(ds.weights.values)) == 2:
            ds = ds.assign_coords(
                weights=("instance", np.where(ds.weights == "random", "euclidean", "random"))
            )
    if "target" in ds.coords and len(targets := sorted(set(ds.target.values))) == 3:
        renamed = dict(zip(targets, rng.permutation(targets), strict=True))
        ds = ds.assign_coords(target=("instance", [renamed[target] for target in ds.target.values]))
    if half_the_time() and "optimum_distance_to_mst" in ds:
        ds["optimum_distance_to_mst"] = ds.n - ds.optimum_distance_to_mst * rng.integers(2)
    if half_the_time():
        ds["distance_trace"] = ds.distance_trace.copy(data=rng.permutation(ds.distance_trace.values, axis=-1))
    elif half_the_time():
        ds["distance_trace"] = 0 * ds.distance_trace
    return ds


def spoilt(ds, label):
    """Operators with that in their label end at a star that costs far more."""
    kept = ~ds.operator.str.contains(label)
    star = ds.best_tree.where(ds.best_tree < 0, 0)
    return ds.assign(
        best_cost=ds.best_cost.where(kept, 9 * ds.best_cost), best_tree=ds.best_tree.where(kept, star)
    )


def test_every_check_can_fail(results):
    claims = [claim for claim in FINDINGS + DIFFERENCES if set(claim.needs) <= results.keys()]
    unfailed = {claim: {check.quantity for check in claim.checks(results)} for claim in claims}
    for seed in range(200):
        needed = {name for claim, left in unfailed.items() if left for name in claim.needs} - {"ga"}
        wrong = {name: scrambled(results[name], np.random.default_rng(seed)) for name in needed}
        wrong["ga"] = pd.concat([results["ga"]] * 10).assign(missed=True)
        if seed == 0 and "table4" in results:  # these compare with the print, so they keep their instances
            sizes = spoilt(results["table4-sensitivity"], "tournament=2")
            wrong["table4"] = results["table4"]
            wrong["table4-random"] = spoilt(results["table4-random"], "uniform")
            wrong["table4-sensitivity"] = sizes.isel(instance=np.tile(np.arange(sizes.sizes["instance"]), 10))
        for claim, left in unfailed.items():
            cells = judge_cases(list(claim.checks(wrong)))[1] if left else {}
            left -= {quantity for (quantity, _), judged in cells.items() if judged.verdict == "contradicted"}
    assert {claim.text: left for claim, left in unfailed.items() if left} == {}


def test_every_claimed_rate_is_judged_as_a_share(results):
    claims = [claim for claim in FINDINGS if set(claim.needs) <= results.keys()]
    checks = [check for claim in claims for check in claim.checks(results)]
    assert {check.kind for check in checks if check.claimed is ALWAYS or check.claimed is RARELY} == {"share"}


def test_swapped_labels_reverse_a_verdict(results):
    (claim,) = (claim for claim in FINDINGS if claim.checks.__name__ == "heuristics_favour_the_mst")
    labels = [
        label.removeprefix("no")
        if label.startswith("nohxover only")
        else label.replace("hxover only", "nohxover only")
        for label in results["fig1"].operator.values
    ]
    assert claim.judge(results)["verdict"] == "confirmed"
    swapped = {"fig1": results["fig1"].assign_coords(operator=labels), "fig2": results["fig2"]}
    assert claim.judge(swapped)["verdict"] == "contradicted"


def test_a_misprinted_cell_of_table_4_is_listed(results, monkeypatch):
    if "table4" not in results:
        pytest.skip("needs Table IV's instances in a folder named shared beside the checkout")

    def listed():
        return {tuple(row) for row in deviations(results).iloc[:, :3].to_numpy()}

    cell, gaps = ("Raidl_10", printed.TABLE_4_COLUMNS[3], "gap"), printed.INSTANCES["Raidl_10"]["gap"]
    assert cell not in listed()
    monkeypatch.setitem(printed.INSTANCES["Raidl_10"], "gap", [*gaps[:3], 900, *gaps[4:]])
    monkeypatch.setitem(printed.INSTANCES["Raidl_10"], "success", [0] * 10)
    assert cell in listed()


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
