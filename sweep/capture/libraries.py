"""Telling installed packages, which a capture only names, from the user's own code, which it holds."""

import ast
import functools
import inspect
import os
import sys
import sysconfig
from functools import cache
from importlib import metadata
from typing import Any

_FOLDERS = tuple(
    os.path.normcase(sysconfig.get_path(kind)) for kind in ("stdlib", "platstdlib", "purelib", "platlib")
)


def is_library_path(path: str) -> bool:
    return os.path.normcase(path).startswith(_FOLDERS) or "site-packages" in path


def is_library(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return False
    return (
        module.__name__ in sys.builtin_module_names
        or module.__name__.partition(".")[0] == "sweep"
        or is_library_path(getattr(module, "__file__", None) or "")
    )


def library_name(value: Any) -> tuple[str, str] | None:
    """Return the module and the name by which an installed package offers this very object, or None."""
    home, name = getattr(value, "__module__", None), getattr(value, "__name__", None)
    if isinstance(name, str) and is_library(home) and getattr(sys.modules[str(home)], name, None) is value:
        return str(home), name
    # Stores hold copies of whatever can be copied, so only the rest is looked up: ufuncs, SciPy's `norm`.
    is_copied = (
        inspect.isfunction(value) or hasattr(value, "cache_parameters") or type(value) is functools.partial
    )
    if (
        callable(value)
        and not is_copied
        and not inspect.isclass(value)
        and is_library(type(value).__module__)
    ):
        return _exported_name(value)
    return None


def _exported_name(value: Any) -> tuple[str, str] | None:
    """Find an object that does not know its own name among the loaded packages' public names.

    The choice is part of a cell's identity, so it must not depend on what else has been imported. A module
    that lists the name in `__all__` goes before one that merely uses it, and a short path before a long one.
    """
    candidates = [
        (name not in vars(module).get("__all__", ()), "._" in f".{home}", home.count("."), home, name)
        for home, module in list(sys.modules.items())
        if inspect.ismodule(module)
        for name, other in list(vars(module).items())
        if other is value and not name.startswith("_") and is_library(home)
    ]
    return min(candidates)[-2:] if candidates else None


def is_library_method(value: Any) -> bool:
    """Return whether this is a method of an object that an installed package offers, such as `norm.cdf`."""
    owner = getattr(value, "__self__", None)
    return bool(
        (inspect.ismethod(value) or inspect.isbuiltin(value))
        and library_name(owner)
        and getattr(owner, value.__name__, None) == value
    )


def imports_in(tree: ast.AST) -> set[str]:
    """Return the modules that the code imports, as they are written. A relative one starts with dots."""
    modules: set[str] = set()
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                modules |= {alias.name for alias in names}
            case ast.ImportFrom(module=module, level=level):
                modules.add("." * level + (module or ""))
            case ast.Call(
                func=ast.Name(id="__import__" | "import_module") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name)), *_],
            ):
                modules.add(name)
    return modules


_distributions = cache(metadata.packages_distributions)


@cache
def version_of(package: str) -> str | None:
    """Return the version of the distribution that provides this top-level module, or None."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        providers = sorted(set(_distributions().get(package, [])))
        return " ".join(map(metadata.version, providers)) or None
