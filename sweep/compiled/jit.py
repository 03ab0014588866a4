"""Decorators that compile a function for the types in its annotations.

Kernels run without Numba's runtime, so one that allocates or counts references fails to compile.
Fast-math stays off: sums keep their order, and every CPU gives the same bits.
"""

import ctypes
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba
from filelock import FileLock, Timeout
from numba.core.ccallback import CFunc
from numba.core.registry import CPUDispatcher

from sweep.compiled.cache import PROBLEMS, cache_folder, cache_for, using_cache
from sweep.compiled.linking import LinkOnlyCompiler
from sweep.compiled.structs import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

# People set NUMBA_DISABLE_JIT to debug a plug-in. Kernels cannot run as Python, so it spares them.
JIT_DISABLED = bool(numba.config.DISABLE_JIT)
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def _signature(function: Callable[..., Any]) -> Any:
    hints = get_type_hints(function, include_extras=True)
    return numba_type(hints.pop("return"))(*map(numba_type, hints.values()))


class _Kernel(CPUDispatcher):
    """A dispatcher that compiles once, when first needed, and not for each mix of integer types."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        if not self.overloads:
            self.compile(_signature(self.py_func))
            self.disable_compile()
        return super().get_call_template(args, kws)

    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"{self.__name__} can only be called from compiled code")


def _kernel(function: Function, *, inline: bool) -> Function:
    options = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inline}
    return cast(
        Function, _Kernel(function, targetoptions=_OPTIONS | options, pipeline_class=LinkOnlyCompiler)
    )


def kernel(function: Function) -> Function:
    """Make a function a kernel, which only compiled code can call.

    Every argument and the result need an annotation that `structs.numba_type` knows. A kernel cannot allocate
    or return an array, and its indices are not checked.
    """
    return _kernel(function, inline=False)


def inlined(function: Function) -> Function:
    """Make a function a kernel that is always inlined."""
    return _kernel(function, inline=True)


class Entry:
    """A kernel with a C address, compiled on first use and cached on disk.

    The search loop calls operators by address, so any mix of them needs no further compilation.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    @cached_property
    def compiled(self) -> Any:
        signature = _signature(self.function)
        with using_cache(self._lock):
            compiled: Any = CFunc(self.function, (signature.args, signature.return_type), {}, dict(_OPTIONS))
            compiled._cache = cache_for(self.function)
            compiled.compile()
            if not PROBLEMS:
                with suppress(OSError):
                    self._cached_mark.touch()
        return compiled

    @property
    def _cached_mark(self) -> Path:
        code = self.function.__code__
        identity = (code.co_filename, code.co_firstlineno, sys.version, numba.config.CPU_NAME)
        return cache_folder() / hashlib.sha256(repr(identity).encode()).hexdigest()[:16]

    @cached_property
    def _lock(self) -> FileLock:
        return FileLock(self._cached_mark.with_suffix(".lock"))

    @property
    def is_being_compiled(self) -> bool:
        """Tell whether another process is compiling it now."""
        try:
            with self._lock.acquire(blocking=False):
                return False
        except (OSError, NotImplementedError) as error:
            return isinstance(error, Timeout)

    @property
    def is_cached(self) -> bool:
        """Guess whether it is cached. Asking Numba would take a second, to load its compiler."""
        return self._cached_mark.exists()

    @cached_property
    def address(self) -> int:
        return int(self.compiled.address)

    @cached_property
    def _c_function(self) -> Any:
        hints = get_type_hints(self.function)
        returned: Any = {int: ctypes.c_int64, float: ctypes.c_double}.get(hints.pop("return"))
        return ctypes.CFUNCTYPE(returned, *[ctypes.c_int64] * len(hints))(self.address)

    def bound_to(self, *structs: Any) -> Callable[[], float]:
        """Return a quicker way to call it again and again on these structs, which must stay alive."""
        return partial(self._c_function, *[struct.address for struct in structs])

    def __call__(self, *arguments: Any) -> Any:
        """Run it on structs and integers. ctypes releases the GIL, so workers keep their heartbeat."""
        return self._c_function(*[getattr(argument, "address", argument) for argument in arguments])


def entry(function: Callable[..., Any]) -> Entry:
    """Make a function an `Entry`, which Python can call. It takes structs and integers."""
    return Entry(function)


# The decorator for functions that plug-ins call, whether those are compiled or not.
helper = partial(numba.njit, boundscheck=True)
