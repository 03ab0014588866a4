"""The paper's findings as checks. Samples are instances; margins are our reading of its words."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.metrics import metric
from sweep.paper.evidence import ABOVE_ZERO, BELOW_ZERO, Check, judge, within
from sweep.paper.experiments import (
    ALL_BIASED,
    BIASED_MUTATION,
    BIASED_VARIATION,
    HEURISTIC_CROSSOVER,
    MUS,
    PLAIN,
    PLAIN_MST,
)
from sweep.paper.printed import TABLE_4_EAS
from sweep.paper.results import Results, by_instance, of_operator, population_distance, random_tree_gaps

Checks = Iterator[Check]
_SAME_SHARE = within(0.05)  # of a tree's edges
_SAME_RATE = within(0.15)  # of success


@dataclass(frozen=True)
class Claim:
    section: str
    text: str
    needs: tuple[str, ...]
    checks: Callable[[Results], Checks]

    def evaluate(self, results: Results) -> dict[str, Any]:
        lacking = [name for name in self.needs if name not in results]
        names = {"id": self.checks.__name__, "section": self.section, "claim": self.text}
        return names | judge([] if lacking else list(self.checks(results))) | {"not_run": lacking}


FINDINGS: list[Claim] = []


def claim(section: str, text: str, *needs: str, into: list[Claim] = FINDINGS) -> Callable[[Any], Any]:
    return lambda checks: into.append(Claim(section, text, needs, checks))


def _lead(values: xr.DataArray, first: str, second: str, mu: int | None = None) -> xr.DataArray:
    return of_operator(values, first, mu) - of_operator(values, second, mu)


def _one_max_miss(results: Results, target: str) -> xr.DataArray:
    """The share of the target's edges that a run lacks. The targets of one graph get the same label."""
    ds = results["fig4"].sel(instance=results["fig4"].target == target)
    return (ds.best_cost / (ds.n - 1)).drop_vars("instance").drop_vars(["target", "instance_digest"])


def _large(results: Results, weights: str) -> Iterator[tuple[str, xr.DataArray]]:
    """Gains over the MST, in two bands of n: pooled, the many small instances would outvote the large."""
    gains = metric(results["fig7"], "gap_to_mst")
    for least, most in ((25, 50), (100, 200)):
        yield (
            f"{weights}, n = {least} to {most}",
            gains[(gains.weights == weights) & (gains.n >= least) & (gains.n <= most)],
        )


@claim(
    "I, finding 1", "Heuristic crossover and heuristic mutation favour trees like the MST.", "fig1", "fig2"
)
def heuristics_favour_the_mst(results: Results) -> Checks:
    for name, biased, plain in (
        ("fig1", "hxover only", "nohxover only"),
        ("fig2", "hmut (beta=1)", "nohmut"),
    ):
        lead = _lead(population_distance(results[name]), biased, plain)
        yield Check(f"final distance to the MST (share of edges): {biased} less {plain}", lead, BELOW_ZERO)


@claim("I, finding 1", "Crossover's bias is stronger than mutation's.", "fig1", "fig2")
def crossover_is_more_biased(results: Results) -> Checks:
    for mu in MUS:
        crossed = of_operator(population_distance(results["fig1"]), "hxover only", mu)
        mutated = of_operator(population_distance(results["fig2"]), "hmut (beta=1)", mu)
        yield Check(
            f"final distance, mu = {mu}: hxover only less hmut (beta=1)", crossed - mutated, BELOW_ZERO
        )


@claim("I, finding 2", "Heuristic operators do well only where the optimum is like the MST.", "fig6")
def heuristics_need_a_close_optimum(results: Results) -> Checks:
    ds = results["fig6"]
    lead, apart = _lead(metric(ds, "success"), ALL_BIASED, PLAIN), ds.optimum_distance_to_mst / (ds.n - 1)
    yield Check(
        "success, heuristic less plain, where under 15% of edges differ", lead[apart < 0.15], ABOVE_ZERO
    )
    yield Check("the same where over 30% differ", lead[apart > 0.3], BELOW_ZERO)


@claim(
    "I, finding 3",
    "On OCST, heuristic operators win with random weights and lose with Euclidean ones.",
    "fig7",
)
def weights_decide(results: Results) -> Checks:
    for weights, claimed in (("random", ABOVE_ZERO), ("euclidean", BELOW_ZERO)):
        for band, gains in _large(results, weights):
            lead = _lead(gains, ALL_BIASED, PLAIN_MST)
            yield Check(f"gain over the MST (%), {band}: heuristic less plain (MST)", lead, claimed)


@claim(
    "I, finding 4",
    "Where the optimum's structure is unknown, heuristic operators are the wrong choice.",
    "fig4",
)
def heuristics_are_risky(results: Results) -> Checks:
    misses = [_one_max_miss(results, target) for target in ("random", "star", "mst")]
    worst = [np.max([of_operator(miss, name) for miss in misses], axis=0) for name in (ALL_BIASED, PLAIN)]
    yield Check(
        "share of edges missed on the worst target: heuristic less plain", worst[0] - worst[1], ABOVE_ZERO
    )


@claim("IV-A", "KruskalRST has no bias towards the MST.", "table1")
def kruskal_is_unbiased(results: Results) -> Checks:
    lead = _lead(results["table1"].distance_trace.isel(checkpoint=0), "KruskalRST", "unbiased")
    yield Check("distance to the MST (edges): KruskalRST less uniform trees", lead, within(0.05))


@claim("IV-A", "Heuristic initialisation is biased even at the largest alpha, and strongly at 1.5.", "table1")
def initialisation_is_biased(results: Results) -> Checks:
    shares = population_distance(results["table1"])
    yield Check(
        "distance: largest alpha less uniform",
        _lead(shares, "heuristic[alpha=(n-1)/2]", "unbiased"),
        BELOW_ZERO,
    )
    yield Check(
        "distance at alpha = 1.5 (share of edges)",
        of_operator(shares, "heuristic[alpha=1.5]"),
        (-math.inf, 0.2),
    )


@claim(
    "IV-B, IV-C",
    "Non-heuristic crossover and mutation do not move a population towards the MST.",
    "fig1",
    "fig2",
)
def plain_operators_are_unbiased(results: Results) -> Checks:
    for name, label in (("fig1", "nohxover only"), ("fig2", "nohmut")):
        change = population_distance(results[name]) - population_distance(results[name], 0)
        yield Check(
            f"change in distance (share of edges) under {label}", of_operator(change, label), _SAME_SHARE
        )


@claim(
    "IV-B", "After 4,000 steps of heuristic crossover, 200 trees on 25 nodes share over 21 MST edges.", "fig1"
)
def crossover_converges_quickly(results: Results) -> Checks:
    ds = results["fig1"].sel(instance=results["fig1"].n == 25)
    traces = of_operator(ds.distance_trace, "hxover only", 200).values
    shared = [24 - np.interp(4000, ds.checkpoint * int(ds.steps.max()), trace) for trace in traces]
    yield Check("edges shared with the MST under hxover only", shared, (21, math.inf))


@claim("IV-B, IV-C", "A population forgets the bias of heuristic initialisation.", "fig1", "fig2")
def initial_bias_fades(results: Results) -> Checks:
    for name, label in (
        ("fig1", "hxover, nohmut"),
        ("fig1", BIASED_VARIATION),
        ("fig2", "nohmut"),
        ("fig2", "hmut (beta=1)"),
    ):
        lead = _lead(population_distance(results[name]), f"{label}, hini", label)
        yield Check(f"final distance under {label}: with hini less without", lead, _SAME_SHARE)


@claim("IV-C", "A lower beta gives a stronger bias.", "fig2")
def beta_sets_the_bias(results: Results) -> Checks:
    lead = _lead(population_distance(results["fig2"]), "hmut (beta=1)", "hmut (beta=5)")
    yield Check("final distance: beta = 1 less beta = 5", lead, BELOW_ZERO)


@claim(
    "V", "On one-max, heuristic operators fail for random trees and stars, and succeed for the MST.", "fig4"
)
def one_max_needs_the_mst(results: Results) -> Checks:
    for target in ("random", "star", "mst"):
        lead = _lead(_one_max_miss(results, target), BIASED_VARIATION, PLAIN)
        claimed = BELOW_ZERO if target == "mst" else ABOVE_ZERO
        yield Check(f"share of edges missed, {target} target: heuristic less plain", lead, claimed)


@claim("V", "On one-max, non-heuristic edge-sets and NetKeys do about equally well on every target.", "fig4")
def plain_operators_ignore_the_target(results: Results) -> Checks:
    random = _one_max_miss(results, "random")
    for name in (PLAIN, "NetKey"):
        for target in ("star", "mst"):
            change = of_operator(_one_max_miss(results, target) - random, name)
            yield Check(f"share of edges missed by {name}: {target} less random target", change, _SAME_SHARE)


@claim("V", "On one-max, NetKeys do about as well as non-heuristic edge-sets.", "fig4")
def netkeys_match_edge_sets(results: Results) -> Checks:
    lead = _lead(_one_max_miss(results, "random"), "NetKey", PLAIN)
    yield Check("share of edges missed, random target: NetKey less plain", lead, _SAME_SHARE)


@claim(
    "VI-B",
    "OCST optima are close to the MST, and closer with random weights than with Euclidean ones.",
    "fig5",
)
def optima_resemble_the_mst(results: Results) -> Checks:
    ds = results["fig5"]
    share, is_random = ds.optimum_distance_to_mst / (ds.n - 1), ds.weights == "random"
    yield Check("distance (share of edges): optimum less a uniform tree", share - (1 - 2 / ds.n), BELOW_ZERO)
    yield Check(
        "distance of optima: random less Euclidean", share[is_random], BELOW_ZERO, minus=share[~is_random]
    )


@claim("VI-B", "The population-doubling GA finds the optimum.", "ga")
def ga_finds_optima(results: Results) -> Checks:
    yield Check(
        "share of instances whose proved optimum it misses",
        results["ga"].missed,
        (-math.inf, 0.1),
        kind="share",
    )


@claim(
    "VI-C", "Non-heuristic operators succeed about as often, however far the optimum is from the MST.", "fig6"
)
def plain_success_is_flat(results: Results) -> Checks:
    ds = results["fig6"]
    success, apart = of_operator(metric(ds, "success"), PLAIN), ds.optimum_distance_to_mst
    for n in np.unique(ds.n):
        group = (ds.n == n) & (ds.weights == "euclidean")
        near = apart <= apart[group].median()
        quantity = f"success, Euclidean, n = {n}: nearer half of the optima less the farther"
        yield Check(quantity, success[group & near], _SAME_RATE, minus=success[group & ~near])


@claim(
    "VI-C", "At n = 20, heuristic mutation helps with random weights and harms with Euclidean ones.", "fig6"
)
def mutation_helps_if_the_optimum_is_close(results: Results) -> Checks:
    lead = _lead(metric(results["fig6"], "success"), BIASED_MUTATION, PLAIN)
    for weights, claimed in (("random", ABOVE_ZERO), ("euclidean", BELOW_ZERO)):
        yield Check(
            f"success, {weights}: hmut less nohmut", lead[(lead.n == 20) & (lead.weights == weights)], claimed
        )


@claim("VI-C", "On small OCST instances, NetKeys do about as well as non-heuristic edge-sets.", "fig6")
def netkeys_match_edge_sets_on_ocst(results: Results) -> Checks:
    yield Check(
        "success: NetKey less plain", _lead(metric(results["fig6"], "success"), "NetKey", PLAIN), _SAME_RATE
    )


@claim("VI-C", "The population size makes no difference on small OCST instances.", "fig6")
def population_size_is_unimportant(results: Results) -> Checks:
    success = metric(results["fig6"], "success")
    for name in (PLAIN, BIASED_VARIATION):
        change = of_operator(success, name, 200) - of_operator(success, name, 50)
        yield Check(f"success of {name}: mu = 200 less mu = 50", change, _SAME_RATE)


@claim(
    "VI-D",
    "On the literature's instances, the MST is far better than a random tree.",
    "table4",
    "table4-random",
)
def the_mst_is_a_good_start(results: Results) -> Checks:
    ds = results["table4"]
    ratios = (100 + random_tree_gaps(results).KruskalRST.values) / (100 * ds.mst_cost / ds.optimum_cost)
    yield Check("log2 of a random tree's cost over the MST's", np.log2(ratios), (1, math.inf))


@claim("VI-D", "There, except on Palmer_24, heuristic mutation improves on the non-heuristic EA.", "table4")
def mutation_helps_on_the_literature(results: Results) -> Checks:
    ranks = by_instance(results["table4"], "gap").drop("Palmer_24", errors="ignore").rank(axis=1)
    lead = ranks[BIASED_MUTATION] - ranks[f"{PLAIN} (rnd)"]
    yield Check("rank by gap among the eight EAs: hmut less nohmut (rnd)", lead, BELOW_ZERO)


@claim("VI-E", "On Euclidean instances, non-heuristic operators that start from the MST are best.", "fig7")
def plain_from_the_mst_is_best(results: Results) -> Checks:
    for band, gains in _large(results, "euclidean"):
        for other in TABLE_4_EAS[1:]:
            lead = _lead(gains, PLAIN_MST, other)
            yield Check(f"gain over the MST (%), {band}: its lead over {other}", lead, ABOVE_ZERO)


@claim(
    "VII",
    "Where a Euclidean optimum on 20 nodes has under 14 MST edges, heuristic EAs find it in at most "
    "10% of runs, and the others in about 50%.",
    "fig6",
)
def far_optima_defeat_heuristics(results: Results) -> Checks:
    ds = results["fig6"]
    success = metric(ds, "success")[
        (ds.n == 20) & (ds.weights == "euclidean") & (ds.optimum_distance_to_mst > 5)
    ]
    heuristic = np.mean([of_operator(success, name) for name in HEURISTIC_CROSSOVER], axis=0)
    yield Check("success with heuristic crossover", heuristic, (-math.inf, 0.1))
    yield Check("success with non-heuristic operators", of_operator(success, PLAIN), (0.35, 0.65))
