"""Means and ratios with confidence intervals, for runs that come in clusters.

Runs on one instance resemble each other, so the independent units are the instances. Only where a group
has a single instance are they its seeds.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit


class Estimate(NamedTuple):
    mean: Any
    low: Any
    high: Any


class Clusters:
    """Which group and which unit each run is in."""

    def __init__(self, group: Any, instance: Any, seed: Any, groups: int) -> None:
        self.group, self.groups = group, groups
        width = int(max(instance.max(initial=0), seed.max(initial=0))) + 1
        some_instance = np.zeros(groups, instance.dtype)
        some_instance[group] = instance
        self.by_instance = np.bincount(group, instance != some_instance[group], groups) > 0
        units, self.unit = np.unique(
            group * width + np.where(self.by_instance[group], instance, seed), return_inverse=True
        )
        self.group_of_unit = units // width
        self.units = np.bincount(self.group_of_unit, minlength=groups)
        self.runs = np.bincount(group, minlength=groups)

    def total(self, values: Any) -> Any:
        return np.bincount(self.group, values, self.groups)

    def ratio(self, above: Any, below: Any) -> tuple[Any, Any]:
        """sum(above) / sum(below) for each group, and its standard error by linearisation."""
        ratio = self.total(above) / self.total(below)
        residuals = np.bincount(self.unit, above - ratio[self.group] * below)
        squares = np.bincount(self.group_of_unit, residuals**2, self.groups)
        return ratio, np.sqrt(squares * self.units / (self.units - 1)) / self.total(below)

    def quantile(self, confidence: float) -> Any:
        return stdtrit(np.where(self.units > 1, self.units - 1, np.nan), (1 + confidence) / 2)


@np.errstate(all="ignore")
def mean(clusters: Clusters, values: Any, confidence: float) -> Estimate:
    """Student's interval."""
    centre, error = clusters.ratio(values, np.ones(len(values)))
    margin = clusters.quantile(confidence) * error
    return Estimate(centre, centre - margin, centre + margin)


@np.errstate(all="ignore")
def proportion(clusters: Clusters, values: Any, confidence: float) -> Estimate:
    """Wilson's interval, for the number of independent runs that would be as informative."""
    p, error = clusters.ratio(values, np.ones(len(values)))
    z = ndtri((1 + confidence) / 2)
    effective = p * (1 - p) / error**2 * (z / clusters.quantile(confidence)) ** 2
    size = np.where(np.isnan(effective), clusters.units, np.minimum(effective, clusters.runs))
    size = np.where(clusters.units == clusters.runs, clusters.runs, size)
    centre, shrink = p + z * z / (2 * size), 1 + z * z / size
    margin = z * np.sqrt(p * (1 - p) / size + z * z / (4 * size * size))
    return Estimate(p, np.clip((centre - margin) / shrink, 0, p), np.clip((centre + margin) / shrink, p, 1))


@np.errstate(all="ignore")
def running_time(clusters: Clusters, spent: Any, successes: Any, confidence: float) -> Estimate:
    """Steps spent for each success. Symmetric on a log scale; with no success, only a lower bound."""
    centre, error = clusters.ratio(spent, successes)
    factor = np.exp(clusters.quantile(confidence) * np.where(centre > 0, error / centre, 0))
    never = (clusters.total(successes) == 0) & (clusters.runs > 0)
    at_least = clusters.total(spent) / clusters.runs / proportion(clusters, successes, confidence).high
    low, high = np.where(never, at_least, centre / factor), np.where(never, np.inf, centre * factor)
    return Estimate(np.where(never, np.inf, centre), low, high)
