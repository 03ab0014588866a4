"""The folder that keeps compiled code between runs.

Numba's own cache misses edits to a callee in another file, so the folder is named for a hash
of all kernel sources.
"""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from filelock import FileLock
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock

from sweep.compiled.version import kernel_version

PROBLEMS: set[str] = set()  # sentences for the user


def cache_root() -> Path:
    return Path(os.environ.get("SWEEP_CACHE_DIR") or platformdirs.user_cache_dir("treesweep"))


@cache
def cache_folder() -> Path:
    folder = cache_root() / f"{kernel_version()}-{numba.__version__}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # No writable home, as in some containers. A shared name in /tmp would let others plant code.
        folder = Path(tempfile.mkdtemp(prefix="treesweep-"))
    return folder


class ForgivingCache(FunctionCache):
    """A cache that only saves time: neither a damaged file nor a full disk fails a cell."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # whatever pickle or LLVM makes of a damaged file
            with suppress(OSError):
                os.unlink(self._cache_file._index_path)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            _note_problem(error)


def _note_problem(error: Exception) -> None:
    PROBLEMS.add(
        f"Compiled kernels cannot be kept in {cache_root()} ({getattr(error, 'strerror', None) or error}), "
        "so every run compiles them again. Set SWEEP_CACHE_DIR to a folder with room."
    )


def cache_for(function: Callable[..., Any]) -> Any:
    """Return the cache for a function, or one that keeps nothing. Call it within `using_cache`."""
    try:
        return ForgivingCache(function)
    except RuntimeError as error:  # Numba found no folder that it can write to
        _note_problem(error)
        return NullCache()


@contextmanager
def using_cache(lock: FileLock) -> Iterator[None]:
    """Point Numba at our folder, under a kernel's lock, so that only one process compiles it."""
    with global_compiler_lock, ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # a full disk, or one without locks
            stack.enter_context(lock)
        users_settings = numba.config.CACHE_DIR, numba.config.DISABLE_JIT
        numba.config.CACHE_DIR, numba.config.DISABLE_JIT = str(cache_folder()), 0
        try:
            yield
        finally:
            numba.config.CACHE_DIR, numba.config.DISABLE_JIT = users_settings
