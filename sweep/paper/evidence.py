"""The checks of a claim: an interval from samples, and whether that lies in the claimed range.

A check has several *cases*, such as one for each n and mu. The written verdicts call those cells.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import stats

from sweep.analysis.intervals import Clusters, proportion
from sweep.types import Floats, Scalar

CONFIRMED, CONTRADICTED, INCONCLUSIVE = "confirmed", "contradicted", "inconclusive"
_FEWEST_SAMPLES = 3
_FEWEST_EQUAL_SAMPLES = 10  # fewer are often all equal by chance
_ERROR_RATE = 0.05
_BARE = ("operator", "instance")

Samples: TypeAlias = "pd.Series | Floats | Sequence[float]"
Range = tuple[float, float]
BELOW_ZERO, ABOVE_ZERO = (-math.inf, 0.0), (0.0, math.inf)


def within(margin: float) -> Range:
    return -margin, margin


def below(most: float) -> Range:
    return -math.inf, most


def above(least: float) -> Range:
    return least, math.inf


class Judged(NamedTuple):
    """The verdict on one case, with the estimate and its interval unless there are too few data."""

    verdict: str
    estimate: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class ClaimCheck:
    """A statement that the mean of `samples`, less that of the independent `minus`, lies in `claimed`.

    It is tested in each case: each combination of the values of the samples' index levels `by`.
    """

    quantity: str
    samples: Samples
    claimed: Range
    by: Sequence[str] = ()
    minus: "Samples | None" = None
    kind: Literal["mean", "share", "exact"] = "mean"
    runs: int = 1  # that each sample of a share is the mean of

    @property
    def in_words(self) -> str:
        least, most = self.claimed
        if math.isinf(least) or math.isinf(most):
            return f"< {most:g}" if math.isinf(least) else f"> {least:g}"
        return f"{least:g} to {most:g}"

    def _by_case(self, samples: pd.Series) -> dict[tuple[Scalar, ...], pd.Series]:
        return dict(iter(samples.groupby([samples.index.get_level_values(level) for level in self.by])))

    def cases(self) -> Iterator[tuple[str, list[Samples]]]:
        """Yield each case's name, with its part of `samples` and, if there is one, of `minus`."""
        sides = [side for side in (self.samples, self.minus) if side is not None]
        if not self.by or not len(self.samples):
            yield "", sides
            return
        first, *others = map(self._by_case, sides)
        for key, samples in first.items():
            yield ", ".join(map(_shown, self.by, key)), [samples, *(other.get(key, []) for other in others)]

    def _interval(self, sides: list[Samples], confidence: float) -> tuple[float, float, float] | None:
        """Return the estimate and the ends of its interval, or None if there are too few data."""
        groups = [np.asarray(side, float).ravel() for side in sides]
        groups = [group[~np.isnan(group)] for group in groups]
        if (fewest := min(map(len, groups))) < (1 if self.kind == "exact" else _FEWEST_SAMPLES):
            return None
        centre = float(groups[0].mean() - sum(group.mean() for group in groups[1:]))
        if self.kind == "share":  # Student's is too narrow near 0 and 1
            sample = np.arange(len(groups[0])).repeat(self.runs)
            rate = proportion(Clusters(0 * sample, sample, 0 * sample, 1), groups[0][sample], confidence)
            return centre, rate.low.item(), rate.high.item()
        if self.kind == "exact":
            return centre, centre, centre
        if not any(np.ptp(group) for group in groups):
            return (centre, centre, centre) if fewest >= _FEWEST_EQUAL_SAMPLES else None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Precision loss", RuntimeWarning)  # of a sample of equal values
            test = (
                stats.ttest_ind(*groups, equal_var=False) if groups[1:] else stats.ttest_1samp(groups[0], 0)
            )
        low, high = test.confidence_interval(confidence)
        return centre, float(low), float(high)

    def judge(self, sides: list[Samples], confidence: float) -> Judged:
        """Return whether the interval of a case lies in the claimed range, outside it, or neither."""
        if (interval := self._interval(sides, confidence)) is None:
            return Judged(INCONCLUSIVE)
        (least, most), (_, low, high) = self.claimed, interval
        if least < low and high < most:
            return Judged(CONFIRMED, *interval)
        return Judged(CONTRADICTED if high < least or low > most else INCONCLUSIVE, *interval)


def _shown(level: str, value: Scalar) -> str:
    if level in _BARE:
        return f'"{value}"' if level == "operator" else str(value)
    return f"{value} {level}" if isinstance(value, str) else f"{level} = {value}"


def judge_cases(checks: Sequence[ClaimCheck]) -> tuple[float, dict[tuple[str, str], Judged]]:
    """Return the confidence that Bonferroni's rule asks for, and the judged cases by quantity and name."""
    cases = [(check, name, sides) for check in checks for name, sides in check.cases()]
    confidence = 1 - _ERROR_RATE / max(len(cases), 1)
    return confidence, {
        (check.quantity, name): check.judge(sides, confidence) for check, name, sides in cases
    }
