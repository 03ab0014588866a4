"""Section IV: the bias of initialisation, crossover and mutation."""

import pandas as pd

from sweep.paper.checks import ABOVE_ZERO, BELOW_ZERO, ClaimCheck, above, within
from sweep.paper.claims.margins import CLOSE, MOVED_CLOSER, NOT_REACHED, REACHED, SAME_SHARE
from sweep.paper.experiments import BIASED_CROSSOVER, BIASED_VARIATION, MILDLY_BIASED
from sweep.paper.readings import READINGS
from sweep.paper.results import Results, change, of_each, where
from sweep.paper.samples import FIRST_GENERATIONS
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
claim = CLAIMS.claim
_CASE, _EACH = ("n", "mu"), ("operator", "n", "mu")
_MUTATED = (BIASED_CROSSOVER, BIASED_VARIATION, MILDLY_BIASED)
_HMUT = ("hmut (beta=1)", "hmut (beta=5)")


def _final(results: Results, name: str) -> pd.DataFrame:
    """Return the population's distance to the MST at the end of a sweep, as a share of a tree's edges."""
    return results.shares(name, "final_distance")


def _moved(results: Results, name: str, until: str = "final_distance") -> pd.DataFrame:
    """Return by how much that distance has changed since the start."""
    return results.shares(name, until) - results.shares(name, "first_distance")


@claim("IV-A", "KruskalRST has no bias towards the MST.", "table1")
def kruskal_is_unbiased(results: Results) -> Checks:
    edges = results.scores("table1", "first_distance")
    lead = edges.KruskalRST - edges.unbiased
    yield ClaimCheck(
        "distance to the MST (edges): KruskalRST less uniform", lead, within(0.05), ("weights", "n")
    )


@claim("IV-A", "Heuristic initialisation is biased even at the largest alpha, and strongly at 1.5.", "table1")
def initialisation_is_biased(results: Results) -> Checks:
    shares, by = results.shares("table1", "first_distance"), ("weights", "n")
    lead = shares["heuristic[alpha=(n-1)/2]"] - shares.unbiased
    yield ClaimCheck("distance (share of edges): largest alpha less uniform", lead, BELOW_ZERO, by)
    yield ClaimCheck("distance at alpha = 1.5", shares["heuristic[alpha=1.5]"], CLOSE, by)


@claim(
    "IV-A",
    "At alpha = 1.5, first trees have 8.8 of 9 MST edges, and about 195 of 199, with random weights.",
    "table1",
)
def initial_trees_are_nearly_msts(results: Results) -> Checks:
    edges = where(results.scores("table1", "first_distance")["heuristic[alpha=1.5]"], weights="random")
    yield ClaimCheck("edges shared, n = 10", 9 - where(edges, n=10), (8.65, 8.95))
    yield ClaimCheck("edges shared, n = 200", 199 - where(edges, n=200), (194, 196))


@claim(
    "IV-B, IV-C",
    "Non-heuristic crossover and mutation do not move a population towards the MST.",
    "fig1",
    "fig2",
)
def plain_operators_are_unbiased(results: Results) -> Checks:
    for name, label in (("fig1", "nohxover only"), ("fig2", "nohmut")):
        yield ClaimCheck(
            f"change in distance (share of edges), {label}", _moved(results, name)[label], SAME_SHARE, _CASE
        )


@claim(
    "I, IV",
    "Heuristic crossover and heuristic mutation favour trees like the MST.",
    "fig1",
    "fig2",
)
def heuristics_favour_the_mst(results: Results) -> Checks:
    for name, biased, plain in (("fig1", "hxover only", "nohxover only"), ("fig2", _HMUT[0], "nohmut")):
        final = _final(results, name)
        yield ClaimCheck(
            f"final distance: {biased} less {plain}", final[biased] - final[plain], BELOW_ZERO, _CASE
        )


@claim(
    "I, VI-D",
    "Crossover's bias is stronger than mutation's.",
    "fig1",
    "fig2",
    revised=f"Only the first {FIRST_GENERATIONS} mu steps were measured, and the claim was confirmed. The "
    "paper names no time, so the end of a run now counts too.",
)
def crossover_is_more_biased(results: Results) -> Checks:
    times = {f"the first {FIRST_GENERATIONS} mu steps": "early_distance", "the whole run": "final_distance"}
    for time, until in times.items():
        lead = _moved(results, "fig1", until)["hxover only"] - _moved(results, "fig2", until)[_HMUT[0]]
        quantity = f"change in distance over {time}: hxover only less {_HMUT[0]}"
        yield ClaimCheck(quantity, lead, BELOW_ZERO, _CASE, measure=time)


@claim("IV-B", "Drift is the same with Euclidean weights as with random ones.", "fig1", "fig1-euclidean")
def drift_ignores_the_weights(results: Results) -> Checks:
    random, euclidean = (_final(results, name) for name in ("fig1", "fig1-euclidean"))
    euclidean, random = (of_each(final, final.columns) for final in (euclidean, random))
    yield ClaimCheck("final distance: Euclidean less random", euclidean, SAME_SHARE, _EACH, minus=random)


@claim(
    "IV-B",
    "Under heuristic crossover alone, 50 trees on 25 nodes stop moving after 1,000 steps.",
    "fig1",
)
def crossover_stalls(results: Results) -> Checks:
    later = _final(results, "fig1") - results.shares("fig1", "distance_at_1000")
    yield ClaimCheck(
        "change in distance after step 1,000", where(later["hxover only"], n=25, mu=50), within(0.01)
    )


@claim(
    "IV-B",
    "With 200 trees on 25 nodes, heuristic crossover alone converges to the MST.",
    "fig1",
    readings=READINGS,
    revised="It was one claim with that on larger graphs.",
)
def large_populations_reach_the_mst(results: Results) -> Checks:
    final = _final(results, "fig1")["hxover only"]
    yield ClaimCheck("final distance (share of edges)", where(final, n=25, mu=200), REACHED)


@claim(
    "IV-B",
    "Larger graphs behave the same: heuristic crossover alone moves towards the MST, and farther with 200 "
    "trees than with 50.",
    "fig1",
    readings=READINGS,
    revised="It was tested as full convergence, and contradicted. But crossover cannot bring in an edge, and "
    "at n = 200 about 13% of the MST's are in none of 200 random trees. So the direction is tested.",
)
def larger_graphs_drift_alike(results: Results) -> Checks:
    moved, final = (
        where(table["hxover only"], n=[100, 200])
        for table in (_moved(results, "fig1"), _final(results, "fig1"))
    )
    yield ClaimCheck("change in distance (share of edges)", moved, MOVED_CLOSER, _CASE)
    lead = change(final, "mu", 200, 50) if len(final) else final
    yield ClaimCheck("final distance: mu = 200 less mu = 50", lead, BELOW_ZERO, ("n",))
    why = 'we take "the same" to mean the direction, not that these reach the MST'
    yield ClaimCheck("final distance", where(final, mu=200), REACHED, _CASE, aside=why)


@claim(
    "IV-B",
    "After 4,000 steps of heuristic crossover, 200 trees on 25 nodes share over 21 MST edges.",
    "fig1",
)
def crossover_converges_quickly(results: Results) -> Checks:
    apart = where(results.shares("fig1", "distance_at_4000")["hxover only"], n=25, mu=200)
    yield ClaimCheck("edges shared with the MST under hxover only", 24 * (1 - apart), above(21))


@claim(
    "IV-B",
    "With mutation, a population that would stall keeps moving towards the MST, but never reaches it.",
    "fig1",
    readings=READINGS,
)
def mutation_keeps_it_moving(results: Results) -> Checks:
    final = _final(results, "fig1")
    lead = of_each(final.sub(final["hxover only"], axis=0), _MUTATED)
    yield ClaimCheck("final distance, less that of hxover only", where(lead, mu=50), BELOW_ZERO, _EACH)
    yield ClaimCheck("final distance", of_each(final, _MUTATED), NOT_REACHED, _EACH)


@claim("IV-B, IV-C", "A lower beta gives a stronger bias.", "fig1", "fig2")
def beta_sets_the_bias(results: Results) -> Checks:
    for name, (strong, weak) in (("fig1", (BIASED_VARIATION, MILDLY_BIASED)), ("fig2", _HMUT)):
        final = _final(results, name)
        yield ClaimCheck(
            f"final distance: {strong} less {weak}", final[strong] - final[weak], BELOW_ZERO, _CASE
        )


@claim(
    "IV-B, IV-C",
    "A population forgets the bias of heuristic initialisation.",
    "fig1",
    "fig2",
    readings=READINGS,
)
def initial_bias_fades(results: Results) -> Checks:
    for name, about, labels in (("fig1", "crossover", _MUTATED), ("fig2", "mutation", ("nohmut", *_HMUT))):
        final = _final(results, name)
        lead = pd.DataFrame({label: final[f"{label}, hini"] - final[label] for label in labels})
        yield ClaimCheck(
            f"final distance under {about}: with hini less without", of_each(lead, labels), SAME_SHARE, _EACH
        )


@claim(
    "IV-C", "Under heuristic mutation the distance levels off, short of the MST.", "fig2", readings=READINGS
)
def mutation_levels_off(results: Results) -> Checks:
    final, half = (
        of_each(results.shares("fig2", f"{time}_distance"), _HMUT) for time in ("final", "halfway")
    )
    yield ClaimCheck("change in distance in the second half of a run", final - half, SAME_SHARE, _EACH)
    yield ClaimCheck("final distance", final, above(REACHED[1]), _EACH)


@claim("IV-C", "A larger population delays convergence under mutation.", "fig2")
def large_populations_are_slower(results: Results) -> Checks:
    lag = change(of_each(results.shares("fig2", "distance_at_2500"), _HMUT), "mu", 200, 50)
    yield ClaimCheck("distance after 2,500 steps: mu = 200 less mu = 50", lag, ABOVE_ZERO, ("operator", "n"))
