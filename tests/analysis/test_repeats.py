"""A run counts once, however many labels it has, and is paired by content."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sweep
from tests.analysis.conftest import synthetic
from tests.support import in_memory, run_here, small_spec

GROUP = {"generate": "random", "n": 12, "count": 2}
BIASED = {"mu": 5, "mutation": "heuristic"}
pytestmark = pytest.mark.filterwarnings("ignore:There are too few data")


def grown(store, *changes):
    for change in changes:
        run_here(small_spec(**{"seeds": 2, "steps": 30, "instances": [GROUP]} | change), store)
    return sweep.open(store)


def runs(ds, *by):
    return sweep.summarize(ds, "cost", by=by).runs.tolist()


def test_a_widened_list(tmp_path):
    wide = {"operators": {"b": BIASED | {"beta": [1, 5]}}, "seeds": 3}
    ds = grown(tmp_path / "s", {"operators": {"b": BIASED}}, wide)
    fresh = grown(tmp_path / "t", wide)
    for view in (ds, xr.open_zarr(tmp_path / "s", consolidated=False), ds.drop_vars("operator_digest")):
        assert sweep.summarize(view, "cost", by="beta").equals(sweep.summarize(fresh, "cost", by="beta"))
        assert sweep.compare(view).pairs.equals(sweep.compare(fresh).pairs)
    assert (runs(ds), runs(ds, "operator"), runs(sweep.completed(ds), "beta")) == ([12], [4, 6, 6], [6, 6])
    assert sweep.unstack(ds, "beta").best_cost.shape == (2, 2, 3)


def test_another_prefix_with_another_operator(tmp_path):
    a, b = {"a": {"mu": 5}}, {"b": BIASED}
    again = [GROUP | {"prefix": "again-", "optimum": "solve"}]
    ds = grown(tmp_path / "s", {"operators": a}, {"operators": b, "instances": again})
    fresh = grown(tmp_path / "t", {"operators": a | b, "instances": again})
    for metric in ("gap", "distance_to_optimum"):
        assert sweep.summarize(ds, metric).equals(sweep.summarize(fresh, metric))
    assert sweep.compare(ds).pairs.equals(sweep.compare(fresh).pairs)
    assert runs(sweep.completed(ds), "operator") == [4, 4]
    ours, theirs = (sweep.plot.convergence(d, ax=Figure().subplots()).lines for d in (ds, fresh))
    np.testing.assert_array_equal([line.get_ydata() for line in ours], [line.get_ydata() for line in theirs])


def test_the_default_metric_and_the_best_found_follow_the_instance_and_not_its_label(tmp_path):
    one, a, b = GROUP | {"count": 1}, {"a": {"mu": 5}}, {"b": BIASED}
    again = {"instances": [one | {"prefix": "again-"}]}
    ds = grown(tmp_path / "s", {"operators": a, "instances": [one]}, again | {"operators": b})
    fresh = grown(tmp_path / "t", again | {"operators": a | b})
    assert sweep.quantiles(ds).equals(sweep.quantiles(fresh))
    assert sweep.runs(ds, "gap_to_best").gap_to_best.equals(sweep.runs(fresh, "gap_to_best").gap_to_best)


def test_runs_with_other_budgets_are_other_runs(tmp_path):
    first = {"operators": {"a": {"mu": 5}, "b": BIASED}}
    second = {
        "operators": {"a": {"mu": 5}, "b": BIASED | {"steps": 60}},
        "instances": [GROUP | {"prefix": "x"}],
    }
    assert runs(grown(tmp_path / "s", first, second), "operator") == [4, 8]
    ds = grown(
        tmp_path / "t", {"operators": {"short": BIASED, "long": BIASED | {"steps": 60}, "a": {"mu": 5}}}
    )
    assert runs(ds) == [12] and len(sweep.compare(ds).pairs) == 3


@pytest.mark.parametrize("dim", ["instance", "operator", "seed"])
def test_a_dataset_joined_with_itself(ds, dim):
    twice = xr.concat([ds, ds], dim, data_vars="all", coords="different", compat="equals")
    assert sweep.summarize(twice, "gap").equals(sweep.summarize(ds, "gap"))


def test_time_to_a_stated_cost_ends_when_it_is_reached(tmp_path):
    spec = small_spec(seeds=1, steps=1024, operators={"a": {"mu": 10}}, instances=[GROUP | {"count": 1}])
    trace = in_memory(spec, tmp_path).isel(instance=0, operator=0, seed=0)
    for goal, step in ((1e12, 0), (float(trace.cost_trace[8]), 64)):
        run_here(spec | {"instances": [GROUP | {"count": 1, "optimum": goal}]}, tmp_path / str(step))
        with pytest.warns(sweep.SweepWarning) as caught:
            ert = sweep.summarize(sweep.open(tmp_path / str(step)), "ert")["mean"].item()
        assert ert == trace.step.values[trace.cost_trace.values <= goal][0] <= step < trace.best_step
        assert any("upper bound" in str(warning.message) for warning in caught) == bool(step)


def test_an_improvement_by_rounding_alone_does_not_delay_the_hit():
    ds = synthetic([[[0.3]]], optimum=0.3, best_step=90).assign_coords(checkpoint=[0, 0.25, 1])
    ds["cost_trace"] = ((*ds.status.dims, "checkpoint"), [[[[1, 0.1 + 0.2, 0.3]]]])
    assert sweep.metric(ds, "ert").item() == 25
