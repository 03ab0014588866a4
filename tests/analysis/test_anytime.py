"""Fixed budgets, fixed targets and the ECDF, against loops over the runs and against replays."""

import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sweep
from tests.analysis.conftest import AWKWARD

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
TARGETS, BUDGETS = [0, 1, 10, 50], [0, 30, 225, 400]


@pytest.fixture
def runs(ds):
    """One run has failed, and a seed is pending for most operators."""
    ds = ds.load()
    ds.status[0, 1, 0] = 2
    return ds


def histories(ds, operator, x):
    """Return each ended run's budget and its pairs of a time and a gap; a failed run has none."""
    found = []
    for instance, seed in itertools.product(ds.instance.values, ds.seed.values):
        run = ds.sel(instance=instance, operator=operator, seed=seed)
        if run.status == 1:
            gaps = (100 * (run.cost_trace / run.optimum_cost - 1)).values.round(9)
            times = run.time_trace if x == "seconds" else np.minimum(run.step, run.best_step)
            spent = max(run.seconds, run.time_trace[-1]) if x == "seconds" else run.steps
            found.append((float(spent), list(zip(times.values.tolist(), gaps, strict=True))))
        elif run.status == 2:
            found.append((float(run.steps), []))
    return found


def time_to(history, target):
    return min((time for time, gap in history if gap <= target), default=np.inf)


@pytest.mark.parametrize(("operator", "x"), [(AWKWARD[1], "steps"), (AWKWARD[0], "seconds")])
def test_targets_against_a_loop(runs, operator, x):
    own = histories(runs, operator, x)
    table = sweep.fixed_target(runs, "gap", targets=TARGETS, x=x).loc[operator]
    for target in TARGETS:
        hits = sum(time_to(history, target) < np.inf for _, history in own)
        spent = sum(min(budget, time_to(history, target)) for budget, history in own)
        assert table.loc[target, ["success", "ert"]].tolist() == pytest.approx(
            [hits / len(own), spent / hits]
        )
    times = np.array([time_to(history, target) for _, history in own for target in TARGETS])
    shares = sweep.target_ecdf(runs, "gap", targets=TARGETS, x=x).loc[operator].share
    assert len(shares) > 10 and shares.tolist() == pytest.approx([np.mean(times <= t) for t in shares.index])


def test_budgets_against_a_loop(runs):
    table = sweep.fixed_budget(runs, "gap", budgets=[*BUDGETS, 401]).loc[AWKWARD[1]]
    own = histories(runs, AWKWARD[1], "steps")
    assert table.index.tolist() == BUDGETS and table[["runs", "failed"]].values.tolist() == [[15, 1]] * 4
    for budget in BUDGETS:
        gaps = [min((gap for time, gap in history if time <= budget), default=np.inf) for _, history in own]
        expected = [np.mean([gap for gap in gaps if gap < np.inf]), np.median(gaps)]
        assert table.loc[budget, ["mean", "median"]].tolist() == pytest.approx(expected, abs=1e-8)


def test_the_ends_are_the_summaries(runs):
    summary, at_optimum = sweep.summarize(runs), sweep.fixed_target(runs).xs(0, level="gap")
    for name in ("success", "ert"):
        assert at_optimum[name].tolist() == pytest.approx(summary.loc[name]["mean"].tolist())
    last = sweep.fixed_budget(runs).xs(400, level="step")
    assert last["mean"].tolist() == pytest.approx(summary.loc["gap"]["mean"].tolist())


def test_a_replay_has_the_same_successes_and_no_later(ds, half_finished_store, client):
    exact = sweep.replay(half_finished_store, client=client, progress=False).fixed_target(TARGETS)
    stored = sweep.fixed_target(ds, targets=TARGETS).loc[exact.index]
    assert stored.success.tolist() == exact.success.tolist()
    assert (exact.ert <= stored.ert).all() and (exact.ert < stored.ert).any()


def test_a_maximised_objective_mirrors_a_minimised_one(runs):
    one = runs.isel(instance=[0])
    mirrored = one.assign({name: -one[name] for name in ("best_cost", "cost_trace", "optimum_cost")})
    mirrored = mirrored.assign_coords(direction=("instance", ["maximise"]))
    pd.testing.assert_frame_equal(sweep.target_ecdf(mirrored, "gap"), sweep.target_ecdf(one, "gap"))
    low, high = (sweep.fixed_target(each, "cost").loc[AWKWARD[1]] for each in (one, mirrored))
    assert high.index.tolist() == (-low.index[::-1]).tolist() and high.ert.tolist() == low.ert.tolist()[::-1]
    low, high = (sweep.fixed_budget(each, "cost") for each in (one, mirrored))
    assert (-high["mean"]).tolist() == low["mean"].tolist()
    assert (-high.lower).tolist() == pytest.approx(low.upper.tolist())


def test_what_is_left_out_or_unlike_is_said(runs):
    runs.cost_trace[:, 3] = np.nan
    with pytest.warns(sweep.SweepWarning) as caught:
        table = sweep.target_ecdf(runs)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(text in said for text in ("leaves out 16 runs", "in 1 of 16 runs", "not all ended the same"))
    assert table.index.unique("operator").tolist() == AWKWARD[:3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "seconds"}, "no best so far"),
        ({"targets": []}, "finite numbers"),
        ({"targets": ["a"]}, "finite numbers"),
        ({"budgets": [np.nan]}, "finite numbers"),
        ({"x": "hours"}, "steps"),
    ],
)
def test_bad_arguments_are_explained(ds, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.target_ecdf(ds, **options)


def test_their_plots_keep_the_operators_colours(ds):
    usual = sweep.plot.convergence(ds, ax=Figure().subplots()).lines[2].get_color()
    for name in ("fixed_target", "fixed_budget"):
        table = getattr(sweep, name)(ds.isel(operator=[2]))
        (line,) = getattr(sweep.plot, name)(table, ax=Figure().subplots()).lines
        assert line.get_color() == usual
