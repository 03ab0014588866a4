import itertools

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import sweep
from sweep.analysis.ranks import a12, holm, signed_rank
from tests.analysis.conftest import synthetic


def test_signed_ranks_with_ties_against_all_sign_patterns():
    differences = np.array([1, 1, 2, -2, 3, 0, 5, 5, -1, 4.0])
    ranks = stats.rankdata(np.abs(differences[differences != 0]))
    leans = np.abs(np.array(list(itertools.product((1, -1), repeat=9))) @ ranks)
    p, lean = signed_rank(differences)
    assert p == pytest.approx(np.mean(leans >= lean)) and lean > 0


def test_one_instance_against_values_computed_another_way():
    a, b, c = costs = np.random.default_rng(3).normal([[10], [11], [10.1]], 1, (3, 20))
    result = sweep.compare(synthetic([costs]))
    p = [stats.wilcoxon(x, y).pvalue for x, y in ((a, b), (a, c), (b, c))]
    assert result.pairs.p.tolist() == pytest.approx(p)
    assert result.pairs.p_holm.min() == pytest.approx(3 * min(p))
    assert result.pairs.a12[0] == pytest.approx(np.mean(a[:, None] < b))
    assert result.pairs.winner.tolist()[:2] == ["a", ""]
    rank_sums = stats.rankdata(costs, axis=0).sum(axis=1)
    assert result.friedman_p == pytest.approx(
        stats.chi2.sf(12 / (20 * 3 * 4) * (rank_sums**2).sum() - 3 * 20 * 4, 2)
    )
    # Nemenyi's q for three classifiers is 2.343.
    assert result.critical_difference == pytest.approx(2.343 * np.sqrt(3 * 4 / (6 * 20)), 1e-3)


@pytest.mark.parametrize("instances", [1, 3, 25])
def test_false_positives_stay_at_the_nominal_rate(instances):
    rng, trials, alarms = np.random.default_rng(instances), 300, np.zeros(2)
    for _ in range(trials):
        shared_stream = rng.normal(size=(instances, 1, 15))
        affinity = rng.normal(size=(instances, 3, 1)) * (instances > 5)
        costs = np.round(20 + shared_stream + affinity + rng.normal(size=(instances, 3, 15)))
        result = sweep.compare(synthetic(costs * 10 ** rng.uniform(0, 4, (instances, 1, 1))))
        alarms += (result.pairs.winner != "").any(), result.friedman_p < 0.05
    assert (alarms > 0).all() and (alarms <= stats.binom.ppf(0.99, trials, 0.05)).all()


@pytest.mark.parametrize("shape", [(1, 2, 5), (8, 4, 5)])
@pytest.mark.parametrize("value", [0.0, 0.3])
def test_ties_give_no_nan_and_no_winner(shape, value):
    costs = np.full(shape, value)
    costs[:, 0] *= 1 + 2e-16  # as equal trees may round
    result = sweep.compare(synthetic(costs))
    assert result.friedman_p == 1 and result.ranks.nunique() == 1
    assert result.pairs[["a12", "p", "p_holm", "winner"]].drop_duplicates().values.tolist() == [
        [0.5, 1, 1, ""]
    ]


def test_higher_success_wins_and_unpaired_runs_are_declared(ds):
    assert sweep.compare(synthetic([[[2] * 9, [1] * 9]], optimum=1), "success").pairs.winner.item() == "b"
    assert "4 runs are left out" in sweep.compare(ds).design


@pytest.mark.parametrize("instances", [3, 8])
def test_expected_running_time_divides_by_the_successes(instances):
    costs = np.ones((instances, 3, 10))
    costs[:, 0, 3:] = costs[:, 2] = 2  # a needs 234 steps a success, b 90, and c never has one
    ds = synthetic(costs, optimum=1, best_step=np.array([1, 90, 1])[:, None])
    result = sweep.compare(ds, "ert")
    assert result.pairs.winner.tolist() == ["b", "a", "b"] and result.ranks.index.tolist() == ["b", "a", "c"]


def test_swapping_runs_keeps_the_nominal_rate():
    rng = np.random.default_rng(5)
    draws = [
        synthetic(1 + (rng.random((1, 2, 12)) < 0.5), 1, rng.integers(100, size=(1, 2, 12)))
        for _ in range(200)
    ]
    assert 0 < sum(sweep.compare(ds, "ert").pairs.p.item() < 0.05 for ds in draws) <= 18


@pytest.mark.parametrize("metric", ["success", "gap"])
def test_equal_differences_are_ties_however_they_were_rounded(metric):
    wins = np.array([[3, 2], [5, 4], [7, 6], [2, 1], [4, 3], [6, 5], [2, 0], [4, 5], [1, 2]])
    ds = synthetic(0.7 + 0.1 * (np.arange(10) >= wins[..., None]), optimum=0.7)
    right = stats.wilcoxon(wins[:, 0] - wins[:, 1], method=stats.PermutationMethod(n_resamples=np.inf))
    assert sweep.compare(ds, metric).pairs.p.item() == pytest.approx(right.pvalue)


def test_a_huge_value_does_not_turn_real_differences_into_ties():
    steps = np.tile([[1.0], [2.0]], (9, 1, 1))
    steps[0] = 1e13
    assert (
        sweep.compare(synthetic(np.ones((9, 2, 1)), best_step=steps), "best_step").pairs.winner.item() == "a"
    )


def test_holms_correction_is_that_of_statsmodels():
    p = np.random.default_rng(0).random(30) ** 4
    assert holm(p) == pytest.approx(multipletests(p, method="holm")[1])


@pytest.mark.parametrize("graphs", [30, 300])
def test_each_pair_among_many_has_the_result_that_it_has_alone(graphs):
    ds = synthetic(np.random.default_rng(1).integers(100, 104, (graphs, 4, 2)), 100)
    gaps = sweep.metric(ds, "gap")
    for pair in sweep.compare(ds, "gap").pairs.itertuples():
        a, b = (gaps.sel(operator=label).values for label in (pair.a, pair.b))
        assert pair.a12 == pytest.approx(np.mean((np.sign(b[:, None] - a[..., None]) + 1) / 2))
        assert pair.p == pytest.approx(signed_rank((a - b).mean(axis=1), 1e-10)[0])
        if graphs > 200:
            assert pair.p == pytest.approx(stats.wilcoxon((a - b).mean(axis=1), correction=True).pvalue)


def test_the_effect_size_of_unequal_numbers_of_runs():
    values = np.array([[[1, 4, np.nan, np.nan], [2, 3, 4, 5]]])
    assert a12(values, np.zeros(values.shape))[0, 1] == (4 + 1.5) / 8
