"""Which operator is better, by tests that respect how a sweep is laid out."""

import html
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from sweep.analysis import caveats
from sweep.analysis.cube import operator_places, with_grid
from sweep.analysis.pairing import FEWEST_GRAPHS, Blocks, Pairing
from sweep.analysis.ranks import friedman, holm
from sweep.analysis.run_table import RunTable
from sweep.analysis.tables import to_html, to_text
from sweep.analysis.wording import counted
from sweep.errors import InputError


@dataclass(frozen=True)
class Comparison:
    """The tests of every pair of operators, and what must be said beside them.

    In `pairs`, `a12` is the chance that a run of `a` beats one of `b` on the same instance, ties counting
    half, and `winner` is "" where the corrected p is not below `alpha`.
    """

    design: str
    pairs: pd.DataFrame  # a, b, a12, p, p_holm, winner
    ranks: pd.Series  # mean rank over blocks, 1 for the best
    friedman_p: float
    critical_difference: float  # Nemenyi's, between mean ranks
    alpha: float
    places: dict[str, int]  # for the operators' colours
    caveats: list[str] = field(default_factory=list)

    @property
    def groups(self) -> list[list[str]]:
        """Two operators share one of these if, and only if, `pairs` names no winner for them."""
        undecided = {frozenset(pair) for pair in self.pairs[self.pairs.winner == ""][["a", "b"]].to_numpy()}
        left, groups = set(undecided), []
        for pair in itertools.combinations(self.ranks.index, 2):
            if frozenset(pair) in left:
                groups.append(group := list(pair))
                for other in self.ranks.index:
                    if all(frozenset((other, member)) in undecided for member in group):
                        group.append(other)
                left -= set(map(frozenset, itertools.combinations(group, 2)))
        return groups

    def _sentences(self) -> list[str]:
        return [f"{self.design} Friedman p = {self.friedman_p:.3g}.", *self.caveats]

    def __repr__(self) -> str:
        return "\n".join([*self._sentences(), to_text(self.pairs)])

    def _repr_html_(self) -> str:
        text = html.escape(" ".join(self._sentences()))
        return f"<p class='tex2jax_ignore mathjax_ignore'>{text}</p>{to_html(self.pairs)}"


@cache
def _studentized_range(alpha: float, operators: int) -> float:
    return float(stats.studentized_range.ppf(1 - alpha, operators, np.inf))


def too_few_blocks(pairing: Pairing, tests: int, alpha: float, *, offers_runs: bool = False) -> Iterator[str]:
    """Yield a sentence if no data could make one of so many tests significant."""
    if pairing.least_p * tests >= alpha:
        needed = math.floor(math.log2(tests / alpha)) + 2
        unit = "graph" if pairing.over_graphs else "seed"
        advice = '; in Python, blocks="runs" gives a result about these graphs alone'
        yield (
            f"There are too few {'instances' if pairing.over_graphs else 'instances or seeds'}: with "
            f"{pairing.sample}, no difference can be significant in {counted(tests, 'test')}. "
            f"That takes {needed} {unit}s or more{advice if offers_runs and pairing.over_graphs else ''}."
        )


def narrow_scope(pairing: Pairing) -> Iterator[str]:
    """Yield a sentence if the test says nothing of other graphs."""
    if not pairing.over_graphs:
        why = (
            f"With fewer than {FEWEST_GRAPHS} graphs"
            if pairing.graphs < FEWEST_GRAPHS
            else "With runs as blocks"
        )
        which = "this graph" if pairing.graphs == 1 else f"these {pairing.graphs:,} graphs"
        yield f"{why}, the test is about {which} alone, and not about others of the kind."


def _uncorrected(runs: RunTable, pairing: Pairing, alpha: float) -> Comparison:
    """Return the comparison with `winner` naming whichever operator is ahead, significantly or not."""
    labels, ranks = runs.operators, pairing.ranks()
    rows = []
    for a, b in itertools.combinations(range(len(labels)), 2):
        p, lean = pairing.test(a, b)
        rows.append((labels[a], labels[b], pairing.effect_size(a, b), p, p, labels[a if lean < 0 else b]))
    each = (
        ", each the mean of its runs" if pairing.successes is None else ", each its steps over its successes"
    )
    design = f"Paired tests of {pairing.metric} over {pairing.sample}{each if pairing.over_graphs else ''}."
    if pairing.left_out:
        design += f" {pairing.left_out:,} runs are left out, since another operator lacks that run."
    spread = np.sqrt(len(labels) * (len(labels) + 1) / (12 * len(ranks)))
    return Comparison(
        design=design,
        pairs=pd.DataFrame(rows, columns=["a", "b", "a12", "p", "p_holm", "winner"]),
        ranks=pd.Series(
            ranks.mean(axis=0), pd.Index(labels, name="operator"), name="mean rank"
        ).sort_values(),
        friedman_p=friedman(ranks),
        critical_difference=float(_studentized_range(alpha, len(labels)) * spread),
        alpha=alpha,
        places=operator_places(runs.ds),
        caveats=[*caveats.of_pooling(runs, pairing.metric), *caveats.of_comparison(runs)],
    )


def compare_together(studies: Sequence[tuple[RunTable, Pairing]], alpha: float) -> list[Comparison]:
    """Compare the operators of each study, with one Holm correction over the pairs of them all."""
    comparisons = [_uncorrected(runs, pairing, alpha) for runs, pairing in studies]
    p_holm = holm(np.concatenate([[], *(comparison.pairs.p for comparison in comparisons)]))
    # Holm's method divides alpha among the tests that are not significant yet.
    still_open, corrected = int((p_holm >= alpha).sum()), []
    shares = np.split(p_holm, np.cumsum([len(comparison.pairs) for comparison in comparisons], dtype=int))[
        :-1
    ]
    for comparison, (_, pairing), own in zip(comparisons, studies, shares, strict=True):
        pairs = comparison.pairs.assign(p_holm=own, winner=np.where(own < alpha, comparison.pairs.winner, ""))
        sentences = [*narrow_scope(pairing), *comparison.caveats]
        if (own >= alpha).all():
            sentences = [*too_few_blocks(pairing, still_open, alpha, offers_runs=True), *sentences]
        corrected.append(replace(comparison, pairs=pairs, caveats=sentences))
    return corrected


def check_test_options(blocks: str, alpha: float) -> None:
    if blocks not in ("auto", "instances", "runs") or not 0 < alpha < 1:
        raise InputError('blocks should be "auto", "instances" or "runs", and alpha between 0 and 1')


def compare(
    ds: xr.Dataset, metric: str = "cost", *, blocks: Blocks = "auto", alpha: float = 0.05
) -> Comparison:
    """Test every pair of operators by Wilcoxon's signed ranks with Holm's correction, and rank them.

    Operators share the random stream of an instance and seed, so the tests are paired, and use only the runs
    that every operator has. A failed run is worse than any cost. With `blocks="instances"`, the runs on each
    graph are averaged first, and the result is about such graphs in general. With "runs" it is about these
    graphs; "auto" chooses that below six graphs. No single run has an expected running time, so there "ert"
    is tested by swapping runs, and ranked by graph.
    """
    check_test_options(blocks, alpha)
    runs = RunTable.distinct(ds)
    if len(runs.operators) < 2:  # comparing an operator with itself is pointless, unless it is all there is
        runs = RunTable.of(ds)
    if len(runs.operators) < 2:
        raise InputError("a comparison needs at least two operators")
    try:
        pairing = Pairing.of(runs, metric, blocks)
    except InputError as error:
        raise InputError(" ".join([f"{error}.", *caveats.early_stops(runs)]).rstrip(".")) from None
    (comparison,) = compare_together([(runs, pairing)], alpha)
    if repeated := [label for label in with_grid(ds).operator.values if label not in runs.operators]:
        merged = f"Merged with the same operator under another label: {', '.join(repeated)}."
        return replace(comparison, design=f"{comparison.design} {merged}")
    return comparison
