"""Savings that a process can only afford when it is about to end. Each is a tenth of a tiny sweep or more."""

import gc
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_FILES = frozenset((io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom))


@contextmanager
def without_dask_arrays() -> Iterator[None]:
    """Let xarray take Dask's arrays for not installed, unless it is in use already.

    It would import them, and SciPy with them, only to see that a store's arrays are of another type.
    """
    if sys.modules.keys() & {"xarray", "dask.array"}:
        yield
        return
    sys.modules["dask.array"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["dask.array"]


def skip_last_collection() -> None:
    """Spare Python from taking all libraries apart at exit.

    That would also have closed any file that a user's module has left open, so those are flushed here.
    """
    for file in [value for value in gc.get_objects() if type(value) in _FILES]:
        with suppress(OSError, ValueError):
            file.flush()
    gc.freeze()
