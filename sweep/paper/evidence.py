"""From samples to an interval, and from that to whether a check holds in one cell."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import stats

from sweep.analysis.intervals import Clusters, proportion

CONFIRMED, CONTRADICTED, INCONCLUSIVE = "confirmed", "contradicted", "inconclusive"
_FEWEST_SAMPLES = 3
_FEWEST_EQUAL_SAMPLES = 10  # fewer are often all equal by chance
_ERROR_RATE = 0.05
_BARE = ("operator", "instance")

Range = tuple[float, float]
BELOW_ZERO, ABOVE_ZERO = (-math.inf, 0.0), (0.0, math.inf)


def within(margin: float) -> Range:
    return -margin, margin


def below(most: float) -> Range:
    return -math.inf, most


def above(least: float) -> Range:
    return least, math.inf


class Judged(NamedTuple):
    verdict: str
    estimate: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Check:
    """The claim is that the mean of `samples`, less that of the independent `minus`, lies in `claimed`.

    It is tested in each cell: each combination of the values of the samples' index levels `by`.
    """

    quantity: str
    samples: Any
    claimed: Range
    by: Sequence[str] = ()
    minus: Any = None
    kind: Literal["mean", "share", "exact"] = "mean"
    runs: int = 1  # that each sample of a share is the mean of

    @property
    def in_words(self) -> str:
        least, most = self.claimed
        if math.isinf(least) or math.isinf(most):
            return f"< {most:g}" if math.isinf(least) else f"> {least:g}"
        return f"{least:g} to {most:g}"

    def cells(self) -> Iterator[tuple[str, list[Any]]]:
        sides = [side for side in (self.samples, self.minus) if side is not None]
        if not self.by or not len(self.samples):
            yield "", sides
            return
        own, *others = (
            dict(iter(side.groupby([*map(side.index.get_level_values, self.by)]))) for side in sides
        )
        for key, samples in own.items():
            yield ", ".join(map(_shown, self.by, key)), [samples, *(other.get(key, []) for other in others)]

    def _interval(self, sides: list[Any], confidence: float) -> tuple[float, float, float] | None:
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

    def judge(self, sides: list[Any], confidence: float) -> Judged:
        if (found := self._interval(sides, confidence)) is None:
            return Judged(INCONCLUSIVE)
        (least, most), (_, low, high) = self.claimed, found
        if least < low and high < most:
            return Judged(CONFIRMED, *found)
        return Judged(CONTRADICTED if high < least or low > most else INCONCLUSIVE, *found)


def _shown(level: str, value: Any) -> str:
    if level in _BARE:
        return f'"{value}"' if level == "operator" else str(value)
    return f"{value} {level}" if isinstance(value, str) else f"{level} = {value}"


def judge_cells(checks: Sequence[Check]) -> tuple[float, dict[tuple[str, str], Judged]]:
    """The confidence that Bonferroni's rule asks of each interval, and the cells by quantity and name."""
    cells = [(check, name, sides) for check in checks for name, sides in check.cells()]
    confidence = 1 - _ERROR_RATE / max(len(cells), 1)
    return confidence, {
        (check.quantity, name): check.judge(sides, confidence) for check, name, sides in cells
    }
