"""Section IV: the bias of initialisation, crossover and mutation."""

import pandas as pd

from sweep.paper.claims.margins import CLOSE, NOT_REACHED, REACHED, SAME_SHARE
from sweep.paper.evidence import ABOVE_ZERO, BELOW_ZERO, ClaimCheck, above, within
from sweep.paper.experiments import BIASED_CROSSOVER, BIASED_VARIATION, MILDLY_BIASED, MUS
from sweep.paper.readings import ALPHA, BUDGET, TOURNAMENT
from sweep.paper.results import Results, change, first_distances, of_each, population_distance, where
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
claim = CLAIMS.claim
_CASE, _EACH = ("n", "mu"), ("operator", "n", "mu")
_MUTATED = (BIASED_CROSSOVER, BIASED_VARIATION, MILDLY_BIASED)
_HMUT = ("hmut (beta=1)", "hmut (beta=5)")
_FIRST_GENERATIONS = 5


def _after(results: Results, name: str, steps: float) -> pd.DataFrame:
    """Return the population's distance to the MST after so many steps of a sweep."""
    return population_distance(results[name], steps / int(results[name].steps.max()))


def _moved(results: Results, name: str) -> pd.DataFrame:
    """Return by how much that distance has changed at the end."""
    return population_distance(results[name]) - population_distance(results[name], 0)


def _moved_early(results: Results, name: str) -> pd.DataFrame:
    """Return by how much it has changed in the first generations."""
    early = pd.concat([where(_after(results, name, _FIRST_GENERATIONS * mu), mu=mu) for mu in MUS])
    return early - population_distance(results[name], 0)


@claim("IV-A", "KruskalRST has no bias towards the MST.", "table1")
def kruskal_is_unbiased(results: Results) -> Checks:
    edges = first_distances(results)
    lead = edges.KruskalRST - edges.unbiased
    yield ClaimCheck(
        "distance to the MST (edges): KruskalRST less uniform", lead, within(0.05), ("weights", "n")
    )


@claim("IV-A", "Heuristic initialisation is biased even at the largest alpha, and strongly at 1.5.", "table1")
def initialisation_is_biased(results: Results) -> Checks:
    shares, by = population_distance(results["table1"]), ("weights", "n")
    lead = shares["heuristic[alpha=(n-1)/2]"] - shares.unbiased
    yield ClaimCheck("distance (share of edges): largest alpha less uniform", lead, BELOW_ZERO, by)
    yield ClaimCheck("distance at alpha = 1.5", shares["heuristic[alpha=1.5]"], CLOSE, by)


@claim(
    "IV-A",
    "At alpha = 1.5, first trees have 8.8 of 9 MST edges, and about 195 of 199, with random weights.",
    "table1",
    varied=(ALPHA,),
)
def initial_trees_are_nearly_msts(results: Results) -> Checks:
    edges = where(first_distances(results)["heuristic[alpha=1.5]"], weights="random")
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
    varied=(TOURNAMENT,),
)
def heuristics_favour_the_mst(results: Results) -> Checks:
    for name, biased, plain in (("fig1", "hxover only", "nohxover only"), ("fig2", _HMUT[0], "nohmut")):
        final = population_distance(results[name])
        yield ClaimCheck(
            f"final distance: {biased} less {plain}", final[biased] - final[plain], BELOW_ZERO, _CASE
        )


@claim("I, VI-D", "Crossover's bias is stronger than mutation's.", "fig1", "fig2", varied=(TOURNAMENT,))
def crossover_is_more_biased(results: Results) -> Checks:
    lead = _moved_early(results, "fig1")["hxover only"] - _moved_early(results, "fig2")[_HMUT[0]]
    quantity = f"change in distance in the first {_FIRST_GENERATIONS} mu steps: hxover only less {_HMUT[0]}"
    yield ClaimCheck(quantity, lead, BELOW_ZERO, _CASE)


@claim("IV-B", "Drift is the same with Euclidean weights as with random ones.", "fig1", "fig1-euclidean")
def drift_ignores_the_weights(results: Results) -> Checks:
    random, euclidean = (population_distance(results[name]) for name in ("fig1", "fig1-euclidean"))
    euclidean, random = (of_each(final, final.columns) for final in (euclidean, random))
    yield ClaimCheck("final distance: Euclidean less random", euclidean, SAME_SHARE, _EACH, minus=random)


@claim(
    "IV-B",
    "Under heuristic crossover alone, 50 trees on 25 nodes stop moving after 1,000 steps.",
    "fig1",
    varied=(TOURNAMENT,),
)
def crossover_stalls(results: Results) -> Checks:
    later = population_distance(results["fig1"]) - _after(results, "fig1", 1000)
    yield ClaimCheck(
        "change in distance after step 1,000", where(later["hxover only"], n=25, mu=50), within(0.01)
    )


@claim(
    "IV-B",
    "With 200 trees, heuristic crossover alone converges to the MST, and larger graphs behave the same.",
    "fig1",
    varied=(TOURNAMENT, BUDGET),
)
def large_populations_reach_the_mst(results: Results) -> Checks:
    final = population_distance(results["fig1"])["hxover only"]
    yield ClaimCheck("final distance (share of edges)", where(final, mu=200), REACHED, ("n",))


@claim(
    "IV-B",
    "After 4,000 steps of heuristic crossover, 200 trees on 25 nodes share over 21 MST edges.",
    "fig1",
    varied=(TOURNAMENT,),
)
def crossover_converges_quickly(results: Results) -> Checks:
    apart = where(_after(results, "fig1", 4000)["hxover only"], n=25, mu=200)
    yield ClaimCheck("edges shared with the MST under hxover only", 24 * (1 - apart), above(21))


@claim(
    "IV-B",
    "With mutation, a population that would stall keeps moving towards the MST, but never reaches it.",
    "fig1",
    varied=(TOURNAMENT, BUDGET),
)
def mutation_keeps_it_moving(results: Results) -> Checks:
    final = population_distance(results["fig1"])
    lead = of_each(final.sub(final["hxover only"], axis=0), _MUTATED)
    yield ClaimCheck("final distance, less that of hxover only", where(lead, mu=50), BELOW_ZERO, _EACH)
    yield ClaimCheck("final distance", of_each(final, _MUTATED), NOT_REACHED, _EACH)


@claim("IV-B, IV-C", "A lower beta gives a stronger bias.", "fig1", "fig2")
def beta_sets_the_bias(results: Results) -> Checks:
    for name, (strong, weak) in (("fig1", (BIASED_VARIATION, MILDLY_BIASED)), ("fig2", _HMUT)):
        final = population_distance(results[name])
        yield ClaimCheck(
            f"final distance: {strong} less {weak}", final[strong] - final[weak], BELOW_ZERO, _CASE
        )


@claim(
    "IV-B, IV-C",
    "A population forgets the bias of heuristic initialisation.",
    "fig1",
    "fig2",
    varied=(TOURNAMENT, ALPHA, BUDGET),
)
def initial_bias_fades(results: Results) -> Checks:
    for name, about, labels in (("fig1", "crossover", _MUTATED), ("fig2", "mutation", ("nohmut", *_HMUT))):
        final = population_distance(results[name])
        lead = pd.DataFrame({label: final[f"{label}, hini"] - final[label] for label in labels})
        yield ClaimCheck(
            f"final distance under {about}: with hini less without", of_each(lead, labels), SAME_SHARE, _EACH
        )


@claim(
    "IV-C", "Under heuristic mutation the distance levels off, short of the MST.", "fig2", varied=(BUDGET,)
)
def mutation_levels_off(results: Results) -> Checks:
    final, half = (of_each(population_distance(results["fig2"], share), _HMUT) for share in (1, 0.5))
    yield ClaimCheck("change in distance in the second half of a run", final - half, SAME_SHARE, _EACH)
    yield ClaimCheck("final distance", final, above(REACHED[1]), _EACH)


@claim("IV-C", "A larger population delays convergence under mutation.", "fig2")
def large_populations_are_slower(results: Results) -> Checks:
    lag = change(of_each(_after(results, "fig2", 2500), _HMUT), "mu", 200, 50)
    yield ClaimCheck("distance after 2,500 steps: mu = 200 less mu = 50", lag, ABOVE_ZERO, ("operator", "n"))
