import re

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.paper import statements
from sweep.paper.claims import DIFFERENCES, FINDINGS, UNCHECKED
from sweep.paper.claims.margins import RARELY
from sweep.paper.checks import ABOVE_ZERO, ClaimCheck, Judged, judge_cases, within
from sweep.paper.readings import READINGS
from sweep.paper.verdicts import across_readings, verdict_of
from tests.support import ROOT, in_memory, small_spec

WORDS = {"+": "confirmed", "-": "contradicted", "?": "inconclusive", "~": "depends on"}


@pytest.mark.parametrize(
    ("samples", "claimed", "verdict"),
    [
        ([1, 1.1, 0.9], ABOVE_ZERO, "confirmed"),
        ([-1, -1.1, -0.9], ABOVE_ZERO, "contradicted"),
        ([1, -1, 2], ABOVE_ZERO, "inconclusive"),
        ([0] * 20, ABOVE_ZERO, "inconclusive"),
        ([5, 5, np.nan], ABOVE_ZERO, "inconclusive"),
        ([0.1, -0.1, 0], within(1), "confirmed"),
        ([9, -9, 0], within(1), "inconclusive"),
        ([0] * 3, within(1), "inconclusive"),
        ([0] * 10, within(1), "confirmed"),
    ],
)
def test_one_cell(samples, claimed, verdict):
    assert judge_cases([ClaimCheck("x", samples, claimed)])[1]["x", ""].verdict == verdict


@pytest.mark.parametrize(
    ("samples", "verdict", "high"),
    [
        ([0] * 10, "inconclusive", 0.2775),
        ([0] * 100, "confirmed", 0.0370),
        ([1] + [0] * 24, "inconclusive", 0.1954),
        ([1] * 10, "contradicted", 1),
    ],
)
def test_a_few_failures_do_not_show_that_success_is_rare(samples, verdict, high):
    judged = judge_cases([ClaimCheck("x", samples, RARELY, kind="share")])[1]["x", ""]
    assert (judged.verdict, judged.high) == (verdict, pytest.approx(high, abs=1e-4))
    assert judged.low >= 0


def test_the_ga_is_judged_apart_where_we_cut_it_off():
    (claim,) = (claim for claim in FINDINGS if claim.checks.__name__ == "ga_finds_optima")
    table = pd.DataFrame({"n": 20, "settled": [True] * 100 + [False] * 50})
    cells = judge_cases(list(claim.checks({"ga": table.assign(missed=~table.settled)})))[1]
    assert {cell: judged.verdict for (_, cell), judged in cells.items()} == {
        "n = 20, settled instances": "confirmed",
        "n = 20, unsettled instances": "contradicted",
    }


def test_a_rate_over_instances_has_the_interval_of_a_summary(tmp_path):
    instances = [{"generate": "euclidean", "n": 8, "count": 12, "optimum": "solve"}]
    ds = in_memory(small_spec(seeds=5, instances=instances, operators={"plain": {"mu": 10}}), tmp_path)
    rates = sweep.metric(ds, "success").mean("seed").values.ravel()
    assert not np.isin(rates, (0, 1)).all()
    judged = judge_cases([ClaimCheck("x", rates, RARELY, kind="share", runs=5)])[1]["x", ""]
    summary = sweep.summarize(ds, "success").iloc[0]
    assert judged[1:] == pytest.approx(tuple(summary[["mean", "low", "high"]]))


def test_one_lucky_run_among_few_instances_does_not_show_that_success_is_rare():
    check = ClaimCheck("x", [0.1, 0, 0], RARELY, kind="share", runs=10)
    assert judge_cases([check])[1]["x", ""].verdict == "inconclusive"


def test_cells_show_what_a_pooled_mean_hides():
    samples = pd.Series([3, 3.1, 2.9, 3, -3, -3.1, -2.9, -3], pd.Index([10] * 4 + [20] * 4, name="n"))
    confidence, cells = judge_cases([ClaimCheck("x", samples, within(1), ("n",))])
    assert confidence == 0.975
    assert {cell: judged.verdict for (_, cell), judged in cells.items()} == dict.fromkeys(
        ["n = 10", "n = 20"], "contradicted"
    )


@pytest.mark.parametrize(
    ("parts", "verdict"),
    [
        ("++? +", "confirmed"),
        ("+++ ?", "inconclusive"),
        ("++-", "partly"),
        ("+-", "partly"),
        ("??-", "inconclusive"),
        ("+++ +--", "contradicted"),
        ("+~-", "depends on"),
        ("", "inconclusive"),
    ],
)
def test_a_claim_from_its_cells(parts, verdict):
    cells = [{"quantity": k, "verdict": WORDS[sign]} for k, part in enumerate(parts.split()) for sign in part]
    assert verdict_of(cells) == verdict


@pytest.mark.parametrize(
    ("own", "other", "estimate", "verdict"),
    [("-", "+", 1, "~"), ("+", "-", -1, "~"), ("-", "?", 1, "?"), ("-", "?", -1, "-"), ("+", "?", -1, "+")],
)
def test_a_cell_from_its_readings(own, other, estimate, verdict):
    found = across_readings(
        ClaimCheck("x", [], ABOVE_ZERO), Judged(WORDS[own]), {READINGS[0]: Judged(WORDS[other], estimate)}
    )
    assert found == (WORDS[verdict], ["the tournament size"] * (verdict == "~"))


def test_the_published_verdicts_are_of_todays_claims_and_the_readme_counts_them():
    page = (ROOT / "docs/verdicts.md").read_text()
    verdicts = {
        row[2]: row[3] for line in page.splitlines() if len(row := [c.strip() for c in line.split("|")]) > 3
    }
    assert {claim.text for claim in FINDINGS + DIFFERENCES} | {row[1] for row in UNCHECKED} <= verdicts.keys()
    tally = statements.tally(
        [{"verdict": re.sub("(?<=depends on).*", "", verdicts[c.text])} for c in FINDINGS]
    )
    assert tally in page and tally in " ".join((ROOT / "README.md").read_text().split())
