"""Lower bounds in a store, in its analyses, and in `sweep solve`."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.analysis.caveats import kind_of_reference
from sweep.analysis.run_table import RunTable
from sweep.bounds import capacities
from sweep.bounds.bracket import Bounded
from sweep.bounds.effort import Effort
from sweep.graphs.generators import generate
from sweep.search import reference
from sweep.search.batch import OPTIMUM
from tests.support import begin_in_format, in_memory, pending_of, run_here, small_spec

SMALL = {"generate": "euclidean", "n": 9, "count": 2, "optimum": "solve"}
LARGE = {"generate": "euclidean", "n": 8, "problem": "bdmst", "max_diameter": 3, "optimum": "solve"}
# No path visits all of a complete bipartite graph with two and four nodes, though no node is a cut node.
SIDES = np.arange(6) < 2
NO_PATH = {"weights": np.where(SIDES[:, None] != SIDES, 1.0, np.inf)}


@pytest.fixture
def unproved(monkeypatch):
    """Make the solver end with this bound, as it does on a large instance."""
    solve = reference.search_and_bound

    def set_bound(bound, has_tree=True):
        def weakly(*arguments):
            return Bounded(solve(*arguments).tree if has_tree else None, bound, False)

        monkeypatch.setattr(reference, "search_and_bound", weakly)

    return set_bound


def said_of(store):
    return kind_of_reference(RunTable.of(sweep.open(store)))


@pytest.mark.parametrize("version", [1, 2])
def test_every_problem_is_solved(version, tmp_path):
    problems = {"ocst": {}, "one-max": {}, "dcmst": {"max_degree": 2}, "cmst": {"capacity": 3}}
    problems |= {"bdmst": {"max_diameter": 3}, "steiner": {"terminals": 4}}
    groups = [SMALL | {"problem": name, "prefix": name, **keys} for name, keys in problems.items()]
    begin_in_format(version, tmp_path)
    spec = small_spec(instances=groups, operators={"stopping": {"preset": "tuned", "stop": "optimum"}})
    run_here(spec, tmp_path)
    ds = sweep.open(tmp_path).load().isel(instance=slice(-12, None))
    assert ds.optimum_proven.all() and (ds.lower_bound == ds.optimum_cost).all()
    np.testing.assert_equal(sweep.metric(ds, "gap_to_bound").values, sweep.metric(ds, "gap").values)
    assert sweep.metric(ds, "gap").min() == 0 and run_here(spec, tmp_path) == 0


def test_a_bound_is_a_reference_everywhere(unproved, tmp_path):
    unproved(10.0)
    ds = in_memory(small_spec(instances=[SMALL, LARGE]), tmp_path)
    np.testing.assert_allclose(sweep.metric(ds, "gap_to_bound")[2], 10 * (ds.best_cost[2] - 10))
    assert len(sweep.findings(ds, "gap_to_bound")) == 2
    sweep.plot.convergence(ds, "gap_to_bound")
    sweep.export(ds, tmp_path / "runs.csv")
    assert {"lower_bound", "gap_to_bound"} <= set(pd.read_csv(tmp_path / "runs.csv"))
    sweep.report(ds, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "gap to the lower bound (%)" in page
    assert "is a proved optimum on 2 instances" in page and "is a best known cost on 1 instance" in page


def test_without_bounds_the_metric_says_how_to_get_them(tmp_path):
    with pytest.raises(sweep.InputError, match='Add optimum = "solve"'):
        sweep.summarize(in_memory(small_spec(), tmp_path), "gap_to_bound")


def test_a_bound_without_a_tree_is_kept_and_outlives_a_stated_cost(unproved, tmp_path):
    unproved(10.0, has_tree=False)
    run_here(spec := small_spec(instances=[LARGE]), tmp_path)
    assert "only a lower bound on 1 instance" in said_of(tmp_path)
    unproved(11.0)
    run_here(spec, tmp_path)
    run_here(small_spec(instances=[LARGE | {"optimum": 12}]), tmp_path)
    assert "up to 20% above" in said_of(tmp_path)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_merge_keeps_the_best_cost_and_the_best_bound(order, unproved, tmp_path):
    unproved(10.0)
    run_here(small_spec(instances=[LARGE]), tmp_path / "a")
    run_here(small_spec(instances=[LARGE | {"optimum": 11}]), tmp_path / "b")
    sweep.merge([tmp_path / name for name in order], tmp_path / "both")
    ds = sweep.open(tmp_path / "both")
    assert (ds.optimum_cost.item(), ds.lower_bound.item()) == (11, 10)


def test_an_optimum_that_an_earlier_release_stored_gains_its_bound(unproved, tmp_path):
    unproved(np.nan)
    run_here(spec := small_spec(instances=[LARGE]), tmp_path)
    assert "lower_bound" not in sweep.open(tmp_path)
    unproved(10.0)
    assert run_here(spec, tmp_path) == 0 and sweep.open(tmp_path).lower_bound.item() == 10


def test_the_work_limits_a_bound_that_repeats():
    graph, loads = generate("euclidean", 25, 0), np.arange(25) > 0
    first, second = (
        capacities.bound(graph, 0, loads * 1.0, 4, lambda _: False, None, Effort(150_000)) for _ in range(2)
    )
    assert first == second and graph.mst_weight() < first.lower_bound < np.inf


def test_a_users_name_wins(tmp_path):
    @sweep.mutation
    def idle(tree, graph, rng, lower_bound=3.0):
        pass

    ds = in_memory(small_spec(instances=[SMALL], operators={"a": {"mutation": idle}}), tmp_path)
    assert ds.lower_bound.item() == 3 and (ds.built_in_lower_bound == ds.optimum_cost).all()
    assert sweep.metric(ds, "gap_to_bound").notnull().all()


def test_a_measure_keeps_the_name_too(tmp_path):
    @sweep.measure
    def lower_bound(tree, graph):
        return 3.0

    run_here(small_spec(measures=[lower_bound]), tmp_path / "without")
    assert not RunTable.of(sweep.open(tmp_path / "without")).has_bound
    ds = in_memory(small_spec(instances=[SMALL], measures=[lower_bound]), tmp_path)
    assert (ds.lower_bound == 3).all() and (ds.built_in_lower_bound == ds.optimum_cost).all()


@pytest.mark.parametrize("keys", [{"problem": "dcmst", "max_degree": 2}, {"problem": "cmst", "capacity": 3}])
def test_lowering_all_weights_below_zero_lowers_the_optimum_alike(keys):
    weights = generate("euclidean", 12, 0).weights
    plain, lowered = (sweep.solve(weights - by, **keys) for by in (0, 20))
    assert plain.proven and lowered.proven and lowered.cost == pytest.approx(plain.cost - 11 * 20)


def test_infeasibility_is_proved(tmp_path):
    with pytest.raises(sweep.SweepError, match="it is proved that no tree keeps"):
        sweep.solve(NO_PATH, problem="dcmst", max_degree=2)
    group = {"graphs": {"g": NO_PATH}, "problem": "dcmst", "max_degree": 2, "optimum": "solve"}
    assert "it is proved" in in_memory(small_spec(instances=[group]), tmp_path).optimum_error.item()


def test_a_merge_keeps_the_proof_of_infeasibility(tmp_path):
    group = {"graphs": {"g": NO_PATH}, "problem": "dcmst", "max_degree": 2}
    run_here(small_spec(instances=[group]), tmp_path / "plain")
    run_here(small_spec(instances=[group | {"optimum": "solve"}]), tmp_path / "solved")
    sweep.merge([tmp_path / "plain", tmp_path / "solved"], tmp_path / "both")
    assert "it is proved" in sweep.open(tmp_path / "both").optimum_error.item()


def test_slow_optima_wait_for_the_cells():
    kinds = pending_of(small_spec(instances=[LARGE | {"n": 50, "count": 3}])).items[:, 1]
    assert (kinds[-3:] == OPTIMUM).all()


def test_a_tuning_can_go_by_it(shared_cluster):
    spec = small_spec(instances=[SMALL | {"count": 6}], operators={"a": {"mu": [2, 5]}})
    sweep.tune(spec, budget=200, metric="gap_to_bound", progress=False)
