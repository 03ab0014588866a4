"""Rank tests in which values that differ only by rounding are ties."""

import math
from collections.abc import Sequence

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


def signed_rank(differences: Floats, noise: Floats | float = 0.0) -> tuple[float, float]:
    """Return Wilcoxon's two-sided p, and which way the ranks lean (positive if the differences are)."""
    noise = np.broadcast_to(noise, differences.shape)
    real = np.abs(differences) > noise
    if not real.any():
        return 1.0, 0.0
    ranks, signs = tied_ranks(np.abs(differences[real]), noise[real]), np.sign(differences[real])
    lean = float(ranks @ signs)
    if len(ranks) > _EXACT_UP_TO:
        return float(stats.wilcoxon(ranks * signs, method="asymptotic", correction=True).pvalue), lean
    # SciPy's exact distribution assumes no ties, which are the rule here. So count sign patterns.
    chances = np.zeros(int(2 * ranks.sum()) + 1)
    chances[0] = 1
    for doubled in (2 * ranks).astype(int):
        chances = (chances + np.roll(chances, doubled)) / 2
    smaller_side = round(ranks.sum() - abs(lean))
    return min(1.0, float(2 * chances[: smaller_side + 1].sum())), lean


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


def a12(first: Floats, second: Floats, noise_first: Floats, noise_second: Floats) -> float:
    """Return Vargha and Delaney's A, within each instance [row] and then averaged. Lower values win."""
    joint = tied_ranks(np.hstack([first, second]), np.hstack([noise_first, noise_second]))
    ranks = joint[:, first.shape[1] :]
    runs = (~np.isnan(second)).sum(axis=1)
    return float(np.mean((np.where(np.isnan(second), 0, ranks).sum(axis=1) / runs - (runs + 1) / 2) / runs))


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
