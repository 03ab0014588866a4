import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep
from sweep.paper.checks import ABOVE_ZERO, ClaimCheck, Judged, judge_cases, within
from sweep.paper.claims import FINDINGS
from sweep.paper.claims.margins import RARELY
from sweep.paper.experiments import HEURISTIC_CROSSOVER, PLAIN
from sweep.paper.readings import DISTINCT, MORE_STEPS, WHOLE_ALPHA
from sweep.paper.results import Results
from sweep.paper.verdicts import across_measures, across_readings, verdict_of
from tests.support import in_memory, small_spec

WORDS = {"+": "confirmed", "-": "contradicted", "?": "inconclusive", "~": "depends on"}


def cell(sign, quantity):
    """Return a judged cell. A "!" fails under the text, and may hold under a reading."""
    verdict, as_written = ("?", "-") if sign == "!" else (sign, sign)
    return {
        "quantity": quantity,
        "verdict": WORDS[verdict],
        "as_written": WORDS[as_written],
        "depends_on": [],
    }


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


@pytest.mark.parametrize("second", [None, [4, 9, 5, 7, 3, 8, 1]])
def test_the_interval_is_students_or_welchs(second):
    first = [1.5, 2, 4, 3]
    test = stats.ttest_ind(first, second, equal_var=False) if second else stats.ttest_1samp(first, 0)
    judged = judge_cases([ClaimCheck("x", first, ABOVE_ZERO, minus=second)])[1]["x", ""]
    assert judged[2:] == pytest.approx(test.confidence_interval(0.95))


@pytest.mark.parametrize(
    ("ends", "verdict"),
    [
        ([-900, 15], "inconclusive"),
        ([-900, -15], "contradicted"),
        ([3, 15], "contradicted"),
        ([0, 0], "confirmed"),
    ],
)
def test_only_a_cheaper_tree_or_a_higher_bound_contradicts_a_printed_cost(ends, verdict):
    assert judge_cases([ClaimCheck("x", ends, within(0.5), kind="bracket")])[1]["x", ""].verdict == verdict


def claim_named(name):
    return next(claim for claim in FINDINGS if claim.id == name)


def test_misses_where_we_cut_the_ga_off_are_shown_but_do_not_count():
    def verdict(share_of_runs):
        costs = np.r_[np.full(100, 1000), np.full(50, 1001)]
        last = pd.DataFrame({"instance": range(150), "n": 20, "least_cost": costs, "optimum_cost": 1000.0})
        last["share_at_least_cost"] = np.where(costs == 1000, 0.9, share_of_runs)
        return claim_named("ga_finds_optima").judge(Results({"ga": pd.concat([last, last])}))

    cut_off, settled = verdict(0.5), verdict(0.55)
    assert cut_off["verdict"] == "confirmed" and cut_off["asides"][0]["samples"] == {"n = 20": 50}
    assert settled["by_measure"] == {"success": "contradicted", "gap": "confirmed"} and not settled["asides"]


def test_a_drop_that_comes_from_the_weights_alone_is_not_taken_for_one_with_distance():
    rng, rows = np.random.default_rng(0), []
    for weights, distances, rate in (("random", [0, 1, 2], 0.9), ("euclidean", [7, 8, 9], 0.2)):
        graphs = {"weights": weights, "n": 20, "target": "", "mu": 50, "instance_index": range(600)}
        graphs["optimum_distance_to_mst"] = rng.choice(distances, 600)
        for operator in (PLAIN, *HEURISTIC_CROSSOVER):
            rows.append(
                pd.DataFrame(graphs).assign(operator=operator, success=rng.binomial(10, rate, 600) / 10)
            )
    judged = claim_named("heuristic_success_drops").judge(Results({"fig6": pd.concat(rows)}))
    assert judged["verdict"] == "contradicted"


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
        ("+++!", "inconclusive"),
        ("++-", "partly"),
        ("+-", "partly"),
        ("??-", "inconclusive"),
        ("+++ +--", "contradicted"),
        ("+~-", "depends on"),
        ("", "inconclusive"),
    ],
)
def test_a_claim_from_its_cells(parts, verdict):
    cells = [cell(sign, k) for k, part in enumerate(parts.split()) for sign in part]
    assert verdict_of(cells) == verdict


@pytest.mark.parametrize(
    ("own", "other", "estimate", "verdict"),
    [("-", "+", 1, "~"), ("+", "-", -1, "~"), ("-", "?", 1, "?"), ("-", "?", -1, "-"), ("+", "?", -1, "+")],
)
def test_a_cell_from_its_readings(own, other, estimate, verdict):
    found = across_readings(
        ClaimCheck("x", [], ABOVE_ZERO), Judged(WORDS[own]), {WHOLE_ALPHA: Judged(WORDS[other], estimate)}
    )
    assert found == (WORDS[verdict], ["alpha"] if verdict == "~" else [])


@pytest.mark.parametrize(
    ("own", "other", "verdict"), [("-", "+", "~"), ("-", "?", "-"), ("+", "-", "+"), ("?", "+", "?")]
)
def test_more_steps_can_explain_an_exception_but_not_make_one(own, other, verdict):
    others = {MORE_STEPS: Judged(WORDS[other], 1)}
    assert across_readings(ClaimCheck("x", [], ABOVE_ZERO), Judged(WORDS[own]), others)[0] == WORDS[verdict]


@pytest.mark.parametrize(("alpha", "blamed"), [("+", ["alpha"]), ("-", ["how a tournament is drawn"])])
def test_distinct_edges_are_not_credited_with_what_alpha_does(alpha, blamed):
    others = {WHOLE_ALPHA: Judged(WORDS[alpha]), DISTINCT: Judged("confirmed")}
    assert across_readings(ClaimCheck("x", [], ABOVE_ZERO), Judged("contradicted"), others)[1] == blamed


@pytest.mark.parametrize(
    ("measures", "verdict"),
    [
        ("-- --", "contradicted"),
        ("-- ++", "depends on"),
        ("-- ??", "inconclusive"),
        ("++- ++", "partly"),
        ("++ ??", "inconclusive"),
        ("++ ++", "confirmed"),
    ],
)
def test_a_claim_from_its_measures(measures, verdict):
    cells = [
        cell(sign, k) | {"measure": f"measure {k}"}
        for k, part in enumerate(measures.split())
        for sign in part
    ]
    found, depends_on, by_measure = across_measures(cells)
    assert (found, len(by_measure)) == (verdict, 2)
    assert depends_on == (["the measure"] if verdict == "depends on" else [])
