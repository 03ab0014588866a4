"""A store as a lazy Dataset that shows only what was done when it was opened."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from sweep.errors import DamagedStore, InputError, StorageError
from sweep.outputs import FRONT, FRONT_TRACE
from sweep.store.array_names import may_share_a_folder, true_name
from sweep.store.arrays import Position, StoredArray
from sweep.store.catalogue import Catalogue
from sweep.store.derived import front_variables, graph_variables, stop_variables
from sweep.store.graphs import ENCODING_KEY, StoredGraphs
from sweep.store.location import Location, in_parallel
from sweep.store.manifest import Manifest
from sweep.store.results import StoredResults
from sweep.store.schema import DONE, FAILED, RESULT_SETS, STEPS
from sweep.store.stored_outputs import as_reported
from sweep.types import Mask

_Key = tuple[int | slice | np.ndarray, ...]


def _check_same_store(location: Location, opened: Manifest) -> None:
    """Raise StorageError if the store is gone or is another one by now. It may have grown."""
    try:
        now = Manifest.read(location)
    except InputError:
        now = None
    if now is None or not now.continues(opened):
        raise StorageError(
            f"{location.name} was removed or replaced after this Dataset was opened. Open it again; "
            "to keep results whatever happens to their store, call .load()"
        )


class _ShownRows(BackendArray):
    """An array that is read when it is used, and that is empty but for the rows in `shown`."""

    def __init__(
        self,
        results: StoredResults,
        array: StoredArray,
        shown: Mask,
        manifest: Manifest,
        convert: Callable[[np.ndarray], np.ndarray] = np.asarray,
    ) -> None:
        self.results, self.array, self.shown, self.manifest = results, array, shown, manifest
        self.shape, self.dtype, self.convert = array.shape, array.variable.numpy_dtype, convert

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return np.asarray(indexing.explicit_indexing_adapter(key, self.shape, support, self._read))

    def _is_needed(self, chunk: Position) -> bool:
        position = chunk[: self.shown.ndim]
        shown = self.shown[self.array.region(position)]
        return chunk in self.results.chunks_holding(self.array, position, shown)

    def _read(self, key: _Key) -> np.ndarray:
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        axes = [np.atleast_1d(indices) for indices in picked]
        shown = self.shown[np.ix_(*axes[: self.shown.ndim])]
        if shown.any() and all(map(len, axes)):
            try:
                values = self.array.read(axes, self._is_needed)
            finally:
                _check_same_store(self.array.location, self.manifest)
            values[~shown] = self.array.variable.fill
        else:
            values = self.array.variable.empty(tuple(map(len, axes)))
        return self.convert(values).reshape([len(indices) for indices in picked if indices.ndim])


class _CheckpointSteps(BackendArray):
    """The step of each checkpoint. It is computed when it is used, being 33 times the size of `steps`."""

    def __init__(self, steps: np.ndarray, fractions: np.ndarray) -> None:
        self.steps, self.fractions = steps, fractions
        self.shape, self.dtype = (*steps.shape, len(fractions)), steps.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return np.asarray(indexing.explicit_indexing_adapter(key, self.shape, support, self._read))

    def _read(self, key: _Key) -> np.ndarray:
        return np.asarray(np.multiply.outer(self.steps[key[:2]], self.fractions[key[2]])).astype(self.dtype)


def _coordinates(location: Location, manifest: Manifest) -> dict[str, xr.Variable]:
    if may_share_a_folder([variable.name for variable in manifest.variables]):  # as format 1 allowed
        derived = Catalogue.read(location, manifest).arrays()
    else:
        arrays = [StoredArray(location, variable, manifest.sizes) for variable in manifest.derived]
        derived = dict(zip(manifest.derived, in_parallel(StoredArray.read_all, arrays), strict=True))
    coords = {true_name(v.name): xr.Variable(v.dims, values, v.attributes) for v, values in derived.items()}
    for dim in manifest.sizes.keys() - coords.keys():  # a store that was never finished has no arrays
        coords[dim] = xr.Variable(dim, np.zeros(0, object if dim in ("instance", "operator") else np.int64))
    if "operator_digest" not in coords:  # the first release did not store it
        with suppress(DamagedStore):
            digests = Catalogue.read(location, manifest).operator_digests
            coords["operator_digest"] = xr.Variable("operator", np.array(digests, object))
    coords["operator_index"] = xr.Variable("operator", np.arange(manifest.sizes["operator"]))
    steps = _CheckpointSteps(coords["steps"].values, coords["checkpoint"].values)
    about = {"description": "the search step of each checkpoint"}
    coords["step"] = xr.Variable((*STEPS.dims, "checkpoint"), indexing.LazilyIndexedArray(steps), about)
    return coords


def _result_variables(results: StoredResults, manifest: Manifest) -> dict[str, xr.Variable]:
    def lazy(values: _ShownRows) -> xr.Variable:
        attributes = dict(values.array.variable.attributes)
        if "npy_axes" in attributes:  # they are arrays now, and no longer bytes
            attributes["ragged"] = attributes.pop("npy_axes")
        return xr.Variable(values.array.variable.dims, indexing.LazilyIndexedArray(values), attributes)

    results.read_status()
    status, errors = results.status_array.variable, results.error_array
    variables = {status.name: xr.Variable(status.dims, results.status.copy(), status.attributes)}
    done = results.status == DONE  # one array serves all outputs that are not partial
    for name, stored in results.outputs.items():
        shown, convert = results.has(name) if stored.is_partial else done, partial(as_reported, stored.output)
        variables[name] = lazy(_ShownRows(results, results.arrays[name], shown, manifest, convert))
    variables[errors.variable.name] = lazy(_ShownRows(results, errors, results.status == FAILED, manifest))
    return variables


def open_dataset(location: Location) -> xr.Dataset:
    """Return a store as a Dataset. Coordinates and the status are read now, and the rest when it is used."""
    manifest = Manifest.of_existing(location)
    coords = _coordinates(location, manifest)
    nodes = coords["n"].values if "n" in coords else np.zeros(0, np.int64)
    variables: dict[str, xr.Variable] = {}
    for result_set in RESULT_SETS:
        of_set = _result_variables(StoredResults(location, manifest, result_set, nodes), manifest)
        # A user's output for cells keeps its name.
        variables |= {f"built_in_{name}" if name in variables else name: v for name, v in of_set.items()}
    variables |= graph_variables(location, coords)
    if coords.keys() & {"stop", "built_in_stop"}:
        with suppress(DamagedStore):  # the rest stays readable, and statistics say what they lack
            is_solved = variables["optimum_distance_to_mst"].notnull()  # a stated cost has no tree
            solved_costs = variables["optimum_cost"].where(is_solved).values
            variables |= stop_variables(Catalogue.read(location, manifest), solved_costs)
    if FRONT_TRACE.name in variables:
        with suppress(DamagedStore):
            variables |= front_variables(variables[FRONT.name], Catalogue.read(location, manifest))
    # A plug-in's parameter keeps its name.
    variables = {f"built_in_{name}" if name in coords else name: value for name, value in variables.items()}
    attributes = {"format_version": manifest.format_version, "provenance": json.dumps(manifest.provenance)}
    ds = xr.Dataset(variables, coords, attributes)
    if "graph_digest" in coords:
        ds.encoding[ENCODING_KEY] = StoredGraphs(location)
    return ds
