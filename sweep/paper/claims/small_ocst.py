"""Sections VI-B and VI-C: OCST instances whose optimum is known."""

from collections.abc import Sequence

import pandas as pd

from sweep.paper.claims.margins import ALWAYS, FAR, NEAR, RARELY, SAME_RATE, VERY_NEAR
from sweep.paper.evidence import ABOVE_ZERO, BELOW_ZERO, ClaimCheck, Range, above
from sweep.paper.experiments import (
    ALL_BIASED,
    BIASED_CROSSOVER,
    BIASED_MUTATION,
    BIASED_VARIATION,
    HEURISTIC_CROSSOVER,
    PLAIN,
)
from sweep.paper.readings import ALPHA, TOURNAMENT
from sweep.paper.results import Results, change, of_each, per_instance, scores, where
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
claim = CLAIMS.claim
_CASE = ("weights", "n", "mu")
_EACH = ("operator", "n", "mu")
_BOTH = (TOURNAMENT, ALPHA)


def _fig6(results: Results, name: str = "success") -> tuple[pd.DataFrame, pd.Series]:
    """Return the scores, and for the same rows the share of the optimum's edges that the MST lacks."""
    ds = results["fig6"]
    apart = (ds.optimum_distance_to_mst / (ds.n - 1)).broadcast_like(ds.status)
    return scores(ds, name), per_instance(ds, apart)[PLAIN]


def _rate(
    results: Results, quantity: str, success: pd.Series, claimed: Range, by: Sequence[str]
) -> ClaimCheck:
    return ClaimCheck(quantity, success, claimed, by, kind="share", runs=results["fig6"].sizes["seed"])


def _over_plain(values: pd.DataFrame) -> pd.Series:
    return of_each(values.sub(values[PLAIN], axis=0), HEURISTIC_CROSSOVER)


@claim("VI-B", "The population-doubling GA finds the optimum.", "ga")
def ga_finds_optima(results: Results) -> Checks:
    """Check settled instances apart from those where we cut the GA off. The paper doubles without limit."""
    table: pd.DataFrame = results["ga"]
    by = ["n", "instances"]
    missed = (
        table.assign(instances=table.settled.map({True: "settled", False: "unsettled"})).set_index(by).missed
    )
    yield ClaimCheck("share of instances whose proved optimum it misses", missed, RARELY, by, kind="share")


@claim(
    "I, VI-B",
    "OCST optima are close to the MST, and closer with random weights than with Euclidean ones.",
    "fig5",
)
def optima_resemble_the_mst(results: Results) -> Checks:
    ds = results["fig5"]
    share = per_instance(ds, (ds.optimum_distance_to_mst / (ds.n - 1)).broadcast_like(ds.status)).MST
    uniform = 1 - 2 / share.index.get_level_values("n").to_numpy()
    yield ClaimCheck(
        "distance (share of edges): optimum less a uniform tree",
        share - uniform,
        BELOW_ZERO,
        ("weights", "n"),
    )
    random, euclidean = (where(share, weights=weights) for weights in ("random", "euclidean"))
    yield ClaimCheck("distance of optima: random less Euclidean", random, BELOW_ZERO, ("n",), minus=euclidean)


@claim(
    "VI-C",
    "EAs with heuristic crossover always find an optimum that is very like the MST.",
    "fig6",
    varied=_BOTH,
)
def near_optima_are_always_found(results: Results) -> Checks:
    success, apart = _fig6(results)
    near = of_each(success[apart < VERY_NEAR], HEURISTIC_CROSSOVER)
    yield _rate(results, f"success where under {VERY_NEAR:.0%} of the edges differ", near, ALWAYS, _EACH)


@claim("VI-C", "Their success drops sharply as the optimum gets farther from the MST.", "fig6", varied=_BOTH)
def heuristic_success_drops(results: Results) -> Checks:
    success, apart = _fig6(results)
    near, far = (of_each(success[rows], HEURISTIC_CROSSOVER) for rows in (apart < NEAR, apart > FAR))
    quantity = f"success where under {NEAR:.0%} of the edges differ, less that where over {FAR:.0%} do"
    yield ClaimCheck(quantity, near, above(SAME_RATE[1]), _EACH, minus=far)


@claim(
    "I, VI-C",
    "Heuristic crossover beats the non-heuristic EA only where the optimum is like the MST.",
    "fig6",
    varied=_BOTH,
)
def heuristics_need_a_close_optimum(results: Results) -> Checks:
    success, apart = _fig6(results)
    quantity = f"success, less the plain EA's, where over {FAR:.0%} of the edges differ"
    yield ClaimCheck(quantity, _over_plain(success[apart > FAR]), BELOW_ZERO, _EACH)


@claim("VI-C", "The gaps to the optimum show the same.", "fig6", varied=_BOTH)
def gaps_need_a_close_optimum(results: Results) -> Checks:
    gap, apart = _fig6(results, "gap")
    quantity = f"gap (%), less the plain EA's, where over {FAR:.0%} of the edges differ"
    yield ClaimCheck(quantity, _over_plain(gap[apart > FAR]), ABOVE_ZERO, _EACH)


@claim(
    "VI-C",
    "For distant optima, heuristic initialisation makes heuristic crossover worse.",
    "fig6",
    varied=_BOTH,
)
def initialisation_harms(results: Results) -> Checks:
    success, apart = _fig6(results)
    pairs = {BIASED_CROSSOVER: f"{BIASED_CROSSOVER}, hini", BIASED_VARIATION: ALL_BIASED}
    lead = pd.DataFrame({without: success[hini] - success[without] for without, hini in pairs.items()})
    yield ClaimCheck("success: with hini less without", of_each(lead[apart > FAR], pairs), BELOW_ZERO, _EACH)


@claim(
    "VI-C", "With non-heuristic crossover, success falls only slightly with the optimum's distance.", "fig6"
)
def plain_success_is_flat(results: Results) -> Checks:
    success, apart = _fig6(results)
    is_nearer = apart <= apart.groupby(["weights", "n"]).transform("median")
    nearer, farther = (of_each(success[rows], (PLAIN, BIASED_MUTATION)) for rows in (is_nearer, ~is_nearer))
    quantity = "success on the nearer half of the optima, less that on the farther"
    yield ClaimCheck(quantity, nearer, SAME_RATE, ("operator", *_CASE), minus=farther)


@claim(
    "VI-C", "Heuristic mutation helps with random weights, and harms with Euclidean ones at n = 20.", "fig6"
)
def mutation_helps_if_the_optimum_is_close(results: Results) -> Checks:
    success = scores(results["fig6"], "success")
    lead = success[BIASED_MUTATION] - success[PLAIN]
    yield ClaimCheck(
        "success, random weights: hmut less nohmut", where(lead, weights="random"), ABOVE_ZERO, ("n", "mu")
    )
    euclidean = where(lead, weights="euclidean", n=20)
    yield ClaimCheck("success, Euclidean weights: hmut less nohmut", euclidean, BELOW_ZERO, ("n", "mu"))


@claim("VI-C", "On small OCST instances, NetKeys do about as well as non-heuristic edge-sets.", "fig6")
def netkeys_match_edge_sets_on_ocst(results: Results) -> Checks:
    success = scores(results["fig6"], "success")
    yield ClaimCheck("success: NetKey less plain", success.NetKey - success[PLAIN], SAME_RATE, _CASE)


@claim(
    "I, VI-C", "For heuristic operators, random weights are easier than Euclidean ones.", "fig6", varied=_BOTH
)
def random_weights_are_easier(results: Results) -> Checks:
    success = of_each(scores(results["fig6"], "success"), (BIASED_MUTATION, *HEURISTIC_CROSSOVER))
    random, euclidean = (where(success, weights=weights) for weights in ("random", "euclidean"))
    yield ClaimCheck("success: random less Euclidean", random, ABOVE_ZERO, _EACH, minus=euclidean)


@claim("VI-C", "The population size makes no difference on small OCST instances.", "fig6")
def population_size_is_unimportant(results: Results) -> Checks:
    success = scores(results["fig6"], "success")
    lead = change(of_each(success, success.columns), "mu", 200, 50)
    yield ClaimCheck("success: mu = 200 less mu = 50", lead, SAME_RATE, ("operator", "weights", "n"))


@claim(
    "VII",
    "Where a Euclidean optimum on 20 nodes has under 14 MST edges, heuristic EAs find it in at most 10% of "
    "runs, and the others in about 50%.",
    "fig6",
    varied=_BOTH,
)
def far_optima_defeat_heuristics(results: Results) -> Checks:
    success, apart = _fig6(results)
    far = where(success[apart > 5.5 / 19], weights="euclidean", n=20)
    heuristic = of_each(far, HEURISTIC_CROSSOVER)
    yield _rate(results, "success with heuristic crossover", heuristic, RARELY, ("operator", "mu"))
    yield _rate(results, "success with non-heuristic operators", far[PLAIN], (0.35, 0.65), ("mu",))
