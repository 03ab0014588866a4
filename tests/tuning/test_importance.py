import itertools

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.anova import AnovaRM

import sweep
from tests.analysis.conftest import synthetic
from tests.support import in_memory, small_spec

INSTANCES = [{"generate": "random", "n": 12, "count": 8, "optimum": "solve"}]


def study(parameters, effects, noise=0.0, graphs=8, seed=0):
    """A Dataset whose operators have these parameters, and these gaps in percent."""
    scatter = np.random.default_rng(seed).normal(0, noise, (graphs, len(parameters), 2))
    ds = synthetic(110 + np.asarray(effects, float)[:, None] + scatter, optimum=100)
    return ds.assign_coords({name: ("operator", column.to_numpy()) for name, column in parameters.items()})


def factorial(**levels):
    return pd.DataFrame(itertools.product(*levels.values()), columns=list(levels))


def test_a_full_factorial_has_the_textbook_shares():
    grid = factorial(kind=list("abcdefghij"), mu=[2, 3, 5, 8, 13, 21, 34], beta=[0.5, 1.0])
    effects = (grid.kind == "c") + np.sin(grid.mu) + 0.6 * grid.beta * (1 + (grid.mu > 4))
    expected = {name: effects.groupby(grid[name]).transform("mean").var() / effects.var() for name in grid}
    table = sweep.importance(study(grid, effects), "gap")
    assert table.importance.to_dict() == pytest.approx(expected) and table.importance.sum() < 0.995


def test_p_values_are_those_of_a_repeated_measures_anova():
    grid = factorial(mu=[2, 3], beta=[0.5, 1.0])
    ds = study(grid, grid.mu + 0.4 * grid.beta, noise=1, graphs=12)
    runs = sweep.metric(ds, "gap").to_dataframe().reset_index()
    anova = (
        AnovaRM(runs, "gap", "instance", ["mu", "beta"], aggregate_func="mean").fit().anova_table["Pr > F"]
    )
    assert sweep.importance(ds, "gap").p_holm.tolist() == pytest.approx([2 * anova["mu"], anova["beta"]])


def test_many_categories_gain_nothing_from_noise():
    grid = factorial(kind=[f"k{k}" for k in range(20)], mu=[2, 3])
    tables = [sweep.importance(study(grid, 0.4 * grid.mu, 1, 20, seed), "gap") for seed in range(10)]
    assert {table.index[0] for table in tables} == {"mu"}
    assert np.mean([table.importance["kind"] for table in tables]) < 0.07


def test_noise_alone_is_said_to_be_so():
    grid = factorial(mu=[2, 3, 4], beta=[0.5, 1.0])
    with pytest.warns(sweep.SweepWarning, match="No parameter stands out"):
        table = sweep.importance(study(grid, np.zeros(6), noise=1), "gap")
    assert table.low.isna().all()


def test_a_sample_does_not_lend_one_parameters_effect_to_another():
    false_claims = 0
    for seed in range(40):
        points = pd.DataFrame(np.random.default_rng(seed).random((24, 3)), columns=["x", "y", "idle"])
        table = sweep.importance(
            study(points, 20 * points.x + 4 * np.sin(9 * points.x * points.y), 0.1), "gap"
        )
        assert table.index[0] == "x"
        false_claims += table.p_holm["idle"] < 0.05
    assert false_claims <= 5


def test_parameters_that_change_together_split_their_share_and_say_so():
    grid = factorial(x=[1.0, 2.0], z=[1.0, 2.0, 3.0]).assign(y=lambda table: 2 * table.x)
    with pytest.warns(sweep.SweepWarning, match="x and y change only together"):
        table = sweep.importance(study(grid, grid.x), "gap")
    assert table.importance.to_dict() == pytest.approx({"x": 0.5, "y": 0.5, "z": 0})


def test_failures_count_against_their_parameter():
    grid = factorial(x=[1.0, 2.0], z=[1.0, 2.0, 3.0])
    ds = study(grid, np.zeros(6), noise=1)
    ds["status"] = ds.status.where((ds.x == 1) | (ds.seed == 0), 2)
    with pytest.warns(sweep.SweepWarning, match="24 runs failed"):
        table = sweep.importance(ds, "gap")
    assert table.index[0] == "x" and table.p_holm["x"] < 0.05


def test_expected_running_time_is_a_ratio():
    """Both budgets take 100 steps for a success; z = 2 takes 300."""
    grid = factorial(budget=[50.0, 100.0], z=[1.0, 2.0])
    every = np.array([2, 6, 1, 3])[:, None]
    ds = study(grid, np.zeros(4)).isel(seed=[0] * 6).assign_coords(seed=range(6))
    ds.best_cost[:] = np.where(np.arange(6) % every == 0, 100, 110)
    ds = ds.assign(best_step=ds.best_step * 0 + ds.budget).assign_coords(
        steps=ds.steps * 0 + ds.budget.astype(int)
    )
    ds = ds.drop_vars("budget")
    assert sweep.summarize(ds, "ert")["mean"].tolist() == [100, 300, 100, 300]
    assert sweep.importance(ds, "ert").importance.to_dict() == pytest.approx({"z": 1, "steps": 0})
    ds.best_cost[:, 0] = 110
    with pytest.raises(sweep.InputError, match="a never reached the optimum"):
        sweep.importance(ds, "ert")


@pytest.mark.parametrize(
    ("tables", "first", "rows"),
    [
        ({"cold": {"mu": [5, 6, 7]}, "warm": {"mu": [5, 6, 7], "start": "ahuja-murty"}}, "start", {"mu"}),
        (
            {"a": {"mu": [5, 6], "mutation": ["none", "heuristic"], "beta": [0.5, 0.6]}},
            "mutation",
            {"mu", "beta"},
        ),
        ({"a": {"mu": [5, 6], "encoding": ["netkey", "edge-set", "pruefer"]}}, "encoding", {"mu"}),
        (
            {
                k: {"algorithm": "annealing", "seed_mst": False, "init": ["kruskal", "prim"]} | more
                for k, more in {"own": {}, "hot": {"temperature": 1e9}}.items()
            },
            "temperature",
            {"init"},
        ),
    ],
)
def test_unset_and_dependent_parameters_of_real_operators(tmp_path, tables, first, rows):
    table = sweep.importance(
        in_memory(small_spec(instances=INSTANCES, steps=300, operators=tables), tmp_path)
    )
    assert table.index[0] == first and set(table.index[1:]) == rows and table.p_holm.iloc[0] < 0.05


def test_it_finds_the_sampled_parameter_that_matters(tmp_path):
    ranges = {"mu": {"from": 4, "to": 500, "log": True}, "crossover_rate": {"from": 0.9, "to": 1}}
    spec = small_spec(instances=INSTANCES, steps=600, operators={"a": ranges | {"samples": 16}})
    table = sweep.importance(in_memory(spec, tmp_path), resamples=8)
    assert (
        table.index.tolist() == ["mu", "crossover_rate"] and table.low["mu"] > 0.8 > 0.2 > table.high.iloc[1]
    )
    assert [
        label.get_text() for label in sweep.plot.importance(table).get_yticklabels()
    ] == table.index.tolist()


@pytest.mark.parametrize("order", [1, -1])
def test_budgets_that_coincide_on_some_instances_are_still_a_parameter(order):
    grid = factorial(mu=[2, 3], longer=[0, 1])
    ds = study(grid[["mu"]], -5 * grid.longer, noise=0.1)
    ds.steps[4:, grid.longer.to_numpy() == 1] = 300
    assert sweep.importance(ds.isel(instance=slice(None, None, order)), "gap").importance["steps"] > 0.95


def test_an_idle_parameter_takes_no_credit_from_one_that_it_goes_along_with():
    grid = factorial(idle=[1, 2], also_idle=[1, 2], risk=[0])
    grid.loc[len(grid)] = [1, 1, 1]
    table = sweep.importance(study(grid, 5 * grid.risk, noise=0.01), "gap")
    assert table.importance.to_dict() == pytest.approx({"risk": 1, "idle": 0, "also_idle": 0}, abs=1e-3)


def test_a_number_called_stop_is_not_the_built_in_choice():
    grid = factorial(mutation=["mine", "insert-delete"], mu=[2, 3])
    grid["stop"] = np.where(grid.mutation == "mine", 1, np.nan)
    table = sweep.importance(study(grid, 5 * (grid.mutation == "mine"), noise=0.01), "gap")
    assert table.includes["mutation"] == "stop" and table.importance["mutation"] > 0.99
