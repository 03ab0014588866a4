"""The experiments' Datasets, in the terms that claims, tables and figures share."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.metrics import metric
from sweep.paper import printed
from sweep.paper.experiments import ALPHAS, TOURNAMENTS
from sweep.types import Scalar

# Datasets by the name of their sweep, and the tables "ga" and "encodings-bias".
Results: TypeAlias = dict[str, xr.Dataset | pd.DataFrame]
Indexed = TypeVar("Indexed", pd.Series, pd.DataFrame)


def without_mu(label: str) -> str:
    return re.sub(r"\[mu=\d+\]$", "", label)


def per_instance(ds: xr.Dataset, values: xr.DataArray) -> pd.DataFrame:
    """Return means over seeds: a column for each of the paper's names, and a row for each instance and mu."""
    facts = {name: ds[name].values for name in ("weights", "n", "target", "instance_index") if name in ds}
    labels = ds.operator.values
    columns = {"operator": list(map(without_mu, labels)), "mu": [_mu(label) for label in labels]}
    frame = pd.DataFrame(
        values.mean("seed").transpose("instance", "operator").values.astype(float),
        pd.MultiIndex.from_frame(pd.DataFrame(facts)),
        pd.MultiIndex.from_frame(pd.DataFrame(columns)),
    )
    return frame.stack("mu", future_stack=True)


def _mu(label: str) -> int:
    return int(match[1]) if (match := re.search(r"\[mu=(\d+)\]$", label)) else 0


def scores(ds: xr.Dataset, name: str) -> pd.DataFrame:
    """Return the means of a metric, in the layout of `per_instance`."""
    return per_instance(ds, metric(ds, name))


def population_distance(ds: xr.Dataset, share: float = 1) -> pd.DataFrame:
    """Return the distance to the MST after a share of the budget, as a share of a tree's edges."""
    return per_instance(ds, ds.distance_trace.astype(float).interp(checkpoint=share) / (ds.n - 1))


def where(values: Indexed, **wanted: Scalar | Sequence[Scalar]) -> Indexed:
    """Return the rows whose levels have one of the wanted values."""
    chosen = [
        values.index.get_level_values(name).isin(np.atleast_1d(value)) for name, value in wanted.items()
    ]
    return values[np.all(chosen, axis=0)]


def change(values: pd.Series, level: str, to: Scalar, since: Scalar) -> pd.Series:
    """Return the differences between two values of one level, paired by the other levels."""
    return values.xs(to, level=level) - values.xs(since, level=level)


def of_each(values: pd.DataFrame, names: Iterable[str]) -> pd.Series:
    """Return the columns of these operators as one Series, with the operator as one more level."""
    return pd.concat({name: values[name] for name in names}, names=["operator"])


def by_instance(ds: xr.Dataset, name: str) -> pd.DataFrame:
    """Return a metric's mean over seeds, by instance and operator."""
    return pd.DataFrame(metric(ds, name).mean("seed").values, ds.instance.values, ds.operator.values)


def random_tree_gaps(results: Results) -> pd.DataFrame:
    """Return random trees' mean gap in percent, by instance and the way that they are drawn."""
    costs, optima = by_instance(results["table4-random"], "cost"), results["table4"].optimum_cost.to_pandas()
    return 100 * (costs.div(optima, axis=0) - 1)


def misfit(results: Results, name: str) -> pd.DataFrame:
    """Return how far Table IV's hxover columns are from the print, by instance and (tournament, alpha)."""
    ours, theirs = by_instance(results["table4-sensitivity"], name), printed.table_4(name)
    columns = [label for label in printed.TABLE_4_EAS if label.startswith("hxover")]
    errors = {}
    for size in TOURNAMENTS:
        for alpha in ALPHAS:
            labels = [
                f"{column}[alpha={alpha},tournament={size}]"
                if "hini" in column
                else f"{column}[tournament={size}]"
                for column in columns
            ]
            errors[size, alpha] = np.abs(
                ours[labels].to_numpy() - theirs.loc[ours.index, columns].to_numpy()
            ).mean(axis=1)
    return pd.DataFrame(errors, ours.index).rename_axis(columns=["tournament", "alpha"])


def first_distances(results: Results) -> pd.DataFrame:
    """Return Table I's distances of first populations to the MST, in edges."""
    return per_instance(results["table1"], results["table1"].distance_trace.isel(checkpoint=0))


def per_run(ds: xr.Dataset, name: str) -> pd.DataFrame:
    """Return a metric with a column for each operator, and a row for each instance and seed."""
    values = metric(ds, name).transpose("instance", "seed", "operator")
    rows = pd.MultiIndex.from_product([ds.instance.values, ds.seed.values], names=["instance", "seed"])
    return pd.DataFrame(values.values.reshape(len(rows), -1), rows, ds.operator.values)
