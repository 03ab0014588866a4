"""Section VI-E: large OCST instances. All quantities are gains over the MST, in percent of its cost."""

import pandas as pd

from sweep.paper.checks import ABOVE_ZERO, BELOW_ZERO, ClaimCheck
from sweep.paper.claims.margins import SAME_GAP
from sweep.paper.experiments import ALL_BIASED, LARGE_OCST, PLAIN, PLAIN_MST
from sweep.paper.results import Results, change, of_each, where
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
claim = CLAIMS.claim
_CASE = ("n", "mu")
_FROM_RANDOM_TREES = (f"{PLAIN} (rnd)", "NetKey (rnd)")


def _gains(results: Results, weights: str) -> pd.DataFrame:
    return where(results.scores("fig7", "gap_to_mst"), weights=weights)


@claim(
    "VI-E",
    "With random weights, unbiased EAs that start from random trees do not get as far as the MST.",
    "fig7",
)
def random_starts_miss_the_mst(results: Results) -> Checks:
    gains = of_each(_gains(results, "random"), _FROM_RANDOM_TREES)
    yield ClaimCheck("gain over the MST (%)", gains, BELOW_ZERO, ("operator", *_CASE))


@claim(
    "VI-E",
    "On Euclidean instances, non-heuristic operators that start from the MST are best.",
    "fig7",
)
def plain_from_the_mst_is_best(results: Results) -> Checks:
    gains = _gains(results, "euclidean")
    for other in LARGE_OCST:
        if other != PLAIN_MST:
            yield ClaimCheck(
                f"gain (%): its lead over {other}", gains[PLAIN_MST] - gains[other], ABOVE_ZERO, _CASE
            )


@claim(
    "I, VI-E, VII",
    "On large OCST instances, heuristic operators win with random weights and lose with Euclidean ones.",
    "fig7",
)
def weights_decide(results: Results) -> Checks:
    for weights, claimed in (("random", ABOVE_ZERO), ("euclidean", BELOW_ZERO)):
        gains = _gains(results, weights)
        quantity = f"gain (%), {weights} weights: all heuristic less plain (MST)"
        yield ClaimCheck(quantity, gains[ALL_BIASED] - gains[PLAIN_MST], claimed, _CASE)


@claim("VI-E", "The population size makes no great difference, from 100 nodes on.", "fig7")
def population_size_is_unimportant_when_large(results: Results) -> Checks:
    for weights, left_out in (("euclidean", ()), ("random", _FROM_RANDOM_TREES)):
        gains = of_each(_gains(results, weights), [name for name in LARGE_OCST if name not in left_out])
        large = gains[gains.index.get_level_values("n") >= 100]
        lead = change(large, "mu", 200, 50) if len(large) else large
        yield ClaimCheck(
            f"gain (%), {weights} weights: mu = 200 less mu = 50", lead, SAME_GAP, ("operator", "n")
        )
