"""Decorators that compile a function for the types in its annotations.

Kernels run without Numba's runtime, so one that allocates or counts references fails to compile.
Fast-math stays off: sums keep their order, and every CPU gives the same bits.
"""

import ctypes
import inspect
from collections.abc import Callable
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from sweep.compiled.cache import CacheFile
from sweep.compiled.layouts import Layout, compiling_for, layout_being_compiled, layout_of
from sweep.compiled.linking import LinkOnlyCompiler
from sweep.compiled.machine_code import c_address
from sweep.compiled.structs import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

# People set NUMBA_DISABLE_JIT to debug a plug-in. Kernels cannot run as Python, so it spares them.
JIT_DISABLED = bool(numba.config.DISABLE_JIT)
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


@cache
def _signature(function: Callable[..., Any], layout: Layout) -> Any:
    hints = get_type_hints(function, include_extras=True)
    kinds = {name: numba_type(hint, layout) for name, hint in hints.items()}
    return kinds.pop("return")(*kinds.values())


class _Kernel(CPUDispatcher):
    """A dispatcher that compiles once for a layout, when first needed, and not for each mix of integers."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        if (signature := _signature(self.py_func, layout_being_compiled())).args not in self.overloads:
            self._can_compile = True
            self.compile(signature)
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


def compile_for_c(
    function: Callable[..., Any], signature: Any, layout: Layout, **options: Any
) -> CompileResult:
    """Compile a function so that it has a C address, without any cache."""
    with compiling_for(layout):
        users_setting, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            callback: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
            result: CompileResult = callback._compile_uncached()
            result.library.finalize()
        finally:
            numba.config.DISABLE_JIT = users_setting
    return result


def _cache_file(function: Callable[..., Any], *key: object) -> CacheFile:
    """Return the place of a function that is defined in a file, which need not be among the kernels'."""
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    text = Path(inspect.getfile(function)).read_bytes()
    place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
    return CacheFile(place, text, dumps(closure) if closure else None, *key)


class Entry:
    """A kernel with a C address, compiled on first use and cached on disk.

    The search loop calls operators by address, so any mix of them needs no further compilation.
    A new one is for small graphs, and `for_nodes` gives the one that suits a graph.
    """

    def __init__(self, function: Callable[..., Any], layout: Layout = Layout.SMALL) -> None:
        self.function, self.layout = function, layout
        self._by_layout = {layout: self}

    def in_layout(self, layout: Layout) -> "Entry":
        return self._by_layout.get(layout) or self._by_layout.setdefault(layout, Entry(self.function, layout))

    def for_nodes(self, n: int) -> "Entry":
        """Return the entry that is compiled for graphs of n nodes."""
        return self.in_layout(layout_of(n))

    def _for_arguments(self, arguments: tuple[Any, ...]) -> "Entry":
        for argument in arguments:
            if layout := getattr(argument, "_layout", None):
                return self.in_layout(layout)
        return self

    @cached_property
    def _file(self) -> CacheFile | None:
        try:
            return _cache_file(self.function, self.layout.value)
        except OSError:  # it was defined at a prompt
            return None

    @property
    def is_being_compiled(self) -> bool:
        """Tell whether another process is compiling it now."""
        return self._file is not None and self._file.is_being_compiled

    @property
    def is_cached(self) -> bool:
        return self._file is not None and self._file.path.exists()

    @cached_property
    def address(self) -> int:
        def compile_it() -> CompileResult:
            signature = _signature(self.function, self.layout)
            return compile_for_c(self.function, signature, self.layout, **_OPTIONS)

        self._compiled = self._file.fetch(compile_it) if self._file else compile_it()
        return c_address(self._compiled)

    @cached_property
    def _c_function(self) -> Any:
        hints = get_type_hints(self.function)
        returned: Any = {int: ctypes.c_int64, float: ctypes.c_double}.get(hints.pop("return"))
        return ctypes.CFUNCTYPE(returned, *[ctypes.c_int64] * len(hints))(self.address)

    def bound_to(self, *structs: Any) -> Callable[[], float]:
        """Return a quicker way to call it again and again on these structs, which must stay alive."""
        return partial(self._for_arguments(structs)._c_function, *[struct.address for struct in structs])

    def __call__(self, *arguments: Any) -> Any:
        """Run it on structs and integers. ctypes releases the GIL, so workers keep their heartbeat."""
        function = self._for_arguments(arguments)._c_function
        return function(*[getattr(argument, "address", argument) for argument in arguments])


def entry(function: Callable[..., Any]) -> Entry:
    """Make a function an `Entry`, which Python can call. It takes structs and integers."""
    return Entry(function)


class _HelperCache(NullCache):
    """Gives a helper's dispatcher each version of it from our cache, which compiles those that it lacks."""

    def __init__(self, dispatcher: CPUDispatcher) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        arguments, returned = normalize_signature(signature)
        if not all(isinstance(getattr(kind, "dtype", kind), numba.types.Number) for kind in arguments):
            return None  # the names of other types may not tell them apart
        file = _cache_file(self._dispatcher.py_func, [str(kind) for kind in (*arguments, returned)])
        return file.fetch(partial(self._dispatcher._compiler.compile, arguments, returned))


def helper(function: Function) -> Function:
    """Compile a function that plug-ins call, whether those are compiled or not. It takes any types."""
    dispatcher = numba.njit(boundscheck=True)(function)
    if isinstance(dispatcher, CPUDispatcher):  # not so with NUMBA_DISABLE_JIT
        dispatcher._cache = _HelperCache(dispatcher)
    return cast(Function, dispatcher)
