"""What can be measured on a run."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.cube import (
    ABSENT,
    along,
    check_whole_trees,
    checkpoint_steps,
    on_grid,
    part_of,
    slabs,
    variable,
    with_grid,
)
from sweep.analysis.repeats import content_codes
from sweep.costs import SAME_COST as SAME_COST, reaches as reaches
from sweep.errors import InputError, SweepWarning, suggest
from sweep.graphs.distances import tree_distance
from sweep.store.schema import DONE, GRID


def _costs(ds: xr.Dataset, reference: str) -> tuple[Any, Any]:
    return on_grid(ds, "best_cost"), on_grid(ds, reference)


def _success(ds: xr.Dataset) -> Any:
    cost, optimum = _costs(ds, "optimum_cost")
    return np.where(np.isnan(optimum + cost), np.nan, reaches(cost, optimum))


def percent_above(cost: Any, reference: Any) -> Any:
    reference = np.where(np.isinf(reference), np.nan, reference)  # an MST that is infeasible
    difference = np.where(reaches(cost, reference) & reaches(reference, cost), 0, cost - reference)
    return 100 * difference / np.where(reference == 0, np.nan, np.abs(reference))


def _shared_by_labels(ds: xr.Dataset, values: Any, how: str) -> Any:
    """One instance may stand under several labels, each with some of its runs, or its optimum."""
    return pd.Series(values).groupby(content_codes(ds, "instance")).transform(how).to_numpy()


def best_found(ds: xr.Dataset) -> Any:
    """For each instance, the least cost among these runs."""
    costs = np.where(on_grid(ds, "status") == DONE, on_grid(ds, "best_cost"), np.nan)
    return _shared_by_labels(ds, np.fmin.reduce(costs, axis=(1, 2), initial=np.inf), "min")


def _distance_to_optimum(ds: xr.Dataset) -> Any:
    check_whole_trees(ds)
    distances = np.empty([ds.sizes[dim] for dim in GRID])
    for slab in slabs(ds, 2 * ds.sizes["node"]):
        part = part_of(ds, slab)
        found, best = (
            np.nan_to_num(on_grid(part, v), nan=-1).astype(np.int16) for v in ("best_tree", "optimum_tree")
        )
        distances[slab] = np.where(best[..., 1] < 0, np.nan, tree_distance(found, best))
    return distances


def _counts_edges(problems: Any) -> Any:
    from sweep.search.problems import PROBLEMS

    return np.isin(problems, [name for name, problem in PROBLEMS.items() if problem.counts_edges])


def _shows_ties(ds: xr.Dataset) -> Any:
    """Instances on which equal trees may round differently: their data are decimals, or two runs show it."""
    cost, optimum = _costs(ds, "optimum_cost")
    rounded_apart = (reaches(cost, optimum) & (cost != optimum)).any(axis=(1, 2))
    goals = along(ds, "optimum_cost", "instance")
    is_decimal = np.isclose([float(f"{goal:.9g}") for goal in goals], goals, rtol=1e-14, atol=0)
    counts_edges = "problem" in ds.variables and _counts_edges(along(ds, "problem", "instance"))
    return (rounded_apart | (is_decimal & np.logical_not(counts_edges)))[:, None, None] & ("cost_trace" in ds)


def _may_have_hit_earlier(ds: xr.Dataset) -> Any:
    """Successful runs that may have improved after they reached the optimum."""
    cost, optimum = _costs(ds, "optimum_cost")
    improved = (on_grid(ds, "status") == DONE) & reaches(cost, optimum) & (on_grid(ds, "best_step") > 0)
    return improved & (~reaches(optimum, cost) | _shows_ties(ds))


def first_hits(ds: xr.Dataset) -> tuple[Any, Any]:
    """For successful runs, the step that first reached the optimum, and where that is only a bound.

    The store has the step of the last improvement. An earlier one shows at the next checkpoint.
    """
    hits, doubtful = on_grid(ds, "best_step").astype(float), _may_have_hit_earlier(ds)
    is_bound = np.zeros(hits.shape, bool)
    for slab in slabs(ds, 4 * variable(ds, "checkpoint").size) if doubtful.any() else ():
        if doubtful[slab].any():
            part = part_of(ds, slab)
            reached = reaches(on_grid(part, "cost_trace"), on_grid(part, "optimum_cost")[..., None])
            at = np.where(reached, checkpoint_steps(part), np.inf).min(axis=-1)
            hits[slab] = np.where(doubtful[slab], np.minimum(hits[slab], at), hits[slab])
            is_bound[slab] = doubtful[slab] & (hits[slab] > 0) & ~reaches(*_costs(part, "optimum_cost")[::-1])
    return hits, is_bound


def _steps_spent(ds: xr.Dataset) -> Any:
    success, (hits, is_bound) = _success(ds), first_hits(ds)
    if is_bound.any():
        warnings.warn(
            f"{is_bound.sum():,} runs went below the stated cost, so their time to reach it is an upper "
            "bound: the first checkpoint that shows it.",
            SweepWarning,
            stacklevel=4,
        )
    return np.where(success == 1, hits, on_grid(ds, "steps") + success)


@dataclass(frozen=True)
class Metric:
    label: str
    values: Callable[[xr.Dataset], Any]
    higher_is_better: bool = False
    needs_optimum: bool = False
    from_zero: bool = False  # it has a floor, and so a tail upwards
    is_percent: bool = False  # of a cost, whose rounding it inherits however small it is


def _stored(name: str) -> Callable[[xr.Dataset], Any]:
    return lambda ds: on_grid(ds, name)


METRICS = {
    "cost": Metric("best cost", _stored("best_cost")),
    "success": Metric("success rate", _success, higher_is_better=True, needs_optimum=True),
    "gap": Metric(
        "gap to the optimum (%)",
        lambda ds: percent_above(*_costs(ds, "optimum_cost")),
        needs_optimum=True,
        from_zero=True,
        is_percent=True,
    ),
    "gap_to_best": Metric(
        "gap to the best found (%)",
        lambda ds: percent_above(on_grid(ds, "best_cost"), best_found(ds)[:, None, None]),
        from_zero=True,
        is_percent=True,
    ),
    "gap_to_mst": Metric(
        "gain over the MST (%)", lambda ds: 0 - percent_above(*_costs(ds, "mst_cost")), True, is_percent=True
    ),
    "distance_to_optimum": Metric(
        "distance to the optimum (edges)", _distance_to_optimum, needs_optimum=True, from_zero=True
    ),
    "distance_to_mst": Metric("distance to the MST (edges)", _stored("distance_to_mst")),
    "ert": Metric("expected running time (steps)", _steps_spent, needs_optimum=True),
    "best_step": Metric("step of the best tree", _stored("best_step"), from_zero=True),
    "seconds": Metric("seconds a run", _stored("seconds"), from_zero=True),
}


def has_optimum(ds: xr.Dataset) -> bool:
    return "optimum_cost" in ds.variables and bool(ds.optimum_cost.notnull().any())


def apart_by_problem(ds: xr.Dataset, by: list[str]) -> list[str]:
    """Costs of different problems have nothing in common, so they are never averaged."""
    is_mixed = "problem" in ds.variables and len(set(ds.problem.values.ravel())) > 1
    return ["problem", *by] if is_mixed and not {"problem", "instance"} & set(by) else by


def main_metric(ds: xr.Dataset) -> str:
    """The one that is comparable across these instances."""
    has_runs = (on_grid(ds, "status") != ABSENT).any(axis=(1, 2))
    if has_optimum(ds):
        optima = _shared_by_labels(ds, along(ds, "optimum_cost", "instance"), "first")
        if (np.nan_to_num(optima) != 0)[has_runs].all():
            return "gap"
    has_mst = "target" not in ds.coords and "mst_cost" in ds.variables and (ds.mst_cost > 0).any()
    return "gap_to_mst" if content_codes(ds, "instance").any() and has_mst else "cost"


def gap_metric(ds: xr.Dataset) -> str:
    """One on which differences between operators show: the gap to the optimum, or else to the best found."""
    if main_metric(ds) == "gap":
        return "gap"
    is_relative = not (has_optimum(ds) and (ds.optimum_cost == 0).any())
    return "gap_to_best" if is_relative and (best_found(ds) != 0).all() else "cost"


def _check_defined(ds: xr.Dataset, name: str) -> None:
    if name not in METRICS:
        raise InputError(f"unknown metric {name!r}; {suggest(name, METRICS)}")
    if METRICS[name].needs_optimum and (ds.status == DONE).any() and not has_optimum(ds):
        variable(ds, "optimum_cost")
        raise InputError(
            f'{name} needs optima. Add optimum = "solve", or a known cost, to the instance group'
        )


def cell_values(ds: xr.Dataset, name: str) -> Any:
    """[instance, operator, seed], NaN where the cell is not done or the metric is not defined."""
    _check_defined(ds, name)
    done = on_grid(ds, ds.status) == DONE
    return (
        np.where(done, METRICS[name].values(ds), np.nan).astype(float)
        if done.any()
        else np.full(done.shape, np.nan)
    )


def trace_as(ds: xr.Dataset, name: str) -> Callable[[xr.Dataset], Any]:
    """A function that gives the cost traces of a part of `ds` in the metric's terms."""
    if name not in ("cost", "gap", "gap_to_best", "gap_to_mst"):
        raise InputError(f'metric: only "cost" and the gaps have a trace, not {name!r}')
    _check_defined(ds, name)
    best = dict(zip(ds.instance.values, best_found(ds), strict=True)) if name == "gap_to_best" else {}

    def values(part: xr.Dataset) -> Any:
        trace = on_grid(part, "cost_trace")
        if name == "cost":
            return trace
        if best:
            return percent_above(
                trace, np.array([best[label] for label in part.instance.values])[:, None, None, None]
            )
        reference = on_grid(part, "optimum_cost" if name == "gap" else "mst_cost")[..., None]
        return percent_above(trace, reference) * (1 if name == "gap" else -1)

    return values


def metric(ds: xr.Dataset, name: str) -> xr.DataArray:
    """A metric for every run, for your own analysis. For "ert" it is the steps that the run spent."""
    ds = with_grid(ds)
    coords = {key: value for key, value in ds.coords.items() if set(value.dims) <= set(GRID)}
    return xr.DataArray(cell_values(ds, name), coords, GRID, name=name)


def beaten_references(ds: xr.Dataset) -> list[str]:
    """A sentence for each instance on which a run found less than the supposed optimum."""
    ds = with_grid(ds)
    if not has_optimum(ds):
        return []
    least = np.fmin.reduce(cell_values(ds, "cost"), axis=(1, 2), initial=np.inf)
    reference = along(ds, "optimum_cost", "instance")
    return [
        f"On {ds.instance.values[i]}, a run reached {least[i]:.15g}, below the reference "
        f"{reference[i]:.15g}, which is therefore not optimal."
        for i in np.flatnonzero((least < reference) & ~reaches(reference, least))
    ]
