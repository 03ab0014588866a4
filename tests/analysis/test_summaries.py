import numpy as np
import pytest
from scipy import stats

import sweep
from sweep.store.arrays import StoredArray
from tests import oracles
from tests.analysis.conftest import synthetic
from tests.support import in_memory, run_here, small_spec


@pytest.mark.parametrize("shape", [(1, 1, 12), (7, 1, 5)])
def test_a_mean_has_students_interval_over_its_independent_units(shape):
    costs = np.random.default_rng(0).random(shape)
    units = costs.ravel() if shape[0] == 1 else costs.mean(axis=(1, 2))
    row = sweep.summarize(synthetic(costs), "cost").iloc[0]
    assert [row["mean"], row.low, row.high] == pytest.approx(
        [costs.mean(), *stats.ttest_1samp(units, 0).confidence_interval()]
    )


@pytest.mark.parametrize("hits", [0, 3, 10])
def test_success_has_wilsons_interval_and_ert_charges_failures_their_budget(hits):
    table = sweep.summarize(
        synthetic([[[1] * hits + [2] * (10 - hits)]], optimum=1, best_step=20), ["success", "ert"]
    )
    success, ert = table.loc["success"].iloc[0], table.loc["ert"].iloc[0]
    assert [success.low, success.high] == pytest.approx(
        list(stats.binomtest(hits, 10).proportion_ci(method="wilson"))
    )
    assert ert["mean"] == ((20 * hits + 100 * (10 - hits)) / hits if hits else np.inf)
    assert 0 < ert.low <= ert["mean"] <= ert.high


def test_intervals_cover_when_instances_differ():
    rng, covered = np.random.default_rng(1), []
    for _ in range(150):
        costs = 1 + (rng.random((15, 1, 10)) > rng.beta(1, 1, (15, 1, 1)))
        row = sweep.summarize(synthetic(costs, optimum=1), "success").iloc[0]
        covered.append(row.low <= 0.5 <= row.high)
    assert 0.9 <= np.mean(covered) < 1


def test_pending_cells_are_counted_apart(ds):
    table = sweep.summarize(ds, "gap")
    assert (table.runs.tolist(), table.pending.tolist()) == ([20, 16, 16, 16], [0, 4, 4, 4])
    assert table["mean"].values == pytest.approx(
        (100 * (ds.best_cost / ds.optimum_cost - 1)).mean(["instance", "seed"]).values
    )
    by_beta = sweep.summarize(ds, "cost", by=["beta", "n"])
    assert by_beta.runs.tolist() == [4, 12, 13, 39] and by_beta.index[0] == (1, 4)
    assert sweep.summarize(ds.sel(operator="<b>", seed=4), "success").runs.item() == 4


def test_distance_to_the_optimum(ds):
    cell = ds.isel(instance=1, operator=2, seed=0)
    expected = len(oracles.edges_of(cell.best_tree.values) - oracles.edges_of(cell.optimum_tree.values))
    assert sweep.metric(ds, "distance_to_optimum")[1, 2, 0] == expected > 0


def test_summaries_read_no_trees_or_traces(ds, monkeypatch):
    read, original = set(), StoredArray.read
    monkeypatch.setattr(
        StoredArray, "read", lambda self, *rest: read.add(self.variable.name) or original(self, *rest)
    )
    sweep.summarize(ds), sweep.compare(ds)
    assert read == {"best_cost", "best_step", "distance_to_mst", "optimum_cost", "seconds"}


def test_references_that_are_absent_or_beaten_are_reported(tmp_path):
    groups = [{"generate": "random", "n": 6}, {"generate": "random", "n": 7, "optimum": 1e6}]
    ds = in_memory(small_spec(instances=groups), tmp_path)
    with pytest.warns(sweep.SweepWarning, match="random-n7-0.*not optimal"):
        assert sweep.summarize(ds, "success").undefined.tolist() == [3, 3]
    with pytest.raises(sweep.InputError, match='optimum = "solve"'):
        sweep.summarize(sweep.select(ds, n=6), "gap")
    with pytest.raises(sweep.InputError, match="did you mean 'mu'"):
        sweep.summarize(ds, by="muu")


def test_a_renamed_instance_is_counted_once(tmp_path):
    for prefix in ("a-", "b-"):
        run_here(small_spec(instances=[{"generate": "random", "n": 6, "prefix": prefix}]), tmp_path / "s")
    assert sweep.summarize(sweep.open(tmp_path / "s"), "cost").runs.tolist() == [3, 3]


def test_unstack(tmp_path):
    operators = {"h": {"mutation": "heuristic", "beta": [1, 5], "mu": [4, 8]}, "plain": {"mu": [4, 8]}}
    ds = in_memory(small_spec(operators=operators), tmp_path)
    grid = sweep.unstack(ds, "mu", "beta")
    assert set(grid.best_cost.dims) == {"instance", "seed", "mu", "beta"} and grid.status.dtype == np.uint8
    assert (
        grid.best_cost.sel(mu=8, beta=1).values == ds.best_cost.sel(operator="h[beta=1,mu=8]").values
    ).all()
    assert sorted(sweep.unstack(ds, "mu").operator.values) == ["h[beta=1]", "h[beta=5]", "plain"]
    assert sweep.unstack(sweep.select(ds, mutation="insert-delete"), "mu").best_cost.dims == (
        "instance",
        "mu",
        "seed",
    )


def test_completed_keeps_the_runs_that_all_operators_have():
    ds = synthetic([[[1, 2, 9], [3, 4, np.nan]], [[5, 9, 9], [6, np.nan, np.nan]], [[9, 9, 9], [np.nan] * 3]])
    table = sweep.summarize(sweep.completed(ds), "cost")
    assert table["mean"].tolist() == [8 / 3, 13 / 3] and table.pending.tolist() == [1, 1]
