"""The table that ends a run. It has no intervals, which spares the command SciPy's import."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.cube import on_grid, with_grid
from sweep.analysis.metrics import apart_by_problem, cell_values, has_optimum, main_metric
from sweep.analysis.repeats import without_repeats
from sweep.store.schema import DONE, FAILED


def overview(ds: xr.Dataset) -> pd.DataFrame:
    """Means alone, one row for each operator and, if there are several, each problem."""
    if apart_by_problem(ds, []):
        parts = {name: ds.isel(instance=ds.problem == name) for name in dict.fromkeys(ds.problem.values)}
        return pd.concat({name: overview(part) for name, part in parts.items()}, names=["problem"])
    ds = without_repeats(with_grid(ds))
    ds = ds.assign(best_cost=ds.best_cost.compute())  # three metrics need it
    names = ["cost", main_metric(ds), *(["success"] if has_optimum(ds) else []), "distance_to_mst", "seconds"]
    status = on_grid(ds, ds.status)
    table = {"done": (status == DONE).sum(axis=(0, 2)), "failed": (status == FAILED).sum(axis=(0, 2))}
    for name in dict.fromkeys(names):
        values = cell_values(ds, name)
        with np.errstate(invalid="ignore"):
            table[name] = np.nansum(values, axis=(0, 2)) / (~np.isnan(values)).sum(axis=(0, 2))
    return pd.DataFrame(table, pd.Index(ds.operator.values, name="operator"))
