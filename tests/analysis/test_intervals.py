"""By simulation, a nominal 95% interval covers at least 90%, or is withheld."""

import numpy as np
import pytest

import sweep
from tests.analysis.conftest import synthetic

TRIALS = 600
SHAPES = [(1, 10), (1, 25), (5, 10), (20, 1), (20, 5)]
pytestmark = pytest.mark.filterwarnings("ignore:There are too few data")


def hits(rng, shape, chance):
    """[instance, trial, seed]. Instances differ in how hard they are."""
    chances = rng.beta(2 * chance, 2 - 2 * chance, (shape[0], TRIALS, 1)) if shape[0] > 1 else chance
    return rng.random((shape[0], TRIALS, shape[1])) < chances


def coverage(ds, metric, truth):
    table = sweep.summarize(ds, metric).dropna()
    return ((table.low <= truth) & (truth <= table.high)).mean() if len(table) else 1.0, len(table) / TRIALS


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("chance", [0.05, 0.3, 0.7, 0.9, 0.98])
def test_success_and_expected_running_time(shape, chance):
    rng = np.random.default_rng(0)
    found = hits(rng, shape, chance)
    ds = synthetic(2 - found, optimum=1, best_step=np.minimum(rng.exponential(8, found.shape), 100))
    for metric, truth in (("success", chance), ("ert", 8 + 100 * (1 - chance) / chance)):
        covered, given = coverage(ds, metric, truth)
        assert covered >= 0.9 and given == 1


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("chance", [0.05, 0.15, 0.4])
@pytest.mark.parametrize("spread", [0, 1])
def test_a_gap_that_is_mostly_zeros(shape, chance, spread):
    rng = np.random.default_rng(1)
    missed = hits(rng, shape, chance)
    ds = synthetic(100 + missed * rng.lognormal(0, spread, missed.shape), optimum=100)
    gap = chance * np.exp(spread**2 / 2)
    for metric, truth in (("gap", gap), ("cost", 100 + gap)):
        covered, given = coverage(ds, metric, truth)
        assert covered >= 0.9 and (chance < 0.4 or given > 0.9)


def test_with_ample_data_intervals_are_not_much_wider_than_students():
    gaps = np.random.default_rng(2).exponential(1, (400, 1, 1))
    row = sweep.summarize(synthetic(100 + gaps, optimum=100), "gap").iloc[0]
    assert row.high - row.low < 1.4 * 2 * 1.97 * gaps.std() / 20


def test_too_few_data_are_declared():
    with pytest.warns(sweep.SweepWarning, match="too few data for an interval of gap in 1 of 1"):
        row = sweep.summarize(synthetic([[[1] * 10]], optimum=1), "gap").iloc[0]
    assert row["mean"] == 0 and np.isnan([row.low, row.high]).all()
