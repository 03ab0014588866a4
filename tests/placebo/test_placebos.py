"""No claim is made more often than a placebo allows, each planted effect is found, and intervals cover."""

import pytest
from scipy import stats

from tests.placebo.claims import CLAIMS, INTERVALS, claims_made, intervals_covering
from tests.placebo.dealing import make_pools
from tests.support import THOROUGH

STUDIES = 250 if THOROUGH else 12  # under each condition


@pytest.fixture(scope="module")
def pools(tmp_path_factory):
    return make_pools(tmp_path_factory.mktemp("pools"))


def assert_at_most(rate, events):
    """Within sampling error: under each condition, and under all together."""
    for name, own in [("all", events), *events.groupby(level=0)]:
        assert own.sum() <= stats.binom.ppf(0.999, len(own), rate), name


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.__name__)
def test_a_placebo_is_rarely_claimed_and_a_planted_effect_is_found(pools, claim):
    assert_at_most(0.05, claims_made(pools, claim, STUDIES, is_planted=False))
    found = claims_made(pools, claim, STUDIES // 4, is_planted=True)
    assert found.mean() >= 0.8 and found.groupby(level=0).any().all()


@pytest.mark.parametrize("interval", INTERVALS, ids=lambda interval: interval.__name__)
def test_intervals_cover_the_truth_and_are_seldom_withheld(pools, interval):
    covers = intervals_covering(pools, interval, STUDIES)
    assert_at_most(0.1, covers.dropna() == 0)
    assert covers.isna().mean() < 0.2
