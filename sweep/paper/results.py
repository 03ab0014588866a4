"""The experiments' Datasets, in the terms that claims, tables and figures share."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.metrics import metric
from sweep.paper import printed
from sweep.paper.experiments import ALPHAS, TOURNAMENTS

# Datasets by the name of their sweep, and the GA procedure's table under "ga".
Results = dict[str, Any]


def without_mu(label: str) -> str:
    return re.sub(r"\[mu=\d+\]$", "", label)


def of_operator(values: xr.DataArray, name: str, mu: int | None = None) -> xr.DataArray:
    """For each instance, the mean over seeds and, unless one is named, over population sizes."""
    labels = [label for label in values.operator.values if without_mu(label) == name]
    chosen = values.sel(operator=labels if mu is None else [f"{name}[mu={mu}]"])
    return chosen.mean(["operator", "seed"])


def population_distance(ds: xr.Dataset, checkpoint: int = -1) -> xr.DataArray:
    """To the MST, as a share of a tree's edges."""
    return ds.distance_trace.isel(checkpoint=checkpoint).astype(float) / (ds.n - 1)


def by_instance(ds: xr.Dataset, name: str) -> pd.DataFrame:
    """The mean over seeds, by instance and operator."""
    return pd.DataFrame(metric(ds, name).mean("seed").values, ds.instance.values, ds.operator.values)


def random_tree_gaps(results: Results) -> pd.DataFrame:
    """In percent, by instance and the way that trees are drawn."""
    costs, optima = by_instance(results["table4-random"], "cost"), results["table4"].optimum_cost.to_pandas()
    return 100 * (costs.div(optima, axis=0) - 1)


def misfit(results: Results, name: str) -> pd.DataFrame:
    """By instance and (tournament, alpha): how far Table IV's hxover columns are from the print."""
    ours, theirs = by_instance(results["table4-sensitivity"], name), printed.table_4(name)
    columns = [label for label in printed.TABLE_4_EAS if label.startswith("hxover")]
    errors = {}
    for size in TOURNAMENTS:
        for alpha in ALPHAS:
            labels = [f"{c}[{f'alpha={alpha},' * ('hini' in c)}tournament={size}]" for c in columns]
            errors[size, alpha] = np.abs(
                ours[labels].to_numpy() - theirs.loc[ours.index, columns].to_numpy()
            ).mean(axis=1)
    return pd.DataFrame(errors, ours.index).rename_axis(columns=["tournament", "alpha"])
