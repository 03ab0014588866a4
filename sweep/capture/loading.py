"""Turning captured text, in either layout, back into a function."""

import __future__

import ast
import functools
import inspect
import sys
import types
from collections.abc import Callable
from typing import Any

from sweep.capture.classes import restored
from sweep.capture.definitions import nested_codes
from sweep.capture.libraries import imports_in, version_of
from sweep.source_text import parse_lines, with_definitions

MODULE_NAME = "sweep_plugin"
FILE_PREFIX = "<plug-in "
# `dataclass` looks a class's module up, to read annotations that are text.
sys.modules.setdefault(MODULE_NAME, types.ModuleType(MODULE_NAME))
_FLAGS = __future__.annotations.compiler_flag  # annotations may name things that were not captured


def parse_definition(text: str) -> Any:
    """Return the node of one def, indented or not, or of one lambda."""
    node = parse_lines(text)
    return node.value if isinstance(node, ast.Expr) else node


@functools.lru_cache(maxsize=1024)
def code_of(text: str, free: tuple[str, ...], name: str = "") -> types.CodeType:
    """Compile a definition, with the names in `free` taken from a closure. Its defaults are left out."""
    node = parse_definition(text)
    node.args.defaults, node.args.kw_defaults = [], [None] * len(node.args.kw_defaults)
    defined_name = getattr(node, "name", "<lambda>")
    # Otherwise a function that calls itself would look for its name in the closure.
    scope = "pass" if defined_name in (*free, "<lambda>") else f"global {defined_name}"
    outer: Any = ast.parse(f"def _outer({', '.join(free)}):\n {scope}")
    outer.body[0].body.append(ast.Expr(node) if isinstance(node, ast.Lambda) else node)
    module = compile(ast.fix_missing_locations(outer), f"{FILE_PREFIX}{name}>", "exec", _FLAGS, True)
    return next(code for code in nested_codes(module) if code.co_name == defined_name)


def is_linked(copy: Any) -> bool:
    """Return whether a copy has the linked layout. A flat one's globals are the namespace of `load`."""
    return copy.__globals__.get("_cell") is not types.CellType


@functools.lru_cache(maxsize=64)
def _compiled(source: str, name: str) -> types.CodeType:
    return compile(source, f"{FILE_PREFIX}{name}>", "exec", _FLAGS, True)


def load(source: str, name: str, wrap: Callable[[Any], Any] | None = None) -> Any:
    """Return a fresh copy, which shares no state with another. `wrap` is applied to each function in it."""

    def function(module: dict[str, Any], closure: dict[str, Any], lines: list[str], *defaults: Any) -> Any:
        code = code_of("\n".join(lines), tuple(closure), name)
        copy = types.FunctionType(code, module, closure=tuple(closure[key] for key in code.co_freevars))
        copy.__defaults__, copy.__kwdefaults__ = defaults
        return wrap(copy) if wrap else copy

    def attributes(target: Any, values: dict[str, Any]) -> None:
        for key, value in values.items():
            if not (wrap and key == "__wrapped__"):  # Numba would take the signature from there
                setattr(getattr(target, "py_func", target) if wrap else target, key, value)

    def make_class(module: dict[str, Any], lines: list[str]) -> Any:
        statement: Any = parse_lines("\n".join(lines))
        exec(compile(ast.Module([statement], []), f"{FILE_PREFIX}{name}>", "exec", _FLAGS, True), module)
        return module[statement.name]

    def own_module(_: str) -> types.ModuleType:
        module = types.ModuleType(MODULE_NAME)
        module.__builtins__ = __builtins__  # type: ignore[attr-defined]
        return module

    namespace: dict[str, Any] = {
        "__name__": MODULE_NAME,
        "_module": lambda: {"__name__": MODULE_NAME, "__builtins__": __builtins__},
        "_cell": types.CellType,
        "_function": function,
        "_class": make_class,
        "_object": restored,
        "_own_module": own_module,
        "_attributes": attributes,
        "_partial": functools.partial,
        "_cached": functools.lru_cache,
    }
    exec(_compiled(source, name), namespace)
    if wrap:
        for key, value in list(namespace.items()):
            if inspect.isfunction(value) and value.__globals__ is namespace:
                namespace[key] = wrap(value)
    return namespace[name]


@functools.lru_cache(maxsize=64)
def imports_of(source: str) -> set[str]:
    """Return the modules that captured text imports, in its functions' bodies too."""
    return imports_in(with_definitions(source))


def packages_of(source: str) -> list[str]:
    """Return the top-level packages that the text uses, but for Python's own and this one."""
    packages = {name.partition(".")[0] for name in imports_of(source)}
    return sorted(packages - {"", "sweep", *sys.stdlib_module_names})


def package_versions(source: str) -> dict[str, str]:
    """Return the versions of those of the text's packages that are installed."""
    return {package: version for package in packages_of(source) if (version := version_of(package))}
