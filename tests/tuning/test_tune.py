import json
import re
import subprocess

import numpy as np
import pandas as pd
import pytest

import sweep
from tests import oracles
from tests.support import SWEEP, done_in, process, run_here, small_spec, wait_for, write_spec

SPACE = {
    "mu": {"from": 2, "to": 400, "log": True},
    "mutation": ["heuristic", "none"],
    "beta": {"from": 0.2, "to": 9},
}
SPEC = small_spec(
    steps=1500, instances=[{"generate": "random", "n": 14, "count": 12}], operators={"ea": SPACE}
)


@pytest.fixture(scope="module")
def tuned(client, tmp_path_factory):
    store = tmp_path_factory.mktemp("tuned") / "s"
    return store, sweep.tune(SPEC, store, budget=500, client=client)


def test_the_winner_is_a_table_that_beats_the_defaults_on_unseen_instances(tuned, client):
    store, tuning = tuned
    assert 400 < tuning.runs == tuning.computed == sweep.status(store)["done"] <= 500
    assert tuning.best["mutation"] == "heuristic" and tuning.best["mu"] < 60
    assert (
        tuning.held_out.cost.iloc[0] < tuning.held_out.cost.iloc[1]
        and "instances that the race did not see" in tuning.verdict
    )
    done = (sweep.open(store).status == 1).any("seed").to_pandas()
    assert not done[done["ea (defaults)"]].drop(columns=tuning.held_out.index).any(axis=None)
    assert sweep.plan(SPEC | {"operators": {"winner": tuning.best}}).operators == 1
    assert tuning.history.outcome.str.contains(r"won$|place \d+ of \d+ after").all()
    assert not any("beta" in s and s["mutation"] == "none" for s in tuning.history.settings)
    assert sweep.verify(store, client=client).ok and sweep.tunings(store)[0].best == tuning.best


def test_a_larger_budget_continues_and_nothing_is_paid_twice(tuned, client, tmp_path):
    first = sweep.tune(SPEC, tmp_path, budget=200, client=client)
    assert sweep.tune(SPEC, tmp_path, budget=200, client=client).computed == 0
    longer = sweep.tune(SPEC, tmp_path, budget=500, client=client)
    pd.testing.assert_frame_equal(longer.history, tuned[1].history)
    assert first.computed + longer.computed == sweep.status(tmp_path)["done"] <= 500


def test_one_worker_and_a_kill_give_the_same_answer(tuned, tmp_path):
    arguments = [
        *SWEEP,
        "tune",
        write_spec(tmp_path, SPEC),
        "--store",
        tmp_path / "s",
        "--budget",
        "500",
        "--json",
    ]
    with process(*arguments[:-2], 100_000) as driver:
        wait_for(lambda: done_in(tmp_path / "s"))
        driver.kill()
    answer = json.loads(subprocess.check_output([*arguments, "--workers", "1"]))
    assert (answer["best"], answer["runs"]) == (tuned[1].best, tuned[1].runs) and answer["computed"] < answer[
        "runs"
    ]


@pytest.mark.parametrize("metric", ["success", "ert"])
def test_few_choices_on_one_instance_use_a_sweeps_cells(metric, client, tmp_path):
    operators = {"ea": {"mutation": ["none", "insert-delete"], "mu": 5}}
    spec = small_spec(
        seeds=8,
        steps=600,
        instances=[{"generate": "random", "n": 7, "optimum": "solve"}],
        operators=operators,
    )
    run_here(spec | {"operators": {"earlier": operators["ea"]}}, tmp_path)
    tuning = sweep.tune(spec, tmp_path, budget=300, metric=metric, client=client)
    assert tuning.best == {"mutation": "insert-delete", "mu": 5} and tuning.computed < tuning.runs < 100
    assert "seeds that the race" in tuning.verdict and tuning.history.outcome.iloc[1].startswith(
        "clearly worse"
    )


def test_a_candidate_that_fails_is_out(client):
    @sweep.mutation
    def fragile(tree, graph, rng, strength=1):
        if strength > 5:
            raise ValueError("too strong")

    spec = small_spec(operators={"own": {"mutation": fragile, "strength": {"from": 1, "to": 10}}})
    tuning = sweep.tune(spec, budget=60, client=client)
    assert tuning.best["strength"] <= 5 and tuning.history.outcome.str.contains("failed: .*too strong").any()


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"operators": {"a": {"mu": 5}}}, {}, "nothing to tune"),
        ({"operators": {"a": {"steps": [5, 9]}}}, {}, "steps: cannot be tuned"),
        ({}, {"budget": 3}, "budget: should be"),
        ({}, {"metric": "gap"}, "needs optima"),
        ({}, {"metric": "seconds"}, "cannot use 'seconds'"),
    ],
)
def test_mistakes(change, options, words, tmp_path):
    with pytest.raises(sweep.InputError, match=words):
        sweep.tune(SPEC | change, tmp_path / "s", **{"budget": 100} | options)
    assert not (tmp_path / "s").exists()


def quietly(client, budget, metric=None, store=None, **keys):
    return sweep.tune(small_spec(**keys), store, budget=budget, metric=metric, client=client, progress=False)


MU = {"ea": {"mu": {"from": 2, "to": 30}}}


def test_the_verdict_and_its_table_are_those_of_the_held_out_runs(tuned):
    store, tuning = tuned
    ds = sweep.open(store).sel(operator=tuning.held_out.index.tolist())
    ds = ds.isel(instance=(ds.status[:, 1] == 1).any("seed").values)
    assert tuning.held_out.cost.tolist() == pytest.approx(sweep.summarize(ds, "cost")["mean"].tolist())
    winner, defaults = ds.best_cost.mean("seed").values.T
    lead, low, high = map(float, re.search(r"is (\S+)% \(95%: (\S+) to (\S+)\)", tuning.verdict).groups())
    assert low < lead == pytest.approx(100 * np.mean(defaults / winner - 1), abs=(high - low) / 20)
    assert "12 pairs of runs" in tuning.verdict and "3 graphs" in tuning.verdict


@pytest.mark.parametrize(
    "group",
    [
        {"generate": "random", "n": 9, "count": 6},
        {"generate": "random", "n": 9, "count": 6, "problem": "dcmst", "max_degree": [3, 4, 5]},
    ],
)
def test_one_held_out_graph_gives_no_interval(client, group):
    verdict = quietly(client, 160, instances=[group], operators=MU).verdict
    assert "(1 graph)" in verdict and "no interval" in verdict and "95%" not in verdict


def test_other_demands_on_a_raced_graph_are_not_held_out_as_new_graphs(client):
    graphs = {"g": oracles.awkward_graph("real", 7).weights}
    groups = [{"graphs": graphs, "demands": "random", "demand_seed": k, "prefix": f"{k}-"} for k in range(8)]
    assert "says nothing of other graphs" in quietly(client, 80, instances=groups, operators=MU).verdict


def test_without_a_success_the_running_time_is_infinite(client, tmp_path):
    groups = [{"generate": "random", "n": 14, "count": 8, "optimum": "solve"}]
    tuning = quietly(client, 100, "ert", tmp_path, steps=20, instances=groups, operators=MU)
    assert tuning.held_out.ert.tolist() == sweep.tunings(tmp_path)[0].held_out.ert.tolist() == [np.inf] * 2
    assert "infinite" in tuning.verdict and not np.isfinite(tuning.history.behind_winner).any()


def test_unequal_budgets_and_free_starts_are_said(client):
    tables = {
        "sa": {"algorithm": "annealing", "steps": 20},
        "ls": {"algorithm": "local-search", "steps": 900},
    }
    with pytest.warns(sweep.SweepWarning, match="different budgets"):
        assert "more steps tend to win" in quietly(client, 100, operators=tables).verdict
    tuning = quietly(client, 60, steps=5, operators={"ea": {"mu": [2, 3], "start": "ahuja-murty"}})
    assert "does not count the start from ahuja-murty" in tuning.verdict and "seconds" in tuning.held_out


@pytest.mark.parametrize(
    ("table", "stands_for"),
    [
        ({"elite": 60, "mu": {"from": 100, "to": 300}}, "first choices"),
        ({"elite": 60, "mu": {"from": 10, "to": 300}}, "last choices"),
        ({"elite": 60, "mu": [10, 100, 20]}, "a random point"),
    ],
)
def test_defaults_that_cannot_run_give_way_to_a_point_that_can(client, table, stands_for):
    tuning = quietly(client, 40, operators={"ga": {"algorithm": "generational"} | table})
    assert tuning.best["mu"] > 60 and re.search(rf"ga \({stands_for}\)\S* stands for them", tuning.verdict)


def test_a_winner_that_fails_on_held_out_runs_has_no_lead(client):
    @sweep.initialisation
    def fragile(tree, graph, rng, boost=1):
        if boost > 1 and graph.n > 7:
            raise ValueError("too big")
        for node in range(1, graph.n):
            tree[node] = 0 if boost > 1 else node - 1

    groups = [{"generate": "random", "n": 7, "count": 7}, {"generate": "random", "n": 8}]
    operators = {"ea": {"init": fragile, "mu": 2, "boost": [1, 2]}}
    with pytest.warns(sweep.SweepWarning, match="winner failed on 2 of its 4 held-out runs"):
        tuning = quietly(client, 160, steps=0, instances=groups, operators=operators)
    assert "has no lead" in tuning.verdict and tuning.held_out.failed.tolist() == [2, 0]
