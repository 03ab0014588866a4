import numpy as np
import pytest

import sweep
from sweep import formulas
from sweep.planning.grid import make_grid
from tests.support import assert_same_results, in_memory, run_here, small_spec


def grid(**table):
    return make_grid(small_spec(operators={"a": table}))


def values(key, **table):
    return [entry.operator.get(key) for entry in grid(**table).operators]


def test_ranges_with_a_count():
    assert values("mu", mu={"from": 4, "to": 64, "log": True, "count": 5}) == [4, 8, 16, 32, 64]
    assert values("mu", mu={"from": 2, "to": 4, "count": 9}) == [2, 3, 4]
    assert values("crossover_rate", crossover_rate={"from": 0.1, "to": 0.4, "count": 4}) == [
        0.1,
        0.2,
        0.3,
        0.4,
    ]


def test_more_samples_keep_the_earlier_ones_and_their_results(tmp_path):
    def spec(samples):
        table = {"mutation": "heuristic", "beta": {"from": 0.1, "to": 5}, "mu": {"from": 5, "to": 90}}
        return small_spec(seeds=1, operators={"b": table | {"samples": samples}})

    few, many = (make_grid(spec(count)).labels["operator"] for count in (5, 8))
    assert many[:5] == few and [run_here(spec(count), tmp_path) for count in (5, 8)] == [20, 12]
    ds = sweep.open(tmp_path)
    assert ds.mu.dtype == np.int64 and sorted((ds.beta.values - 0.1) // (4.9 / 8)) == list(range(8))


def test_a_parameter_multiplies_only_where_it_applies():
    table = {"mutation": ["heuristic", "none"], "beta": {"from": 1, "to": 2}, "samples": 4}
    assert values("mutation", **table).count("none") == 1 and len(grid(**table).operators) == 5


def test_budgets_as_lists_and_formulas():
    assert grid(steps=[100, "5*n^2"]).steps[[0, -1]].tolist() == [[100, 180], [100, 405]]
    both = make_grid(small_spec(steps=[10, 20], operators={"a": {}, "b": {"steps": 5}}))
    assert both.labels["operator"] == ["a[steps=10]", "a[steps=20]", "b"] and both.steps[0].tolist() == [
        10,
        20,
        5,
    ]


def test_a_formula_gives_the_bits_of_its_value(tmp_path):
    @sweep.mutation
    def to_root(tree, graph, rng, times=1):
        for _ in range(times):
            tree[1 + rng.integers(graph.n - 1)] = 0

    def spec(**table):
        return small_spec(
            instances=[{"generate": "random", "n": 8}], operators={"a": table | {"mutation": to_root}}
        )

    ds = in_memory(spec(mu="2 * n", mutation_rate="2/n", times="m/14"), tmp_path / "formulas")
    assert_same_results(ds, in_memory(spec(mu=16, mutation_rate=0.25, times=2), tmp_path / "numbers"))
    assert (ds.mu_rule.item(), ds.times_rule.item()) == ("2*n", "m/14")


def test_precedence():
    assert [formulas.evaluate(text, n=3) for text in ("-n^2", "2^n^2", "n-1-1", "12/n/2", "9^0.5")] == [
        -9,
        512,
        1,
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"mu": {"from": 9, "to": 3, "count": 2}}, "`from` below `to`"),
        ({"mu": {"from": 1.5, "to": 3, "count": 2}}, "should be a whole number"),
        ({"mu": {"from": 1, "count": 2}}, "to: is required"),
        ({"mu": {"from": 1, "to": 9, "cuont": 2}}, "did you mean 'count'"),
        ({"mu": {"from": 1, "to": 9}}, "give the range a count"),
        ({"mu": {"from": 1, "to": 9, "count": 10**12}}, "count: should be"),
        ({"mu": {"from": 1, "to": 9}, "samples": 10**12}, "samples: should be"),
        ({"mu": range(1, 10**15)}, "more than 10,000 combinations"),
        ({"crossover_rate": {"from": 0, "to": 1, "log": True, "count": 3}}, "must start above 0"),
        ({"mutation": {"from": 0, "to": 1, "count": 3}}, "mutation: "),
        ({"samples": 4}, "samples: has no effect"),
        ({"mu": "__import__('os').getpid()"}, "is no formula"),
        ({"mu": "2n"}, "missing before 'n'"),
        ({"mu": "k"}, "'k' is unknown"),
        ({"mu": "(" * 500}, "100 characters"),
        ({"mu": "n-6"}, "greater than or equal to 1, not 0, which 'n-6' gives for n = 6"),
        ({"steps": "9^9^9^9"}, "a power must be"),
        ({"steps": "1/(n-6)"}, "divides by zero"),
        ({"stop": "optimum"}, "has no optimum to stop at"),
    ],
)
def test_mistakes_get_one_line(table, words):
    with pytest.raises(sweep.InputError, match=words) as refusal:
        grid(**table)
    assert "\n" not in str(refusal.value)


def test_stopping_at_the_optimum(tmp_path, client):
    def spec(optimum, **operators):
        return small_spec(
            steps=10**5, instances=[{"generate": "random", "n": 7, "optimum": optimum}], operators=operators
        )

    run_here(spec("solve", on={}), tmp_path)
    assert run_here(spec("solve", on={}, off={"stop": "optimum", "steps": 10**12}), tmp_path) == 3
    ds = sweep.open(tmp_path)
    assert (ds.best_cost == ds.optimum_cost).all() and (ds.best_step[:, 0] == ds.best_step[:, 1]).all()
    assert sweep.verify(tmp_path, client=client).ok
    with pytest.raises(sweep.InputError, match="runs stopped at the optimum 'solve', and it is now 1000"):
        run_here(spec(1000, off={"stop": "optimum", "steps": 10**12}), tmp_path)
