"""Single chunks, coded as schema.py declares. zarr's own arrays cost four times as much for each write."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, Zstd

from sweep.store.schema import TEXT, ZSTD_LEVEL, Variable, chunk_shape

_CHECKSUM_BYTES = 4


def chunk_key(variable: Variable, position: Iterable[int]) -> str:
    return f"{variable.name}/c." + ".".join(map(str, position))


def _checksum(data: bytes) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(_CHECKSUM_BYTES, "little")


def is_intact(data: bytes | None) -> bool:
    return (
        data is not None and len(data) > _CHECKSUM_BYTES and data.endswith(_checksum(data[:-_CHECKSUM_BYTES]))
    )


def encode(variable: Variable, values: Any, shape: tuple[int, ...]) -> bytes:
    if values.shape != shape:
        part, values = values, variable.empty(shape)
        values[tuple(map(slice, part.shape))] = part
    if variable.dtype == TEXT:
        plain = VLenUTF8().encode(values.ravel())
    else:
        plain = np.ascontiguousarray(values, variable.numpy_dtype.newbyteorder("<"))
    compressed = bytes(Zstd(ZSTD_LEVEL).encode(plain))
    return compressed + _checksum(compressed)


def encode_all(variable: Variable, values: Any, chunks: Mapping[str, int]) -> Iterator[tuple[str, bytes]]:
    """A whole array's keys and chunks."""
    shape, values = chunk_shape(variable, chunks), np.asarray(values, variable.empty((0,)).dtype)
    for position in np.ndindex(
        *(-(-size // length) for size, length in zip(values.shape, shape, strict=True))
    ):
        region = tuple(slice(k * length, (k + 1) * length) for k, length in zip(position, shape, strict=True))
        yield chunk_key(variable, position), encode(variable, values[region], shape)


def decode(variable: Variable, data: bytes, shape: tuple[int, ...]) -> Any:
    plain = Zstd().decode(data[:-_CHECKSUM_BYTES])
    if variable.dtype == TEXT:
        return VLenUTF8().decode(plain).reshape(shape)
    return np.frombuffer(plain, variable.numpy_dtype.newbyteorder("<")).reshape(shape)
