"""The shipped table of evidence: the page that it gives, the commands that read it, and its replay."""

import re

import pandas as pd
import pytest
from click.testing import CliRunner

import sweep
from sweep.cli import main
from sweep.execution.options import RunOptions
from sweep.paper import evidence, extent, printed, replaying
from sweep.paper.deviations import deviations
from sweep.paper.experiments import PARTS, SCALES
from sweep.paper.readings import DISTINCT, WHOLE_ALPHA
from sweep.paper.results import Results
from sweep.paper.schedule import all_sweeps
from sweep.paper.summary import summary
from sweep.paper.writing import Judgement
from tests.support import ROOT, THOROUGH, shared


@pytest.fixture(scope="module")
def table():
    return evidence.read()


@pytest.fixture(scope="module")
def judgement(table):
    return Judgement(table)


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_the_published_page_is_what_the_shipped_table_gives(judgement):
    assert (ROOT / "docs/verdicts.md").read_text(encoding="utf-8") == judgement.markdown()
    assert [claim["id"] for claim in judgement.claims if claim["not_run"]] == []
    assert evidence.SHIPPED.stat().st_size < 5_000_000


@pytest.mark.parametrize("page", ["README.md", "docs/paper.md"])
def test_the_manual_names_the_scale_of_the_evidence(page, table):
    assert f"rest on {extent.scales(table)}." in " ".join((ROOT / page).read_text(encoding="utf-8").split())


def test_each_sweep_has_the_seeds_and_graphs_of_the_scale_that_it_states(table):
    files = {name: f"{name}.txt" for name in printed.INSTANCES}
    for part, rows in table.groupby(evidence.parts_of(table)):
        (scale,) = rows.scale.unique()
        planned = {
            name: one.spec
            for name, one in all_sweeps(SCALES[scale], files).items()
            if name.split("-")[0] == part
        }
        assert part == "ga" or planned.keys() == set(rows.sweep) - {"encodings-bias"}
        for name, spec in planned.items():
            own = rows[rows.sweep == name]
            assert set(own.groupby(["instance", "operator"]).runs.sum()) == {spec["seeds"]}
            if part != "table4":
                counts = {group["n"]: group["count"] for group in spec["instances"]}
                assert own.groupby("n").instance_index.nunique().to_dict() == counts
    assert set(evidence.parts_of(table)) == set(PARTS)
    assert not table.instance.str.contains(r"[/\\]").any()


def test_the_summary_puts_each_claim_that_it_names_under_its_verdict(judgement):
    points = summary(judgement.findings, judgement.differences, None)
    allowed = {"What holds": {"confirmed", "partly"}, "What is left open": {"depends on", "inconclusive"}}
    for claim in judgement.findings:
        places = [heading for heading, sentences in points.items() if claim["claim"] in " ".join(sentences)]
        fails = "contradicted" in (claim["verdict"], *claim["by_measure"].values())
        assert ("What does not" in places) == fails
        assert all(claim["verdict"] in allowed[heading] for heading in places if heading in allowed)
        assert places or not {"I", "VII"} & set(claim["section"].split(", "))
    assert len(judgement.markdown().partition("\n## ")[0].split()) < 520


def test_the_summary_follows_when_verdicts_change(judgement):
    def text(verdict):
        findings, differences = (
            [claim | {"verdict": verdict, "by_measure": {}} for claim in claims]
            for claims in (judgement.findings, judgement.differences)
        )
        return {heading: " ".join(points) for heading, points in summary(findings, differences, None).items()}

    assert text("confirmed")["What does not"] == "No claim is contradicted outright."
    assert "What holds" not in (failed := text("contradicted")) and "outright" not in failed["What does not"]
    assert all(claim["claim"] in failed["What does not"] for claim in judgement.findings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("fig1", "final_distance"),
        ("fig1-euclidean", "final_distance"),
        ("fig2", "final_distance"),
        ("fig4", "edges_missed"),
        ("fig6", "gap"),
        ("table4", "gap"),
        ("fig7", "gap_to_mst"),
    ],
)
@pytest.mark.parametrize(
    ("reading", "pattern"), [(WHOLE_ALPHA, "hini"), (DISTINCT, "^hxover|hini")], ids=["alpha", "distinct"]
)
def test_a_reading_takes_the_place_of_just_the_operators_that_it_bears_on(
    judgement, name, value, reading, pattern
):
    plain, read = (
        one.per_run(name, value) if name == "table4" else one.scores(name, value)
        for one in (judgement.results, judgement.results.under(reading))
    )
    assert list(read) == list(plain)
    changed = [label for label in plain if not plain[label].equals(read[label])]
    assert changed == [label for label in plain if re.search(pattern, label)] != []


def test_a_misprinted_cell_of_table_4_is_listed(table, monkeypatch):
    results = Results.of(
        table[table.sweep.isin(["table4", "table4-random"]) & (table.instance == "Raidl_10")]
    )

    def listed():
        return {tuple(row) for row in deviations(results).iloc[:, :3].to_numpy()}

    cell, gaps = ("Raidl_10", printed.TABLE_4_COLUMNS[3], "gap"), printed.INSTANCES["Raidl_10"]["gap"]
    assert cell not in listed()
    monkeypatch.setitem(printed.INSTANCES["Raidl_10"], "gap", [*gaps[:3], 900, *gaps[4:]])
    monkeypatch.setitem(printed.INSTANCES["Raidl_10"], "success", [0] * 10)
    assert cell in listed()


def replayed(rows, client, instances=None):
    lines = []
    replaying.replay(rows, instances, RunOptions.of(client=client, progress=False), lines.append)
    return lines


def test_sampled_rows_replay_to_the_same_bits(table, client):
    rows = table[~table.sweep.str.startswith("table4")]
    if not THOROUGH:
        rows = rows[rows.sweep.isin(["fig1", "fig4-more-steps", "fig6-distinct"]) & (rows.n <= 25)]
        rows = rows[(rows.sweep != "fig6-distinct") | (rows.n == 10)]
    rows = rows[~rows.sweep.str.fullmatch(r"ga-\d{4,}")].groupby("sweep").sample(1, random_state=0)
    assert len(rows) >= 3 and replayed(rows, client) == [f"Row {k} has the same bits." for k in rows.index]


def test_rows_of_table_4_replay_from_the_users_files(table, client):
    rows = table[table.sweep.str.startswith("table4") & (table.instance == "Raidl_10")]
    rows = rows.groupby("sweep").sample(1, random_state=0) if THOROUGH else rows.iloc[[7]]
    with pytest.raises(sweep.InputError, match=r"need the file of Raidl_10.*sweep fetch"):
        replayed(rows, client)
    assert replayed(rows, client, shared("instances")) == [f"Row {k} has the same bits." for k in rows.index]


def test_a_row_that_was_altered_does_not_replay(table, client):
    row = table[(table.sweep == "fig7") & (table.n == 10)].iloc[[0]]
    lines, options = [], RunOptions.of(client=client, progress=False)
    with pytest.raises(sweep.SweepError, match="1 of 1 row did not replay"):
        replaying.replay(row.assign(first_seed=99), None, options, lines.append)
    assert re.search("differs: checksum is .*gap_to_mst is", lines[0])


def test_a_part_is_replaced_only_by_one_that_is_no_smaller(table, tmp_path):
    old = evidence.joined([table[table.sweep.isin(["fig2", "fig5"])].assign(scale="standard")])
    fig2, fig5 = (old[old.sweep == name] for name in ("fig2", "fig5"))
    evidence.write(old, tmp_path / "old.parquet")
    evidence.write(fig5.assign(scale="full"), tmp_path / "run/evidence/fig5.parquet")
    evidence.write(fig2.assign(scale="smoke"), tmp_path / "run/evidence/fig2.parquet")
    files = ["--save", tmp_path / "new.parquet", "--out", tmp_path / "page.md"]
    shown = invoke("verdicts", "--evidence", tmp_path / "old.parquet", "--add", tmp_path / "run", *files)
    assert shown.exit_code == 0 and "fig2 is kept as it was" in shown.output
    expected = pd.concat([fig2, fig5.assign(scale="full")])
    pd.testing.assert_frame_equal(evidence.read(tmp_path / "new.parquet"), expected)
    page = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert "the `standard` scale, for Fig. 5 the `full` scale and no runs of Table I, Fig. 1," in page
    assert evidence.updated(old, fig5.iloc[1:].assign(scale="full"), print).equals(old)


def test_one_claim_is_shown_with_every_interval(judgement):
    (claim,) = (claim for claim in judgement.findings if claim["id"] == "netkeys_match_edge_sets_on_ocst")
    shown = invoke("verdicts", claim["id"]).output
    assert "By success: " in shown and "By gap: " in shown
    assert len(re.findall(r"^  .* to .* from [\d,]+ samples", shown, re.M)) == len(claim["checks"]) == 16


def test_rows_are_chosen_and_exported(table, tmp_path):
    wanted = ["--where", "sweep=fig6", "--where", "n=20", "--where", "operator=NetKey[mu=50]"]
    assert invoke("evidence", *wanted, "--out", tmp_path / "rows.csv").exit_code == 0
    rows = pd.read_csv(tmp_path / "rows.csv")
    expected = table.query("sweep == 'fig6' and n == 20 and operator == 'NetKey[mu=50]'")
    assert rows.row.tolist() == expected.index.tolist() and len(rows)
    assert rows.gap.tolist() == pytest.approx(expected.gap.tolist())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verdicts", "stars_are_easyer"], "stars_are_easier"),
        (["verdicts", "--evidence", ROOT / "README.md"], "cannot be read as a table"),
        (["verdicts", "--evidence", ROOT / "docs"], "has no evidence yet"),
        (["evidence", "99999999"], "there is no row"),
        (["evidence", "--where", "sweep=fig3"], "no row has sweep"),
        (["evidence", "--where", "size=3"], "no column 'size'"),
        (["evidence", "--replay"], "needs rows"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    shown = invoke(*arguments)
    assert shown.exit_code == 2 and message in shown.output
