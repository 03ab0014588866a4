"""A function that Numba has compiled, as bytes that another process can load.

Numba names a function's symbols with a counter of the process that compiles it. So two versions of one
plug-in, compiled by two processes, get the same names, and a linker that holds both would run the first in
the place of the second. Each loaded function therefore gets a linker and constants of its own.
"""

import io
import pickle
from typing import Any

from llvmlite.binding import address_of_symbol
from numba.core.codegen import JITCPUCodegen
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_loaded: list[CompileResult] = []  # keeps their memory alive, since callers hold bare addresses


def _outside_symbols(result: CompileResult) -> list[str]:
    module = result.library._final_module
    declared = (value.name for value in (*module.functions, *module.global_variables) if value.is_declaration)
    return [name for name in declared if not name.startswith("llvm.")]


def to_bytes(result: CompileResult) -> bytes | None:
    """Return the code as bytes, or None if it only works in this process.

    That is so if it holds an address, as of a large constant array or a ctypes function, or if it needs
    something that compiling has set up, such as Numba's threads or the links between recursive functions.
    """
    symbols = _outside_symbols(result)
    if result.library.has_dynamic_globals or result.lifted or result.reload_init:
        return None
    if not all(map(address_of_symbol, symbols)):
        return None
    try:
        return pickle.dumps((symbols, dumps(result._reduce())))
    except Exception:  # whatever pickle makes of a constant that it cannot handle
        return None


def _own_environment(module: str, constants: list[Any], name: str) -> Environment:
    environment = Environment({"__name__": module})  # the code needs no globals, and importing is slow
    environment.consts[:], environment.env_name = constants, name
    return environment


class _Unpickler(pickle.Unpickler):
    """Rebuilds a function's Python constants, which Numba would share with any function of the same name."""

    def find_class(self, module: str, name: str) -> Any:
        is_environment = (module, name) == (Environment.__module__, "_rebuild_env")
        return _own_environment if is_environment else super().find_class(module, name)


def from_bytes(content: bytes) -> CompileResult:
    """Load what `to_bytes` returned. Raise LookupError if this process lacks a symbol that it needs."""
    symbols, pickled = pickle.loads(content)
    context = cpu_target.target_context
    rtsys.initialize(context)
    if not all(map(address_of_symbol, symbols)):
        context.refresh()  # loads the rest of Numba, which is slow and seldom needed
    if lacking := [name for name in symbols if not address_of_symbol(name)]:
        raise LookupError(lacking[0])  # LLVM would end the process
    alone = context.subtarget(_internal_codegen=JITCPUCodegen("sweep.cached"))
    _loaded.append(result := CompileResult._rebuild(alone, *_Unpickler(io.BytesIO(pickled)).load()))
    return result


@global_compiler_lock
def c_address(result: CompileResult) -> int:
    """Return the address of a function that was compiled to be called from C."""
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name))
