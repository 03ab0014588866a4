"""The arrays of a store and their zarr metadata."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

PENDING, DONE, FAILED = 0, 1, 2
NO_BUDGET = -1
GRID = ("instance", "operator", "seed")

_CELLS_PER_CHUNK = 4096
# A small first sweep is often widened later, so chunks are never cut for a smaller grid than this.
_SMALLEST_GRID = (32, 8, 16)
_LONG_CHUNK = 65536
TEXT = "string"
ZSTD_LEVEL = 1


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...]
    dtype: str
    about: str = ""
    optional: bool = False  # a done row may lack it

    @property
    def fill(self) -> Any:
        if self.dtype == TEXT:
            return ""
        return {"f": math.nan, "i": -1, "u": 0, "b": False}[np.dtype(self.dtype).kind]

    @property
    def numpy_dtype(self) -> np.dtype[Any]:
        return np.dtype(object if self.dtype == TEXT else self.dtype)

    def empty(self, shape: tuple[int, ...]) -> Any:
        return np.full(shape, self.fill, self.numpy_dtype)

    def is_fill(self, values: Any) -> Any:
        return np.isnan(values) if self.numpy_dtype.kind == "f" else values == self.fill


@dataclass(frozen=True)
class Table:
    """Rows of results. A row counts only once its status says so, and that is written last."""

    status: Variable
    error: Variable
    data: tuple[Variable, ...]

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (self.status, self.error, *self.data)


def _table(prefix: str, dims: tuple[str, ...], *data: Variable) -> Table:
    status = Variable(f"{prefix}status", dims, "uint8", "0 pending, 1 done, 2 failed")
    return Table(status, Variable(f"{prefix}error", dims, TEXT, "why it failed", optional=True), data)


_EACH, _NODES, _TRACE = ("instance",), ("instance", "node"), (*GRID, "checkpoint")
CELLS = _table(
    "",
    GRID,
    Variable("best_cost", GRID, "float64", "least cost found"),
    Variable("best_step", GRID, "float64", "step that first found the best tree; 0 is the first population"),
    Variable("distance_to_mst", GRID, "float32", "edges of the best tree that the MST lacks"),
    Variable("seconds", GRID, "float64", "compute time of the replicate"),
    Variable("best_tree", (*GRID, "node"), "int16", "parent of each node; -1 for the root and for padding"),
    Variable("cost_trace", _TRACE, "float64", "best cost so far"),
    Variable("distance_trace", _TRACE, "float32", "the population's mean distance to the MST"),
)
MSTS = _table(
    "mst_",
    _EACH,
    Variable("mst_cost", _EACH, "float64", "the objective's value for the MST"),
    Variable("mst_tree", _NODES, "int16", "parents in the MST"),
    Variable("node_x", _NODES, "float64", "position, if the instance has any", optional=True),
    Variable("node_y", _NODES, "float64", "position, if the instance has any", optional=True),
    Variable("node_name", _NODES, TEXT, "name, if the instance has any", optional=True),
)
OPTIMA = _table(
    "optimum_",
    _EACH,
    Variable("optimum_cost", _EACH, "float64", "proved, best found or stated cost"),
    Variable("optimum_proven", _EACH, "bool", "whether no tree costs less"),
    Variable("optimum_tree", _NODES, "int16", "parents in that tree, unless only stated", optional=True),
    Variable("optimum_distance_to_mst", _EACH, "float32", "its edges that the MST lacks", optional=True),
)
TABLES = (CELLS, MSTS, OPTIMA)
STEPS = Variable("steps", ("instance", "operator"), "int64", "budget; -1 where no spec asked for the pair")


def choose_chunks(grid: tuple[int, ...], nodes: int, checkpoints: int) -> dict[str, int]:
    """Chunk lengths by dimension, fixed when a store is created.

    >>> choose_chunks((1000, 10, 100), 10, 33)
    {'instance': 63, 'operator': 10, 'seed': 8, 'node': 32, 'checkpoint': 33}
    """
    sizes, chunks = np.maximum(grid, _SMALLEST_GRID), np.ones(3, int)
    if math.prod(grid) > _CELLS_PER_CHUNK:
        sizes = np.array(grid)
        chunks = np.minimum(
            sizes, (4, 16, 4)
        )  # operators side by side, so that early results can be compared
    while chunks.prod() < _CELLS_PER_CHUNK:
        chunks[np.argmax(sizes / chunks)] *= 2
    even = np.where(sizes > chunks, np.ceil(sizes / np.ceil(sizes / chunks)), chunks)
    node = min(max(nodes, 32), 256)
    return dict(zip(GRID, map(int, even), strict=True)) | {"node": node, "checkpoint": checkpoints}


def chunk_shape(variable: Variable, chunks: Mapping[str, int]) -> tuple[int, ...]:
    if variable.dims[:3] == GRID:
        return tuple(chunks[dim] for dim in variable.dims)
    if any(variable in table.variables for table in TABLES):
        return tuple(chunks[dim] if dim == "node" else 1024 for dim in variable.dims)
    if len(variable.dims) == 2:
        return (1024, 64)
    return (_LONG_CHUNK // 8 if variable.dtype == TEXT else _LONG_CHUNK,)


def array_metadata(variable: Variable, sizes: Mapping[str, int], chunks: Mapping[str, int]) -> dict[str, Any]:
    """No _FillValue attribute: with one, xarray would turn integers into floats."""
    to_bytes = {"name": "bytes", "configuration": {"endian": "little"}}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [sizes[dim] for dim in variable.dims],
        "dimension_names": list(variable.dims),
        "data_type": variable.dtype,
        "fill_value": "NaN" if variable.numpy_dtype.kind == "f" else variable.fill,
        "chunk_grid": {
            "name": "regular",
            "configuration": {"chunk_shape": list(chunk_shape(variable, chunks))},
        },
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [
            {"name": "vlen-utf8", "configuration": {}} if variable.dtype == TEXT else to_bytes,
            {"name": "zstd", "configuration": {"level": ZSTD_LEVEL, "checksum": False}},
            {"name": "crc32c"},
        ],
        "attributes": {"description": variable.about} if variable.about else {},
    }
