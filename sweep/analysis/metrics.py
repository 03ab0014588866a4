"""What can be measured on a run. Each metric declares its direction, and how runs are combined."""

import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from sweep.analysis.cube import (
    along,
    check_whole_trees,
    checkpoint_steps,
    on_grid,
    part_of,
    slabs,
    variable,
    with_grid,
)
from sweep.analysis.run_table import Floats, Mask, RunTable
from sweep.costs import SAME_COST, reaches
from sweep.errors import InputError, SweepWarning, suggest
from sweep.graphs.distances import tree_distance
from sweep.store.schema import GRID


def percent_above(cost: Any, reference: Any) -> Any:
    """Return the gap in percent, which is NaN where the reference is 0 or infinite."""
    reference = np.where(np.isinf(reference), np.nan, reference)  # an MST that is infeasible
    difference = np.where(reaches(cost, reference) & reaches(reference, cost), 0, cost - reference)
    return 100 * difference / np.where(reference == 0, np.nan, np.abs(reference))


def expected_running_time(spent: Any, successes: Any) -> Any:
    """Return all steps that were spent over the number of successes; infinite without one."""
    return np.where(successes > 0, spent / np.where(successes > 0, successes, 1), np.inf)


def linearised_ratios(group: Any, spent: Floats, successes: Floats) -> Floats:
    """Return a number for each run, whose mean in a group is the group's ratio and varies as that does."""
    ratio = (np.bincount(group, spent) / np.bincount(group, successes))[group]
    rate = (np.bincount(group, successes) / np.bincount(group))[group]
    return np.asarray(ratio + (spent - ratio * successes) / rate)


def _success(runs: RunTable) -> Floats:
    cost, optimum = runs.cost, runs.optimum
    return np.where(np.isnan(optimum + cost), np.nan, reaches(cost, optimum))


def _distance_to_optimum(runs: RunTable) -> Floats:
    ds = runs.ds
    check_whole_trees(ds)
    distances = np.empty(runs.done.shape)
    for slab in slabs(ds, 2 * ds.sizes["node"]):
        part = part_of(ds, slab)
        found, best = (
            np.nan_to_num(on_grid(part, v), nan=-1).astype(np.int16) for v in ("best_tree", "optimum_tree")
        )
        distance = np.where(runs.failed[slab], np.inf, tree_distance(found, best))
        distances[slab] = np.where(best[..., 1] < 0, np.nan, distance)
    return np.where(runs.ended & ~np.isnan(runs.optimum), distances, np.nan)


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
    for slab in slabs(ds, 4 * variable(ds, "checkpoint").size) if doubtful.any() else ():
        if doubtful[slab].any():
            part = part_of(ds, slab)
            reached = reaches(on_grid(part, "cost_trace"), optimum[slab][..., None])
            at = np.where(reached, checkpoint_steps(part), np.inf).min(axis=-1)
            hits[slab] = np.where(doubtful[slab], np.minimum(hits[slab], at), hits[slab])
    return hits, doubtful & went_below & (hits > 0)


def _steps_spent(runs: RunTable) -> Floats:
    success, (hits, is_bound) = _success(runs), _first_hits(runs)
    if is_bound.any():
        warnings.warn(
            f"{is_bound.sum():,} runs went below the stated cost, so their time to reach it is an upper "
            "bound: the first checkpoint that shows it.",
            SweepWarning,
            stacklevel=4,
        )
    return np.where(success == 1, hits, np.where(success == 0, runs.steps, np.nan))


@dataclass(frozen=True)
class Metric:
    """`values` gives each run's outcome: NaN if it has none, and infinitely bad if failure has no number."""

    label: str
    values: Callable[[RunTable], Floats]
    higher_is_better: bool = False
    estimator: Literal["mean", "rate", "ratio"] = "mean"  # a ratio divides by the number of successes
    needs_optimum: bool = False
    from_zero: bool = False  # it has a floor, and so a tail upwards
    # Two values are a tie if they differ by no more than this share of the larger, plus this amount.
    relative_noise: float = SAME_COST
    absolute_noise: float = 0
    is_by_problem: bool = False  # it means nothing as an average over several problems
    reference: Callable[[RunTable], Floats] | None = None  # of a gap, for each run

    @property
    def sign(self) -> int:
        """Multiplied by this, lower values are better."""
        return -1 if self.higher_is_better else 1

    def noise(self, values: Any) -> Floats:
        """Return how far from each value another may be, and still count as equal."""
        return np.asarray(self.relative_noise * np.nan_to_num(np.abs(values), posinf=0) + self.absolute_noise)


def _stored(name: str) -> Callable[[RunTable], Floats]:
    return lambda runs: np.where(runs.failed, np.inf, runs.stored(name))


def _gap(label: str, reference: Callable[[RunTable], Floats], **traits: Any) -> Metric:
    def values(runs: RunTable) -> Floats:
        # Adding 0 turns -0.0 into 0.0.
        return np.asarray(gap.sign * percent_above(runs.cost, reference(runs)) + 0.0)

    # A gap inherits the rounding of the whole cost, however small the gap is.
    gap = Metric(label, values, absolute_noise=100 * SAME_COST, reference=reference, **traits)
    return gap


METRICS = {
    "cost": Metric("best cost", lambda runs: runs.cost, is_by_problem=True),
    "success": Metric("success rate", _success, higher_is_better=True, estimator="rate", needs_optimum=True),
    "gap": _gap("gap to the optimum (%)", lambda runs: runs.optimum, needs_optimum=True, from_zero=True),
    "gap_to_best": _gap(
        "gap to the best found (%)", lambda runs: runs.reference(runs.least_costs), from_zero=True
    ),
    "gap_to_mst": _gap(
        "gain over the MST (%)",
        lambda runs: on_grid(runs.ds, "mst_cost"),
        higher_is_better=True,
        is_by_problem=True,
    ),
    "distance_to_optimum": Metric(
        "distance to the optimum (edges)", _distance_to_optimum, needs_optimum=True, from_zero=True
    ),
    "distance_to_mst": Metric("distance to the MST (edges)", _stored("distance_to_mst"), from_zero=True),
    "ert": Metric("expected running time (steps)", _steps_spent, estimator="ratio", needs_optimum=True),
    "best_step": Metric("step of the best tree", _stored("best_step"), from_zero=True),
    # The operator that runs first on an instance warms the caches, and is slower on every instance.
    "seconds": Metric(
        "seconds a run", _stored("seconds"), from_zero=True, relative_noise=0.1, absolute_noise=1e-3
    ),
}


def metric_named(name: str) -> Metric:
    if name not in METRICS:
        raise InputError(f"unknown metric {name!r}; {suggest(name, METRICS)}")
    return METRICS[name]


def has_several_problems(ds: xr.Dataset) -> bool:
    return "problem" in ds.variables and len(set(ds.problem.values.ravel())) > 1


def grouped_runs(ds: xr.Dataset, metrics: Collection[str], by: Sequence[str]) -> tuple[RunTable, list[str]]:
    """Return the table for rows by these coordinates, and the coordinates.

    Those start with "problem" where a row would otherwise average the costs of different problems.
    """
    ds, by = with_grid(ds), list(by)
    is_by_problem = [metric_named(name).is_by_problem for name in metrics]
    if any(is_by_problem) and has_several_problems(ds) and not {"problem", "instance"} & set(by):
        by.insert(0, "problem")
    return RunTable.of(ds, by), by


def main_metric(runs: RunTable) -> str:
    """Return the default metric of tables, whose value for a run does not depend on the other runs."""
    ds, has_runs = runs.ds, runs.asked.any(axis=(1, 2))
    if runs.has_optimum and (np.nan_to_num(runs.known_optima) != 0)[has_runs].all():
        return "gap"
    has_mst = "target" not in ds.coords and "mst_cost" in ds.variables and (ds.mst_cost > 0).any()
    return "gap_to_mst" if runs.has_several_instances and has_mst else "cost"


def gap_metric(runs: RunTable) -> str:
    """Return the default metric of findings and curves: the gap to the optimum, or else to the best found.

    Unlike `main_metric`, it is 0 for the best run, so that small differences between operators show.
    """
    if main_metric(runs) == "gap":
        return "gap"
    return "gap_to_best" if (runs.known_optima != 0).all() and (runs.least_costs != 0).all() else "cost"


def _check_defined(runs: RunTable, name: str) -> Metric:
    if (found := metric_named(name)).needs_optimum and runs.done.any() and not runs.has_optimum:
        variable(runs.ds, "optimum_cost")
        raise InputError(
            f'{name} needs optima. Add optimum = "solve", or a known cost, to the instance group'
        )
    return found


def outcomes(runs: RunTable, name: str) -> Floats:
    """Return the metric for each run; NaN for a missing run, or where the metric is not defined.

    A failed run has no success and has spent its whole budget. In any other metric it is infinitely bad.
    """
    found = _check_defined(runs, name)
    return found.values(runs) if runs.ended.any() else np.full(runs.asked.shape, np.nan)


def finite_outcomes(runs: RunTable, name: str) -> Floats:
    """Return `outcomes` with NaN in the place of a failure that has no number, for means."""
    values = outcomes(runs, name)
    return np.where(runs.failed & np.isinf(values), np.nan, values) if runs.failed.any() else values


def traces(runs: RunTable, name: str) -> Callable[[tuple[slice, ...]], Floats]:
    """Return a function that reads the metric at each checkpoint, for a slab of the grid."""
    if name == "distance_to_mst":
        return lambda slab: on_grid(part_of(runs.ds, slab), "distance_trace")
    if name != "cost" and not (name in METRICS and METRICS[name].reference):
        raise InputError(f'metric: only "cost" and the gaps have a trace, not {name!r}')
    found = _check_defined(runs, name)
    references = found.reference(runs) if found.reference else None

    def read(slab: tuple[slice, ...]) -> Floats:
        costs = on_grid(part_of(runs.ds, slab), "cost_trace")
        return costs if references is None else found.sign * percent_above(costs, references[slab][..., None])

    return read


def metric(ds: xr.Dataset, name: str) -> xr.DataArray:
    """Return a metric for every cell, for an analysis of your own.

    For "ert" it is the steps that the run spent. A failed run has a "success" of 0, has spent its whole
    budget, and is NaN in the other metrics, like a pending one.
    """
    runs = RunTable.labelled(ds)
    coords = {key: value for key, value in runs.ds.coords.items() if set(value.dims) <= set(GRID)}
    return xr.DataArray(finite_outcomes(runs, name), coords, GRID, name=name)
