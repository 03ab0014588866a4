"""The rules of the table of runs, as every public function shows them."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sweep
from sweep.analysis.run_table import RunTable
from sweep.store.failures import KILLED
from sweep.trees import degrees
from tests import oracles
from tests.analysis.conftest import synthetic
from tests.support import in_memory, run_here, small_spec

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
WEIGHTS = oracles.awkward_graph("real", 7).weights
OTHER_DEMANDS = [{"demands": "random", "demand_seed": k, "prefix": f"{k}-"} for k in range(8)]


@pytest.mark.parametrize(
    "groups",
    [
        [{"generate": "euclidean", "n": 20, "problem": "dcmst", "max_degree": list(range(10, 18))}],
        [{"generate": "euclidean", "n": 12, "problem": "one-max", "target": ["mst", "star", "random"]}],
        [{"generate": "euclidean", "n": 12} | more for more in OTHER_DEMANDS],
        [{"graphs": {"g": WEIGHTS}} | more for more in OTHER_DEMANDS],
    ],
    ids=["bounds", "targets", "demands", "demands on a given graph"],
)
def test_one_graph_and_one_seed_are_one_observation(tmp_path, groups):
    ds = in_memory(small_spec(instances=groups, seeds=1, steps=20), tmp_path)
    for view in (ds, xr.open_zarr(tmp_path / "expected.zarr", consolidated=False), ds.where(ds.n > 0)):
        assert sweep.compare(view).pairs.p.item() == 1
        assert sweep.summarize(view, "cost").low.isna().all() and sweep.curves(view, "cost").low.isna().all()
        assert (sweep.findings(view).graphs == 1).all()


def test_given_graphs_with_one_mst_are_told_apart_by_their_weights(tmp_path):
    path = np.abs(np.subtract.outer(range(6), range(6))).astype(float)
    graphs = {str(k): path ** (1 + k / 10) for k in range(7)}
    run_here(small_spec(instances=[{"graphs": graphs, "demands": "unit"}]), tmp_path)
    assert "over 7 graphs" in sweep.compare(sweep.open(tmp_path)).design


def test_an_interval_is_not_narrowed_by_listing_a_graph_again(tmp_path):
    group = {"generate": "random", "n": 9, "count": 5, "problem": "dcmst"}
    once, often = (
        sweep.summarize(
            in_memory(small_spec(instances=[group | {"max_degree": d}], steps=9), tmp_path / str(k)), "cost"
        )
        for k, d in enumerate([8, [8, 9, 10, 11]])
    )
    assert often[["mean", "low", "high"]].to_numpy() == pytest.approx(
        once[["mean", "low", "high"]].to_numpy()
    )


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    """Where the MST is feasible it is optimal, and "kruskal" fails on the other instances."""

    @sweep.objective
    def thin(tree, graph):
        total = math.inf if degrees(tree).max() > 3 else 0.0
        for node in range(1, graph.n):
            total += graph.weight[node, tree[node]]
        return total

    folder = tmp_path_factory.mktemp("failing")
    spec = small_spec(
        problem=thin,
        instances=[group := {"generate": "random", "n": 14, "count": 20}],
        operators={"ea": {}, "kruskal": {"algorithm": "construct", "heuristic": "mst"}},
    )
    best = in_memory(spec, folder).best_cost.min(["operator", "seed"]).to_pandas().to_dict()
    run_here(spec | {"instances": [group | {"optimum": best}]}, folder / "expected.zarr")
    return folder / "expected.zarr"


def test_a_failed_search_is_an_outcome_everywhere(failing, tmp_path):
    ds = sweep.open(failing)
    failed = int((ds.status == 2).sum())
    share = 1 - failed / 60
    assert 30 < failed < 60
    assert sweep.summarize(ds, "success").loc["kruskal", ["mean", "failed"]].tolist() == pytest.approx(
        [share, failed]
    )
    assert sweep.summarize(ds, "ert")["mean"]["kruskal"] == pytest.approx(200 * failed / (60 - failed))
    assert sweep.metric(ds, "success").sel(operator="kruskal").mean() == pytest.approx(share)
    assert sweep.quantiles(ds, "gap").loc["kruskal", ["least", "median"]].tolist() == [0, np.inf]
    assert sweep.plot.ecdf(ds, ax=Figure().subplots()).lines[1].get_ydata()[-1] == pytest.approx(share)
    assert sweep.replay(failing).fixed_target([0]).success["kruskal"].item() == pytest.approx(share)
    assert (
        sweep.compare(ds).pairs.winner.item()
        == sweep.compare(sweep.completed(ds)).pairs.winner.item()
        == "ea"
    )
    assert sweep.findings(ds).winner.item() == "ea"
    sweep.export(ds, tmp_path / "r.csv")
    assert pd.read_csv(tmp_path / "r.csv").groupby("operator").success.mean()["kruskal"] == pytest.approx(
        share
    )
    for means in (sweep.summarize, sweep.curves):
        with pytest.warns(sweep.SweepWarning, match=f"kruskal in {failed} of 60 runs.* leave those runs out"):
            means(ds, "gap")


def test_failures_survive_merging_and_dropping(failing, tmp_path):
    sweep.merge([failing], tmp_path / "merged")
    sweep.drop(failing, tmp_path / "dropped", operator="ea")
    for name in ("merged", "dropped"):
        copy = sweep.open(tmp_path / name).sel(operator="kruskal")
        assert copy.error.values.tolist() == sweep.open(failing).error.sel(operator="kruskal").values.tolist()


def test_a_lost_worker_leaves_missing_data():
    ds = synthetic(np.tile([[1.0], [2.0]], (20, 1, 2)), optimum=1)
    ds.status[8:, 0] = 2
    ds["error"] = xr.where(ds.status == 2, KILLED, "")
    assert sweep.summarize(ds, "success").loc["a", ["mean", "pending", "failed"]].tolist() == [1, 24, 0]
    assert sweep.compare(ds).pairs.winner.item() == "a"


def stating(optimum, prefix="", **operators):
    group = {"graphs": {"g": WEIGHTS}, "demands": "unit", "optimum": optimum, "prefix": prefix}
    return small_spec(seeds=6, steps=3000, instances=[group], operators=operators)


BEST = sweep.solve({"weights": WEIGHTS, "demands": 1 - np.eye(7)}).cost
STOPPING = {"mu": 10, "stop": "optimum"}


@pytest.mark.parametrize("order", [1, -1])
def test_labels_of_one_instance_share_its_best_optimum(tmp_path, order):
    for spec in [stating(2 * BEST, "old-", a={"steps": 5}), stating(BEST, "new-", b={})][::order]:
        run_here(spec, tmp_path)
    ds = sweep.open(tmp_path)
    assert sweep.summarize(ds, "gap")["mean"]["a"] == pytest.approx(
        100 * (ds.best_cost.sel(operator="a").mean() / BEST - 1)
    )
    assert sweep.metric(ds, "gap").min() >= 0
    assert sweep.replay(tmp_path, "old-g").at(5, "gap").min() >= 0


@pytest.mark.parametrize("how", ["restated", "merged"])
def test_runs_that_stopped_at_an_older_optimum_are_not_judged_by_a_better_one(tmp_path, how):
    run_here(stating(1.2 * BEST, ea=STOPPING), store := tmp_path / "s")
    run_here(stating(BEST, sa={"algorithm": "annealing"}), store if how == "restated" else tmp_path / "t")
    if how == "merged":
        sweep.merge([tmp_path / "t"], store)
    ds = sweep.open(store)
    with pytest.warns(sweep.SweepWarning, match="ea stop at an earlier optimum"):
        table = sweep.summarize(ds, ["success", "gap", "ert", "gap_to_best"]).xs("ea", level="operator")
    assert table["mean"].isna().all() and (table.undefined == 6).all()
    for view in (ds, sweep.completed(ds)):
        (row,) = sweep.findings(view).itertuples()
        assert row.winner is None and "earlier optimum" in row.caveats
    assert "earlier optimum" in str(sweep.compare(ds, "cost"))
    assert sweep.replay(store).fixed_target([0, 25]).index.tolist() == [("ea", 25), ("sa", 0), ("sa", 25)]

    run_here(stating(BEST, "again-", ea=STOPPING), store)  # as the warning advises
    fresh = in_memory(stating(BEST, ea=STOPPING, sa={"algorithm": "annealing"}), tmp_path)
    assert sweep.summarize(sweep.open(store), ["success", "ert"]).equals(
        sweep.summarize(fresh, ["success", "ert"])
    )


def test_runs_that_stop_at_the_solved_optimum_are_judged_by_it(tmp_path):
    ds = in_memory(stating("solve", ea=STOPPING), tmp_path)
    assert sweep.summarize(ds, "success").runs.item() == 6
    with pytest.warns(sweep.SweepWarning, match="lacks 'stop_cost'"):
        sweep.summarize(xr.open_zarr(tmp_path / "expected.zarr", consolidated=False), "success")


def test_repeats_are_marked_in_an_export_and_absent_from_the_runs(tmp_path):
    for prefix in ("a-", "b-"):
        run_here(small_spec(instances=[{"generate": "random", "n": 6, "prefix": prefix}]), tmp_path / "s")
    with pytest.warns(sweep.SweepWarning, match="6 rows repeat a run"):
        sweep.export(ds := sweep.open(tmp_path / "s"), tmp_path / "r.csv")
    assert pd.read_csv(tmp_path / "r.csv").is_repeat.tolist() == [False] * 6 + [True] * 6
    assert len(sweep.runs(ds)) == 6


def test_a_table_of_a_tables_dataset_is_the_same(ds):
    first = RunTable.distinct(ds)
    xr.testing.assert_identical(RunTable.distinct(first.ds).ds, first.ds)


def test_curves_end_at_the_summaries_of_an_unfinished_sweep(ds):
    ds = ds.assign(status=ds.status.where((ds.seed > 1) | (ds.n > 4), 0))
    ends = sweep.curves(ds, "gap").query("checkpoint == 1")[["mean", "low", "high"]]
    assert ends.to_numpy() == pytest.approx(
        sweep.summarize(ds, "gap")[["mean", "low", "high"]].to_numpy(), nan_ok=True
    )
