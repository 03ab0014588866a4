"""Rank tests in which values that differ only by rounding are ties."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from sweep.types import Floats

_EXACT_UP_TO = 200
_PATTERNS = 2**14
_DRAWS_AT_ONCE = 2**22


def tied_ranks(values: ArrayLike, noise: Floats | float = 0.0) -> Floats:
    """Return ranks along the last axis. Neighbours within their `noise` share one, and NaN ranks last.

    >>> tied_ranks([0.1 + 0.2, 0.3, 0.1], 1e-12).tolist()
    [2.5, 2.5, 1.0]
    """
    values = np.asarray(values, float)
    order = np.argsort(values, axis=-1)
    ordered = np.take_along_axis(values, order, -1)
    noise = np.take_along_axis(np.broadcast_to(noise, values.shape), order, -1)
    with np.errstate(invalid="ignore"):
        apart = np.diff(ordered) > np.fmax(noise[..., 1:], noise[..., :-1])
    # Each run of ties gets the mean of its first and last place. SciPy's `rankdata` would sort a second time.
    starts = np.ones(values.shape, bool)
    starts[..., 1:] = apart | np.isnan(ordered[..., 1:])
    firsts = np.flatnonzero(starts)
    lengths = np.diff(firsts, append=starts.size)
    ranks = np.empty(values.shape)
    in_order = np.repeat(firsts % max(values.shape[-1], 1) + (lengths + 1) / 2, lengths)
    np.put_along_axis(ranks, order, in_order.reshape(values.shape), -1)
    return ranks


@lru_cache(maxsize=64)  # without ties, all pairs have the same ranks
def _chances_of_sums(doubled_ranks: tuple[int, ...]) -> Floats:
    """Return for each sum the chance that ranks, each taken with chance 1/2, add up to no more.

    SciPy's exact distribution assumes no ties, which are the rule here. So this counts sign patterns.
    """
    patterns, reached = np.zeros(sum(doubled_ranks) + 1), 1
    patterns[0] = 1
    for rank in doubled_ranks:
        patterns[rank : rank + reached] += patterns[:reached]
        reached += rank
    return np.asarray(patterns.cumsum() / 2.0 ** len(doubled_ranks))


def signed_ranks(differences: Floats, noise: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """Return what `signed_rank` does, for each row of differences [test, block]."""
    real = np.abs(differences) > noise
    ranks = np.where(real, tied_ranks(np.where(real, np.abs(differences), np.nan), noise), 0)
    signed = ranks * np.sign(np.where(real, differences, 0))
    p, leans, is_large = np.ones(len(ranks)), signed.sum(axis=1), real.sum(axis=1) > _EXACT_UP_TO
    if is_large.any():
        p[is_large] = stats.wilcoxon(signed[is_large], method="asymptotic", correction=True, axis=1).pvalue
    for k in np.flatnonzero(~is_large):
        chances = _chances_of_sums(tuple(np.sort(2 * ranks[k, real[k]]).astype(int).tolist()))
        p[k] = min(1.0, 2 * chances[round(ranks[k].sum() - abs(leans[k]))])
    return p, leans


def signed_rank(differences: Floats, noise: Floats | float = 0.0) -> tuple[float, float]:
    """Return Wilcoxon's two-sided p, and which way the ranks lean (positive if the differences are)."""
    (p,), (lean,) = signed_ranks(differences[None], noise)
    return float(p), float(lean)


def swapped_ratios(spent: Floats, successes: Floats) -> tuple[float, float]:
    """Test whether two operators' sum(spent) / sum(successes) differ, by swapping their runs [pair, 2].

    Return the two-sided p, exact up to 14 pairs that differ, and a lean that is positive if the first's
    is larger.
    """
    differing = (np.diff(spent) != 0)[:, 0] | (np.diff(successes) != 0)[:, 0]
    totals = np.array([spent.sum(axis=0), successes.sum(axis=0)])
    moves = np.hstack([np.diff(spent), np.diff(successes)])[differing]

    def leans(swaps: np.ndarray) -> Floats:
        """Return the relative difference of the two ratios, for each row of flags on what is swapped."""
        moved = swaps @ moves
        (spent_a, hits_a), (spent_b, hits_b) = (totals[:, 0] + moved).T, (totals[:, 1] - moved).T
        first, second = spent_a * hits_b, spent_b * hits_a
        return (first - second) / np.maximum(first + second, 1)

    count, lean = len(moves), float(leans(np.zeros((1, len(moves))))[0])
    if 2**count <= _PATTERNS:
        every_pattern = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
        return float(np.mean(np.abs(leans(every_pattern)) >= abs(lean) - 1e-12)), lean
    rng, rows = np.random.default_rng(0), max(1, min(_PATTERNS, _DRAWS_AT_ONCE // count))
    drawn = np.concatenate(
        [leans(rng.random((rows, count)) < 0.5) for _ in range(math.ceil(_PATTERNS / rows))]
    )
    return float((1 + (np.abs(drawn) >= abs(lean) - 1e-12).sum()) / (1 + len(drawn))), lean


def least_p(blocks: int, is_sampled: bool = False) -> float:
    """Return the least two-sided p that a paired test can give. `is_sampled` is for `swapped_ratios`."""
    exact = min(1.0, 2.0 ** (1 - blocks))
    return 1 / (1 + _PATTERNS) if is_sampled and 2**blocks > _PATTERNS else exact


def a12(values: Floats, noise: Floats) -> Floats:
    """Return Vargha and Delaney's A as [a, b], within each instance and then averaged. Lower values win.

    The values are [instance, operator, run], with NaN where an operator has fewer runs.
    """
    instances, operators, _ = values.shape
    is_run, width = ~np.isnan(values), values[0].size + 1
    ranks = tied_ranks(values.reshape(instances, -1), noise.reshape(instances, -1)).astype(np.intp)
    # A number for each set of tied runs, which rises with their value.
    ties = (ranks + width * np.arange(instances)[:, None]).reshape(values.shape)
    weights = is_run / is_run.sum(axis=2, keepdims=True)
    chances = np.empty((operators, operators))
    for a in range(operators):
        shares = np.bincount(ties[:, a].ravel(), weights[:, a].ravel(), instances * width)
        below = shares.reshape(instances, width).cumsum(axis=1).ravel() - shares / 2
        chances[a] = np.einsum("ior,ior->o", below[ties], weights) / instances
    return chances.round(14)  # so that equal operators have exactly 0.5


def friedman(ranks: Floats) -> float:
    """Return the p of Friedman's test, from ranks [block, operator]."""
    if (ranks == ranks[:, :1]).all():
        return 1.0
    if ranks.shape[1] == 2:  # there it is the sign test
        wins, losses = (ranks[:, 0] < ranks[:, 1]).sum(), (ranks[:, 0] > ranks[:, 1]).sum()
        return float(stats.binomtest(int(wins), int(wins + losses)).pvalue)
    return float(stats.friedmanchisquare(*ranks.T).pvalue)


def holm(p: Sequence[float] | Floats) -> Floats:
    """Return p-values adjusted by Holm's method. The version in statsmodels collects garbage at each call.

    >>> holm([0.01, 0.04, 0.03]).round(2).tolist()
    [0.03, 0.06, 0.06]
    """
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(np.asarray(p)[order] * np.arange(len(p), 0, -1)))
    return adjusted
