"""Picking cells out of a Dataset, and reshaping its grid."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import built_in_name, is_ragged, on_grid, with_grid
from sweep.analysis.repeats import STOPPED_AT, by_content
from sweep.analysis.run_table import RunTable, named
from sweep.errors import InputError, suggest
from sweep.outputs import fill_value
from sweep.store.schema import GRID, NO_BUDGET, PENDING
from sweep.types import Scalar


@with_shared_text
def select(ds: xr.Dataset, **wanted: Scalar | np.generic | Collection[Scalar] | np.ndarray) -> xr.Dataset:
    """Return the cells where each of these coordinates has a wanted value.

    Unlike `ds.sel`, it takes parameters as well as labels, and keeps all three dimensions.

    Parameters
    ----------
    $ds
    **wanted
        A value, or a list of values, for each coordinate, as in `n=20, mu=[50, 200]`. A value that the
        coordinate never has is an error.

    Returns
    -------
    xarray.Dataset
        The instances, operators and seeds that match.

    Examples
    --------
    $example_ds
    >>> sweep.select(ds, mutation="heuristic", seed=[0, 1]).status.shape
    (6, 1, 2)
    """
    ds = with_grid(ds)
    for name, value in wanted.items():
        coordinate = named(ds, name)
        if coordinate.ndim > 1:
            raise InputError(
                f"{name} varies along {coordinate.dims}; select by instances and operators instead"
            )
        present = pd.Index(np.atleast_1d(coordinate.values))
        values = list(value) if isinstance(value, list | tuple | range | np.ndarray | set) else [value]
        if len(absent := pd.Index(values, dtype=object).difference(present.astype(object), sort=False)):
            raise InputError(
                f"{name} is never {absent[0]!r} here; {suggest(absent[0], map(str, present.unique()))}"
            )
        if coordinate.ndim:
            ds = ds.isel({coordinate.dims[0]: np.flatnonzero(present.isin(values))})
    return ds


@with_shared_text
def completed(ds: xr.Dataset) -> xr.Dataset:
    """Return a half-finished sweep's fair part: the instances and seeds that every operator has ended.

    A failed search has ended too, and stays. Where an instance lacks such a seed, all its operators count as
    pending for that seed. Labels that mean the same become one.

    Parameters
    ----------
    $ds

    Returns
    -------
    xarray.Dataset
        The instances and seeds that have some run in common.

    Examples
    --------
    $example_store
    >>> more = spec | {"operators": {"plain": {"mu": 10}}, "seeds": 5}
    >>> ds = sweep.run(more, "example.zarr", progress=False)
    >>> ds.sizes["seed"], sweep.completed(ds).sizes["seed"]
    (5, 3)
    """
    runs = RunTable(by_content(RunTable.labelled(ds).ds))
    common = np.asarray(runs.ended[:, ~runs.is_imported].all(axis=1))
    imported = (
        runs.ended & runs.is_imported[:, None] & common.any(axis=1).reshape(-1, 1, 1)
    )  # with their own seeds
    status = np.where(common[:, None] | ~runs.asked | imported, on_grid(runs.ds, "status"), PENDING)
    ds = runs.ds.assign(status=(GRID, status))
    if STOPPED_AT in ds:  # labels with different stopping costs may have become one
        stops = (GRID, runs.own_values(on_grid(ds, STOPPED_AT)))
        ds = ds.drop_vars(STOPPED_AT).assign({built_in_name(ds, "stop_cost"): stops})
    return ds.isel(instance=common.any(axis=1), seed=common.any(axis=0) | imported.any(axis=(0, 1)))


@with_shared_text
def unstack(ds: xr.Dataset, *parameters: str) -> xr.Dataset:
    """Turn operator parameters into dimensions, for xarray's own arithmetic and plots.

    Operators that lack one of them are left out. If the rest still differ, `operator` stays as a
    dimension, labelled without these parameters.

    Parameters
    ----------
    $ds
    *parameters : str
        The names of parameters of the operators, such as "mu" and "beta".

    Returns
    -------
    xarray.Dataset
        The results with a dimension for each parameter. A combination that was never run is pending.

    Examples
    --------
    $example_ds
    >>> sweep.unstack(ds, "mutation").best_cost.mean("seed").dims
    ('instance', 'mutation')
    """
    ds = with_grid(ds)
    if not parameters:
        raise InputError("name the parameters to unstack, such as 'mu'")
    for name in parameters:
        if named(ds, name).dims != ("operator",):
            raise InputError(f"{name} is not a parameter of the operators")
    ds = by_content(ds, ("instance",))
    table = pd.DataFrame({name: ds[name].values for name in parameters})
    table = table[(table.notna() & (table != "")).all(axis=1)]
    if table.duplicated().any():
        table.insert(
            0, "operator", [_label_without(label, parameters) for label in ds.operator.values[table.index]]
        )
    if table.empty or table.duplicated().any():
        raise InputError(
            f"{', '.join(parameters)} do not tell these operators apart; select some of them first"
        )
    stacked = (
        ds.isel(operator=table.index).drop_vars(["operator", *parameters]).rename_dims(operator="stacked")
    )
    if len(table.columns) == 1:
        return stacked.rename_dims(stacked=parameters[0]).assign_coords(
            {parameters[0]: table.to_numpy()[:, 0]}
        )
    index = xr.Coordinates.from_pandas_multiindex(pd.MultiIndex.from_frame(table), "stacked")
    return stacked.assign_coords(index).unstack("stacked", fill_value=_fill_values(stacked))


def _fill_values(ds: xr.Dataset) -> dict[str, float | str | None]:
    """Return what each variable holds for a cell that was never run. NaN would turn integers into floats."""
    fills: dict[str, float | str | None] = {"steps": NO_BUDGET, "step": NO_BUDGET}
    for name, values in ds.data_vars.items():
        if is_ragged(values):
            fills[str(name)] = None
        elif values.dtype.kind in "iubO":
            fills[str(name)] = fill_value(values.dtype)
        elif values.dtype.kind == "U":  # text that went through NetCDF
            fills[str(name)] = ""
    return {str(name): np.nan for name in ds.variables} | fills  # older releases of xarray need one for each


def _label_without(label: str, parameters: Sequence[str]) -> str:
    base, bracket, settings = label.rpartition("[")
    if not bracket or not settings.endswith("]"):
        return label
    kept = [setting for setting in settings[:-1].split(",") if setting.partition("=")[0] not in parameters]
    return f"{base}[{','.join(kept)}]" if kept else base
