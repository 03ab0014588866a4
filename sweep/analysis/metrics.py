"""What can be measured on a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.selection import on_grid, part_of, slabs, with_grid
from sweep.errors import InputError, suggest
from sweep.graphs.distances import tree_distance
from sweep.store.schema import DONE, GRID

# Two trees of equal cost may round differently.
SAME_COST = 1e-12


def reaches(cost: Any, goal: Any) -> Any:
    return cost <= goal + SAME_COST * np.abs(goal)


def _costs(ds: xr.Dataset, reference: str) -> tuple[Any, Any]:
    return on_grid(ds, ds.best_cost), on_grid(ds, ds[reference])


def _success(ds: xr.Dataset) -> Any:
    cost, optimum = _costs(ds, "optimum_cost")
    return np.where(np.isnan(optimum), np.nan, reaches(cost, optimum))


def _percent_above(cost: Any, reference: Any) -> Any:
    difference = np.where(reaches(cost, reference) & reaches(reference, cost), 0, cost - reference)
    return 100 * difference / np.where(reference == 0, np.nan, np.abs(reference))


def _distance_to_optimum(ds: xr.Dataset) -> Any:
    distances = np.empty([ds.sizes[dim] for dim in GRID])
    for slab in slabs(ds, 2 * ds.sizes["node"]):
        part = part_of(ds, slab)
        found, best = (
            np.nan_to_num(on_grid(part, part[v]), nan=-1).astype(np.int16)
            for v in ("best_tree", "optimum_tree")
        )
        distances[slab] = np.where(best[..., 1] < 0, np.nan, tree_distance(found, best))
    return distances


def _steps_spent(ds: xr.Dataset) -> Any:
    success = _success(ds)
    return np.where(success == 1, on_grid(ds, ds.best_step), on_grid(ds, ds.steps) + success)


@dataclass(frozen=True)
class Metric:
    label: str
    values: Callable[[xr.Dataset], Any]
    higher_is_better: bool = False
    needs_optimum: bool = False


def _stored(name: str) -> Callable[[xr.Dataset], Any]:
    return lambda ds: on_grid(ds, ds[name])


METRICS = {
    "cost": Metric("best cost", _stored("best_cost")),
    "success": Metric("success rate", _success, higher_is_better=True, needs_optimum=True),
    "gap": Metric(
        "gap to the optimum (%)", lambda ds: _percent_above(*_costs(ds, "optimum_cost")), needs_optimum=True
    ),
    "gap_to_mst": Metric(
        "gain over the MST (%)", lambda ds: 0 - _percent_above(*_costs(ds, "mst_cost")), True
    ),
    "distance_to_optimum": Metric(
        "distance to the optimum (edges)", _distance_to_optimum, needs_optimum=True
    ),
    "distance_to_mst": Metric("distance to the MST (edges)", _stored("distance_to_mst")),
    "ert": Metric("expected running time (steps)", _steps_spent, needs_optimum=True),
    "best_step": Metric("step of the best tree", _stored("best_step")),
    "seconds": Metric("seconds a run", _stored("seconds")),
}


def has_optimum(ds: xr.Dataset) -> bool:
    return bool(ds.optimum_cost.notnull().any())


def main_metric(ds: xr.Dataset) -> str:
    """The one that is comparable across these instances."""
    if (ds.optimum_cost.notnull() & (ds.optimum_cost != 0)).all() and ds.optimum_cost.size:
        return "gap"
    is_one_max = "target" in ds.coords
    return "gap_to_mst" if ds.instance.size > 1 and not is_one_max and (ds.mst_cost > 0).any() else "cost"


def _check_defined(ds: xr.Dataset, name: str) -> None:
    if name not in METRICS:
        raise InputError(f"unknown metric {name!r}; {suggest(name, METRICS)}")
    if METRICS[name].needs_optimum and (ds.status == DONE).any() and not has_optimum(ds):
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
    if name not in ("cost", "gap", "gap_to_mst"):
        raise InputError(f'metric: only "cost", "gap" and "gap_to_mst" have a trace, not {name!r}')
    _check_defined(ds, name)

    def values(part: xr.Dataset) -> Any:
        trace = on_grid(part, part.cost_trace)
        if name == "cost":
            return trace
        reference = on_grid(part, part.optimum_cost if name == "gap" else part.mst_cost)[..., None]
        return _percent_above(trace, reference) * (1 if name == "gap" else -1)

    return values


def metric(ds: xr.Dataset, name: str) -> xr.DataArray:
    """A metric for every run, for your own analysis. For "ert" it is the steps that the run spent."""
    ds = with_grid(ds)
    return xr.DataArray(cell_values(ds, name), ds.status.coords, GRID, name=name)


def beaten_references(ds: xr.Dataset) -> list[str]:
    """A sentence for each instance on which a run found less than the supposed optimum."""
    ds = with_grid(ds)
    if not has_optimum(ds):
        return []
    cost, optimum = _costs(ds, "optimum_cost")
    least, reference = np.fmin.reduce(cost, axis=(1, 2)), np.fmin.reduce(optimum, axis=(1, 2))
    return [
        f"On {ds.instance.values[i]}, a run reached {least[i]:.15g}, below the reference "
        f"{reference[i]:.15g}, which is therefore not optimal."
        for i in np.flatnonzero((least < reference) & ~reaches(reference, least))
    ]
