"""Section V: the one-max tree problem. Quantities are the share of the target's edges that a run lacks."""

import pandas as pd

from sweep.paper.checks import ABOVE_ZERO, BELOW_ZERO, ClaimCheck
from sweep.paper.claims.margins import NOT_REACHED, REACHED, SAME_SHARE
from sweep.paper.experiments import ALL_BIASED, BIASED_CROSSOVER, BIASED_MUTATION, BIASED_VARIATION, PLAIN
from sweep.paper.results import Results, change, of_each, where
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
claim = CLAIMS.claim
_CASE, _BY_TARGET = ("n", "mu"), ("target", "n", "mu")
_HEURISTIC = (BIASED_MUTATION, BIASED_VARIATION, ALL_BIASED)


def _missed(results: Results) -> pd.DataFrame:
    """Return the share of the target's edges that each operator's best tree lacks."""
    return results.shares("fig4", "edges_missed")


def _not_the_mst(results: Results) -> pd.DataFrame:
    return where(_missed(results), target=["random", "star"])


@claim("V-B", "Non-heuristic edge-sets find a star a little more easily than a random tree.", "fig4")
def stars_are_easier(results: Results) -> Checks:
    lead = change(_missed(results)[PLAIN], "target", "star", "random")
    yield ClaimCheck("share of edges missed: star less random target", lead, BELOW_ZERO, _CASE)


@claim(
    "V-B, VII",
    "Non-heuristic edge-sets, with or without mutation, and NetKeys do about equally well on every one-max "
    "target.",
    "fig4",
)
def plain_operators_ignore_the_target(results: Results) -> Checks:
    missed = of_each(_missed(results), (PLAIN, "nohxover only", "NetKey"))
    for target in ("star", "mst"):
        lead = change(missed, "target", target, "random")
        yield ClaimCheck(
            f"share of edges missed: {target} less random target", lead, SAME_SHARE, ("operator", *_CASE)
        )


@claim(
    "V-B, VII",
    "On one-max, heuristic operators fail for random trees and stars, and succeed for the MST.",
    "fig4",
)
def one_max_needs_the_mst(results: Results) -> Checks:
    others = _not_the_mst(results)
    lead = of_each(others.sub(others[PLAIN], axis=0), _HEURISTIC)
    yield ClaimCheck(
        "share of edges missed: heuristic less plain", lead, ABOVE_ZERO, ("operator", *_BY_TARGET)
    )
    missed = where(of_each(_missed(results), _HEURISTIC), target="mst")
    yield ClaimCheck("share of the MST's edges missed", missed, REACHED, ("operator", *_CASE))


@claim(
    "V-B",
    "With non-heuristic crossover, alone or with heuristic mutation, a larger population does better.",
    "fig4",
)
def larger_populations_help(results: Results) -> Checks:
    lead = change(of_each(_not_the_mst(results), ("nohxover only", BIASED_MUTATION)), "mu", 200, 50)
    yield ClaimCheck(
        "share of edges missed: mu = 200 less mu = 50", lead, BELOW_ZERO, ("operator", "target", "n")
    )


@claim(
    "V-B",
    "For random trees and stars, non-heuristic crossover alone is worse than with heuristic mutation.",
    "fig4",
)
def some_mutation_beats_none(results: Results) -> Checks:
    missed = _not_the_mst(results)
    lead = missed["nohxover only"] - missed[BIASED_MUTATION]
    yield ClaimCheck("share of edges missed: without mutation less with", lead, ABOVE_ZERO, _BY_TARGET)


@claim(
    "V-B",
    "For random trees and stars, heuristic crossover alone is worse than non-heuristic, and heuristic "
    "mutation does not help it.",
    "fig4",
)
def heuristic_crossover_harms(results: Results) -> Checks:
    missed = _not_the_mst(results)
    for other, claimed in (("nohxover only", ABOVE_ZERO), (BIASED_VARIATION, SAME_SHARE)):
        lead = missed["hxover only"] - missed[other]
        yield ClaimCheck(f"share of edges missed: hxover only less {other}", lead, claimed, _BY_TARGET)


@claim(
    "V-B",
    "Heuristic crossover alone does better for the MST, but does not reach it.",
    "fig4",
)
def heuristic_crossover_stops_short(results: Results) -> Checks:
    missed = _missed(results)["hxover only"]
    yield ClaimCheck(
        "share of edges missed: MST less random target",
        change(missed, "target", "mst", "random"),
        BELOW_ZERO,
        _CASE,
    )
    yield ClaimCheck("share of the MST's edges missed", where(missed, target="mst"), NOT_REACHED, _CASE)


@claim(
    "V-B",
    "With heuristic crossover and non-heuristic mutation, the initialisation hardly matters.",
    "fig4",
)
def initialisation_is_unimportant(results: Results) -> Checks:
    missed = _missed(results)
    lead = missed[f"{BIASED_CROSSOVER}, hini"] - missed[BIASED_CROSSOVER]
    yield ClaimCheck("share of edges missed: with hini less without", lead, SAME_SHARE, _BY_TARGET)


@claim(
    "V-B",
    "For random trees and stars, heuristic crossover with non-heuristic mutation is worse than the "
    "non-heuristic EA, and better than with heuristic mutation.",
    "fig4",
)
def heuristic_crossover_lies_between(results: Results) -> Checks:
    missed = _not_the_mst(results)
    for other, claimed in ((PLAIN, ABOVE_ZERO), (BIASED_VARIATION, BELOW_ZERO)):
        lead = missed[BIASED_CROSSOVER] - missed[other]
        yield ClaimCheck(f"share of edges missed: {BIASED_CROSSOVER} less {other}", lead, claimed, _BY_TARGET)


@claim("V-B", "On one-max, NetKeys do about as well as non-heuristic edge-sets.", "fig4")
def netkeys_match_edge_sets(results: Results) -> Checks:
    missed = _missed(results)
    yield ClaimCheck(
        "share of edges missed: NetKey less plain", missed.NetKey - missed[PLAIN], SAME_SHARE, _BY_TARGET
    )


@claim(
    "I, VII",
    "Where the optimum's structure is unknown, heuristic operators are the wrong choice.",
    "fig4",
)
def heuristics_are_risky(results: Results) -> Checks:
    worst = _missed(results).groupby(["n", "mu", "instance_index"]).max()
    lead = of_each(worst.sub(worst[PLAIN], axis=0), _HEURISTIC)
    yield ClaimCheck(
        "share of edges missed on the worst target: heuristic less plain",
        lead,
        ABOVE_ZERO,
        ("operator", *_CASE),
    )
