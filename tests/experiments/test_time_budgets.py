"""Budgets of seconds. These tests count processor time, which a busy machine does not change."""

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.search.algorithms import ALGORITHMS
from sweep.search.batch import compute
from tests.support import pending_of, run_here, small_spec

SECONDS = 0.05
OWN = """
@sweep.algorithm
def threshold(search, graph, rng):
    while search.running():
        search.copy(1, 0)
        search.mutate(1)
        if search.evaluate(1) <= search.cost(0) * (1.05 - 0.05 * search.step / search.steps):
            search.swap(0, 1)

@sweep.mutation
def in_python(tree, graph, rng):
    node, other = 1 + rng.integers(graph.n - int("1")), rng.integers(graph.n)
    if not sweep.trees.is_below(tree, other, node):
        tree[node] = other

@sweep.solver
def stars(graph, evaluate, seed):
    while True:
        centre = np.random.randint(graph.n)
        evaluate([(centre, v) for v in range(graph.n) if v != centre])
"""


def assert_within_the_budget(ds):
    assert (ds.status == 1).all() and (ds.steps_taken > 0).all()
    assert ds.seconds.min() >= SECONDS and ds.seconds.median("seed").max() < SECONDS + 0.01
    assert (ds.time_trace.diff("checkpoint") >= 0).all() and (ds.step_trace[..., -1] == ds.steps_taken).all()


def test_every_algorithm_uses_its_time_and_replays_exactly(study, client):
    own = study.define(OWN)
    operators = {
        name: {"algorithm": name}
        for name, part in ALGORITHMS.items()
        if part.needs_budget and not part.finds_front
    }
    operators |= {
        "given temperature": {"algorithm": "annealing", "temperature": 50},
        "start": {"start": "shortest-path-tree"},
        "loop": {"algorithm": own["threshold"]},
        "python": {"algorithm": "annealing", "mutation": own["in_python"]},
        "solver": {"algorithm": own["stars"]},
    }
    spec = {
        "instances": {"generate": "random", "n": 25},
        "operators": operators,
        "seeds": 3,
        "seconds": SECONDS,
    }
    assert_within_the_budget(ds := study.run(spec, "s"))
    found = sweep.verify("s", sample=None, client=client)
    assert found.ok and found.replayed == 3 * (len(operators) - 1)
    last = sweep.replay("s", operator="annealing", client=client).improvements.groupby("seed").cost.min()
    assert last.tolist() == ds.best_cost.sel(operator="annealing").values[0].tolist()
    after = study.run(spec | {"measures": ["diversity"]}, "s")
    xr.testing.assert_equal(after.drop_vars("diversity"), ds)
    assert after.diversity.drop_sel(operator="solver").notnull().all()
    assert "different budgets" not in str(sweep.compare(ds)) and "does not count" not in str(
        sweep.compare(ds)
    )


def test_each_problems_own_search_does_too(client, tmp_path):
    problems = {"dcmst": {"max_degree": 3}, "bdmst": {"max_diameter": 5}, "cmst": {"capacity": 5}}
    groups = [{"generate": "euclidean", "n": 25, "problem": name, **keys} for name, keys in problems.items()]
    run_here({"instances": groups, "operators": ["tuned"], "seeds": 3, "seconds": SECONDS}, tmp_path)
    assert_within_the_budget(sweep.open(tmp_path))
    assert sweep.verify(tmp_path, client=client).ok


@pytest.mark.parametrize("settings", [{}, {"temperature": 300, "final_temperature": 1}], ids=str)
def test_annealing_cools_over_its_time_as_it_does_over_its_steps(settings, tmp_path):
    spec = small_spec(instances={"generate": "euclidean", "n": 40}, seeds=6)
    run_here(
        spec | {"operators": {"timed": {"algorithm": "annealing", "seconds": SECONDS, **settings}}}, tmp_path
    )
    steps = int(sweep.open(tmp_path).steps_taken.mean())
    run_here(
        spec | {"operators": {"counted": {"algorithm": "annealing", "steps": steps, **settings}}}, tmp_path
    )
    timed, counted = sweep.open(tmp_path).cost_trace.mean(["instance", "seed"]).values
    np.testing.assert_allclose(timed[[20, 26, 32]], counted[[20, 26, 32]], rtol=0.06)


def test_curves_and_claims_on_timed_runs(tmp_path):
    operators = {"timed": {"seconds": [0.01, 0.02]}, "counted": {}}
    group = {"generate": "euclidean", "n": 9, "count": 2, "optimum": "solve"}
    run_here(small_spec(operators=operators, instances=group), tmp_path / "s")
    ds = sweep.open(tmp_path / "s").load()
    np.testing.assert_allclose(ds.time_trace[..., -1], ds.seconds, rtol=1e-6)
    for label, curve in sweep.curves(ds, "cost", x="seconds").groupby("operator"):
        runs = ds.sel(operator=label)
        at_last = runs.cost_trace.where(runs.time_trace <= curve.seconds.iloc[20]).min("checkpoint").mean()
        assert curve["mean"].iloc[20] == pytest.approx(at_last.item())
        assert curve.seconds.iloc[-1] == pytest.approx(runs.seconds.max().item())
    assert sweep.plot.convergence(ds).get_xlabel() == sweep.plot.ecdf(ds).get_xlabel() == "seconds"
    assert "timed[seconds=0.02] 0.02 s and counted 200 steps" in str(sweep.compare(ds))
    assert "different CPUs" not in str(sweep.compare(ds))
    ds["cpu"].values[0, 0] = "another CPU"
    with pytest.warns(sweep.SweepWarning, match="different CPUs"):
        sweep.compare(ds)
    sweep.report(ds, tmp_path / "report.html")
    assert "0.01 and 0.02 seconds of processor time" in (tmp_path / "report.html").read_text()


def test_a_solvers_programs_are_on_its_time_and_a_late_tree_does_not_count(study):
    text = """
    import subprocess, sys
    @sweep.solver
    def outside(graph, evaluate, seed):
        subprocess.run([sys.executable, "-c", "import time\\nwhile time.process_time() < 0.3: pass"])
        return [(0, v) for v in range(1, graph.n)]
    """
    ds = study.run(
        operators={"a": {"algorithm": study.define(text)["outside"], "seconds": [0.1, 5]}}, seeds=1
    )
    assert "had no tree within its 0.1 s" in ds.error.values.flat[0] and ds.seconds.values.flat[1] > 0.28


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seconds": 1}, "only one of them"),
        ({"operators": {"a": {"seconds": 1, "steps": 5}}}, "only one of them"),
        ({"operators": {"a": {"seconds": 0}}}, "greater than 0"),
        ({"operators": {"a": {"seconds": "1 s"}}}, "a finite number"),
    ],
)
def test_a_bad_budget_is_refused(keys, message):
    with pytest.raises(sweep.InputError, match=f"seconds: .*{message}"):
        sweep.plan(small_spec(**keys))


def test_a_first_population_that_outlasts_the_budget_is_named():
    def notices(mu):
        spec = {
            "seeds": 1,
            "instances": [{"generate": "random", "n": 100}],
            "operators": {"ea": {"mu": mu, "seconds": 0.05 if mu < 10 else 1e-4}},
        }
        pending = pending_of(spec)
        return " ".join(compute(pending.batch(np.arange(len(pending)), np.inf)).notices)

    assert "for the first population" in notices(100_000) and "for the first population" not in notices(2)
