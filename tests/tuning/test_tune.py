import json
import subprocess

import pandas as pd
import pytest

import sweep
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
    assert tuning.history.outcome.str.contains(r"won$|place \d+ of \d+ after|budget ended").all()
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
