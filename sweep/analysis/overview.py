"""The table that ends a run. It has no intervals, which spares the command SciPy's import."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.metrics import finite_outcomes, has_several_problems, main_metric
from sweep.analysis.run_table import RunTable


def overview(ds: xr.Dataset) -> pd.DataFrame:
    """Return means alone, in a row for each operator and, if there are several, each problem."""
    if has_several_problems(ds):
        parts = {name: ds.isel(instance=ds.problem == name) for name in dict.fromkeys(ds.problem.values)}
        return pd.concat({name: overview(part) for name, part in parts.items()}, names=["problem"])
    runs = RunTable.of(ds)
    names = [
        "cost",
        main_metric(runs),
        *(["success"] if runs.has_optimum else []),
        "distance_to_mst",
        "seconds",
    ]
    table = {"done": runs.done.sum(axis=(0, 2)), "failed": (runs.asked & ~runs.done).sum(axis=(0, 2))}
    for name in dict.fromkeys(names):
        values = finite_outcomes(runs, name)
        with np.errstate(invalid="ignore"):
            table[name] = np.nansum(values, axis=(0, 2)) / (~np.isnan(values)).sum(axis=(0, 2))
    return pd.DataFrame(table, pd.Index(runs.operators, name="operator"))
