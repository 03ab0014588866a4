"""The checks of a claim: an interval from samples, and whether that lies in the claimed range.

A check has several *cases*, such as one for each n and mu. The written verdicts call those cells.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sweep.analysis.intervals import Clusters, proportion
from sweep.types import Floats, Scalar

CONFIRMED, CONTRADICTED, INCONCLUSIVE = "confirmed", "contradicted", "inconclusive"
_FEWEST_SAMPLES = 3
_FEWEST_EQUAL_SAMPLES = 10  # fewer are often all equal by chance
_ERROR_RATE = 0.05
_BARE = ("operator", "instance")

Samples: TypeAlias = "pd.Series | Floats | Sequence[float]"
Sides = list[Floats]  # of a case: its samples and, if there are any, those that are subtracted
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

    It is tested in each case: each combination of the values of the samples' index levels `by`. An "exact"
    sample has no error, and the samples of a "bracket" are two bounds between which the value must lie.
    """

    quantity: str
    samples: Samples
    claimed: Range
    by: Sequence[str] = ()
    minus: "Samples | None" = None
    kind: Literal["mean", "share", "exact", "bracket"] = "mean"
    runs: int = 1  # that each sample of a share is the mean of
    measure: str = ""  # set where a claim can be judged by any one of several, such as success or the gap
    aside: str = ""  # the reason, if its estimates are shown but count towards no verdict

    @property
    def in_words(self) -> str:
        least, most = self.claimed
        if math.isinf(least) or math.isinf(most):
            return f"< {most:g}" if math.isinf(least) else f"> {least:g}"
        return f"{least:g} to {most:g}"

    def _by_case(self, samples: pd.Series) -> dict[tuple[Scalar, ...], Floats]:
        values, places = samples.to_numpy(float), samples.groupby(level=list(self.by)).indices
        return {key if isinstance(key, tuple) else (key,): values[places[key]] for key in sorted(places)}

    def cases(self) -> Iterator[tuple[str, Sides]]:
        """Yield each case's name, with its part of `samples` and, if there is one, of `minus`."""
        sides = [side for side in (self.samples, self.minus) if side is not None]
        if not self.by or not len(self.samples):
            yield "", list(map(_numbers, sides))
            return
        by_case = [self._by_case(side) for side in sides]
        for key in by_case[0]:
            yield ", ".join(map(_shown, self.by, key)), [_numbers(side.get(key, [])) for side in by_case]

    def _interval(self, sides: Sides, confidence: float) -> tuple[float, float, float] | None:
        """Return the estimate and the ends of its interval, or None if there are too few data."""
        if (fewest := min(map(len, sides))) < (_FEWEST_SAMPLES if self.kind in ("mean", "share") else 1):
            return None
        centre = estimate(sides)
        if self.kind == "share":  # Student's is too narrow near 0 and 1
            sample = np.arange(len(sides[0])).repeat(self.runs)
            rate = proportion(Clusters(0 * sample, sample, 0 * sample, 1), sides[0][sample], confidence)
            return centre, rate.low.item(), rate.high.item()
        if self.kind == "bracket":
            return float(sides[0].max()), float(sides[0].min()), float(sides[0].max())
        if self.kind == "exact":
            return centre, centre, centre
        if not any(np.ptp(side) for side in sides):
            return (centre, centre, centre) if fewest >= _FEWEST_EQUAL_SAMPLES else None
        margin = _students_margin(sides, confidence)
        return centre, centre - margin, centre + margin

    def judge(self, sides: Sides, confidence: float) -> Judged:
        """Return whether the interval of a case lies in the claimed range, outside it, or neither."""
        if (interval := self._interval(sides, confidence)) is None:
            return Judged(INCONCLUSIVE)
        (least, most), (_, low, high) = self.claimed, interval
        if least < low and high < most:
            return Judged(CONFIRMED, *interval)
        return Judged(CONTRADICTED if high < least or low > most else INCONCLUSIVE, *interval)


def _numbers(samples: Samples) -> Floats:
    values = np.asarray(samples, float).ravel()
    return values[~np.isnan(values)]


def estimate(sides: Sides) -> float:
    return float(sides[0].mean() - sum(side.mean() for side in sides[1:]))


def _students_margin(sides: Sides, confidence: float) -> float:
    """Return half the width of Student's interval, with Welch's degrees of freedom if there are two sides.

    SciPy's tests give the same, but take most of a minute for all cases.
    """
    sizes = np.array([len(side) for side in sides])
    variances = np.array([side.var(ddof=1) for side in sides]) / sizes
    freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    return float(stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(variances.sum()))


def _shown(level: str, value: Scalar) -> str:
    if level in _BARE:
        return f'"{value}"' if level == "operator" else str(value)
    return f"{value} {level}" if isinstance(value, str) else f"{level} = {value}"


def cases_of(checks: Iterable[ClaimCheck]) -> dict[tuple[str, str], tuple[ClaimCheck, Sides]]:
    """Return the cases that count towards a verdict, by quantity and name."""
    return {
        (check.quantity, name): (check, sides)
        for check in checks
        if not check.aside
        for name, sides in check.cases()
    }


def confidence_for(cases: int) -> float:
    """Return the confidence that Bonferroni's rule asks of each of so many cases."""
    return 1 - _ERROR_RATE / max(cases, 1)


def judge_cases(checks: Iterable[ClaimCheck]) -> tuple[float, dict[tuple[str, str], Judged]]:
    """Return the confidence of each interval, and the judged cases by quantity and name."""
    confidence = confidence_for(len(cases := cases_of(checks)))
    return confidence, {key: check.judge(sides, confidence) for key, (check, sides) in cases.items()}
