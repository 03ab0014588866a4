"""A graph or a datum as bytes, which is how a store keeps them: a .npz file."""

import io
from collections.abc import Mapping

import numpy as np

from sweep.graphs.data import Datum
from sweep.graphs.graph import Graph
from sweep.graphs.sparse import SparseMatrix

_OF_SPARSE = ("first", "columns", "values", "fill")


def _arrays(values: Mapping[str, object]) -> dict[str, np.ndarray]:
    """Return what to save by name. A sparse matrix becomes four arrays, such as `weights.first`."""
    arrays: dict[str, np.ndarray] = {}
    for name, value in values.items():
        if isinstance(value, SparseMatrix):
            arrays |= {f"{name}.{part}": getattr(value, part) for part in _OF_SPARSE}
        elif value is not None:
            arrays[name] = np.asarray(value)
    return arrays


def _loaded(data: bytes) -> dict[str, np.ndarray]:
    """Return the inverse of `_arrays`. A sparse matrix passes for an array."""
    with np.load(io.BytesIO(data)) as file:
        arrays = dict(file)
    for name in [key.removesuffix(".fill") for key in arrays if key.endswith(".fill")]:
        first, columns, values, fill = (arrays.pop(f"{name}.{part}") for part in _OF_SPARSE)
        arrays[name] = SparseMatrix(first, columns, values, float(fill))
    return arrays


def to_bytes(graph: Graph) -> bytes:
    arrays = _arrays({name: getattr(graph, name) for name in ("weights", "demands", "names", "positions")})
    np.savez(file := io.BytesIO(), **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def from_bytes(data: bytes) -> Graph:
    arrays = _loaded(data)
    names = arrays.pop("names", None)
    labels = None if names is None else tuple(names.tolist())
    return Graph(arrays["weights"], arrays.get("demands"), labels, arrays.get("positions"))


def datum_to_bytes(datum: Datum) -> bytes:
    np.savez_compressed(file := io.BytesIO(), **_arrays({"values": datum.values}))  # type: ignore[arg-type]
    return file.getvalue()


def datum_from_bytes(data: bytes) -> Datum:
    return Datum(_loaded(data)["values"], is_stated=True)
