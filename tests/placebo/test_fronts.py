"""The indicators of fronts, on placebos and on planted effects.

`python -m tests.placebo.test_fronts` prints the table of docs/objectives.md.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.analysis.indicators import INDICATORS
from tests.placebo.dealing import BETTER, CONDITIONS, PLAIN, Condition, deal
from tests.placebo.test_placebos import assert_at_most
from tests.support import THOROUGH, in_memory

STUDIES = 100 if THOROUGH else 5  # under each condition
OF_FRONTS = {name: c for name, c in CONDITIONS.items() if c.pool == "smooth"} | {
    "ties": Condition("tied", 12, 3)
}


def make_pools(folder):
    pools = {}
    for name, (n, steps) in {"smooth": (9, (150, 1500)), "tied": (4, (10, 100))}.items():
        instances = [{"generate": "correlated", "n": n, "count": 20}]
        operators = {"ea": {"algorithm": "nsga-ii", "mu": 6, "steps": list(steps)}}
        spec = {"problem": "momst", "seeds": 20, "instances": instances, "operators": operators}
        pools[name] = in_memory(spec, folder / name)
    return pools


def claims_made(pools, metric, count, is_planted):
    """Return whether each study names a winner. Its reference fronts come from its own runs."""
    sources, results = [[PLAIN, PLAIN, BETTER if is_planted else PLAIN]], {}
    for k, (name, condition) in enumerate(OF_FRONTS.items()):
        for trial in range(count):
            pairs = sweep.compare(
                deal(pools, condition, np.random.default_rng([k, trial]), sources), metric
            ).pairs
            results[name, trial] = (
                pairs.winner.iloc[-1] == "op2" if is_planted else (pairs.winner != "").any()
            )
    return pd.Series(results)


@pytest.fixture(scope="module")
def pools(tmp_path_factory):
    return make_pools(tmp_path_factory.mktemp("pools"))


@pytest.mark.parametrize("metric", INDICATORS)
def test_a_placebo_is_rarely_claimed_and_a_planted_effect_is_found(pools, metric):
    assert_at_most(0.05, claims_made(pools, metric, STUDIES, is_planted=False))
    assert claims_made(pools, metric, STUDIES // 4, is_planted=True).mean() >= 0.8


if __name__ == "__main__":
    warnings.simplefilter("ignore", sweep.SweepWarning)
    with tempfile.TemporaryDirectory() as name:
        made = make_pools(Path(name))
    for indicator in INDICATORS:
        false, found = claims_made(made, indicator, 100, False), claims_made(made, indicator, 10, True)
        print(
            f"| {indicator} | {false.mean():.1%} | {false.groupby(level=0).mean().max():.0%} | "
            f"{found.mean():.0%} |"
        )
