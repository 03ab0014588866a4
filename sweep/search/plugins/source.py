"""A plug-in as the text of a module that stands alone.

That text is the plug-in's identity, what workers receive, and what the store keeps. It holds the
function and every helper and constant that it uses, so that editing any of them changes it.
"""

import ast
import dis
import inspect
import sys
import sysconfig
import textwrap
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sweep.errors import InputError

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib"))
_OWN_GENERATOR = "draws from another random generator than `rng`, so its results could not be reproduced"


def standalone_source(function: Callable[..., Any]) -> str:
    collector = _Collector(function.__name__)
    collector.add(function.__name__, function)
    return "\n".join(collector.statements) + "\n"


def _is_library(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return False
    path = getattr(module, "__file__", None) or ""
    built_in = module.__name__ in sys.builtin_module_names
    return (
        built_in
        or module.__name__.partition(".")[0] == "sweep"
        or path.startswith(_LIBRARY_FOLDERS)
        or "site-packages" in path
    )


def _global_names(code: types.CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _global_names(constant)


def _literal(value: Any) -> str | None:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return f"__import__('numpy').array({_literal(value.tolist())}, '{value.dtype.name}')[()]"
    if isinstance(value, float) and not np.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (bool, int, float, str, bytes):
        return repr(value)
    if type(value) not in (list, tuple, set, dict):
        return None
    items = [_literal(item) for item in (value.items() if isinstance(value, dict) else value)]
    if None in items:
        return None
    texts = sorted(map(str, items)) if isinstance(value, set) else map(str, items)
    return f"{type(value).__name__}([{', '.join(texts)}])"


class _Collector:
    def __init__(self, plugin: str) -> None:
        self.plugin = plugin
        self.statements: list[str] = []
        self.values: dict[str, Any] = {}

    def refuse(self, reason: str) -> InputError:
        return InputError(f"plug-in {self.plugin} {reason}")

    def add(self, name: str, value: Any) -> None:
        value = getattr(value, "function", value) if type(value).__name__ == "Custom" else value
        home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
        if not _is_library(home):
            value = getattr(value, "py_func", value)
        if name in self.values:
            if self.values[name] is not value:
                raise self.refuse(f"uses two different things named {name}; rename one")
            return
        self.values[name] = value
        owner = type(getattr(value, "__self__", value)).__module__
        if any(module == "random" or str(module).startswith("numpy.random") for module in (home, owner)):
            raise self.refuse(_OWN_GENERATOR)
        self.statements.append(self._define(name, value, home))

    def _define(self, name: str, value: Any, home: str | None) -> str:
        if inspect.ismodule(value):
            if not _is_library(home):
                raise self.refuse(
                    f"uses the module {home}, which workers may lack. "
                    f"Write `from {home} import ...`, and those functions travel with it"
                )
            return f"import {home} as {name}"
        if (literal := _literal(value)) is not None:
            return f"{name} = {literal}"
        own_name = getattr(value, "__name__", "")
        if _is_library(home) and getattr(sys.modules[str(home)], own_name, None) is value:
            return f"from {home} import {own_name} as {name}"
        if inspect.isfunction(value) and own_name != "<lambda>":
            return self._function(name, value)
        raise self.refuse(
            f"uses {name}, a {type(value).__name__}. It can use functions defined with def, numbers, "
            "strings, arrays, containers of these, and installed packages"
        )

    def _function(self, name: str, function: Any) -> str:
        try:
            text = textwrap.dedent(inspect.getsource(function))
            definition = ast.parse(text).body[0]
        except (OSError, SyntaxError):
            raise self.refuse(
                f"needs the source of {name}, which Python has not kept. Define it in a file or a notebook"
            ) from None
        assert isinstance(definition, ast.FunctionDef)
        for node in ast.walk(definition):
            imported = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            through_numpy = isinstance(node, ast.Attribute) and node.attr == "random"
            if "random" in imported or (
                through_numpy and function.__globals__.get(getattr(node.value, "id", None)) is np  # type: ignore[attr-defined]
            ):
                raise self.refuse(_OWN_GENERATOR)
        visible = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
        used = {*_global_names(function.__code__), *function.__code__.co_freevars}
        for default in [*definition.args.defaults, *filter(None, definition.args.kw_defaults)]:
            used |= {node.id for node in ast.walk(default) if isinstance(node, ast.Name)}
        for other in sorted(used & visible.keys()):
            self.add(other, visible[other])
        without_decorators = "\n".join(text.splitlines()[definition.lineno - 1 :])
        return without_decorators + (f"\n{name} = {definition.name}" if name != definition.name else "")
