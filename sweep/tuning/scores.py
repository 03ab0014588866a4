"""How good a candidate is on the blocks that it has run, and how sure a difference is.

A run gives a numerator and a denominator, and lower is better. The denominator is 1, but for `ert`, where it
says whether the run succeeded.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sweep.analysis.metrics import percent_above, reaches
from sweep.errors import InputError, suggest

METRICS = ("cost", "gap", "gap_to_mst", "success", "ert")
NEEDS_OPTIMUM = ("gap", "success", "ert")


def checked_metric(metric: str) -> str:
    if metric not in METRICS:
        raise InputError(f"metric: tuning cannot use {metric!r}; {suggest(metric, METRICS)}")
    return metric


def score_of(metric: str, cost: float, step: float, budget: int, reference: float) -> tuple[float, float]:
    """`reference` is the optimum, the MST's cost, or for `cost` the instance's scale."""
    if metric == "cost":
        return 100 * cost / (abs(reference) or 1), 1
    if metric in ("gap", "gap_to_mst"):
        return float(percent_above(cost, reference)), 1
    is_success = bool(reaches(cost, reference))
    return (-is_success, 1) if metric == "success" else (step if is_success else budget, is_success)


def mean(runs: Any) -> float:
    """Without a success, half of one keeps the order of how long they tried."""
    return float(runs[:, 0].sum() / max(runs[:, 1].sum(), 0.5))


def linearised(runs: Any) -> Any:
    """A number for each run, whose mean is `mean`, and whose spread is about that of the ratio."""
    if (runs[:, 1] == 1).all():
        return runs[:, 0]
    deviations = (runs[:, 0] - mean(runs) * runs[:, 1]) * len(runs) / max(runs[:, 1].sum(), 0.5)
    return mean(runs) + deviations - deviations.mean()


class Lead(NamedTuple):
    behind: float
    p: float  # one-sided, that it is really behind
    blocks: int


def lead(runs: Any, others: Any) -> Lead:
    """How far `runs` is behind, by a paired t-test on the blocks that both have."""
    blocks = min(len(runs), len(others))
    behind = mean(runs[:blocks]) - mean(others[:blocks])
    error = np.std(linearised(runs[:blocks]) - linearised(others[:blocks])) / np.sqrt(max(blocks - 1, 1))
    if blocks < 2 or behind == 0:
        return Lead(behind, 0.5, blocks)
    return Lead(
        behind, float(special.stdtr(blocks - 1, -behind / error)) if error else float(behind < 0), blocks
    )
