"""The metrics: what can be measured on a run, which direction is better, and how runs are combined.

Some are built in, and a Dataset adds those of its declared outputs that have a direction. `metric_named`
finds either kind, and `outcomes` gives its value for each run.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import (
    Codes,
    Slab,
    along,
    check_whole_trees,
    checkpoint_steps,
    declared_outputs,
    has_tree,
    on_grid,
    signs_of,
    slab_of,
    slabs,
    variable,
    with_grid,
)
from sweep.analysis.indicators import (
    EPSILON,
    HYPERVOLUME,
    IGD_PLUS,
    INDICATORS,
    indicator_traces,
    indicator_values,
)
from sweep.analysis.references import shown_trees
from sweep.analysis.run_table import RunTable
from sweep.costs import SAME_COST, reaches
from sweep.definitions import RESERVED_METRICS
from sweep.errors import InputError, suggest, warn
from sweep.graphs.distances import tree_distance
from sweep.store.schema import GRID
from sweep.types import Floats, Integers, Mask

PerRun = Callable[[RunTable], Floats]  # returns an array [instance, operator, seed]


def percent_above(cost: Floats, reference: Floats) -> Floats:
    """Return the gap in percent, which is NaN where the reference is 0 or infinite."""
    reference = np.where(np.isinf(reference), np.nan, reference)  # an MST that is infeasible
    difference = np.where(reaches(cost, reference) & reaches(reference, cost), 0, cost - reference)
    return 100 * difference / np.where(reference == 0, np.nan, np.abs(reference))


def expected_running_time(spent: Floats, successes: Floats) -> Floats:
    """Return all steps that were spent over the number of successes; infinite without one."""
    return np.where(successes > 0, spent / np.where(successes > 0, successes, 1), np.inf)


def linearised_ratios(group: Codes, spent: Floats, successes: Floats) -> Floats:
    """Return a number for each run, whose mean in a group is the group's ratio and varies as that does."""
    ratio = (np.bincount(group, spent) / np.bincount(group, successes))[group]
    rate = (np.bincount(group, successes) / np.bincount(group))[group]
    return np.asarray(ratio + (spent - ratio * successes) / rate)


def _success(runs: RunTable) -> Floats:
    """Return 1 for each run that reached the optimum, 0 for one that did not, and else NaN."""
    cost, optimum = runs.cost, runs.optimum
    return np.where(np.isnan(optimum + cost), np.nan, reaches(cost, optimum))


def _distance_to_optimum(runs: RunTable) -> Floats:
    ds = runs.ds
    check_whole_trees(ds)
    distances, has_trees = np.empty(runs.done.shape), np.empty(runs.done.shape, bool)
    for slab in slabs(ds, 2 * ds.sizes["node"]):
        cells = slab_of(ds, slab)
        names = ("best_tree", "optimum_tree")
        best, optimal = (on_grid(cells, name) for name in names)
        distance = np.where(runs.failed[slab], np.inf, tree_distance(*(shown_trees(cells, n) for n in names)))
        distances[slab], has_trees[slab] = np.where(has_tree(optimal), distance, np.nan), has_tree(best)
    return np.where(runs.reporting(has_trees) & ~np.isnan(runs.optimum), distances, np.nan)


def counts_edges(ds: xr.Dataset) -> Mask:
    """Return, for each instance, whether its cost is a count of edges, and so is never rounded."""
    if "problem" not in ds.variables:
        return np.zeros(ds.sizes["instance"], bool)
    from sweep.search.problems import PROBLEMS

    counting = [name for name, problem in PROBLEMS.items() if problem.counts_edges]
    return np.isin(along(ds, "problem", "instance"), counting)


def _shows_ties(runs: RunTable) -> Mask:
    """Return the instances on which equal trees may round differently: by their data, or as two runs show."""
    cost, optimum, goals = runs.cost, runs.optimum, runs.known_optima
    rounded_apart = (reaches(cost, optimum) & (cost != optimum)).any(axis=(1, 2))
    is_decimal = np.isclose([float(f"{goal:.9g}") for goal in goals], goals, rtol=1e-14, atol=0)
    if is_decimal.any():
        is_decimal &= ~counts_edges(runs.ds)
    return np.asarray((rounded_apart | is_decimal)[:, None, None] & ("cost_trace" in runs.ds))


def _first_hits(runs: RunTable) -> tuple[Floats, Mask]:
    """Return the step at which each successful run first reached the optimum, and where that is a bound.

    The store has the step of the last improvement. An earlier one shows at the next checkpoint.
    """
    ds, cost, optimum, hits = runs.ds, runs.cost, runs.optimum, runs.stored("best_step")
    went_below = ~reaches(optimum, cost)
    doubtful = reaches(cost, optimum) & (hits > 0) & (went_below | _shows_ties(runs))
    if not doubtful.any():
        return hits, doubtful
    for slab in slabs(ds, 4 * variable(ds, "checkpoint").size):
        if doubtful[slab].any():
            cells = slab_of(ds, slab)
            traces = runs.signs[slab[0], None, None, None] * on_grid(cells, "cost_trace")
            reached = reaches(traces, optimum[slab][..., None])
            first_shown = np.where(reached, checkpoint_steps(cells), np.inf).min(axis=-1)
            hits[slab] = np.where(doubtful[slab], np.minimum(hits[slab], first_shown), hits[slab])
    return hits, doubtful & went_below & (hits > 0)


def _steps_spent(runs: RunTable) -> Floats:
    """Return the steps until each run first reached the optimum, or its whole budget if it never did."""
    success, (hits, is_bound) = _success(runs), _first_hits(runs)
    if is_bound.any():
        warn(
            f"{is_bound.sum():,} runs went below the stated cost, so their time to reach it is an upper "
            "bound: the first checkpoint that shows it."
        )
    if (runs.done & np.isnan(hits)).any():
        # Misses without a best_step go too: keeping them alone would select runs by their outcome.
        success = np.where(runs.reporting(~np.isnan(hits)), success, np.nan)
    return np.where(success == 1, hits, np.where(success == 0, runs.steps_allowed, np.nan))


@dataclass(frozen=True)
class Metric:
    """A quantity by which runs are compared.

    `values` gives each run's outcome: NaN if it has none, and infinitely bad if failure has no number.
    """

    noun: str  # what a sentence calls it
    values: PerRun
    unit: str = ""
    higher_is_better: bool = False
    estimator: Literal["mean", "rate", "ratio"] = "mean"  # a ratio divides by the number of successes
    needs_optimum: bool = False
    needs_bound: bool = False
    needs_front: bool | None = None  # True if it is only for several objectives, False if only for one
    needs_output: str | None = None  # a stored output that a run may lack although it is done
    from_zero: bool = False  # it has a floor, and so a tail upwards
    is_share: bool = False  # it lies from 0 to 1, unless a run beats its reference
    # Two values are a tie if they differ by no more than this share of the larger, plus this amount.
    relative_noise: float = SAME_COST
    absolute_noise: float = 0
    is_by_problem: bool = False  # it means nothing as an average over several problems
    reference: PerRun | None = None  # the cost that a gap is measured from

    @property
    def label(self) -> str:
        """The metric's name on an axis or above a column."""
        return f"{self.noun} ({self.unit})" if self.unit else self.noun

    @property
    def is_relative(self) -> bool:
        """Whether its values mean the same on any instance, as a gap's do and a cost's do not."""
        return bool(self.reference or self.needs_front or self.estimator == "rate")

    def is_defined_on(self, runs: RunTable) -> bool:
        """Return whether these runs have the references that it needs."""
        if self.needs_front:
            return bool(runs.has_front.any())
        if self.needs_front is False and runs.has_only_fronts:
            return False
        return (not self.needs_optimum or runs.has_optimum) and (not self.needs_bound or runs.has_bound)

    @property
    def sign(self) -> int:
        """The factor that makes lower values better."""
        return -1 if self.higher_is_better else 1

    def noise(self, values: ArrayLike) -> Floats:
        """Return how far from each value another may be, and still count as equal."""
        return np.asarray(self.relative_noise * np.nan_to_num(np.abs(values), posinf=0) + self.absolute_noise)


def metric_of_output(name: str, about: str, better: str = "lower") -> Metric:
    """Return the metric that is a stored output as it is. A value that is not finite counts as none."""
    worst = -np.inf if better == "higher" else np.inf

    def values(runs: RunTable) -> Floats:
        stored = runs.stored(name)
        stored[runs.failed] = worst
        stored[~runs.reporting(np.isfinite(stored))] = np.nan
        return stored

    return Metric(about or name, values, higher_is_better=better == "higher", needs_output=name)


def _gap(noun: str, reference: PerRun, *, is_gain: bool = False) -> Metric:
    """Return the metric that is the percent above a reference cost or, as a gain, below it."""
    sign = -1 if is_gain else 1

    def values(runs: RunTable) -> Floats:
        return sign * percent_above(runs.cost, reference(runs)) + 0.0  # adding 0 turns -0.0 into 0.0

    return Metric(
        noun,
        values,
        unit="%",
        higher_is_better=is_gain,
        from_zero=not is_gain,
        absolute_noise=100 * SAME_COST,  # a gap inherits the rounding of the whole cost, however small it is
        reference=reference,
    )


def _bounds(runs: RunTable) -> Floats:
    """Return each run's lower bound, or NaN if it was told to stop before the best known cost."""
    bounds = np.broadcast_to(runs.known_bounds[:, None, None], runs.asked.shape)
    return np.where(runs.stops_short_of(runs.known_optima), np.nan, bounds)


_OF_ONE_OBJECTIVE = {
    "cost": Metric("best cost", lambda runs: runs.own_values(runs.cost), is_by_problem=True),
    "success": Metric("success rate", _success, higher_is_better=True, estimator="rate", needs_optimum=True),
    "gap": replace(_gap("gap to the optimum", lambda runs: runs.optimum), needs_optimum=True),
    "gap_to_best": _gap("gap to the best found", lambda runs: runs.reference(runs.least_costs)),
    "gap_to_bound": replace(_gap("gap to the lower bound", _bounds), needs_bound=True),
    "gap_to_mst": replace(
        _gap("gain over the MST", lambda runs: runs.own_values(on_grid(runs.ds, "mst_cost")), is_gain=True),
        is_by_problem=True,
    ),
    "distance_to_optimum": Metric(
        "distance to the optimum",
        _distance_to_optimum,
        unit="edges",
        needs_optimum=True,
        needs_output="best_tree",
        from_zero=True,
    ),
    "distance_to_mst": replace(
        metric_of_output("distance_to_mst", "distance to the MST"), unit="edges", from_zero=True
    ),
    "ert": Metric(
        "expected running time",
        _steps_spent,
        unit="steps",
        estimator="ratio",
        needs_optimum=True,
        needs_output="best_step",
    ),
    "best_step": replace(metric_of_output("best_step", "step of the best tree"), from_zero=True),
}


def _indicator(name: str, noun: str, **fields: bool) -> Metric:
    values = partial(indicator_values, name)
    return Metric(noun, values, needs_front=True, absolute_noise=SAME_COST, **fields)  # type: ignore[arg-type]


METRICS = {
    **{name: replace(metric, needs_front=False) for name, metric in _OF_ONE_OBJECTIVE.items()},
    HYPERVOLUME: _indicator(HYPERVOLUME, "relative hypervolume", higher_is_better=True, is_share=True),
    IGD_PLUS: _indicator(IGD_PLUS, "IGD+", from_zero=True),
    EPSILON: _indicator(EPSILON, "additive epsilon", from_zero=True),
    # The operator that runs first on an instance warms the caches, and is slower on every instance.
    "seconds": replace(
        metric_of_output("seconds", "seconds a run"), from_zero=True, relative_noise=0.1, absolute_noise=1e-3
    ),
}


def declared_metrics(ds: xr.Dataset) -> dict[str, Metric]:
    """Return the metrics that a Dataset adds: its declared outputs that say which direction is better."""
    attributes = {name: ds.variables[name].attrs for name in declared_outputs(ds)}
    return {
        name: metric_of_output(name, attrs.get("description", ""), attrs["better"])
        for name, attrs in attributes.items()
        if attrs.get("better") in ("lower", "higher") and name not in RESERVED_METRICS
    }


def metrics_of(ds: xr.Dataset) -> dict[str, Metric]:
    """Return all metrics that can be asked of a Dataset, by name."""
    metrics = METRICS | declared_metrics(ds)
    if "instance" in ds.dims and ds.sizes["instance"] and (signs_of(ds) < 0).all():
        metrics["cost"] = replace(metrics["cost"], noun="best value", higher_is_better=True)
    return metrics


def metric_named(name: str, ds: xr.Dataset | None = None) -> Metric:
    """Return a built-in metric, or one that `ds` declares. Raise an InputError if there is none."""
    metrics = METRICS if ds is None else metrics_of(ds)
    if name in metrics:
        return metrics[name]
    if ds is not None and name in declared_outputs(ds):
        raise InputError(f"the output {name} is no metric: it does not say whether lower or higher is better")
    raise InputError(f"unknown metric {name!r}; {suggest(name, metrics)}")


def reported_metrics(runs: RunTable) -> list[str]:
    """Return the declared metrics of which some of these runs have a value."""
    return [name for name in declared_metrics(runs.ds) if np.isfinite(runs.stored(name)).any()]


def lacking_output(runs: RunTable, name: str | None) -> Mask:
    """Return the runs that are done and have no value for a stored output. None is lacked by no run."""
    if name is None or name not in runs.ds.variables or not runs.done.any():
        return np.zeros(runs.done.shape, bool)
    if "node" not in runs.ds[name].dims:
        return runs.done & ~np.isfinite(runs.stored(name))
    has_trees = np.empty(runs.done.shape, bool)
    for slab in slabs(runs.ds, runs.ds.sizes["node"]):
        has_trees[slab] = has_tree(on_grid(slab_of(runs.ds, slab), name))
    return runs.done & ~has_trees


def has_several_problems(ds: xr.Dataset) -> bool:
    return "problem" in ds.variables and len(set(ds.problem.values.ravel())) > 1


def grouped_runs(ds: xr.Dataset, metrics: Collection[str], by: Sequence[str]) -> tuple[RunTable, list[str]]:
    """Return the table for rows by these coordinates, and the coordinates.

    Those start with "problem" where a row would otherwise average the costs of different problems.
    """
    ds, by = with_grid(ds), list(by)
    is_by_problem = [metric_named(name, ds).is_by_problem for name in metrics]
    if any(is_by_problem) and has_several_problems(ds) and not {"problem", "instance"} & set(by):
        by.insert(0, "problem")
    return RunTable.of(ds, by), by


def main_metric(runs: RunTable) -> str:
    """Return the default metric of tables, whose value for a run does not depend on the other runs."""
    if runs.has_only_fronts:
        return HYPERVOLUME
    ds, has_runs = runs.ds, runs.asked.any(axis=(1, 2))
    if runs.has_optimum and (np.nan_to_num(runs.known_optima) != 0)[has_runs].all():
        return "gap"
    has_mst = "target" not in ds.coords and "mst_cost" in ds.variables and (ds.mst_cost > 0).any()
    return "gap_to_mst" if runs.has_several_instances and has_mst else "cost"


def gap_metric(runs: RunTable) -> str:
    """Return the default metric of findings and curves: the gap to the optimum, or else to the best found.

    Unlike `main_metric`, it is 0 for the best run, so that small differences between operators show.
    """
    if (main := main_metric(runs)) in ("gap", HYPERVOLUME):
        return main
    return "gap_to_best" if (runs.known_optima != 0).all() and (runs.least_costs != 0).all() else "cost"


def _defined_metric(runs: RunTable, name: str) -> Metric:
    """Return a metric, or raise an InputError if these runs lack what it needs."""
    measure = metric_named(name, runs.ds)
    if measure.needs_front is False and runs.has_only_fronts:
        raise InputError(f"{name} has no meaning for a front. Use {', '.join(INDICATORS)}")
    if measure.needs_front and runs.asked.any() and not runs.has_front.any():
        raise InputError(
            f"{name} is for fronts, and these instances have one objective. Use gap_to_best or cost"
        )
    if measure.needs_optimum and runs.done.any() and not runs.has_optimum:
        variable(runs.ds, "optimum_cost")  # which has its own message, if a selection dropped it
        raise InputError(
            f'{name} needs optima. Add optimum = "solve", or a known cost, to the instance group'
        )
    if measure.needs_bound and runs.done.any() and not runs.has_bound:
        raise InputError(f'{name} needs lower bounds. Add optimum = "solve" to the instance group')
    return measure


def outcomes(runs: RunTable, name: str) -> Floats:
    """Return the metric for each run; NaN for a missing run, or where the metric is not defined.

    A failed run has no success and has spent its whole budget. In any other metric it is infinitely bad.
    """
    measure = _defined_metric(runs, name)
    return measure.values(runs) if runs.ended.any() else np.full(runs.asked.shape, np.nan)


def losses_of(runs: RunTable, name: str) -> Floats:
    """Return `outcomes` such that lower is better, also where only some objectives are maximised."""
    _defined_metric(runs, name)
    return runs.cost if name == "cost" else metric_named(name, runs.ds).sign * outcomes(runs, name)


def finite_outcomes(runs: RunTable, name: str) -> Floats:
    """Return `outcomes` with NaN in the place of a failure that has no number, for means."""
    values = outcomes(runs, name)
    return np.where(runs.failed & np.isinf(values), np.nan, values) if runs.failed.any() else values


@dataclass(frozen=True)
class Trace:
    """A metric at each checkpoint of a run, which follows from a stored trace."""

    output: str
    references: Floats | None = None  # for a gap: the cost that each run is measured from
    sign: int = 1
    signs: Integers | None = None  # for a gap: those of the instances
    computed: Floats | None = None  # the trace of every run, if it is not stored as it is

    def read(self, ds: xr.Dataset, slab: Slab) -> Floats:
        """Return a slab of the trace that `values` takes."""
        return on_grid(slab_of(ds, slab), self.output) if self.computed is None else self.computed[slab]

    def values(self, stored: Floats, slab: Slab) -> Floats:
        """Return the metric for a slab of the grid, from that slab of the stored trace."""
        if self.references is None or self.signs is None:
            return stored
        costs = self.signs[slab[0], None, None, None] * stored
        return self.sign * percent_above(costs, self.references[slab][..., None])


def traced_outputs(ds: xr.Dataset) -> list[str]:
    """Return the declared metrics that have a value at each checkpoint."""
    return [name for name in declared_metrics(ds) if "checkpoint" in ds[name].dims]


def trace_of(runs: RunTable, name: str) -> Trace:
    """Return how a metric is traced, or raise an InputError if it has only a final value."""
    if name == "distance_to_mst":
        return Trace("distance_trace")
    if (measure := metrics_of(runs.ds).get(name)) and measure.needs_front is not None:
        _defined_metric(runs, name)
    if name == "cost":
        return Trace("cost_trace")
    if measure and measure.needs_front:
        return Trace(name, computed=indicator_traces(name, runs))
    if name in traced_outputs(runs.ds):
        return Trace(name)
    if measure is None or measure.reference is None:
        raise InputError(
            'metric: only "cost", the gaps, the indicators of fronts and measures of the population have a '
            f"trace, not {name!r}"
        )
    return Trace("cost_trace", measure.reference(runs), measure.sign, runs.signs)


@with_shared_text
def metric(ds: xr.Dataset, name: str) -> xr.DataArray:
    """Return a metric for every cell, for an analysis of your own.

    Parameters
    ----------
    $ds
    name : str
        Any metric of `sweep.summarize`. For "ert", a run's value is the steps that it spent.

    Returns
    -------
    xarray.DataArray
        The values on (instance, operator, seed). A failed run has a "success" of 0, has spent its whole
        budget, and is NaN in the other metrics. So is a pending run, and one that lacks the metric's output.

    Examples
    --------
    $example_ds
    >>> gaps = sweep.metric(ds, "gap")
    >>> gaps.shape, bool(gaps.min() >= 0)
    ((6, 2, 3), True)
    """
    runs = RunTable.labelled(ds)
    coords = {key: value for key, value in runs.ds.coords.items() if set(value.dims) <= set(GRID)}
    return xr.DataArray(finite_outcomes(runs, name), coords, GRID, name=name)
