"""The bytes of one chunk, coded as its array's metadata declares.

zarr's own arrays cost four times as much for each write, and read a missing chunk as if it were empty.
"""

import math

import google_crc32c
import numpy as np
from numcodecs import VLenBytes, VLenUTF8, Zstd

from sweep.outputs import TEXT
from sweep.store.schema import BYTES, ZSTD_LEVEL, Variable

_CHECKSUM_BYTES = 4
_OF_VARIABLE_LENGTH = {TEXT: VLenUTF8, BYTES: VLenBytes}


def _checksum(data: bytes) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(_CHECKSUM_BYTES, "little")


def is_intact(data: bytes | None) -> bool:
    return (
        data is not None and len(data) > _CHECKSUM_BYTES and data.endswith(_checksum(data[:-_CHECKSUM_BYTES]))
    )


def encode(variable: Variable, values: np.ndarray) -> bytes:
    """Return a chunk's bytes. Values that do not fill it, as at the array's edge, are padded."""
    if values.shape != variable.chunks:
        corner, values = values, variable.empty(variable.chunks)
        values[tuple(map(slice, corner.shape))] = corner
    if codec := _OF_VARIABLE_LENGTH.get(variable.dtype):
        plain = codec().encode(values.ravel())
    else:
        plain = np.ascontiguousarray(values, variable.numpy_dtype.newbyteorder("<"))
    compressed = bytes(Zstd(ZSTD_LEVEL).encode(plain))
    return compressed + _checksum(compressed)


def decode(variable: Variable, data: bytes) -> np.ndarray:
    """Return an intact chunk's values, which may be read-only."""
    plain = Zstd().decode(data[:-_CHECKSUM_BYTES])
    if codec := _OF_VARIABLE_LENGTH.get(variable.dtype):
        return np.asarray(codec().decode(plain)).reshape(variable.chunks)
    dtype = variable.numpy_dtype.newbyteorder("<")
    if dtype.kind == "i":  # while a store's trees are being widened, its chunks have either width
        dtype = np.dtype(f"<i{len(plain) // math.prod(variable.chunks)}")
    return np.frombuffer(plain, dtype).reshape(variable.chunks).astype(variable.numpy_dtype, copy=False)
