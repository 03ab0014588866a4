"""The folder that keeps compiled code between runs: kernels, plug-ins, and the helpers that those call.

Numba's own cache misses edits to a callee in another file, and needs a function to have a file. Here each
function has one file, named for a hash of all that its code depends on. A file is never out of date, and
one that is damaged or cannot be written costs only time.
"""

import hashlib
import os
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np
import platformdirs
from filelock import FileLock, Timeout
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from sweep.compiled import machine_code
from sweep.compiled.version import kernel_version

PROBLEMS: set[str] = set()  # sentences for the user

# The settings in `numba.config` that change the code. Some releases lack a few of them.
_SETTINGS = (
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "USING_SVML", "DISABLE_INTEL_SVML"),
    *("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "EXTEND_VARIABLE_LIFETIMES", "ENABLE_PROFILING", "DEBUG_JIT"),
    *("DEBUG_NRT", "DEBUG_NRT_STACK_LIMIT", "LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS"),
    *("USE_LEGACY_TYPE_SYSTEM", "USE_LLVM_LEGACY_PASS_MANAGER", "USE_LLVMLITE_MEMORY_MANAGER"),
)
# A file has a checksum, one of these bytes, and then the code, the reason, or nothing.
_CODE, _UNCOMPILABLE, _UNCACHEABLE = b"c", b"r", b"-"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_PATIENCE_SECONDS = 300  # with a process that is compiling, and may have been suspended


class Uncompilable(Exception):
    """Numba's reason for refusing a function, which it would give again. The cache remembers it."""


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


def _compiler() -> tuple[object, ...]:
    """Return what all code depends on, besides the versions in the folder's name."""
    numba.config.reload_config()  # as compiling does
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    cpu = cpu_target.target_context.codegen().magic_tuple()
    return sys.version, llvmlite.__version__, np.__version__, cpu, settings


class CacheFile:
    """The place of one compiled function. The `repr` of `key` must show all that is particular to it."""

    def __init__(self, *key: object) -> None:
        name = hashlib.sha256(ascii((key, _compiler())).encode()).hexdigest()[:32]
        self.path = cache_folder() / f"{name}.code"

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self.path.name.encode() + content).digest()

    def _read(self) -> bytes:
        """Return what follows the checksum, or nothing if the file is missing or damaged."""
        try:
            whole = self.path.read_bytes()
        except OSError:
            return b""
        checksum, content = whole[:_CHECKSUM_BYTES], whole[_CHECKSUM_BYTES:]
        return content if checksum == self._checksum(content) else b""

    def _write(self, content: bytes) -> None:
        draft = self.path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)  # the user may have cleared the cache
            draft.write_bytes(self._checksum(content) + content)
            draft.replace(self.path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            PROBLEMS.add(
                f"Compiled kernels cannot be kept in {cache_root()} ({error.strerror or error}), "
                "so every run compiles them again. Set SWEEP_CACHE_DIR to a folder with room."
            )

    def _lock(self) -> FileLock:
        return FileLock(self.path.with_suffix(".lock"))

    @property
    def is_being_compiled(self) -> bool:
        """Tell whether another process is compiling it now."""
        try:
            with self._lock().acquire(blocking=False):
                return False
        except (OSError, NotImplementedError) as error:
            return isinstance(error, Timeout)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Hold the lock, or else wait for the process that has it.

        Those who waited do not keep the lock. If they get nothing from the file, they compile side by side.
        """
        lock = self._lock()
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # a full disk, one without locks, or a long wait
                try:
                    stack.enter_context(lock.acquire(blocking=False))
                except Timeout:
                    lock.acquire(timeout=_PATIENCE_SECONDS)
                    lock.release()
            yield

    def fetch(self, compile_it: Callable[[], CompileResult]) -> CompileResult:
        """Load the function, or else compile and keep it. Of several processes, only one compiles.

        If `compile_it` raises `Uncompilable`, so does every later call.
        """
        with global_compiler_lock, ExitStack() as stack:
            if not (content := self._read()):
                stack.enter_context(self._turn())
                content = self._read()
            kind, rest = content[:1], content[1:]
            if kind == _UNCOMPILABLE:
                raise Uncompilable(rest.decode())
            if kind == _CODE:
                with suppress(Exception):  # a missing symbol, or whatever pickle makes of a missing module
                    return machine_code.from_bytes(rest)
            try:
                result = compile_it()
            except Uncompilable as reason:
                self._write(_UNCOMPILABLE + str(reason).encode(errors="replace"))
                raise
            if not kind:
                code = machine_code.to_bytes(result)
                self._write(_CODE + code if code else _UNCACHEABLE)
            return result
