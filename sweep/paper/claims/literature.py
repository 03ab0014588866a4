"""Section VI-D: instances from the literature. Each is a case, and its runs are the samples."""

import numpy as np
import pandas as pd

from sweep.paper import printed
from sweep.paper.checks import BELOW_ZERO, ClaimCheck, above
from sweep.paper.claims.margins import ALWAYS, NEAR_OPTIMAL, RARELY, SAME_GAP
from sweep.paper.experiments import ALL_BIASED, BIASED_MUTATION, BIASED_VARIATION, PLAIN
from sweep.paper.results import Results, of_each, random_tree_gaps, where
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
claim = CLAIMS.claim
_LARGE_RAIDL = ["Raidl_50", "Raidl_75", "Raidl_100"]
_EACH = ("operator", "instance")


def _for_each_instance(quantity: str, values: pd.Series, claimed: tuple[float, float]) -> ClaimCheck:
    return ClaimCheck(quantity, values.rename_axis("instance"), claimed, ("instance",), kind="exact")


@claim(
    "VI-D",
    "On the literature's instances, optima are nearer the MST than random trees are.",
    "table4",
    "table4-random",
)
def literature_optima_are_near(results: Results) -> Checks:
    uniform = results.by_instance("table4-random", "distance_to_mst").uniform
    lead = results.references().optimum_distance_to_mst - uniform
    yield _for_each_instance(
        "distance: optimum less uniform", lead.drop(printed.EQUAL_WEIGHTS, errors="ignore"), BELOW_ZERO
    )


@claim("VI-D", "On those instances, the MST is far better than a random tree.", "table4", "table4-random")
def the_mst_is_a_good_start(results: Results) -> Checks:
    known = results.references()
    ratios = (100 + random_tree_gaps(results).KruskalRST) / (100 * known.mst_cost / known.optimum_cost)
    yield _for_each_instance("log2 of a random tree's cost over the MST's", np.log2(ratios), above(1))


@claim(
    "VI-D",
    "Heuristic crossover easily solves berry6 and berry35, whose optimum is an MST.",
    "table4",
)
def msts_are_easy(results: Results) -> Checks:
    success = of_each(results.per_run("table4", "success"), printed.TABLE_4_HXOVER)
    yield ClaimCheck("success", where(success, instance=["Berry_6", "Berry_35"]), ALWAYS, _EACH, kind="share")


@claim(
    "VI-D",
    "On the large raidl instances heuristic crossover rarely finds the optimum, though its gap is like that "
    "of heuristic mutation.",
    "table4",
)
def large_instances_are_missed(results: Results) -> Checks:
    success, gap = (
        where(results.per_run("table4", name), instance=_LARGE_RAIDL) for name in ("success", "gap")
    )
    yield ClaimCheck("success", of_each(success, printed.TABLE_4_HXOVER), RARELY, _EACH, kind="share")
    lead = of_each(gap.sub(gap[BIASED_MUTATION], axis=0), (BIASED_VARIATION, ALL_BIASED))
    yield ClaimCheck(f"gap (%), less that of {BIASED_MUTATION}", lead, SAME_GAP, _EACH)


@claim(
    "VI-D",
    "Except on palmer24, heuristic mutation does well with non-heuristic crossover.",
    "table4",
    revised="It failed on berry35u, which no longer counts: all its weights are equal, so the result "
    "depends on an order of the edges that the paper does not give.",
)
def mutation_helps_on_the_literature(results: Results) -> Checks:
    gap = results.per_run("table4", "gap").drop("Palmer_24", level="instance", errors="ignore")
    lead = gap[BIASED_MUTATION] - gap[f"{PLAIN} (rnd)"]
    is_tied = lead.index.get_level_values("instance") == printed.EQUAL_WEIGHTS
    quantity = "gap (%): hmut less nohmut (rnd)"
    yield ClaimCheck(quantity, lead[~is_tied], NEAR_OPTIMAL, ("instance",))
    why = "it depends on the order of equal weights"
    yield ClaimCheck(quantity, lead[is_tied], NEAR_OPTIMAL, ("instance",), aside=why)
