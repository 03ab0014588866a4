"""The costs that runs are measured against: one optimum for each instance, and where each run stops."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.cube import OPTIMUM_VARIABLES, along, built_in_name, on_grid, signs_of, texts_along
from sweep.analysis.repeats import STOPPED_AT, content_codes
from sweep.errors import warn
from sweep.graphs.terminals import pruned
from sweep.outputs import IS_TERMINAL, LOWER_BOUND
from sweep.store.schema import GRID
from sweep.types import Floats, Integers


def with_one_optimum(ds: xr.Dataset) -> xr.Dataset:
    """Give all labels of an instance the best optimum that any has: a proof, or else the best cost."""
    codes = content_codes(ds, "instance")
    if "optimum_cost" not in ds.variables or len(np.unique(codes)) == len(codes):
        return ds
    claims = pd.DataFrame({"code": codes, "cost": signs_of(ds) * along(ds, "optimum_cost", "instance")})
    claims["is_unproved"] = claims["is_stated"] = True
    if "optimum_proven" in ds.variables:
        claims["is_unproved"] = along(ds, "optimum_proven", "instance") != 1
    if "optimum_distance_to_mst" in ds.variables:
        claims["is_stated"] = np.isnan(along(ds, "optimum_distance_to_mst", "instance"))
    best = (
        claims.sort_values(["is_unproved", "cost", "is_stated"]).drop_duplicates("code").sort_values("code")
    )
    sources = best.index.to_numpy()[codes]
    names = [name for name in OPTIMUM_VARIABLES if name in ds.variables]
    return ds.assign({name: ds[name].variable.isel(instance=sources) for name in names})


def lower_bounds(ds: xr.Dataset) -> Floats:
    """Return each instance's stored lower bound or proved optimum, the highest of all its labels; or NaN."""
    bounds, name = np.full(ds.sizes["instance"], np.nan), built_in_name(ds, LOWER_BOUND.name)
    # A user's output may have this name, in a store without bounds.
    if name in ds.data_vars and ds[name].attrs.get("description", LOWER_BOUND.about) == LOWER_BOUND.about:
        values = ds[name].variable
        bounds = values.max([dim for dim in values.dims if dim != "instance"]).values + np.zeros(len(bounds))
    if {"optimum_cost", "optimum_proven"} <= ds.variables.keys():
        is_proved = along(ds, "optimum_proven", "instance") == 1
        bounds = np.where(is_proved, along(ds, "optimum_cost", "instance"), bounds)
    return pd.Series(bounds).groupby(content_codes(ds, "instance")).transform("max").to_numpy(float)


def shown_trees(ds: xr.Dataset, name: str) -> Integers:
    """Return a variable of trees on the grid. Steiner trees are pruned: a dropped edge has the parent -1."""
    trees = np.nan_to_num(on_grid(ds, name), nan=-1).astype(np.int32)
    if IS_TERMINAL.name not in ds.variables or not (is_terminal := on_grid(ds, IS_TERMINAL.name) == 1).any():
        return trees
    return pruned(trees, is_terminal)


def with_stopping_costs(ds: xr.Dataset) -> xr.Dataset:
    """Put each run's stopping cost on the grid, so that it stays with the run when labels are joined."""
    stops = texts_along(ds, "stop", "operator") != ""
    if STOPPED_AT in ds or not stops.any():
        return ds
    if (name := built_in_name(ds, "stop_cost")) in ds.data_vars:
        return ds.assign({STOPPED_AT: (GRID, signs_of(ds)[:, None, None] * on_grid(ds, name))})
    warn(
        "Some operators stop at the optimum, but the Dataset lacks 'stop_cost', so they are taken to have "
        "stopped at today's optimum. Open the store with sweep.open, which knows if that has changed."
    )
    return ds
