"""Section VI-D: instances from the literature. Each is a case, and its runs are the samples."""

import numpy as np
import pandas as pd

from sweep.paper import printed
from sweep.paper.claims.margins import ALWAYS, RARELY, SAME_GAP
from sweep.paper.evidence import BELOW_ZERO, ClaimCheck, above
from sweep.paper.experiments import ALL_BIASED, BIASED_MUTATION, BIASED_VARIATION, PLAIN
from sweep.paper.readings import ALPHA, TOURNAMENT
from sweep.paper.results import Results, by_instance, of_each, per_run, random_tree_gaps, where
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
claim = CLAIMS.claim
_HEURISTIC_CROSSOVER = [label for label in printed.TABLE_4_EAS if label.startswith("hxover")]
_LARGE_RAIDL = ["Raidl_50", "Raidl_75", "Raidl_100"]
_EACH, _BOTH = ("operator", "instance"), (TOURNAMENT, ALPHA)


def _for_each_instance(quantity: str, values: pd.Series, claimed: tuple[float, float]) -> ClaimCheck:
    return ClaimCheck(quantity, values.rename_axis("instance"), claimed, ("instance",), kind="exact")


@claim(
    "VI-D",
    "On the literature's instances, optima are nearer the MST than random trees are.",
    "table4",
    "table4-random",
)
def literature_optima_are_near(results: Results) -> Checks:
    uniform = by_instance(results["table4-random"], "distance_to_mst").uniform
    lead = results["table4"].optimum_distance_to_mst.to_pandas() - uniform
    equal_weights = "Berry_35u"  # every tree is an MST
    yield _for_each_instance(
        "distance: optimum less uniform", lead.drop(equal_weights, errors="ignore"), BELOW_ZERO
    )


@claim("VI-D", "There, the MST is far better than a random tree.", "table4", "table4-random")
def the_mst_is_a_good_start(results: Results) -> Checks:
    ds = results["table4"]
    ratios = (100 + random_tree_gaps(results).KruskalRST) / (100 * ds.mst_cost / ds.optimum_cost).to_pandas()
    yield _for_each_instance("log2 of a random tree's cost over the MST's", np.log2(ratios), above(1))


@claim(
    "VI-D",
    "Heuristic crossover easily solves berry6 and berry35, whose optimum is an MST.",
    "table4",
    varied=_BOTH,
)
def msts_are_easy(results: Results) -> Checks:
    success = of_each(per_run(results["table4"], "success"), _HEURISTIC_CROSSOVER)
    yield ClaimCheck("success", where(success, instance=["Berry_6", "Berry_35"]), ALWAYS, _EACH, kind="share")


@claim(
    "VI-D",
    "On the large raidl instances it rarely finds the optimum, though its gap is like that of heuristic "
    "mutation.",
    "table4",
    varied=_BOTH,
)
def large_instances_are_missed(results: Results) -> Checks:
    success, gap = (
        where(per_run(results["table4"], name), instance=_LARGE_RAIDL) for name in ("success", "gap")
    )
    yield ClaimCheck("success", of_each(success, _HEURISTIC_CROSSOVER), RARELY, _EACH, kind="share")
    lead = of_each(gap.sub(gap[BIASED_MUTATION], axis=0), (BIASED_VARIATION, ALL_BIASED))
    yield ClaimCheck(f"gap (%), less that of {BIASED_MUTATION}", lead, SAME_GAP, _EACH)


@claim("VI-D", "Except on palmer24, heuristic mutation does well with non-heuristic crossover.", "table4")
def mutation_helps_on_the_literature(results: Results) -> Checks:
    gap = per_run(results["table4"], "gap").drop("Palmer_24", level="instance", errors="ignore")
    lead = gap[BIASED_MUTATION] - gap[f"{PLAIN} (rnd)"]
    yield ClaimCheck("gap (%): hmut less nohmut (rnd)", lead, (-np.inf, SAME_GAP[1]), ("instance",))
