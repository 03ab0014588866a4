"""A graph or a datum as bytes, which is how a store keeps them."""

import io

import numpy as np

from sweep.graphs.data import Datum
from sweep.graphs.graph import Graph


def to_bytes(graph: Graph) -> bytes:
    arrays = {name: getattr(graph, name) for name in ("weights", "demands", "names", "positions")}
    np.savez(file := io.BytesIO(), **{name: array for name, array in arrays.items() if array is not None})
    return file.getvalue()


def from_bytes(data: bytes) -> Graph:
    with np.load(io.BytesIO(data)) as file:
        arrays = dict(file)
    names = arrays.pop("names", None)
    return Graph(**arrays, names=None if names is None else tuple(names.tolist()))


def datum_to_bytes(datum: Datum) -> bytes:
    np.savez_compressed(file := io.BytesIO(), values=datum.values)
    return file.getvalue()


def datum_from_bytes(data: bytes) -> Datum:
    with np.load(io.BytesIO(data)) as file:
        return Datum(file["values"], is_stated=True)
