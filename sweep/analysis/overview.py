"""The table that ends a run. It has no intervals, which spares the command SciPy's import."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.metrics import finite_outcomes, has_several_problems, main_metric, reported_metrics
from sweep.analysis.run_table import RunTable


def overview(ds: xr.Dataset) -> pd.DataFrame:
    """Return means alone, in a row for each operator and, if there are several, each problem."""
    if has_several_problems(ds):
        by_problem = {name: ds.isel(instance=ds.problem == name) for name in dict.fromkeys(ds.problem.values)}
        return pd.concat({name: overview(cells) for name, cells in by_problem.items()}, names=["problem"])
    runs = RunTable.of(ds)
    names = [main_metric(runs)] if runs.has_only_fronts else ["cost", main_metric(runs)]
    if runs.has_optimum:
        names.append("success")
    if not runs.has_only_fronts:
        names.append("distance_to_mst")
    names += ["seconds", *reported_metrics(runs)]
    table = {"done": runs.done.sum(axis=(0, 2)), "failed": (runs.asked & ~runs.done).sum(axis=(0, 2))}
    for name in names:
        if name in table:
            continue
        values = finite_outcomes(runs, name)
        with np.errstate(invalid="ignore"):
            table[name] = np.nansum(values, axis=(0, 2)) / (~np.isnan(values)).sum(axis=(0, 2))
    return pd.DataFrame(table, pd.Index(runs.operators, name="operator"))
