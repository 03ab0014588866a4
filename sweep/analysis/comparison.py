"""Tests of which operator is better, which respect how a sweep is laid out."""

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
from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import operator_places, with_grid
from sweep.analysis.indicators import HYPERVOLUME
from sweep.analysis.metrics import metric_named
from sweep.analysis.pairing import FEWEST_GRAPHS, BlockChoice, Pairing
from sweep.analysis.ranks import friedman, holm
from sweep.analysis.run_table import RunTable
from sweep.analysis.tables import to_html, to_text
from sweep.errors import InputError, warn
from sweep.wording import counted


@with_shared_text
@dataclass(frozen=True)
class Comparison:
    """The tests of every pair of operators, and what must be said beside them.

    Attributes
    ----------
    design : str
        What was tested, on how many graphs or seeds, in a sentence.
    pairs : pandas.DataFrame
        A row for each pair `a`, `b`. `a12` is the chance that a run of `a` beats one of `b` on the same
        instance, ties counting half. `p` is Wilcoxon's, `p_holm` is that with Holm's correction, and `winner`
        is "" unless that is below `alpha`.
    ranks : pandas.Series
        Each operator's mean rank over the blocks, 1 for the best.
    friedman_p : float
        The p of Friedman's test that all operators are alike.
    critical_difference : float
        Nemenyi's least significant difference between mean ranks.
    alpha : float
        The level of significance.
    places : dict
        Each operator's place in its store, which decides its colour in a plot.
    caveats : list of str
        Sentences on failures, unequal budgets and whatever else limits the result.
    imported : list of str
        The operators whose results came from elsewhere.

    Examples
    --------
    $example_ds
    >>> comparison = sweep.compare(ds)
    >>> comparison.design
    'Paired tests of cost over 6 graphs, each the mean of its runs.'
    """

    design: str
    pairs: pd.DataFrame
    ranks: pd.Series
    friedman_p: float
    critical_difference: float
    alpha: float
    places: dict[str, int]
    caveats: list[str] = field(default_factory=list)
    imported: list[str] = field(default_factory=list)

    @property
    def groups(self) -> list[list[str]]:
        """The groups of operators. Two share one if, and only if, `pairs` names no winner for them."""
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
        advice = ""
        if offers_runs and pairing.over_graphs:
            advice = '; in Python, blocks="runs" gives a result about these graphs alone'
        yield (
            f"There are too few {'instances' if pairing.over_graphs else 'instances or seeds'}: with "
            f"{pairing.sample}, no difference can be significant in {counted(tests, 'test')}. "
            f"That takes {needed} {unit}s or more{advice}."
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
    a, b = np.triu_indices(len(labels), 1)
    (p, leans), names = pairing.tests(a, b), np.array(labels, object)
    pairs = {"a": names[a].tolist(), "b": names[b].tolist(), "a12": np.nan, "p": p, "p_holm": p}
    pairs["winner"] = names[np.where(leans < 0, a, b)].tolist()
    if not pairing.over_graphs:
        each = ""
    elif pairing.successes is None:
        each = ", each the mean of its runs"
    else:
        each = ", each its steps over its successes"
    kind = "Paired tests" if pairing.is_paired or pairing.over_graphs else "Unpaired rank-sum tests"
    design = f"{kind} of {pairing.metric} over {pairing.sample}{each}."
    if not pairing.is_paired:
        design += " Some results are imported, so no runs are paired by seed."
    if pairing.left_out:
        lacked = "run" if pairing.is_paired else "instance"
        design += f" {pairing.left_out:,} runs are left out, since another operator lacks that {lacked}."
    spread = np.sqrt(len(labels) * (len(labels) + 1) / (12 * len(ranks)))
    return Comparison(
        design=design,
        pairs=pd.DataFrame(pairs),
        ranks=pd.Series(
            ranks.mean(axis=0), pd.Index(labels, name="operator"), name="mean rank"
        ).sort_values(),
        friedman_p=friedman(ranks),
        critical_difference=float(_studentized_range(alpha, len(labels)) * spread),
        alpha=alpha,
        places=operator_places(runs.ds),
        caveats=[*caveats.of_pooling(runs, pairing.metric), *caveats.of_comparison(runs)],
        imported=[label for label, is_imported in zip(labels, runs.is_imported, strict=True) if is_imported],
    )


def compare_together(studies: Sequence[tuple[RunTable, Pairing]], alpha: float) -> list[Comparison]:
    """Compare the operators of each study, with one Holm correction over the pairs of them all.

    The column `a12` is left to `with_effect_sizes`, since no finding needs it and it ranks every run.
    """
    comparisons = [_uncorrected(runs, pairing, alpha) for runs, pairing in studies]
    p_holm = holm(np.concatenate([[], *(comparison.pairs.p for comparison in comparisons)]))
    # Holm's method divides alpha among the tests that are not significant yet.
    still_open, corrected = int((p_holm >= alpha).sum()), []
    ends = np.cumsum([len(comparison.pairs) for comparison in comparisons], dtype=int)
    for comparison, (_, pairing), p in zip(comparisons, studies, np.split(p_holm, ends)[:-1], strict=True):
        pairs = comparison.pairs.assign(p_holm=p, winner=np.where(p < alpha, comparison.pairs.winner, ""))
        sentences = [*narrow_scope(pairing), *comparison.caveats]
        if (p >= alpha).all():
            sentences = [*too_few_blocks(pairing, still_open, alpha, offers_runs=True), *sentences]
        corrected.append(replace(comparison, pairs=pairs, caveats=sentences))
    return corrected


def with_effect_sizes(comparison: Comparison, pairing: Pairing) -> Comparison:
    """Return a comparison from `compare_together` with its column `a12` filled in."""
    sizes = pairing.effect_sizes(*np.triu_indices(len(comparison.ranks), 1))
    return replace(comparison, pairs=comparison.pairs.assign(a12=sizes))


def check_test_options(blocks: str, alpha: float) -> None:
    if blocks not in ("auto", "instances", "runs") or not 0 < alpha < 1:
        raise InputError('blocks should be "auto", "instances" or "runs", and alpha between 0 and 1')


@with_shared_text
def compare(
    ds: xr.Dataset, metric: str | None = None, *, blocks: BlockChoice = "auto", alpha: float = 0.05
) -> Comparison:
    """Test every pair of operators by Wilcoxon's signed ranks with Holm's correction, and rank them.

    Operators share the random stream of an instance and seed, so the tests are paired, and use only the runs
    that every operator has. A failed run is worse than any cost.

    Parameters
    ----------
    $ds
    metric : str, optional
        Any metric of `sweep.summarize`; by default "cost", or for fronts "hypervolume". No single run has an
        expected running time, so with runs as blocks "ert" is tested by swapping runs, and ranked by graph.
    $blocks
    alpha : float
        The level of significance, for all pairs together.

    Returns
    -------
    Comparison
        The tests in `pairs`, the mean `ranks`, and the `caveats`. It prints as a table.

    Examples
    --------
    $example_ds
    >>> sweep.compare(ds, "gap").pairs[["a", "b"]]
           a       b
    0  plain  biased
    """
    check_test_options(blocks, alpha)
    runs = RunTable.distinct(ds)
    if len(runs.operators) < 2:  # comparing an operator with itself is pointless, unless it is all there is
        runs = RunTable.of(ds)
    if len(runs.operators) < 2:
        raise InputError("a comparison needs at least two operators")
    metric = metric or (HYPERVOLUME if runs.has_only_fronts else "cost")
    metric_named(metric, runs.ds)  # so that an unknown name is not explained below
    try:
        pairing = Pairing.of(runs, metric, blocks)
    except InputError as error:
        reasons = [*caveats.early_stops(runs), *caveats.lacking_outputs(runs, metric)]
        raise InputError(" ".join([f"{error}.", *reasons]).rstrip(".")) from None
    comparison = with_effect_sizes(compare_together([(runs, pairing)], alpha)[0], pairing)
    if repeated := [label for label in with_grid(ds).operator.values if label not in runs.operators]:
        merged = f"Merged with the same operator under another label: {', '.join(repeated)}."
        comparison = replace(comparison, design=f"{comparison.design} {merged}")
    warn(*caveats.different_cpus(runs))
    return comparison
