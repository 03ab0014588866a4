"""Everything that a live function can reach."""

import builtins
import dis
import functools
import inspect
import random
import types
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from sweep.capture.libraries import is_library, is_library_method, library_name

OTHER_GENERATOR = "draws from another random generator than `rng`, so its results could not be reproduced"
Cached: Any = type(functools.cache(abs))
CONTAINERS = (list, tuple, set, frozenset, dict)
SCALARS = (type(None), bool, int, float, complex, str, bytes, range)


class Uncapturable(Exception):
    """The reason why a function cannot be captured. Its message continues "plug-in NAME"."""


class Marked:
    """A function under one of our decorators, which add nothing to what it computes."""

    function: Any


def bare(value: Any) -> Any:
    """Return the value without our decorators, and a user's function without Numba's: we compile it."""
    if isinstance(value, Marked):
        return bare(value.function)
    if isinstance(value, Dispatcher) and not is_library(value.py_func.__module__):
        _check_declared_types(value)
        return value.py_func
    return value


def _check_declared_types(dispatcher: Any) -> None:
    """Refuse types in Numba's decorator that convert values, since a copy of the function would not."""
    converts = bool(dispatcher.locals)
    signatures = [] if dispatcher._can_compile else dispatcher.nopython_signatures
    for declared in signatures:
        inferred = numba.njit(declared.args)(dispatcher.py_func).nopython_signatures[0].return_type
        converts |= any(getattr(kind, "bitwidth", 64) < 64 for kind in declared.args)
        converts |= isinstance(inferred, numba.types.Float) and inferred != declared.return_type
        converts |= getattr(declared.return_type, "bitwidth", 64) < getattr(inferred, "bitwidth", 64)
    if converts:
        raise Uncapturable(
            f"uses {dispatcher.__name__}, whose declared Numba types convert its values. "
            "Drop the types from the decorator, and convert in its body"
        )


def _global_names(code: types.CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def global_names(function: Any) -> list[str]:
    return sorted(set(_global_names(function.__code__)))


def closure_cells(function: Any) -> dict[str, types.CellType]:
    return dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))


def is_filled(cell: types.CellType) -> bool:
    return cell != types.CellType()


def bindings(function: Any) -> dict[str, Any]:
    """Return the values of the outer names that the function uses, other than built-ins.

    What it takes from a module of the user's is among them, under names such as "helpers.fee".
    """
    of_module = {
        name: function.__globals__[name] for name in global_names(function) if name in function.__globals__
    }
    values = of_module | {
        name: cell.cell_contents for name, cell in closure_cells(function).items() if is_filled(cell)
    }
    return with_module_attributes(values, set(_attribute_names(function.__code__)))


def _attribute_names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _attribute_names(constant)


def is_user_module(value: Any) -> bool:
    return inspect.ismodule(value) and not is_library(value.__name__)


def with_module_attributes(values: dict[str, Any], names: set[str]) -> dict[str, Any]:
    """Add each of these names that one of the user's modules among the values has, and so on downwards."""
    values, waiting = dict(values), [(name, value, ()) for name, value in values.items()]
    while waiting:
        path, module, outer = waiting.pop(0)
        if is_user_module(module) and module not in outer:
            for name in sorted(names & vars(module).keys()):
                values[f"{path}.{name}"] = vars(module)[name]
                waiting.append((f"{path}.{name}", vars(module)[name], (*outer, module)))  # type: ignore[arg-type]
    return values


def is_user_class(value: Any) -> bool:
    return inspect.isclass(value) and not is_library(value.__module__)


def is_method(function: Any) -> bool:
    """Return whether a function was written in the body of a class."""
    return function.__code__.co_qualname.rpartition(".")[0].rpartition(".")[2] not in ("", "<locals>")


def look_up(function: Any, name: str) -> Any:
    if name in closure_cells(function):
        return bindings(function).get(name)
    return function.__globals__.get(name, getattr(builtins, name, None))


def _is_generator(value: Any) -> bool:
    home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
    owner = getattr(value, "__self__", value)
    return isinstance(owner, random.Random) or any(
        module in ("random", "secrets") or str(module).startswith("numpy.random")
        for module in (home, type(owner).__module__)
    )


def is_array(value: Any) -> bool:
    return (type(value) is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biuf"


def _parts(name: str, value: Any) -> list[tuple[str, Any]]:
    """Return the values that this one refers to, each with a name for messages. Refuse an unknown kind."""
    if _is_generator(value):
        raise Uncapturable(OTHER_GENERATOR)
    if inspect.ismodule(value):  # `bindings` has what is used of one of the user's
        return []
    if is_array(value) or library_name(value) or is_library_method(value):
        return []
    if type(value) in CONTAINERS:
        items = [*value, *value.values()] if isinstance(value, dict) else value
        return [(f"an item of {name}", item) for item in items]
    if type(value) is functools.partial:
        return [(name, value.func), (f"the arguments of {name}", [value.args, value.keywords])]
    if isinstance(value, Cached):
        return [(name, value.__wrapped__)]
    if inspect.isfunction(value):
        defaults = (f"the defaults of {name}", [value.__defaults__, value.__kwdefaults__])
        return [*bindings(value).items(), defaults, *((f"{name}.{k}", v) for k, v in vars(value).items())]
    from sweep.capture import classes  # which builds on this module

    if is_user_class(value):
        return classes.parts_of_class(value)
    if is_user_class(type(value)) and (state := classes.state_of(value)) is not None:
        return [(name, type(value)), *((f"{name}.{key}", item) for key, item in state.items())]
    raise Uncapturable(
        f"uses {name}, a {type(value).__name__}. It can use functions, classes and their objects, numbers, "
        "strings, NumPy arrays, containers of these, and installed packages. Make it inside the function"
    )


def user_functions(name: str, root: Any) -> list[Any]:
    """Return the user's functions that `root` reaches. Refuse it if it reaches what cannot be captured."""
    seen: dict[int, Any] = {}
    waiting = [(name, root)]
    while waiting:
        name, value = waiting.pop()
        if type(value) not in SCALARS and id(value := bare(value)) not in seen:
            seen[id(value)] = value
            waiting += _parts(name, value)
    return [value for value in seen.values() if inspect.isfunction(value) and not library_name(value)]
