"""A Dataset as a NetCDF file, which holds only rectangular arrays."""

from pathlib import Path

import numpy as np
import xarray as xr

from sweep.analysis.cube import is_ragged
from sweep.outputs import fill_value


def _padded(name: str, ragged: xr.Variable) -> dict[str, xr.Variable]:
    """Return a ragged output padded to its largest array, and `<name>_shape` with each cell's true shape.

    An axis "point" of "front" becomes the dimension "front_point". A cell without an array has the shape -1.
    """
    axes = ragged.attrs["ragged"].split()
    arrays = {cell: array for cell, array in np.ndenumerate(ragged.values) if isinstance(array, np.ndarray)}
    shapes = np.full((*ragged.shape, len(axes)), -1)
    for cell, array in arrays.items():
        shapes[cell] = array.shape
    largest = shapes.reshape(-1, len(axes)).max(axis=0, initial=1)  # a length of 0 would mean unlimited
    dtype = next((array.dtype for array in arrays.values()), np.dtype(float))
    values = np.full((*ragged.shape, *largest), fill_value(dtype), dtype)
    for cell, array in arrays.items():
        values[(*cell, *map(slice, array.shape))] = array
    attrs = {key: value for key, value in ragged.attrs.items() if key != "ragged"}
    about_shapes = {"description": f"length of {name} along {' and '.join(axes)}, without padding"}
    return {
        name: xr.Variable((*ragged.dims, *(f"{name}_{axis}" for axis in axes)), values, attrs),
        f"{name}_shape": xr.Variable((*ragged.dims, f"{name}_axes"), shapes, about_shapes),
    }


def write_netcdf(ds: xr.Dataset, path: Path) -> None:
    """Write all variables but `step`, which is floor(checkpoint * steps) and larger than most results."""
    ds = ds.drop_vars("step", errors="ignore")
    for name in [str(name) for name, values in ds.items() if is_ragged(values)]:
        ds = ds.assign(_padded(name, ds[name].variable))
    compressed = {
        name: {"zlib": True, "complevel": 1}
        for name, values in ds.items()
        if values.dtype.kind in "iuf" and values.size > 1
    }
    ds.to_netcdf(path, engine="h5netcdf", encoding=compressed)
