"""Sections VI-B and VI-C: OCST instances whose optimum is known."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from sweep.paper.checks import ABOVE_ZERO, BELOW_ZERO, ClaimCheck, Range
from sweep.paper.claims.margins import (
    ALWAYS,
    FAR,
    NEAR_OPTIMAL,
    OUTER_SHARE,
    RARELY,
    SAME_GAP,
    SAME_RATE,
    SHARP_DROP,
    VERY_NEAR,
)
from sweep.paper.doubling import last_rounds
from sweep.paper.experiments import (
    ALL_BIASED,
    BIASED_CROSSOVER,
    BIASED_MUTATION,
    BIASED_VARIATION,
    HEURISTIC_CROSSOVER,
    PLAIN,
)
from sweep.paper.results import Results, change, of_each, where
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
claim = CLAIMS.claim
_CASE = ("weights", "n", "mu")
_EACH = ("operator", "n", "mu")
_EACH_CASE = ("operator", *_CASE)
_GAP_TOO = "Only success was tested. Fig. 6 also plots the gap, which now counts too."
_NEAR_LESS_FAR = "on the nearest quarter of the optima, less that on the farthest"


class _Measure(NamedTuple):
    """One of the two quantities of Fig. 6, with the ranges in which a difference means these things."""

    name: str
    shown: str
    same: Range
    better: Range
    worse: Range


_MEASURES = (
    _Measure("success", "success", SAME_RATE, ABOVE_ZERO, BELOW_ZERO),
    _Measure("gap", "gap (%)", SAME_GAP, BELOW_ZERO, ABOVE_ZERO),
)


def _fig6(results: Results, name: str = "success") -> tuple[pd.DataFrame, pd.Series]:
    """Return the scores, and for the same rows the share of the optimum's edges that the MST lacks."""
    return results.scores("fig6", name), results.shares("fig6", "optimum_distance_to_mst")[PLAIN]


def _near_and_far(apart: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return masks of the nearest and the farthest optima, with their ties.

    They are taken within each size and kind of weights, since optima are nearer with random weights.
    """
    alike = apart.groupby(["weights", "n"])
    is_near = apart <= alike.transform("quantile", OUTER_SHARE)
    return is_near, (apart >= alike.transform("quantile", 1 - OUTER_SHARE)) & ~is_near


def _rate(
    results: Results, quantity: str, success: pd.Series, claimed: Range, by: Sequence[str]
) -> ClaimCheck:
    runs = results.runs_per_sample("fig6", success.index.unique("operator"))
    return ClaimCheck(quantity, success, claimed, by, kind="share", runs=runs)


def _over_plain(values: pd.DataFrame) -> pd.Series:
    return of_each(values.sub(values[PLAIN], axis=0), HEURISTIC_CROSSOVER)


@claim(
    "VI-B",
    "The population-doubling GA finds optimal or near-optimal trees.",
    "ga",
    revised="It failed only on instances where we had cut the doubling short, which the paper never does. "
    "Their misses no longer count. The paper also accepts near-optimal trees, so the gap counts, on all.",
)
def ga_finds_optima(results: Results) -> Checks:
    table, by = last_rounds(results.sweeps["ga"]).set_index("n"), ("n",)
    settled, cut_off = table.missed[table.settled], table.missed[~table.settled]
    quantity = "share of the {} instances whose proved optimum it misses"
    yield ClaimCheck(quantity.format("settled"), settled, RARELY, by, kind="share", measure="success")
    yield ClaimCheck("gap (%) on all instances", table.gap, NEAR_OPTIMAL, by, measure="gap")
    why = "we cut the doubling short there"
    yield ClaimCheck(quantity.format("unsettled"), cut_off, RARELY, by, kind="share", aside=why)


@claim(
    "I, VI-B",
    "OCST optima are close to the MST, and closer with random weights than with Euclidean ones.",
    "fig5",
)
def optima_resemble_the_mst(results: Results) -> Checks:
    share = results.shares("fig5", "optimum_distance_to_mst").MST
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
)
def near_optima_are_always_found(results: Results) -> Checks:
    success, apart = _fig6(results)
    near = of_each(success[apart < VERY_NEAR], HEURISTIC_CROSSOVER)
    yield _rate(results, f"success where under {VERY_NEAR:.0%} of the edges differ", near, ALWAYS, _EACH)


@claim(
    "VI-C",
    "With heuristic crossover, success drops sharply as the optimum gets farther from the MST.",
    "fig6",
    revised="Near and far optima were pooled over both kinds of weights, which confounded the two, and the "
    "plain EA passed the same test. Now each kind is apart, and the drop must also exceed the plain EA's.",
)
def heuristic_success_drops(results: Results) -> Checks:
    success, apart = _fig6(results)
    is_near, is_far = _near_and_far(apart)
    near, far = success[is_near], success[is_far]
    own = [of_each(rows, HEURISTIC_CROSSOVER) for rows in (near, far)]
    yield ClaimCheck(f"success {_NEAR_LESS_FAR}", own[0], SHARP_DROP, _EACH_CASE, minus=own[1])
    quantity = "that drop, less the plain EA's"
    yield ClaimCheck(quantity, _over_plain(near), ABOVE_ZERO, _EACH_CASE, minus=_over_plain(far))
    quantity, why = (
        "share of the farthest optima's edges that the MST lacks",
        "it only shows how far they are",
    )
    yield ClaimCheck(quantity, where(apart[is_far], mu=50), ABOVE_ZERO, ("weights", "n"), aside=why)


@claim(
    "I, VI-C",
    "Heuristic crossover beats the non-heuristic EA only where the optimum is like the MST.",
    "fig6",
)
def heuristics_need_a_close_optimum(results: Results) -> Checks:
    success, apart = _fig6(results)
    quantity = f"success, less the plain EA's, where over {FAR:.0%} of the edges differ"
    yield ClaimCheck(quantity, _over_plain(success[apart > FAR]), BELOW_ZERO, _EACH)


@claim("VI-C", "Where the optimum is unlike the MST, heuristic crossover also has the larger gap.", "fig6")
def gaps_need_a_close_optimum(results: Results) -> Checks:
    gap, apart = _fig6(results, "gap")
    quantity = f"gap (%), less the plain EA's, where over {FAR:.0%} of the edges differ"
    yield ClaimCheck(quantity, _over_plain(gap[apart > FAR]), ABOVE_ZERO, _EACH)


@claim(
    "VI-C",
    "For distant optima, heuristic initialisation makes heuristic crossover worse.",
    "fig6",
    revised=_GAP_TOO,
)
def initialisation_harms(results: Results) -> Checks:
    pairs = {BIASED_CROSSOVER: f"{BIASED_CROSSOVER}, hini", BIASED_VARIATION: ALL_BIASED}
    for measure in _MEASURES:
        values, apart = _fig6(results, measure.name)
        lead = pd.DataFrame({without: values[hini] - values[without] for without, hini in pairs.items()})
        quantity, far = f"{measure.shown}: with hini less without", of_each(lead[apart > FAR], pairs)
        yield ClaimCheck(quantity, far, measure.worse, _EACH, measure=measure.name)


@claim(
    "VI-C",
    "With non-heuristic crossover, results worsen only slightly with the optimum's distance.",
    "fig6",
    revised="It compared the nearer half of the optima with the farther, a milder test than that of the "
    f"sharp drop. Both now take the outer quarters, and the same margin. {_GAP_TOO}",
)
def plain_success_is_flat(results: Results) -> Checks:
    for measure in _MEASURES:
        values, apart = _fig6(results, measure.name)
        near, far = (of_each(values[rows], (PLAIN, BIASED_MUTATION)) for rows in _near_and_far(apart))
        quantity = f"{measure.shown} {_NEAR_LESS_FAR}"
        yield ClaimCheck(quantity, near, measure.same, _EACH_CASE, minus=far, measure=measure.name)


@claim(
    "VI-C",
    "Heuristic mutation helps with random weights, and harms with Euclidean ones at n = 20.",
    "fig6",
    revised=_GAP_TOO,
)
def mutation_helps_if_the_optimum_is_close(results: Results) -> Checks:
    for measure in _MEASURES:
        values = results.scores("fig6", measure.name)
        lead = values[BIASED_MUTATION] - values[PLAIN]
        for weights, samples, claimed in (
            ("random", where(lead, weights="random"), measure.better),
            ("Euclidean", where(lead, weights="euclidean", n=20), measure.worse),
        ):
            quantity = f"{measure.shown}, {weights} weights: hmut less nohmut"
            yield ClaimCheck(quantity, samples, claimed, ("n", "mu"), measure=measure.name)


@claim(
    "VI-C",
    "On small OCST instances, NetKeys do about as well as non-heuristic edge-sets.",
    "fig6",
    revised=f"It was contradicted. {_GAP_TOO}",
)
def netkeys_match_edge_sets_on_ocst(results: Results) -> Checks:
    for measure in _MEASURES:
        values = results.scores("fig6", measure.name)
        quantity, lead = f"{measure.shown}: NetKey less plain", values.NetKey - values[PLAIN]
        yield ClaimCheck(quantity, lead, measure.same, _CASE, measure=measure.name)


@claim(
    "I, VI-C",
    "For heuristic operators, random weights are easier than Euclidean ones.",
    "fig6",
    revised=_GAP_TOO,
)
def random_weights_are_easier(results: Results) -> Checks:
    for measure in _MEASURES:
        values = of_each(results.scores("fig6", measure.name), (BIASED_MUTATION, *HEURISTIC_CROSSOVER))
        random, euclidean = (where(values, weights=weights) for weights in ("random", "euclidean"))
        quantity = f"{measure.shown}: random less Euclidean"
        yield ClaimCheck(quantity, random, measure.better, _EACH, minus=euclidean, measure=measure.name)


@claim("VI-C", "The population size makes no difference on small OCST instances.", "fig6", revised=_GAP_TOO)
def population_size_is_unimportant(results: Results) -> Checks:
    for measure in _MEASURES:
        values = results.scores("fig6", measure.name)
        lead = change(of_each(values, values.columns), "mu", 200, 50)
        quantity, by = f"{measure.shown}: mu = 200 less mu = 50", ("operator", "weights", "n")
        yield ClaimCheck(quantity, lead, measure.same, by, measure=measure.name)


@claim(
    "VII",
    "Where a Euclidean optimum on 20 nodes has under 14 MST edges, heuristic EAs find it in at most 10% of "
    "runs, and the others in about 50%.",
    "fig6",
)
def far_optima_defeat_heuristics(results: Results) -> Checks:
    success, apart = _fig6(results)
    far = where(success[apart > 5.5 / 19], weights="euclidean", n=20)
    heuristic = of_each(far, HEURISTIC_CROSSOVER)
    yield _rate(results, "success with heuristic crossover", heuristic, RARELY, ("operator", "mu"))
    yield _rate(results, "success with non-heuristic operators", of_each(far, [PLAIN]), (0.35, 0.65), ("mu",))
