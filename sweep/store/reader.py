"""A store as a lazy Dataset that shows only what was done when it was opened."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from sweep.errors import DamagedStore, InputError, StorageError
from sweep.store.array_names import may_share_a_folder, true_name
from sweep.store.catalogue import Catalogue
from sweep.store.chunks import chunk_key, is_intact
from sweep.store.derived import graph_variables, stop_variables
from sweep.store.location import Location, in_parallel
from sweep.store.manifest import FORMAT_VERSION, Manifest
from sweep.store.schema import DONE, FAILED, STEPS, TABLES, Variable


class StoredArray:
    """An array whose errors name the chunk."""

    def __init__(self, location: Location, manifest: Manifest, variable: Variable) -> None:
        self.location, self.manifest, self.variable = location, manifest, variable
        self.array = manifest.array(location, variable)

    def damaged(self, position: Any) -> DamagedStore:
        name = self.location.name
        return DamagedStore(
            f"{name}: the chunk {chunk_key(self.variable, position)} is missing or damaged. "
            f"`sweep verify --repair` on this store computes its content again"
        )

    def read(self, key: tuple[Any, ...]) -> Any:
        try:
            with self.location.reporting("read"):
                return np.array(self.array.oindex[key], self.variable.numpy_dtype)
        except StorageError:
            for name in self.location.names_in(self.variable.name):
                if name.startswith("c.") and not is_intact(
                    self.location.read(f"{self.variable.name}/{name}")
                ):
                    raise self.damaged(name.split(".")[1:]) from None
            raise

    def read_all(self) -> Any:
        return self.read((slice(None),) * len(self.variable.dims))

    def read_derived(self) -> Any:
        """None of its chunks may be missing. Each is fetched once, to be checked and decoded."""
        copy = Location(None)
        for position in np.ndindex(self.array.cdata_shape) if self.array.size else []:
            data = self.location.read(key := chunk_key(self.variable, position))
            if data is None or not is_intact(data):
                raise self.damaged(position)
            copy.write(key, data)
        return StoredArray(copy, self.manifest, self.variable).read_all()


def _as_slice(indices: Any) -> Any:
    """Where they are consecutive, which zarr reads much faster."""
    return slice(int(indices[0]), int(indices[-1]) + 1) if (np.diff(indices) == 1).all() else indices


def _check_same_store(location: Location, opened: Manifest) -> None:
    """It may have grown since. A copy that was taken earlier, or that has other runs, is another store."""
    try:
        now = Manifest.read(location)
    except InputError:
        now = None
    if now is None or not now.continues(opened):
        raise StorageError(
            f"{location.name} was removed or replaced after this Dataset was opened. Open it again; "
            "to keep results whatever happens to their store, call .load()"
        )


def _operator_digests(location: Location, manifest: Manifest) -> dict[str, xr.Variable]:
    """For a store that has not been extended since it got this coordinate."""
    try:
        return {
            "operator_digest": xr.Variable(
                "operator", np.array(Catalogue.read(location, manifest).operator_digests, object)
            )
        }
    except DamagedStore:
        return {}


class _Masked(BackendArray):
    def __init__(self, stored: StoredArray, shown: NDArray[np.bool_], nodes: NDArray[np.int64]) -> None:
        self.stored, self.shown, self.nodes = stored, shown, nodes
        self.shape, self.dtype = stored.array.shape, stored.variable.numpy_dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        variable = self.stored.variable
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        axes = [np.atleast_1d(indices) for indices in picked]
        shown = self.shown[np.ix_(*axes[: self.shown.ndim])]
        if shown.any() and all(map(len, axes)):
            try:
                values = self.stored.read(tuple(map(_as_slice, axes)))
            finally:
                _check_same_store(self.stored.location, self.stored.manifest)
            values[~shown] = variable.fill
            self._check_present(values, shown, axes)
        else:
            values = variable.empty(tuple(map(len, axes)))
        return values.reshape([len(indices) for indices in picked if indices.ndim])

    def _check_present(self, values: Any, shown: Any, axes: list[Any]) -> None:
        """zarr reads a missing chunk as fill values, which no done row holds."""
        variable, nodes = self.stored.variable, self.nodes
        if variable.optional or variable.dtype == "bool":
            return
        absent = variable.is_fill(values)
        absent[~shown] = False
        if "node" in variable.dims:
            is_child = (axes[-1] > 0) & (axes[-1] < nodes[axes[0], None])
            absent &= np.expand_dims(is_child, tuple(range(1, values.ndim - 1)))
        if absent.any():
            first = zip(
                axes, np.unravel_index(absent.argmax(), absent.shape), self.stored.array.chunks, strict=True
            )
            raise self.stored.damaged([axis[k] // length for axis, k, length in first])


class _Steps(BackendArray):
    """Computed on demand: it is 33 times the size of `steps`."""

    def __init__(self, steps: Any, fractions: Any) -> None:
        self.steps, self.fractions = steps, fractions
        self.shape, self.dtype = (*steps.shape, len(fractions)), steps.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        return np.asarray(np.multiply.outer(self.steps[key[:2]], self.fractions[key[2]])).astype(self.dtype)


def _labelled(variable: Variable, values: Any) -> xr.Variable:
    if isinstance(values, BackendArray):
        values = indexing.LazilyIndexedArray(values)
    return xr.Variable(variable.dims, values, {"description": variable.about} if variable.about else {})


def open_dataset(location: Location) -> xr.Dataset:
    manifest = Manifest.of_existing(location)
    stored = {variable: StoredArray(location, manifest, variable) for variable in manifest.variables}
    if may_share_a_folder([variable.name for variable in stored]):  # as earlier releases allowed
        derived = Catalogue.read(location, manifest).arrays()
    else:
        arrays = in_parallel(lambda variable: stored[variable].read_derived(), manifest.derived)
        derived = dict(zip(manifest.derived, arrays, strict=True))
    coords = {true_name(variable.name): _labelled(variable, values) for variable, values in derived.items()}
    for dim in manifest.sizes.keys() - coords.keys():  # a store that was never finished has no arrays
        coords[dim] = xr.Variable(dim, np.zeros(0, object if dim in ("instance", "operator") else np.int64))
    nodes = coords["n"].values if "n" in coords else np.zeros(0, np.int64)
    if "operator_digest" not in coords:
        coords |= _operator_digests(location, manifest)
    coords["operator_index"] = xr.Variable("operator", np.arange(manifest.sizes["operator"]))
    step = Variable("step", (*STEPS.dims, "checkpoint"), "int64", "the search step of each checkpoint")
    coords["step"] = _labelled(step, _Steps(coords["steps"].values, coords["checkpoint"].values))
    variables = {}
    for table in TABLES:
        status = stored[table.status].read_all()
        variables[table.status.name] = _labelled(table.status, status)
        done = status == DONE
        for variable in (*table.data, table.error):
            shown = status == FAILED if variable is table.error else done
            variables[variable.name] = _labelled(variable, _Masked(stored[variable], shown, nodes))
    added = graph_variables(location, coords)
    if coords.keys() & {"stop", "built_in_stop"}:
        with suppress(DamagedStore):  # the rest stays readable, and statistics say what they lack
            is_solved = variables["optimum_distance_to_mst"].notnull()  # a stated cost has no tree
            solved_costs = variables["optimum_cost"].where(is_solved).values
            added |= stop_variables(Catalogue.read(location, manifest), solved_costs)
    variables |= {f"built_in_{name}" if name in coords else name: value for name, value in added.items()}
    attributes = {"format_version": FORMAT_VERSION, "provenance": json.dumps(manifest.provenance)}
    return xr.Dataset(variables, coords, attributes)
