"""Means and ratios with confidence intervals, for runs that come in clusters.

Runs on one graph resemble each other, so the independent units are the graphs. Only where a group has a
single graph are they its seeds. Where the data cannot support an interval, its ends are NaN.

Student's and Wilson's intervals are the basis. SciPy's and statsmodels' versions take independent values, one
group at a time, and cover too little on skewed results; docs/statistics.md says what is added here.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from sweep.types import Floats, Integers, Mask

_FEWEST_OFF_THE_FLOOR = 2
_ROUNDING = 1e-11


class Estimate(NamedTuple):
    """A value for each group, with the ends of its interval."""

    mean: Floats
    low: Floats
    high: Floats


class Clusters:
    """The group and the independent unit of each run. `groups` is the number of groups.

    A group's units are its graphs, or its seeds if it has one graph. `units` and `runs` count them by group.
    """

    def __init__(self, group: Integers, graph: Integers, seed: Integers, groups: int) -> None:
        self.group, self.groups = group, groups
        width = int(max(graph.max(initial=0), seed.max(initial=0))) + 1
        some_graph = np.zeros(groups, graph.dtype)
        some_graph[group] = graph
        self.by_graph = np.bincount(group, graph != some_graph[group], groups) > 0
        units, self.unit = np.unique(
            group * width + np.where(self.by_graph[group], graph, seed), return_inverse=True
        )
        self.group_of_unit = units // width
        self.units = np.bincount(self.group_of_unit, minlength=groups)
        self.runs = np.bincount(group, minlength=groups)

    def total(self, values: Floats | Integers) -> Floats:
        """Return the sum of the runs' values in each group."""
        return np.asarray(np.bincount(self.group, values, self.groups), float)

    def ratio(self, above: Floats, below: Floats) -> tuple[Floats, Floats]:
        """Return sum(above) / sum(below) for each group, and its standard error by linearisation."""
        ratio = self.total(above) / self.total(below)
        residuals = np.bincount(self.unit, above - ratio[self.group] * below)
        squares = np.bincount(self.group_of_unit, residuals**2, self.groups)
        return ratio, np.sqrt(squares * self.units / (self.units - 1)) / self.total(below)

    def quantile(self, confidence: float) -> Floats:
        """Return Student's t for each group's two-sided interval; NaN if it has one unit."""
        return stdtrit(np.where(self.units > 1, self.units - 1, np.nan), (1 + confidence) / 2)

    def largest(self, of_units: Floats) -> Floats:
        """Return the largest of the units' values in each group."""
        largest = np.full(self.groups, -np.inf)
        np.maximum.at(largest, self.group_of_unit, of_units)
        return largest

    def over_units(self, of_units: Floats | Mask) -> Floats:
        """Return the sum of the units' values in each group."""
        return np.asarray(np.bincount(self.group_of_unit, of_units, self.groups), float)


def _far_margin(clusters: Clusters, deviations: Floats, error: Floats, confidence: float) -> Floats:
    """Return how far the mean may lie towards a long tail, most of which a small sample misses.

    It is Student's limit for the sample and one more unit, twice as far out as the farthest.
    """
    units, far = clusters.units, 2 * clusters.largest(deviations)
    squares = error**2 * units * (units - 1) + far**2 * units / (units + 1)
    return far / (units + 1) + clusters.quantile(confidence) * np.sqrt(squares / (units * (units + 1)))


@np.errstate(all="ignore")
def mean(
    clusters: Clusters,
    values: Floats,
    confidence: float,
    *,
    from_zero: bool = False,
    is_share: bool = False,
    weights: Floats | None = None,
) -> Estimate:
    """Return Student's interval, widened towards a long tail. `from_zero` says that there is one upwards.

    Where each value is already a mean of several runs, `weights` has their numbers. The interval of a share
    ends at 0 and 1, unless some value is above 1.
    """
    if weights is None:
        centre, error = clusters.ratio(values, np.ones(len(values)))
    else:
        centre, error = clusters.ratio(values * weights, weights)
    of_unit, units = clusters.group_of_unit, clusters.units
    deviations = np.bincount(clusters.unit, values) / np.bincount(clusters.unit) - centre[of_unit]
    noise = _ROUNDING * clusters.largest(np.abs(deviations + centre[of_unit]))
    skewness = (
        clusters.over_units(deviations**3) / units / (clusters.over_units(deviations**2) / units) ** 1.5
    )
    by_chance = np.sqrt(6 * (units - 1) / (units * (units + 3)))  # about the skewness's standard error
    margins, too_few = [], units < 2
    for side in (-1, 1):
        floor = -clusters.largest(-side * deviations)
        off_floor = clusters.over_units(side * deviations > (floor + noise)[of_unit])
        has_floor = units - off_floor > 1
        too_few |= has_floor & (off_floor < _FEWEST_OFF_THE_FLOOR)
        has_tail = (side * skewness > by_chance) | has_floor | (from_zero and side > 0)
        student = clusters.quantile(confidence) * error
        far = _far_margin(clusters, side * deviations, error, confidence)
        margins.append(np.where(has_tail, np.maximum(student, far), student))
    low, high = centre - margins[0], centre + margins[1]
    if from_zero:
        low = np.where(-clusters.largest(-deviations) + centre >= -noise, np.maximum(low, 0), low)
    if is_share:
        low = np.maximum(low, 0)
        if not (values > 1).any():
            high = np.minimum(high, 1)
    return Estimate(centre, np.where(too_few, np.nan, low), np.where(too_few, np.nan, high))


def _effective_size(clusters: Clusters, p: Floats, error: Floats, confidence: float) -> Floats:
    """Return the number of independent runs that would be as informative."""
    z, units = ndtri((1 + confidence) / 2), clusters.units
    effective = p * (1 - p) / error**2 * (z / clusters.quantile(confidence)) ** 2
    return np.where(
        units == clusters.runs,
        units,
        np.where(np.isnan(effective), units, np.minimum(effective, clusters.runs)),
    )


@np.errstate(all="ignore")
def proportion(clusters: Clusters, values: Floats, confidence: float) -> Estimate:
    """Return Wilson's interval at the effective sample size, or Poisson's where at most two runs differ."""
    p, error = clusters.ratio(values, np.ones(len(values)))
    z, size = ndtri((1 + confidence) / 2), _effective_size(clusters, p, error, confidence)
    centre, shrink = p + z * z / (2 * size), 1 + z * z / size
    margin = z * np.sqrt(p * (1 - p) / size + z * z / (4 * size * size))

    def rare_limit(share: Floats) -> Floats:
        """Return Poisson's lower limit for a rare share, where Wilson's is too high (Brown et al., 2001)."""
        is_rare = (share > 0) & (share * size < 2.5)
        return np.where(is_rare, gammaincinv(share * size, 1 - confidence) / size, 1)

    low = np.minimum((centre - margin) / shrink, rare_limit(p))
    high = np.maximum((centre + margin) / shrink, 1 - rare_limit(1 - p))
    return Estimate(p, np.clip(low, 0, p), np.clip(high, p, 1))


@np.errstate(all="ignore")
def running_time(
    clusters: Clusters, spent: Floats, successes: Floats, budgets: Integers, confidence: float
) -> Estimate:
    """Return the steps spent for each success: its own time, and the budgets of the misses before it.

    The two parts' margins are added as independent errors. Even if no run failed, the next one may.
    """
    centre, error = clusters.ratio(spent, successes)
    hits, rate = clusters.total(successes), proportion(clusters, successes, confidence)
    lost = clusters.total(budgets * (1 - successes)) / (clusters.runs - hits)
    lost = np.where(hits < clusters.runs, lost, clusters.total(budgets) / clusters.runs)
    time = clusters.total(spent * successes) / hits
    # Times to success are taken to spread as much as exponential ones.
    size = _effective_size(clusters, *clusters.ratio(successes, np.ones(len(spent))), confidence)
    count = np.maximum(rate.mean * size, 1)
    fastest, slowest = (time * count / gammaincinv(count, (1 + side * confidence) / 2) for side in (1, -1))
    down = np.hypot(time - fastest, lost * (1 / rate.mean - 1 / rate.high))
    up = np.hypot(np.minimum(slowest, np.maximum(lost, time)) - time, lost * (1 / rate.low - 1 / rate.mean))
    factor = np.exp(clusters.quantile(confidence) * np.where(centre > 0, error / centre, 0))
    low, high = (
        np.fmin(np.maximum(centre - down, fastest), centre / factor),
        np.fmax(centre + up, centre * factor),
    )
    never = (hits == 0) & (clusters.runs > 0)
    at_least = lost * (1 / rate.high - 1)
    return Estimate(
        np.where(never, np.inf, centre), np.where(never, at_least, low), np.where(never, np.inf, high)
    )
