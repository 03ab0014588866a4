"""Picking cells out of a Dataset, and reshaping its grid."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.errors import InputError, suggest
from sweep.store.schema import DONE, GRID, PENDING

_VALUES_AT_ONCE = 8_000_000


def with_grid(ds: xr.Dataset) -> xr.Dataset:
    """Gives back, with length 1, the dimensions that selecting a single label dropped."""
    if not isinstance(ds, xr.Dataset) or "status" not in ds or not all(dim in ds.coords for dim in GRID):
        raise InputError("expected a Dataset from sweep.open or sweep.run, with instance, operator and seed")
    for dim in GRID:
        if dim not in ds.dims:
            ds = ds.expand_dims(dim)
    return ds


def on_grid(ds: xr.Dataset, values: xr.DataArray) -> Any:
    """As an array [instance, operator, seed, ...], broadcast without a copy."""
    sizes = {dim: ds.sizes[dim] for dim in GRID} | {
        dim: size for dim, size in values.sizes.items() if dim not in GRID
    }
    return values.variable.set_dims(sizes).transpose(*sizes).values


def named(ds: xr.Dataset, name: str) -> xr.DataArray:
    if name not in ds.variables or not set(ds[name].dims) <= set(GRID):
        choices = [str(key) for key, value in ds.variables.items() if set(value.dims) <= set(GRID)]
        raise InputError(f"there is no coordinate {name!r}; {suggest(name, choices)}")
    return ds[name]


def select(ds: xr.Dataset, **wanted: Any) -> xr.Dataset:
    """The cells where each coordinate has the value, or one of them: `select(ds, n=20, mu=[50, 200])`."""
    ds = with_grid(ds)
    for name, value in wanted.items():
        coordinate = named(ds, name)
        if coordinate.ndim > 1:
            raise InputError(
                f"{name} varies along {coordinate.dims}; select by instances and operators instead"
            )
        present = pd.Index(np.atleast_1d(coordinate.values))
        values = list(value) if isinstance(value, list | tuple | range | np.ndarray | set) else [value]
        for absent in pd.Index(values, dtype=object).difference(present.astype(object), sort=False):
            raise InputError(
                f"{name} is never {absent!r} here; {suggest(absent, map(str, present.unique()))}"
            )
        if coordinate.ndim:
            ds = ds.isel({coordinate.dims[0]: np.flatnonzero(present.isin(values))})
    return ds


def completed(ds: xr.Dataset) -> xr.Dataset:
    """A half-finished sweep's fair part: the instances and seeds that every operator has finished.

    Where an instance lacks such a seed, all its operators count as pending for that seed.
    """
    ds = with_grid(ds)
    common = (ds.status == DONE).all("operator")
    ds = ds.assign(status=ds.status.where(common, PENDING))
    return ds.isel(instance=common.any("seed").values, seed=common.any("instance").values)


def without_repeats(ds: xr.Dataset) -> xr.Dataset:
    """One label for each instance: a renamed instance is in the store twice, and is no further evidence."""
    if ds.get("instance_digest", ds.status).dims != ("instance",) or "steps" not in ds.coords:
        return ds
    digests = pd.Series(ds.instance_digest.values)
    if digests.is_unique:
        return ds
    budgets = on_grid(ds, ds.steps)[:, :, 0].max(axis=1)
    most_done_first = np.argsort(-(on_grid(ds, ds.status) == DONE).sum(axis=(1, 2)), kind="stable")
    kept = pd.DataFrame({"digest": digests, "steps": budgets}).iloc[most_done_first].drop_duplicates().index
    return ds.isel(instance=np.sort(kept))


def operator_places(ds: xr.Dataset) -> dict[str, int]:
    """Each operator's place in its store, which gives it the same colour in any selection."""
    places = np.atleast_1d(ds.operator_index.values).tolist()
    return dict(zip(ds.operator.values.tolist(), places, strict=True))


def slabs(ds: xr.Dataset, values_per_cell: int) -> Iterator[tuple[slice, slice, slice]]:
    """Parts of the grid that are small enough to hold their trees or traces in memory."""
    instances, operators, seeds = (max(ds.sizes[dim], 1) for dim in GRID)
    cells = max(1, _VALUES_AT_ONCE // max(values_per_cell, 1))
    steps = (max(1, cells // (operators * seeds)), max(1, cells // seeds), cells)
    for i in range(0, instances, steps[0]):
        for o in range(0, operators, steps[1]):
            for s in range(0, seeds, steps[2]):
                yield slice(i, i + steps[0]), slice(o, o + steps[1]), slice(s, s + steps[2])


def part_of(ds: xr.Dataset, slab: tuple[slice, ...]) -> xr.Dataset:
    return ds.isel(dict(zip(GRID, slab, strict=True)))


def unstack(ds: xr.Dataset, *parameters: str) -> xr.Dataset:
    """Turn operator parameters into dimensions: `unstack(ds, "mu", "beta").best_cost.mean("seed")`.

    Operators that lack one of them are left out. If the rest still differ, `operator` stays as a
    dimension, labelled without these parameters.
    """
    ds = with_grid(ds)
    if not parameters:
        raise InputError("name the parameters to unstack, such as 'mu'")
    for name in parameters:
        if named(ds, name).dims != ("operator",):
            raise InputError(f"{name} is not a parameter of the operators")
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
    # Integers would turn into floats where a combination was never run.
    fills = {"status": 0, "best_tree": -1, "error": "", "steps": -1, "step": -1}
    return stacked.assign_coords(index).unstack("stacked", fill_value=fills)


def _label_without(label: str, parameters: Sequence[str]) -> str:
    base, bracket, settings = label.rpartition("[")
    if not bracket or not settings.endswith("]"):
        return label
    kept = [setting for setting in settings[:-1].split(",") if setting.partition("=")[0] not in parameters]
    return f"{base}[{','.join(kept)}]" if kept else base
