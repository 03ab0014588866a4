"""Fronts in the store, the statistics, the report, the exports and the tuner."""

import json

import moocore
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.planning.grid import make_grid
from sweep.store.location import Location
from sweep.store.results import Rows
from sweep.store.schema import CELLS
from sweep.store.writer import writing
from tests.fronts.obvious import graph_with, nondominated, spec_of, values_of
from tests.support import in_memory, run_here

INDICATORS = ["hypervolume", "igd_plus", "epsilon"]
pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    run_here(spec_of(measures=["diversity"]), store := tmp_path_factory.mktemp("fronts") / "s", recorded=True)
    return store


@pytest.fixture
def ds(stored):
    return sweep.open(stored)


def by_moocore(front, reference):
    front, reference = ((p - reference.min(axis=0)) / np.ptp(reference, axis=0) for p in (front, reference))
    volume = moocore.hypervolume(front, ref=[1.1, 1.1]) / moocore.hypervolume(reference, ref=[1.1, 1.1])
    return [volume, moocore.igd_plus(front, ref=reference), moocore.epsilon_additive(front, ref=reference)]


def test_indicators_are_moocores_on_one_scale_that_no_selection_changes(ds, tmp_path):
    reference = np.array(nondominated(np.vstack(ds.front.values[1].ravel())))
    np.testing.assert_array_equal(sweep.front(ds, "correlated-n9-1"), reference)
    expected = by_moocore(ds.front.values[1, 0, 2], reference)
    sweep.export(ds, tmp_path / "all.nc")
    joined = xr.concat([ds.isel(seed=[2]), ds.isel(seed=[0])], "seed", data_vars="all")
    for view in (
        ds,
        ds.isel(operator=[0], seed=[2]),
        ds.where(ds.seed == 2),
        joined,
        xr.load_dataset(tmp_path / "all.nc"),
    ):
        values = [sweep.metric(view, name).sel(operator="ea", seed=2)[1].item() for name in INDICATORS]
        assert values == pytest.approx(expected)
    table = sweep.front_references(ds).loc["correlated-n9-1"]
    assert table.reference_point.tolist() == pytest.approx(
        reference.min(axis=0) + 1.1 * np.ptp(reference, axis=0)
    )


def test_curves_rise_to_the_summary(ds):
    for name, sign in zip(INDICATORS, (1, -1, -1), strict=True):
        curve = sweep.curves(ds, name).loc["ea", "mean"].to_numpy()
        assert (sign * np.diff(curve) >= -1e-12).all() and curve[0] != curve[-1]
        assert curve[-1] == pytest.approx(sweep.summarize(ds, name)["mean"].ea)
    assert sweep.curves(ds, x="seconds").seconds.max() > 0


def test_a_stated_front_is_the_reference_and_no_part_of_the_identity(tmp_path):
    def spec(**keys):
        return spec_of(
            instances=[{"graphs": {"g": graph_with(2, 7)}, **keys}], operators=["tuned"], steps=10**5
        )

    exact, store = sweep.front(in_memory(spec(), tmp_path)), tmp_path / "expected.zarr"
    exact[["w1", "weight"]].to_csv(tmp_path / "front.csv", index=False)
    assert run_here(spec(reference_front=str(tmp_path / "front.csv")), store) == 0
    sweep.merge([store], tmp_path / "merged")
    ds = sweep.open(tmp_path / "merged")
    assert sweep.front_references(ds).reference_front.unique() == ["exact"]
    assert sweep.summarize(ds, INDICATORS)["mean"].tolist() == pytest.approx([1, 0, 0])
    run_here(spec(reference_front=exact + 0.1), store)
    with pytest.warns(sweep.SweepWarning, match="beyond the stated front"):
        assert sweep.summarize(sweep.open(store), "hypervolume")["mean"].item() > 1


def test_fronts_resume_merge_and_verify(stored, ds, client, tmp_path):
    run_here(spec_of(seeds=[0, 1]), tmp_path / "a"), run_here(spec_of(seeds=[1, 2]), tmp_path / "b")
    sweep.merge([tmp_path / "a", tmp_path / "b"], merged := tmp_path / "merged")
    assert run_here(spec_of(), merged) == 0
    Location(merged).write("front_tree/c.0.0.0", b"rot")
    assert sweep.verify(merged, sample=None, repair=True, client=client).ok
    for name in ("front", "front_tree", "front_trace"):
        np.testing.assert_equal(sweep.open(merged)[name].values.tolist(), ds[name].values.tolist())
    with writing(Location(merged)) as writer:
        columns = writer.cells.read(index := np.array([[0, 0, 1]]))
        columns["front"][0][0, 1] += 1
        writer.write(CELLS, [Rows(index, columns)])
    assert sweep.verify(merged, client=client).different == [
        "ea on correlated-n9-0, seed 1: differs in front"
    ]
    with pytest.raises(sweep.InputError, match="disagree in front"):
        sweep.merge([merged, stored], tmp_path / "both")


RIVAL = """
import networkx
@sweep.solver
def guess(graph, evaluate, seed, returns=False):
    trees = [networkx.random_labeled_tree(graph.n) for _ in range(60)]
    if returns:
        return [list(tree.edges) for tree in trees]
    for tree in trees:
        assert len(evaluate(tree.edges)) == len(evaluate.objectives) == 2
"""


def test_a_solver_and_a_timed_run_have_fronts_that_verify(study, client):
    operators = {
        "rival": {"algorithm": study.define(RIVAL)["guess"], "returns": [False, True]},
        "timed": {"algorithm": "sms-emoa", "seconds": 0.02},
    }
    spec = spec_of(instances=[{"graphs": {"g": (graph := graph_with(2, 8))}}], operators=operators, seeds=2)
    ds = in_memory(spec, study.folder)
    np.testing.assert_equal(*ds.front.values[0, :2].tolist())
    points = sweep.front(ds, operator="rival[returns=true]", seed=1, trees=True)
    assert [values_of(graph, tree) for tree in points.tree] == nondominated(
        points[["weight", "w1"]].to_numpy()
    )
    curve = sweep.curves(ds, "igd_plus").loc["rival[returns=false]", "mean"].dropna()
    assert curve.iloc[0] > curve.iloc[-1] > 0
    found = sweep.verify(study.folder / "expected.zarr", sample=None, client=client)
    assert (found.ok, found.replayed, found.reevaluated) == (True, 2, 4)


@pytest.mark.parametrize("failures", [0, 2])
def test_attainment_is_what_so_many_runs_reach(failures, tmp_path):
    ds = in_memory(spec_of(seeds=7, steps=60), tmp_path).isel(instance=[0], operator=[0])
    ds.status[..., :failures] = 2
    fronts, table = ds.front.values.ravel()[failures:], sweep.attainment(ds).loc["ea"]
    corners = [(x, y) for x in np.vstack(fronts)[:, 0] for y in np.vstack(fronts)[:, 1]]
    reached = np.array([sum((front <= corner).all(axis=1).any() for front in fronts) for corner in corners])
    for name, needed in {"best": 1, "median": 4, "worst": 7}.items():
        surface = table[table.index.get_level_values("surface") == name]
        assert list(map(tuple, surface.to_numpy())) == nondominated(np.array(corners)[reached >= needed])


def test_exports_and_a_points_tree(ds, tmp_path):
    sweep.export(ds, tmp_path / "runs.csv"), sweep.export(ds, tmp_path / "points.csv", "fronts")
    runs, points = (pd.read_csv(tmp_path / name) for name in ("runs.csv", "points.csv"))
    assert "front" not in runs and runs.hypervolume.between(0, 1).all()
    sweep.export(ds, tmp_path / "runs.parquet")
    in_row = pd.read_parquet(tmp_path / "runs.parquet").front[0]
    np.testing.assert_array_equal(np.vstack(in_row), ds.front.values[0, 0, 0])
    assert len(points) == ds.front_size.sum() and len(json.loads(points.tree[5])) == 8
    tree = sweep.best_graph(ds, "correlated-n9-0", point=3)
    assert tree.size("weight") == pytest.approx(sweep.front(ds, "correlated-n9-0").weight[3])


def test_what_has_no_meaning_for_a_front_is_refused(stored, ds, tmp_path):
    (tmp_path / "theirs.csv").write_text("instance,operator,seed,cost\ncorrelated-n9-0,x,0,1\n")
    graph = make_grid(spec_of()).instances[0].instance.given
    attempts = {
        "success has no meaning for a front. Use hypervolume": lambda: sweep.summarize(ds, "success"),
        "cost has no meaning": lambda: sweep.compare(ds, "cost"),
        "gap_to_best has no meaning": lambda: sweep.findings(ds, "gap_to_best"),
        "gap has no meaning": lambda: sweep.curves(ds, "gap"),
        "success has no": lambda: sweep.plot.ecdf(ds),
        "point: a front has no one best tree": lambda: sweep.best_graph(ds, "correlated-n9-0"),
        "instance: name one": lambda: sweep.front(ds),
        'Use "fronts"': lambda: sweep.export(ds, tmp_path / "ioh", "ioh"),
        "no one cost": lambda: sweep.replay(stored),
        "a result is a front": lambda: sweep.import_results(tmp_path / "theirs.csv", stored),
        "no best tree": lambda: sweep.solve(graph, problem="momst"),
        "metric: gap has no meaning": lambda: sweep.tune(spec_of(), tmp_path / "t", budget=99, metric="gap"),
    }
    for message, attempt in attempts.items():
        with pytest.raises(sweep.InputError, match=message):
            attempt()


def test_the_report_names_the_references_beside_other_problems(tmp_path):
    groups = [
        {"generate": "correlated", "n": 8, "weight_count": 3, "archive_limit": 20},
        {"generate": "euclidean", "n": 8, "problem": "ocst"},
    ]
    operators = {"short": {"preset": "tuned", "steps": 30}, "long": {"preset": "tuned"}}
    ds = in_memory(spec_of(instances=groups, operators=operators, seeds=8, steps=4000), tmp_path)
    assert sweep.findings(ds).metric.tolist() == ["hypervolume", "gap_to_best"]
    assert sweep.summarize(ds, ["cost", "epsilon"]).runs.tolist() == [0, 0, 8, 8, 8, 8, 0, 0]
    sweep.report(ds, tmp_path / "report.html", figures=tmp_path / "figures", figure_format="png")
    page = (tmp_path / "report.html").read_text()
    assert all(
        text in page for text in ("reference point 1.1", "all runs", "archive_limit has thinned", "weight3")
    )
    assert "Only the first two objectives" in page and "which have no" not in page
    assert {path.stem.split("-")[-1] for path in (tmp_path / "figures").iterdir()} >= {"front", "attainment"}


def test_the_tuner_finds_the_better_mutation_and_repeats_itself(client, tmp_path):
    table = {"algorithm": "gsemo", "mutation": ["insert-delete", "delete-insert", "none", "subforest"]}
    spec = spec_of(instances=[{"generate": "correlated", "n": 15, "count": 8}], operators={"semo": table})
    first, again = (sweep.tune(spec, tmp_path, budget=120, client=client, progress=False) for _ in range(2))
    assert (first.metric, first.best["mutation"]) == ("hypervolume", "subforest")
    assert "lead over the defaults in hypervolume" in first.verdict and "not established" not in first.verdict
    assert (again.computed, again.verdict) == (0, first.verdict)
    assert sweep.importance(sweep.open(tmp_path)).index[0] == "mutation"


def test_a_sweep_in_which_every_run_failed_says_so(ds):
    failed = ds.assign(status=xr.full_like(ds.status, 2))
    assert (
        sweep.findings(failed).finding[0]
        == "No run found a tree, so no operator has a mean relative hypervolume."
    )
