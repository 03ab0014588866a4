"""How an output lies in a store. The manifest lists one of these for each output that the store holds."""

import io
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Self, TypedDict

import numpy as np

from sweep.outputs import NODE_NUMBER, Output, node_dtype
from sweep.store.chunking import chunk_shape, status_chunk_shape
from sweep.store.schema import BYTES, RESULT_SETS, ResultSet, Variable
from sweep.types import Json, Scalar


class ListedOutput(TypedDict):
    """A `StoredOutput` as the manifest's JSON has it."""

    output: dict[str, Json]
    of: str
    folder: str
    dtype: str
    chunks: list[int]
    is_partial: bool


@dataclass(frozen=True)
class StoredOutput:
    output: Output
    result_set: ResultSet
    folder: str
    dtype: str
    chunks: tuple[int, ...]
    # If so, only some done rows have it, and an array beside it says which.
    is_partial: bool = False

    @classmethod
    def new(
        cls, output: Output, result_set: ResultSet, folder: str, lengths: Mapping[str, int], nodes: int
    ) -> Self:
        """Lay out an output. One that is not standard is partial, since later operators may lack it."""
        dtype = node_dtype(nodes).name if output.dtype == NODE_NUMBER else output.dtype
        chunks = chunk_shape(output, result_set, lengths)
        is_partial = output not in result_set.standard_outputs
        return cls(output, result_set, folder, BYTES if output.ragged else dtype, chunks, is_partial)

    @classmethod
    def from_json(cls, listed: ListedOutput) -> Self:
        fields = {key: tuple(v) if isinstance(v, list) else v for key, v in listed["output"].items()}
        output = Output(**fields)  # type: ignore[arg-type]  # it checks them itself
        result_set = {result_set.name: result_set for result_set in RESULT_SETS}[listed["of"]]
        if not listed["folder"].replace("-", "_").isidentifier():  # a stranger's store must not name a path
            raise ValueError(f"{listed['folder']!r} is not the name of an array")
        chunks = tuple(listed["chunks"])
        return cls(output, result_set, listed["folder"], listed["dtype"], chunks, listed["is_partial"])

    def as_json(self) -> ListedOutput:
        return {
            "output": asdict(self.output),
            "of": self.result_set.name,
            "folder": self.folder,
            "dtype": self.dtype,
            "chunks": list(self.chunks),
            "is_partial": self.is_partial,
        }

    @property
    def is_standard(self) -> bool:
        return any(self.output.name == output.name for output in self.result_set.standard_outputs)

    @property
    def variable(self) -> Variable:
        output = self.output
        attributes: dict[str, Scalar] = {"description": output.about}
        if not self.is_standard:
            attributes["declared"] = 1
        if output.better:
            attributes["better"] = output.better
        if output.ragged:
            attributes["npy_axes"] = " ".join(output.ragged)
        dims = (*self.result_set.dims, output.along) if output.along else self.result_set.dims
        return Variable(self.folder, dims, self.dtype, self.chunks, attributes)


def standard_outputs(lengths: Mapping[str, int], nodes: int) -> tuple[StoredOutput, ...]:
    """Return the outputs that a new store starts with."""
    return tuple(
        StoredOutput.new(output, result_set, output.name, lengths, nodes)
        for result_set in RESULT_SETS
        for output in result_set.standard_outputs
    )


def outputs_of_format_1(lengths: Mapping[str, int]) -> tuple[StoredOutput, ...]:
    """Return what a store of format 1 holds unlisted: the standard outputs, chunked like the status."""
    return tuple(
        StoredOutput(
            output,
            result_set,
            output.name,
            "int16" if output.dtype == NODE_NUMBER else output.dtype,
            (*status_chunk_shape(result_set, lengths), *([lengths[output.along]] if output.along else [])),
        )
        for result_set in RESULT_SETS
        for output in result_set.standard_outputs
    )


def _pack(array: np.ndarray | None) -> bytes:
    if array is None:
        return b""
    np.save(file := io.BytesIO(), array, allow_pickle=False)
    return file.getvalue()


def _unpack(data: bytes) -> np.ndarray | None:
    return np.load(io.BytesIO(data), allow_pickle=False) if data else None


def as_stored(output: Output, values: np.ndarray) -> np.ndarray:
    """Return values as a chunk holds them. Only those of a ragged output change: each array becomes bytes."""
    if not output.ragged:
        return values
    return np.array([_pack(array) for array in values], object)


def as_reported(output: Output, values: np.ndarray) -> np.ndarray:
    """Undo `as_stored`, for an array of any shape."""
    if not output.ragged:
        return values
    arrays = np.full(values.shape, None, object)
    for place, data in np.ndenumerate(values):
        arrays[place] = _unpack(data)
    return arrays
