import numpy as np
import pytest
from scipy import stats

from sweep.compiled.rng import Rng, binomial_table


def test_the_generator_is_numpys_sfc64():
    rng, theirs = Rng().reseed(b"stream", 3), np.random.SFC64()
    theirs.state = theirs.state | {
        "state": {"state": np.array([rng.a, rng.b, rng.c, rng.counter], np.uint64)}
    }
    assert [rng.random() for _ in range(100)] == np.random.Generator(theirs).random(100).tolist()


def test_normal_numbers_are_normal():
    rng = Rng().reseed(b"", 0)
    assert stats.kstest([rng.normal() for _ in range(50_000)], "norm").pvalue > 0.001


@pytest.mark.parametrize(("trials", "chance"), [(0, 0.5), (9, 0.1), (9, 0.0), (9, 1.0), (2_000_000, 0.3)])
def test_binomial_tables(trials, chance):
    least, cumulative = binomial_table(trials, chance)
    assert cumulative == pytest.approx(
        stats.binom.cdf(least + np.arange(len(cumulative)), trials, chance), abs=1e-10
    )
