"""A Dataset as arrays on instance x operator x seed, whatever xarray calls it went through."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.definitions import DIRECTION, MAXIMISE, OBJECTIVES
from sweep.errors import InputError
from sweep.outputs import IS_TERMINAL, OF_CELLS, OF_MSTS, OF_OPTIMA, STEP_TRACE, TIME_TRACE
from sweep.store.schema import DONE, FAILED, GRID, NO_BUDGET, PENDING
from sweep.types import Floats, Integers, Mask

Codes = NDArray[np.intp]  # numbers from 0, which equal things share
Slab = tuple[slice, ...]  # a box of the grid, with a slice for each dimension

ABSENT = 255  # the status of a cell that `where` masked, or that a join made up
_VALUES_AT_ONCE = 8_000_000
OPTIMUM_VARIABLES = ("optimum_status", "optimum_error", *(output.name for output in OF_OPTIMA))
_TRACES = [output.name for output in (*OF_CELLS, TIME_TRACE, STEP_TRACE) if output.along == "checkpoint"]
_OF_INSTANCES = (
    *("mst_status", "mst_error", *(output.name for output in OF_MSTS)),
    *OPTIMUM_VARIABLES,
    IS_TERMINAL.name,
    "n",
    "problem",
    "weights",
    "instance_index",
    "instance_digest",
    "problem_digest",
    "graph_digest",
    "weights_digest",
)
_OF_OPERATORS = ("operator_digest", "operator_index")
_BOOKKEEPING = (*GRID, *_OF_OPERATORS, "instance_index", "instance_digest", "graph_digest", "is_repeatable")


def variable(ds: xr.Dataset, name: str) -> xr.DataArray:
    """Return a variable or coordinate, or raise an InputError that names it."""
    if name not in ds.variables:
        raise InputError(f"the Dataset lacks {name!r}, which this needs. Keep it when you select or export")
    return ds[name]


def declared_outputs(ds: xr.Dataset) -> list[str]:
    """Return the names of the outputs that parts or runners declared, beyond those that every store has."""
    return [str(name) for name, values in ds.variables.items() if values.attrs.get("declared")]


def is_ragged(values: xr.DataArray | xr.Variable) -> bool:
    """Return whether each cell of a variable holds an array of its own shape, or None."""
    return "ragged" in values.attrs


def on_grid(ds: xr.Dataset, values: xr.DataArray | str) -> np.ndarray:
    """Return a variable as an array [instance, operator, seed, ...], broadcast without a copy."""
    values = variable(ds, values) if isinstance(values, str) else values
    sizes = {dim: ds.sizes[dim] for dim in GRID} | {
        dim: size for dim, size in values.sizes.items() if dim not in GRID
    }
    return values.variable.set_dims(sizes).transpose(*sizes).values


def along(ds: xr.Dataset, name: str, dim: str) -> np.ndarray:
    """Return one value for each instance or operator, also where selecting one made it a scalar."""
    return variable(ds, name).variable.set_dims({dim: ds.sizes[dim]}).values


def built_in_name(ds: xr.Dataset, name: str) -> str:
    """Return the name that a built-in coordinate has here. It gives way to a plug-in's parameter."""
    return f"built_in_{name}" if f"built_in_{name}" in ds.variables else name


def texts_along(ds: xr.Dataset, name: str, dim: str) -> np.ndarray:
    """Return a built-in text coordinate for each instance or operator, with "" where it is not set."""
    name = built_in_name(ds, name)
    if name not in ds.variables or not ds.sizes[dim]:
        return np.full(ds.sizes[dim], "", object)
    values = _narrowed(ds, name, dim).values if set(ds[name].dims) - {dim} else along(ds, name, dim)
    return np.array([value if isinstance(value, str) else "" for value in values], object)


def signs_of(ds: xr.Dataset) -> Integers:
    """Return, for each instance, the factor that makes lower costs better."""
    return np.where(texts_along(ds, DIRECTION, "instance") == MAXIMISE, -1, 1)


def objectives_along(ds: xr.Dataset) -> list[tuple[str, ...]]:
    """Return the names of each instance's objectives; none if it has only one."""
    name = built_in_name(ds, OBJECTIVES)
    if name in ds.variables and ds[name].dims == ("operator",):  # a solver's parameter
        return [()] * ds.sizes["instance"]
    return [tuple(text.split()) for text in texts_along(ds, OBJECTIVES, "instance")]


def ragged_on_grid(ds: xr.Dataset, name: str) -> np.ndarray:
    """Return a built-in ragged variable on the grid, also after NetCDF.

    A cell without a value has no array.
    """
    name = built_in_name(ds, name)
    if f"{name}_shape" not in ds.variables:
        return on_grid(ds, name)
    padded, shapes = on_grid(ds, name), on_grid(ds, f"{name}_shape")
    arrays = np.full(shapes.shape[:3], None, object)
    for cell in map(tuple, np.argwhere(shapes[..., 0] >= 0)):
        arrays[cell] = padded[cell][tuple(slice(int(length)) for length in shapes[cell])]
    return arrays


def numbers_along(ds: xr.Dataset, name: str, dim: str) -> Floats:
    """Return a built-in numeric coordinate for each instance or operator, with 0 where it is not set."""
    name = built_in_name(ds, name)
    if name not in ds.variables or set(ds[name].dims) - {dim} or ds[name].dtype.kind not in "biuf":
        return np.zeros(ds.sizes[dim])
    return np.nan_to_num(along(ds, name, dim).astype(float))


def parameter_table(ds: xr.Dataset, dim: str) -> pd.DataFrame:
    """Return the parameters of the instances or operators, a row for each, with NaN where one is not set.

    A formula, which a store keeps in a coordinate of its own, stands among its parameter's numbers.
    """
    names = [str(k) for k, values in ds.coords.items() if values.dims == (dim,) and k not in _BOOKKEEPING]
    table = pd.DataFrame({name: along(ds, name, dim) for name in names}, range(ds.sizes[dim]))
    table = table.replace("", np.nan)
    if "mu" in table:
        table["mu"] = table.mu.where(table.mu > 0)
    for rule in [name for name in names if name.endswith("_rule") and table[name].dtype.kind != "f"]:
        formulas, name = table.pop(rule), rule.removesuffix("_rule")
        table[name] = (
            table[name].astype(object).where(formulas.isna(), formulas) if name in table else formulas
        )
    return table


def asked_for(ds: xr.Dataset) -> Mask:
    """Return the cells that some spec asked for, and that are not masked."""
    return (on_grid(ds, "status") != ABSENT) & (on_grid(ds, "steps") != NO_BUDGET)


def _two_meanings(dim: str, label: str) -> InputError:
    return InputError(
        f"the {dim} {label!r} has two meanings in this Dataset. "
        "Give one of them another label before you join the stores"
    )


def _narrowed(ds: xr.Dataset, name: str, dim: str) -> xr.Variable:
    """Return a variable along `dim` alone, after `where` or `concat` spread it over the grid with holes."""
    spread = [other for other in ds[name].dims if other in GRID and other != dim]
    wide = ds[name].variable.set_dims({dim: ds.sizes[dim], **ds[name].sizes}).stack(copies=spread)
    wide = wide.transpose(dim, ..., "copies")
    values, known = wide.values, wide.notnull().values
    if not values.shape[-1]:
        return xr.Variable(wide.dims[:-1], np.full(values.shape[:-1], np.nan))
    first = np.take_along_axis(values, known.argmax(axis=-1)[..., None], -1)
    if name.endswith("_digest") and (differs := (known & (values != first)).any(axis=-1)).any():
        raise _two_meanings(dim, ds[dim].values[differs][0])
    return xr.Variable(wide.dims[:-1], first[..., 0], ds[name].attrs)


def _check_labels(ds: xr.Dataset) -> None:
    if "operator_digest" in ds.variables and not ds.indexes["operator"].is_unique:
        digests = pd.Series(along(ds, "operator_digest", "operator")).groupby(ds.operator.values).nunique()
        if (digests > 1).any():
            raise _two_meanings("operator", digests.idxmax())


def with_grid(ds: xr.Dataset) -> xr.Dataset:
    """Return the Dataset with the dimensions and types that selecting, masking and joining take away."""
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"expected a Dataset from sweep.open or sweep.run, not a {type(ds).__name__}")
    for dim in GRID:
        if dim in ds.coords and not ds[dim].ndim:
            ds = ds.expand_dims(dim)
        elif dim not in ds.coords or ds[dim].dims != (dim,):
            raise InputError(
                f"the Dataset lacks the dimension {dim!r}. Pass it before you average, stack or swap it"
            )
    if "checkpoint" in ds.coords and not ds.checkpoint.ndim:
        traces = {name: ds[name].expand_dims("checkpoint", axis=-1) for name in _TRACES if name in ds}
        ds = ds.drop_vars(["checkpoint", *traces]).assign(traces)
    if others := [dim for dim in variable(ds, "status").dims if dim not in GRID]:
        raise InputError(f"the Dataset has the further dimension {others[0]!r}. Select one of its values")
    for dim, names in (("instance", _OF_INSTANCES), ("operator", _OF_OPERATORS)):
        for name in ds.variables.keys() & names:
            if set(ds[name].dims) & set(GRID) - {dim}:
                narrowed = {name: _narrowed(ds, str(name), dim)}
                ds = ds.assign_coords(narrowed) if name in ds.coords else ds.assign(narrowed)
    _check_labels(ds)
    if ds.status.dtype != np.uint8:
        ds = ds.assign(
            status=ds.status.where(ds.status.isin([PENDING, DONE, FAILED]), ABSENT).astype(np.uint8)
        )
    if variable(ds, "steps").dtype.kind == "f":
        ds = ds.assign_coords(steps=ds.steps.variable.fillna(NO_BUDGET).astype(np.int64))
    return ds


def checkpoint_steps(ds: xr.Dataset) -> Integers:
    """Return the search step of each checkpoint, as [instance, operator, seed, checkpoint]."""
    steps = on_grid(ds, "steps")[..., None] * variable(ds, "checkpoint").values
    if "step_trace" in ds.data_vars:  # of timed runs
        steps = np.where(np.isnan(timed := on_grid(ds, "step_trace")), steps, timed)
    return np.asarray(steps, np.int64)


def has_tree(parents: np.ndarray) -> Mask:
    """Return which of these trees [..., node] are there. A run that reports none has only -1."""
    return np.asarray((parents >= 0).any(axis=-1))


def check_whole_trees(ds: xr.Dataset) -> None:
    """Raise an InputError if a selection along `node` has cut the trees."""
    nodes = variable(ds, "node").values
    if (
        not np.array_equal(nodes, np.arange(nodes.size))
        or np.nanmax(on_grid(ds, "n"), initial=0) > nodes.size
    ):
        raise InputError("the Dataset lacks some values of 'node', and this needs whole trees")


def node_names(instance: xr.Dataset) -> list[str]:
    """Return the names of one instance's nodes. A node without a name has its number."""
    check_whole_trees(instance)
    n = int(on_grid(instance, "n").flat[0])
    names = on_grid(instance, "node_name")[0, 0, 0, :n] if "node_name" in instance else [""] * n
    return [name if isinstance(name, str) and name else str(node) for node, name in enumerate(names)]


def operator_places(ds: xr.Dataset) -> dict[str, int]:
    """Return each operator's place in its store, which gives it the same colour in any selection."""
    places = pd.Series(
        along(ds, "operator_index", "operator") if "operator_index" in ds.variables else [np.nan]
    )
    usable = places.notna().all() and places.is_unique
    labels = ds.operator.values.tolist()
    return dict(zip(labels, map(int, places) if usable else range(len(labels)), strict=True))


def slabs(ds: xr.Dataset, values_per_cell: int) -> Iterator[Slab]:
    """Yield boxes of the grid that are small enough to hold their trees or traces in memory."""
    instances, operators, seeds = (max(ds.sizes[dim], 1) for dim in GRID)
    cells = max(1, _VALUES_AT_ONCE // max(values_per_cell, 1))
    shape = (max(1, cells // (operators * seeds)), max(1, cells // seeds), cells)
    for i in range(0, instances, shape[0]):
        for o in range(0, operators, shape[1]):
            for s in range(0, seeds, shape[2]):
                yield slice(i, i + shape[0]), slice(o, o + shape[1]), slice(s, s + shape[2])


def slab_of(ds: xr.Dataset, slab: Slab) -> xr.Dataset:
    return ds.isel(dict(zip(GRID, slab, strict=True)))
