"""The kinds of array that a store has, and their zarr metadata."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sweep.outputs import OF_CELLS, OF_MSTS, OF_OPTIMA, TEXT, Output, fill_value
from sweep.types import Json, Mask, Scalar

PENDING, DONE, FAILED = 0, 1, 2  # the values of a status
NO_BUDGET = -1  # the steps of an instance and an operator that no spec has paired
GRID = ("instance", "operator", "seed")
BYTES = "variable_length_bytes"  # the dtype of a ragged output: a `.npy` file for each cell
ZSTD_LEVEL = 1

_LONG_CHUNK = 65536


@dataclass(frozen=True)
class Variable:
    """One zarr array. Its name is its folder."""

    name: str
    dims: tuple[str, ...]
    dtype: str  # the name of a NumPy type, TEXT or BYTES
    chunks: tuple[int, ...]
    attributes: Mapping[str, Scalar] = field(default_factory=dict, compare=False)

    @classmethod
    def coordinate(cls, name: str, dim: str, dtype: str) -> "Variable":
        return cls(name, (dim,), dtype, (_LONG_CHUNK // 8 if dtype == TEXT else _LONG_CHUNK,))

    @property
    def numpy_dtype(self) -> np.dtype:
        return np.dtype(object if self.dtype in (TEXT, BYTES) else self.dtype)

    @property
    def fill(self) -> float | str | bytes:
        return b"" if self.dtype == BYTES else fill_value(self.numpy_dtype)

    def empty(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.full(shape, self.fill, self.numpy_dtype)

    def metadata(self, sizes: Mapping[str, int]) -> dict[str, Json]:
        """Return its `zarr.json`. That has no _FillValue, with which xarray would turn integers to floats."""
        codecs: dict[str, Json] = {
            TEXT: {"name": "vlen-utf8", "configuration": {}},
            BYTES: {"name": "vlen-bytes", "configuration": {}},
        }
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [sizes[dim] for dim in self.dims],
            "dimension_names": list(self.dims),
            "data_type": self.dtype,
            "fill_value": "NaN" if self.numpy_dtype.kind == "f" else fill_value(self.numpy_dtype),
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "codecs": [
                codecs.get(self.dtype, {"name": "bytes", "configuration": {"endian": "little"}}),
                {"name": "zstd", "configuration": {"level": ZSTD_LEVEL, "checksum": False}},
                {"name": "crc32c"},
            ],
            "attributes": dict(self.attributes),
        }


STEPS = Variable(
    "steps",
    ("instance", "operator"),
    "int64",
    (1024, 64),
    {"description": "budget; -1 where no spec asked for the pair"},
)


@dataclass(frozen=True)
class ResultSet:
    """A kind of row that is computed: a cell, an instance's MST, or its optimum.

    Each has a status array, an error array and outputs. A row counts only once its status says so, and the
    status is written last.
    """

    name: str
    prefix: str  # of the names of its status and its error
    dims: tuple[str, ...]
    standard_outputs: tuple[Output, ...] = field(compare=False)


CELLS = ResultSet("cell", "", GRID, OF_CELLS)
MSTS = ResultSet("mst", "mst_", ("instance",), OF_MSTS)
OPTIMA = ResultSet("optimum", "optimum_", ("instance",), OF_OPTIMA)
RESULT_SETS = (CELLS, MSTS, OPTIMA)


def never_asked(status: np.ndarray, is_imported: Mask) -> Mask:
    """Return the cells that are pending only because the grid is shared with imported results.

    Those are the seeds that an imported operator lacks, and for the others, the seeds that only it has.
    """
    if not is_imported.any():
        return np.zeros(status.shape, bool)
    has_runs = (status != PENDING).any(axis=0)
    only_imported = has_runs[is_imported].any(axis=0) & ~has_runs[~is_imported].any(axis=0)
    return np.asarray((status == PENDING) & (is_imported[:, None] | only_imported))
