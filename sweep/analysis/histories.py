"""Each run's best so far at its checkpoints, with their steps or seconds, and round targets for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import MaxNLocator

from sweep.analysis import caveats
from sweep.analysis.cube import Codes, Slab, checkpoint_steps, operator_places, slab_of, slabs, variable
from sweep.analysis.curves import Axis, check_axis, times_of, usual_axis
from sweep.analysis.metrics import METRICS, Metric, gap_metric, grouped_runs, metric_named, trace_of
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import as_list
from sweep.errors import InputError, warn
from sweep.outputs import CHECKPOINTS
from sweep.types import Floats, Mask

# The metrics that only improve in the course of a run.
SO_FAR = [
    name for name, metric in METRICS.items() if name == "cost" or metric.reference or metric.needs_front
]
_BUDGETS = 60
_DECADES_OF_TARGETS = 4
_FEWEST_TARGETS, _EVEN_TARGETS = 6, 14


def _numbers(name: str, given: Sequence[float]) -> Floats:
    """Return a user's targets or budgets, sorted and each once."""
    values = np.unique(np.asarray(given))
    if not len(values) or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError(f"{name}: should be a list of finite numbers, not {given!r}")
    return values


def _checkpoint_times(runs: RunTable, slab: Slab, x: Axis) -> Floats:
    """Return when a slab's runs had what their checkpoints show. They had their last tree at `best_step`."""
    if x == "seconds":
        return times_of(runs, slab)
    cells = slab_of(runs.ds, slab)
    steps = checkpoint_steps(cells)
    if "best_step" not in runs.ds or runs.has_front.any():
        return steps.astype(float)
    last_gains = RunTable(cells).stored("best_step")
    last_gains[caveats.is_noisy(runs)[slab[0]]] = np.nan  # the tree that is kept need not be the last
    return np.asarray(np.fmin(steps, last_gains[..., None]))


def _seconds_spent(runs: RunTable) -> Floats:
    """Return each run's seconds. A failed one has none, so it gets its budget, or the most of any like it."""
    seconds = runs.stored("seconds")
    seconds = np.where(
        runs.failed & (runs.budget_seconds > 0)[:, None], runs.budget_seconds[:, None], seconds
    )
    for others in ((2,), (0, 2), (0, 1, 2)):
        seconds = np.where(np.isnan(seconds), np.fmax.reduce(seconds, axis=others, keepdims=True), seconds)
    return seconds


def _check_one_scale(runs: RunTable, name: str) -> None:
    """Refuse costs that share no targets with each other."""
    has_runs = runs.ended.any(axis=(1, 2))
    problems = (
        runs.ds.problem.values[has_runs] if "problem" in runs.ds.coords and runs.ds.problem.ndim else []
    )
    if METRICS[name].is_by_problem and (len(set(problems)) > 1 or len(set(runs.signs[has_runs])) > 1):
        raise InputError(f'{name} has no scale that several problems share. Select one, or use "gap_to_best"')


@dataclass(frozen=True)
class Histories:
    """The runs that have a trace or have failed. Arrays are [run] or [run, checkpoint]."""

    metric: str
    measure: Metric  # what that name stands for
    x: Axis
    losses: Floats  # lower is better; infinite while there is no feasible tree, and for a failed run
    times: Floats
    spent: Floats  # by the end of the run
    failed: Mask
    group: Codes
    keys: pd.Index  # of the groups
    places: dict[str, int]  # of the operators in their store

    @classmethod
    def of(cls, ds: xr.Dataset, metric: str | None, by: str | Sequence[str], x: Axis | None) -> Self:
        """Read the traces, and warn of the runs that are left out and of what makes groups unlike."""
        name = metric or gap_metric(RunTable.labelled(ds))
        runs, by = grouped_runs(ds, [name], as_list(by))
        if name not in SO_FAR:
            raise InputError(f"metric: {name} is no best so far. Choose one of {', '.join(SO_FAR)}")
        if not runs.done.any():
            raise InputError("no run has finished with a tree")
        _check_one_scale(runs, name)
        x = check_axis(x or usual_axis(runs))
        measure, trace = metric_named(name, runs.ds), trace_of(runs, name)
        shape = (*runs.done.shape, variable(runs.ds, "checkpoint").size)
        losses, times = np.empty(shape), np.empty(shape)
        for slab in slabs(runs.ds, 4 * shape[-1]):
            losses[slab] = measure.sign * trace.values(trace.read(runs.ds, slab), slab)
            times[slab] = _checkpoint_times(runs, slab, x)
        is_traced = runs.done & ~np.isnan(losses[..., -1] + times[..., -1])
        if not is_traced.any():
            raise InputError(f"no run has a trace of {name}")
        cells = runs.reporting(is_traced)
        if measure.reference:
            cells = cells & (is_traced | ~np.isnan(measure.values(runs)))
        warn(
            *caveats.left_out(runs, runs.done & ~is_traced, f"trace of {name}", "This"),
            *caveats.of_histories(runs, name, is_in_steps=x == "steps"),
        )
        losses, times, failed = losses[cells], times[cells], runs.failed[cells]
        losses[failed[:, None] | np.isnan(losses)] = np.inf
        times[failed] = 0
        allowed = _seconds_spent(runs) if x == "seconds" else runs.steps_allowed
        spent = np.fmax(allowed[cells], times[:, -1], dtype=float)
        places = operator_places(runs.ds)
        return cls(name, measure, x, losses, times, spent, failed, *runs.groups(by, cells), places)

    @property
    def time_name(self) -> str:
        return "seconds" if self.x == "seconds" else "step"

    def total(self, values: Floats | Mask) -> Floats:
        """Return the sum of the runs' values in each group."""
        return np.asarray(np.bincount(self.group, values, len(self.keys)), float)

    @cached_property
    def longest(self) -> Floats:
        """The steps or seconds of each group's longest run."""
        return pd.Series(self.spent).groupby(self.group).max().to_numpy(float)

    def loss_after(self, budget: float) -> Floats:
        """Return each run's loss at its last checkpoint within a budget; infinite before the first."""
        passed = (self.times <= budget).sum(axis=1, dtype=np.uint8).astype(np.intp)
        return np.where(passed > 0, self.losses[np.arange(len(passed)), passed - 1], np.inf)

    def time_to(self, target: float) -> Floats:
        """Return when each run first shows a target; infinite if it never does."""
        has_reached = self.losses <= self.measure.sign * target + self.measure.noise(target)
        first = np.arange(len(has_reached)), has_reached.argmax(axis=1)
        return np.where(has_reached[first], self.times[first], np.inf)

    def budgets(self, given: Sequence[float] | None) -> Floats:
        """Return these budgets, or else some that are spread logarithmically, and each group's longest."""
        if given is not None:
            return _numbers("budgets", given)
        if not (last := self.longest.max()):
            return np.zeros(1, int)
        if self.x == "seconds":
            first = max(np.median(self.times[~self.failed, 0]), last * 1e-6)
            rounded = [float(f"{seconds:.2g}") for seconds in np.geomspace(first, last, _BUDGETS)]
            return np.union1d([seconds for seconds in rounded if seconds < last], self.longest)
        # Between two checkpoints little is known, so each budget moves down to one of a group's longest run.
        known = np.unique(np.outer(self.longest, CHECKPOINTS).astype(int))
        spread = np.geomspace(known[known > 0][0], last, _BUDGETS)
        below = known[np.searchsorted(known, spread * (1 + 1e-9), side="right") - 1]
        return np.unique([0, *below, *self.longest]).astype(int)

    def targets(self, given: Sequence[float] | None) -> Floats:
        """Return these targets, or else round ones from a usual first tree to the best result."""
        if given is not None:
            return _numbers("targets", given)
        is_finite = np.isfinite(self.losses)
        firsts = self.losses[np.arange(len(is_finite)), is_finite.argmax(axis=1)][is_finite.any(axis=1)]
        finals = self.losses[is_finite[:, -1], -1]
        if not len(finals):
            raise InputError(f"no run has a finite {self.metric}")
        easiest, hardest = float(np.quantile(firsts, 0.9)), float(finals.min())
        if self.measure.from_zero and easiest > 0:
            least = max(finals[finals > 0].min(initial=easiest), easiest / 10**_DECADES_OF_TARGETS)
            powers = range(int(np.floor(np.log10(least))), int(np.ceil(np.log10(easiest))) + 1)
            series = [float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)]
            if len(chosen := [target for target in series if least <= target <= easiest]) >= _FEWEST_TARGETS:
                return np.array([0.0, *chosen] if hardest <= 0 else chosen)
        ticks = np.array(
            [float(f"{tick:.12g}") for tick in MaxNLocator(_EVEN_TARGETS).tick_values(hardest, easiest)]
        )
        within = ticks[(hardest <= ticks) & (ticks <= easiest)]
        return np.unique(self.measure.sign * (within if len(within) else np.array([hardest])) + 0.0)
