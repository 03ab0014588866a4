"""From samples to a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import stats

CONFIRMED, CONTRADICTED, INCONCLUSIVE = "confirmed", "contradicted", "inconclusive"
_FEWEST_SAMPLES = 3
_ERROR_RATE = 0.05

BELOW_ZERO, ABOVE_ZERO = (-math.inf, 0.0), (0.0, math.inf)


def within(margin: float) -> tuple[float, float]:
    return -margin, margin


@dataclass(frozen=True)
class Check:
    """The claim is that the mean of `samples`, less that of the independent `minus`, lies in `claimed`."""

    quantity: str
    samples: Any
    claimed: tuple[float, float]
    minus: Any = None
    kind: Literal["mean", "share", "exact"] = "mean"

    def interval(self, confidence: float) -> tuple[float, float, float] | None:
        groups = [np.asarray(g, float).ravel() for g in (self.samples, self.minus) if g is not None]
        groups = [group[~np.isnan(group)] for group in groups]
        if min(map(len, groups)) < (1 if self.kind == "exact" else _FEWEST_SAMPLES):
            return None
        centre = float(groups[0].mean() - sum(group.mean() for group in groups[1:]))
        if self.kind == "share":
            bounds = stats.binomtest(int(groups[0].sum()), len(groups[0])).proportion_ci(confidence, "wilson")
            return centre, float(bounds.low), float(bounds.high)
        if self.kind == "exact" or not any(np.ptp(group) for group in groups):
            return centre, centre, centre
        variances = [group.var(ddof=1) / len(group) for group in groups]
        freedom = sum(variances) ** 2 / sum(
            v * v / (len(g) - 1) for v, g in zip(variances, groups, strict=True)
        )
        margin = float(stats.t.ppf((1 + confidence) / 2, freedom) * math.sqrt(sum(variances)))
        return centre, centre - margin, centre + margin

    def judge(self, confidence: float) -> dict[str, Any]:
        least, most = self.claimed
        estimate, low, high = self.interval(confidence) or (None, None, None)
        verdict = INCONCLUSIVE
        if low is not None and high is not None:
            verdict = (
                CONFIRMED
                if least < low and high < most
                else CONTRADICTED
                if high < least or low > most
                else verdict
            )
        claimed = (
            f"< {most:g}"
            if least == -math.inf
            else f"> {least:g}"
            if most == math.inf
            else f"{least:g} to {most:g}"
        )
        return {
            "quantity": self.quantity,
            "claimed": claimed,
            "estimate": estimate,
            "low": low,
            "high": high,
            "verdict": verdict,
        }


def judge(checks: Sequence[Check]) -> dict[str, Any]:
    """Confirmed if every check is, and contradicted if any is. Intervals are widened by Bonferroni's rule."""
    confidence = 1 - _ERROR_RATE / max(len(checks), 1)
    judged = [check.judge(confidence) for check in checks]
    verdicts = {check["verdict"] for check in judged}
    verdict = (
        CONTRADICTED if CONTRADICTED in verdicts else CONFIRMED if verdicts == {CONFIRMED} else INCONCLUSIVE
    )
    return {"verdict": verdict, "confidence": confidence, "checks": judged}
