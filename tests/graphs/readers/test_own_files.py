"""People's own exports give what they meant, or a refusal whose advice gives it."""

import gzip
import json
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from tests.graphs.readers.support import attempt, following_advice
from tests.support import SWEEP, command, run_here, small_spec, write_spec

FILES = Path(__file__).parent / "files"
ROADS, SPARSE = {"n": 5, "edges": 10, "mst_weight": 46}, {"n": 5, "edges": 6, "mst_weight": 52}
LINES = (FILES / "roads.csv").read_text().splitlines()
W = np.loadtxt(FILES / "roads-unnamed.csv", delimiter=",")
FRAME = pd.read_csv(FILES / "roads.csv", index_col=0)
HOLES = FRAME.where(np.loadtxt(FILES / "zero-is-no-edge.txt") + np.eye(5) > 0)
EDGES = pd.read_csv(FILES / "columns-distance-km.csv")
TRIPS = pd.read_csv(FILES / "demands-other-order.csv", index_col=0)


def check(result, expected):
    assert {key: result[key] for key in expected} == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "advice", "expected"),
    [
        ("inspect zero-is-no-edge.txt", "--zero no-edge", SPARSE),
        ("inspect zero-is-no-edge.txt", "--zero weight", {"edges": 10, "mst_weight": 9}),
        ("solve roads.csv --demands demands-other-order.csv", [], {"cost": 1256}),
        ("solve roads.csv --demands demands-other-order-savetxt.csv", [], {"cost": 1256}),
        ("solve roads.csv --demands demands-with-distances.csv", [], {"cost": 1256}),
        ("solve links.csv --demands demands-unnamed.csv", "--node-order sorted", {"cost": 1256}),
        ("solve links.csv --demands demands-unnamed.csv", "--node-order listed", {"cost": 878}),
        ("solve roads-unnamed.csv --demands demands-from-1-partial.csv", "--first-node 1", {"cost": 536}),
        ("solve roads-unnamed.csv --demands demands-from-1-partial.csv", "--first-node 0", {"cost": 518}),
        ("inspect numeric-labels.csv", "--labels both", ROADS),
        ("inspect numeric-labels.csv", "--labels none", {"n": 6, "mst_weight": 15}),
        ("inspect totals.csv", [], ROADS),
        ("inspect two-coordinate-pairs.csv", "--column x=X --column y=Y", {"mst_weight": 977.098}),
        (
            "inspect two-coordinate-pairs.csv",
            "--column longitude=lon --column latitude=lat",
            {"mst_weight": 181.818},
        ),
        ("inspect nodes-named-x-y.csv", [], ROADS),
        ("inspect hash-header.csv", [], ROADS | {"total_demand": 60}),
        ("inspect hash-header.csv --format edges", [], ROADS | {"total_demand": 60}),
        ("inspect hash-node.txt", "--comments data", SPARSE),
        ("inspect hash-node.txt", "--comments skip", {"edges": 4, "mst_weight": 67}),
        ("inspect weight-and-length.json", "--column weight=length", SPARSE),
        ("solve three.csv --demands three-demands-list.csv", [], {"cost": 26}),
        ("solve three.csv --demands three-demands-list.csv --both-directions once", [], {"cost": 13}),
        ("solve three.csv --demands three-demands-matrix.csv", [], {"cost": 13}),
        ("solve three.csv --demands three-demands-matrix.csv --both-directions sum", [], {"cost": 26}),
        ("inspect last-bit.csv", [], {"mst_weight": 4.6}),
        ("inspect one-way-roads.csv", "--symmetrise mean", {"mst_weight": 46.2}),
        ("inspect one-way-roads.csv", "--symmetrise min", {"mst_weight": 45.8}),
        ("inspect one-way-roads.csv", "--symmetrise max", {"mst_weight": 46.6}),
        ("inspect columns-distance-km.csv", [], SPARSE),
        ("inspect columns-i-j-cost.csv", [], SPARSE),
        ("inspect columns-o-d.csv", "--column weight=minutes", SPARSE),
        ("solve roads-unnamed.csv --demands demands-from-1.csv", [], {"cost": 1256}),
        ("solve roads.csv --demands demands-rows-sorted.csv", [], {"cost": 1256}),
        ("inspect r-write-csv.csv", [], ROADS),
        ("inspect r-na.csv", "--missing no-edge", SPARSE),
        ("inspect half-blank.csv", [], ROADS),
        ("inspect roads.csv.gz", [], ROADS),
        ("inspect workbook.xlsx", [], ROADS | {"total_demand": 60}),
        ("solve workbook.xlsx", [], {"cost": 1256}),
        ("solve roads.csv --demands workbook.xlsx", [], {"cost": 1256}),
    ],
)
def test_files(monkeypatch, arguments, advice, expected):
    monkeypatch.chdir(FILES)
    check(following_advice(advice, *arguments.split()), expected)


def ragged(rows):
    return "\n".join(" ".join(f"{value:g}" for value in row) for row in rows)


NUMBERED = pd.DataFrame(W, range(1, 6), range(1, 6))
BACK = EDGES.set_axis(["to", "from", "distance_km"], axis=1)
ZEROS = HOLES.fillna(0)


@pytest.mark.parametrize(
    ("text", "advice", "expected"),
    [
        (ZEROS.to_csv(), "--zero no-edge", SPARSE),
        (ragged(np.triu(ZEROS)), "--zero no-edge", SPARSE),
        (ragged([[0, 1, 0, 1], [1, 0, 1, 0]] * 2), "--zero no-edge", {"edges": 4}),
        (ragged(W[np.ix_([0, 0, 1, 1], [0, 0, 1, 1])]), [], {"edges": 6, "mst_weight": 12}),
        (HOLES.to_csv(), "--missing no-edge", SPARSE),
        (HOLES.fillna(-1).to_csv(), "--no-edge -1", SPARSE),
        (HOLES.to_csv(na_rep="inf"), [], SPARSE),
        (FRAME.where(np.tri(5).T > 0).to_csv(), [], ROADS),
        (FRAME.where(np.tri(5, k=-1) > 0).to_csv(), [], ROADS),
        (FRAME.where(np.tri(5, k=-1).T > 0).to_csv(na_rep="NA"), [], ROADS),
        (FRAME.where(np.eye(5) == 0).to_csv(na_rep="-"), [], ROADS),
        (ragged(row[: k + 1] for k, row in enumerate(W)), [], ROADS),
        (ragged(row[:k] for k, row in enumerate(W)), [], ROADS),
        (ragged(row[k:] for k, row in enumerate(W)), [], ROADS),
        (FRAME.iloc[::-1].to_csv(), [], ROADS),
        (FRAME.assign(remark="fine").to_csv(), [], ROADS),
        (FRAME.reset_index().iloc[:, ::-1].to_csv(index=False), [], ROADS),
        ("#REF!" + ragged(W)[1:].replace(" ", ","), "--labels both", {"n": 4}),
        (FRAME.to_csv(index=False), [], ROADS),
        (FRAME.to_csv(header=False), [], ROADS),
        (FRAME.to_csv(index_label="from"), [], ROADS),
        (FRAME.to_csv(sep=" ", index_label=False, quoting=2), [], ROADS),
        (FRAME.reset_index(drop=True).to_csv(), [], ROADS),
        (FRAME.set_axis(range(5), axis=1).to_csv(), [], ROADS),
        (pd.DataFrame(W).to_csv(), [], ROADS),
        (pd.DataFrame(W).to_csv(index=False), [], ROADS),
        (NUMBERED.to_csv(), [], ROADS),
        (NUMBERED.to_csv(index_label="id"), [], ROADS),
        (NUMBERED.to_csv(header=False), [], ROADS),
        (NUMBERED.to_csv(index_label="0"), "--labels both", ROADS),
        (ragged(np.abs(np.arange(6)[:, None] - np.arange(6))), [], {"n": 6, "mst_weight": 5}),
        (FRAME.assign(Sum=FRAME.sum()).to_csv(), [], ROADS),
        ("\n".join([*LINES, "Total,86,70,62,78,82"]), [], ROADS),
        ("\n".join([*LINES, "Mean,17.2,14,12.4,15.6,16.4"]), "--totals drop", ROADS),
        (ragged(np.block([[W, W.sum(1)[:, None]], [W.sum(0), W.sum()]])), "--totals drop", ROADS),
        (FRAME.set_axis(list("uvwab")).set_axis(list("uvwab"), axis=1).to_csv(index=False), [], ROADS),
        (FRAME.set_axis(list("ijklm")).set_axis(list("ijklm"), axis=1).to_csv(), [], ROADS),
        (EDGES.to_csv(), [], SPARSE),
        (EDGES.to_csv(index=False) + "Total,,98\n", [], SPARSE),
        (EDGES.to_csv(index=False, header=False, sep=" "), [], SPARSE),
        (EDGES.to_csv(index=False, header=["town A", "town B", "km"]), [], SPARSE),
        (EDGES.to_csv(index=False, header=["FromNodeId", "ToNodeId", "Length (m)"]), [], SPARSE),
        (
            EDGES.to_csv(index=False, header=["von", "nach", "Strecke"]),
            "--column source=von --column target=nach --column weight=Strecke",
            SPARSE,
        ),
        ("# " + EDGES.to_csv(index=False, sep=" "), [], SPARSE),
        ("#" + EDGES.to_csv(index=False), [], SPARSE),
        (EDGES.assign(cost=1, km=EDGES.distance_km).to_csv(index=False), "--column weight=km", SPARSE),
        (EDGES[["from", "to"]].to_csv(index=False), "--weights unit", {"edges": 6, "mst_weight": 4}),
        (pd.concat([EDGES, BACK]).to_csv(index=False), [], SPARSE),
        (pd.concat([EDGES, BACK.assign(distance_km=99)]).to_csv(index=False), "--symmetrise min", SPARSE),
        (EDGES.to_csv(index=False) + "Quarnby,Tessick,NA\n", "--missing no-edge", SPARSE),
        (EDGES.to_csv(index=False) + "#Quarnby,Tessick,1\n", "--comments skip", SPARSE),
        (EDGES.to_csv(index=False, sep=" ") + "#Quarnby Tessick 1\n", [], SPARSE),
        (EDGES.replace("Drumlo", 'Drum, "lo"').to_csv(index=False), [], SPARSE),
        ("name,x_km,y_km\na,0,0\nb,3,4\n", [], {"mst_weight": 5}),
        ("a 0 0\nb 3 4\nc 3 5\nd 3 6\ne 3 7\n", [], {"mst_weight": 8}),
        ("# x,y\n0,0\n3,4\n3,5\n3,6\n", [], {"mst_weight": 7}),
        ("name,x,y\na,0,0\nb,3,4\nTotal,3,4\n", "--totals drop", {"n": 2}),
    ],
)
def test_neighbours(tmp_path, text, advice, expected):
    (tmp_path / "net.csv").write_text(text)
    check(following_advice(advice, "inspect", tmp_path / "net.csv"), expected)


LIST = pd.read_csv(FILES / "demands-with-distances.csv")


@pytest.mark.parametrize(
    ("network", "text", "advice"),
    [
        (
            "roads.csv",
            LIST.rename(columns={"trips": "Fahrten"}).iloc[:, [0, 1, 3, 2]].to_csv(index=False),
            "--column demand=Fahrten",
        ),
        (
            "roads.csv",
            LIST.drop(columns="distance").to_csv(index=False, header=["source", "target", "weight"]),
            [],
        ),
        ("roads.csv", LIST.drop(columns="distance").to_csv(index=False, header=False), []),
        ("roads.csv", TRIPS.rename(index=str.upper, columns=str.upper).to_csv(), []),
        ("roads.csv", TRIPS.where(TRIPS > 0).to_csv(), "--missing zero"),
        ("roads.csv", TRIPS.where(np.tri(5) > 0).to_csv(), []),
        ("roads.csv", (TRIPS * np.tri(5)).iloc[1:, :-1].to_csv(), []),
        ("roads.csv", (TRIPS * (1 + 2e-16 * np.tri(5))).to_csv(), []),
        ("roads.csv", "# " + TRIPS.to_csv(index=False, sep=" "), []),
        ("roads.csv", (FILES / "demands-from-1.csv").read_text(), "--first-node 1"),
        ("links.csv", (FILES / "demands-from-1.csv").read_text(), ["--first-node 1", "--node-order sorted"]),
    ],
)
def test_neighbouring_demands(tmp_path, network, text, advice):
    (tmp_path / "trips.csv").write_text(text)
    check(
        following_advice(advice, "solve", FILES / network, "--demands", tmp_path / "trips.csv"),
        {"cost": 1256},
    )


def test_a_workbook_with_several_networks(tmp_path):
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        FRAME.to_excel(book, sheet_name="May", startrow=2, startcol=3)
        EDGES.to_excel(book, sheet_name="June", index=False)
    check(following_advice("--sheet May", "inspect", tmp_path / "b.xlsx"), ROADS)
    check(following_advice("--sheet June", "inspect", tmp_path / "b.xlsx"), SPARSE)


def test_numpy_files_with_odd_content(tmp_path):
    assert "its names are not a list" in attempt("inspect", FILES / "scalar-names.npz")
    np.save(tmp_path / "zeros.npy", ZEROS)
    np.savez(tmp_path / "holes.npz", HOLES)
    check(following_advice("--zero no-edge", "inspect", tmp_path / "zeros.npy"), SPARSE)
    check(
        following_advice(["--column weight=arr_0", "--missing no-edge"], "inspect", tmp_path / "holes.npz"),
        SPARSE,
    )


@pytest.mark.parametrize(
    ("name", "head", "line", "count"),
    [
        ("matrix.csv", "", ",".join(["123"] * 6000), 6000),
        ("edges.csv.gz", "from,to,km\n", "a{k},b,1", 1_100_000),
        ("pairs.csv.gz", "from,to,km\n", "a,b,1", 8_100_000),
        ("promise.gr", "p sp 900000 90000000\n", "a 1 2 1", 5),
        ("blank.csv.gz", "", " " * 999_999, 501),
        ("nodes.gml.gz", "graph [\n", "node [ id {k} ]", 150_000),
        ("nodes.graphml", "<graphml><graph>", '<node id="{k}"/>', 150_000),
        ("nodes.json", '{"nodes": [', '{{"id": {k}}},', 150_000),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_file_past_a_limit_is_refused_within_2_gb(tmp_path, name, head, line, count):
    with gzip.open(tmp_path / name, "wt", 1) if name.endswith("gz") else open(tmp_path / name, "w") as file:
        file.write(head)
        file.writelines(line.format(k=k) + "\n" for k in range(count))
    script = "ulimit -v 2000000; " + shlex.join([*SWEEP, "inspect", str(tmp_path / name)])
    done = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
    assert done.returncode == 2 and re.search(r"(2000|00,000|500 MB).*limit|limit.*500 MB", done.stderr)


def test_what_was_assumed_is_shown_once_and_kept(tmp_path):
    for k in range(3):
        (tmp_path / f"net{k}.csv").write_text(
            "Title\n" * (k + 1) + (FILES / "three.csv").read_text().replace("4", f"{k + 4}")
        )
    group = {"files": "net*.csv", "demands": str(FILES / "three-demands-list.csv")}
    spec = write_spec(tmp_path, small_spec(instances=[group]))
    ran = command("run", spec, "--store", tmp_path / "s", "--workers", 1)
    for shown in (ran.stderr, str(sweep.plan(spec))):
        assert shown.count("skipped as a title") == shown.count("net0 and 2 more: the two directions'") == 1
    kept = json.loads(sweep.open(tmp_path / "s").provenance)[0]["notes"]
    assert kept["line 2 was skipped as a title"] == ["net1", "net2"]
    assert "summed" in str(attempt("solve", tmp_path / "net0.csv", "--demands", group["demands"])["notes"])


def test_a_spec_takes_the_same_options_unless_its_objective_has_that_parameter(tmp_path):
    @sweep.objective
    def shifted(tree, graph, zero=0.0):
        return zero

    group = {"files": str(FILES / "columns-o-d.csv"), "columns": {"weight": "toll"}, "demands": "unit"}
    run_here(small_spec(instances=[group | {"zero": "no-edge"}]), tmp_path / "a")
    assert (
        sweep.open(tmp_path / "a").graph_digest
        == sweep.read_graph(group["files"], columns={"weight": "toll"}, zero="no-edge", demands="unit").digest
    )
    assert sweep.plan(small_spec(problem=shifted, instances=[group | {"zero": [1.0, 2.0]}])).instances == 2
