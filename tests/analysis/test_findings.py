"""What `findings` says, and what it says beside that."""

import re

import numpy as np
import pytest

import sweep
from tests.analysis.conftest import synthetic
from tests.support import in_memory, small_spec


def study(*groups, graphs=12, seeds=3):
    """So many instances for each of (weights, n, each operator's gap in percent)."""
    gaps = np.repeat([gaps for *_, gaps in groups], graphs, axis=0)
    ds = synthetic(
        100 + gaps[..., None] + np.random.default_rng(0).uniform(0, 0.1, (*gaps.shape, seeds)), 100
    )
    facts = {
        name: np.repeat([group[k] for group in groups], graphs) for k, name in enumerate(["weights", "n"])
    }
    return ds.assign_coords({name: ("instance", values) for name, values in facts.items()})


def test_winners_and_a_reversal_with_their_evidence():
    ds = study(("random", 10, [1, 5, 9]), ("euclidean", 10, [5, 1, 9]))
    found = sweep.findings(ds)
    reversal = "The order reverses: a beats b on random weights, but loses to it on euclidean weights."
    assert found.attrs["headline"] == ["a wins on random weights; b wins on euclidean weights.", reversal]
    assert found.winner.tolist() == ["a", "b"] and found.reversals.tolist() == [reversal] * 2
    means, row = sweep.summarize(sweep.select(ds, weights="random"), "gap")["mean"], found.iloc[0]
    assert [row["mean"], row.runner_up_mean, row.p_holm] == pytest.approx(
        [means["a"], means["b"], 6 * 2**-11]
    )
    stated = [float(text) for text in re.findall(r"\d+\.\d+", row.finding)]
    assert stated == pytest.approx([means["a"], means["b"], row.p_holm], rel=0.05)


def test_a_lead_within_the_noise_is_no_win():
    found = sweep.findings(study(("random", 10, [1, 1, 9]), ("random", 20, [1, 1, 9])))
    assert (
        found.winner.isna().all()
        and found.finding.str.match("No clear winner.* ahead of c, but not of").all()
    )
    assert found.attrs["headline"] == ["There is no clear winner on any of the 2 groups of instances."]


def test_a_test_that_cannot_be_significant_says_so_and_what_it_takes():
    gaps = [1, 2, 3, 4, 5]
    (row,) = sweep.findings(study(("random", 10, gaps), graphs=8)).itertuples()
    assert row.winner is None and re.search("too few instances.* takes 9 graphs", row.caveats)
    assert sweep.findings(study(("random", 10, gaps), graphs=9)).winner.item() == "a"
    assert sweep.findings(study(("random", 10, gaps), graphs=8), blocks="runs").winner.item() == "a"
    assert "too few" in str(sweep.compare(study(("random", 10, gaps), graphs=6)))
    assert "too few instances or seeds" in str(sweep.compare(study(("random", 10, gaps), graphs=1)))
    assert "these 5 graphs alone" in sweep.findings(study(("random", 10, gaps), graphs=5)).caveats.item()


def test_what_a_panel_pools_is_said():
    ds = study(*((weights, n, [1, 2]) for weights in ("random", "euclidean") for n in range(10, 20)))
    assert sweep.findings(ds).caveats.tolist() == ["This pools n (10 to 19)."] * 2


def test_unequal_budgets_are_said_even_if_the_largest_are_equal():
    ds = study(("random", 10, [1, 2]))
    assert sweep.findings(ds.assign_coords(steps=ds.steps * [1, 3])).caveats.item() == (
        "The operators have different budgets: a 100 and b 300 steps."
    )
    ds.steps.values[0, 1] = 40
    assert "a 100 and b 40 to 100 steps" in str(sweep.compare(ds))


def test_means_are_of_the_runs_that_all_operators_have():
    """The worse operator has finished only the easy instances."""
    ds = study(("random", 10, [1, 2]), graphs=24)
    ds.best_cost[12:] += 50
    ds.status[12:, 1] = 0
    (row,) = sweep.findings(ds).itertuples()
    assert (
        (row.winner, row.graphs, row.runs) == ("a", 12, 72) and row.mean < 1.1 and "in common" in row.caveats
    )


def test_a_test_and_a_mean_that_disagree_name_no_winner():
    ds = study(("random", 10, [1, 2]), graphs=30)
    ds.best_cost[0, 0] += 500
    (row,) = sweep.findings(ds).itertuples()
    assert (row.winner, row.leader) == (None, "b") and "It puts a ahead of b" in row.finding


@pytest.mark.parametrize("metric", ["gap", "cost", "success", "ert", "gap_to_best"])
def test_survivors_do_not_win(metric):
    ds = study(("random", 10, [0, 0]), graphs=30)
    ds.best_cost[:, 0], ds.best_cost[:, 1, :2] = 100, 100
    ds.status[7:, 0] = 2
    (row,) = sweep.findings(ds, metric).itertuples()
    assert row.winner == "b" and "for a in 69 of 90 runs" in row.caveats


def test_an_operator_that_always_fails_is_last_and_not_absent():
    ds = study(("random", 10, [1, 2]))
    ds.status[:, 0] = 2
    (row,) = sweep.findings(ds).itertuples()
    assert (row.winner, row.runner_up) == ("b", "a")


@pytest.mark.parametrize(
    ("changes", "work"),
    [
        ({"start": "ahuja-murty"}, "the start from ahuja-murty (mine)"),
        ({"seed_mst": True}, "the start from mst (mine)"),
        ({"algorithm": "construct", "heuristic": "best-star"}, "the construction by best-star (mine)"),
        ({"preset": "tuned"}, "within a step (mine)"),
        ({"encoding": "determinant"}, "the repair of each genotype (mine)"),
        ({"mu": 500}, "a first population of 500 (mine)"),
        ({"mu": "60*n"}, "a first population of 60*n (mine)"),
    ],
)
def test_work_that_no_step_counts_is_said_with_the_seconds(tmp_path, changes, work):
    spec = small_spec(instances=[{"generate": "euclidean", "n": 8}], operators={"mine": changes, "other": {}})
    ds = in_memory(spec, tmp_path)
    seconds = float(f"{float(ds.seconds.sel(operator='mine').mean()):.2g}")
    for said in (sweep.findings(ds).caveats.item(), str(sweep.compare(ds))):
        assert work in said and float(re.search(r"\s([\d.]+) for mine", said)[1]) == seconds


def test_repair_and_unexplained_time_are_said(tmp_path):
    ds = in_memory(small_spec(problem="cmst", capacity=3), tmp_path)
    assert "the repair of each child (on cmst)" in str(sweep.compare(ds))
    ds = study(("random", 10, [1, 2]))
    for slower, is_said in ((2, False), (30, True)):
        timed = ds.assign(seconds=ds.status * np.array([slower, 1.0])[:, None])
        assert ("Mean seconds" in sweep.findings(timed).caveats.item()) == is_said


def test_a_plugins_parameter_named_start_is_not_taken_for_one(tmp_path):
    @sweep.mutation
    def idle(tree, graph, rng, start=1.0, stop=2.0):
        pass

    operators = {"a": {"mutation": idle, "start": [1, 2]}, "b": {"start": "mst"}}
    assert "count the start from mst (b)." in str(
        sweep.compare(in_memory(small_spec(operators=operators), tmp_path))
    )


def test_nothing_to_find():
    ds = study(("random", 10, [1, 2]))
    found = sweep.findings(ds.assign(status=ds.status * 0))
    assert found.empty and "winner" in found and found.attrs["headline"] == ["No run has finished."]
    assert sweep.findings(ds.isel(operator=[0])).winner.isna().all()
    with pytest.raises(sweep.InputError, match="did you mean 'gap'"):
        sweep.findings(ds, "gapp")


@pytest.mark.parametrize(
    ("first", "second", "winner"), [(2e-4, 1e-4, None), (10.5, 10.0, None), (0.2, 0.1, "b")]
)
def test_seconds_that_the_order_of_runs_could_explain_are_ties(first, second, winner):
    ds = study(("random", 10, [1, 1]))
    ds["seconds"] = ds.best_cost.dims, np.broadcast_to([[first], [second]], ds.best_cost.shape)
    (row,) = sweep.findings(ds, "seconds").itertuples()
    assert row.winner == winner and "order of the runs" in row.caveats


@pytest.mark.parametrize("metric", ["gap", "best_step"])
def test_a_win_on_failures_says_so_in_any_metric(metric):
    ds = study(("random", 10, [9, 1]))
    ds["best_step"] = ds.best_cost
    ds.status[:, 1, 0] = 2
    (sentence,) = sweep.findings(ds, metric).finding
    assert sentence.startswith("a wins: it failed in 0 of 36 runs, against 12 of 36 for b (")


def test_a_comparison_says_which_problems_it_pools_or_leaves_out():
    ds = study(("random", 10, [1, 2])).assign_coords(problem=("instance", ["ocst", "one-max"] * 6))
    ds["optimum_cost"] = ds.optimum_cost.where(ds.problem == "ocst", 0)
    assert "pools the problems ocst and one-max" in " ".join(sweep.compare(ds).caveats)
    assert "leaves out 6 instances of one-max" in " ".join(sweep.compare(ds, "gap").caveats)
    assert not sweep.compare(sweep.select(ds, problem="ocst")).caveats


def test_a_panel_is_titled_by_all_its_budgets():
    ds = study(("random", 10, [1, 2]), ("random", 10, [1, 2]))
    ds.steps[12:, 1] = 300
    assert sweep.findings(ds).panel.tolist() == ["100 steps", "100 to 300 steps"]


def test_the_running_time_of_a_construction_is_explained():
    ds = study(("random", 10, [0, 1])).assign_coords(heuristic=("operator", ["", "mst"]))
    assert "A construction (b) takes no steps" in sweep.findings(ds, "ert").caveats[0]


def test_a_set_of_files_of_many_sizes_is_one_panel():
    ds = study(*[("given", n, [1, 5]) for n in range(10, 18)], graphs=1)
    (row,) = sweep.findings(ds).itertuples()
    assert (row.winner, row.graphs) == ("a", 8) and "This pools n (10 to 17)" in row.caveats
    assert len(sweep.findings(study(("given", 10, [1, 5]), ("given", 20, [1, 5]), graphs=3))) == 2
