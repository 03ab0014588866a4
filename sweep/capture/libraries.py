"""Telling installed packages, which a capture only names, from the user's own code, which it holds."""

import ast
import sys
import sysconfig
from functools import cache
from importlib import metadata
from typing import Any

_FOLDERS = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib"))


def is_library_path(path: str) -> bool:
    return path.startswith(_FOLDERS) or "site-packages" in path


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
    """The module and the name by which an installed package offers this very object."""
    home, name = getattr(value, "__module__", None), getattr(value, "__name__", None)
    if isinstance(name, str) and is_library(home) and getattr(sys.modules[str(home)], name, None) is value:
        return str(home), name
    return None


def imports_in(tree: ast.AST) -> set[str]:
    """Modules as they are written; a relative one starts with its dots."""
    found: set[str] = set()
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                found |= {alias.name for alias in names}
            case ast.ImportFrom(module=module, level=level):
                found.add("." * level + (module or ""))
            case ast.Call(
                func=ast.Name(id="__import__" | "import_module") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name)), *_],
            ):
                found.add(name)
    return found


_distributions = cache(metadata.packages_distributions)


@cache
def version_of(package: str) -> str | None:
    """Of the distribution that provides this top-level module."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        providers = sorted(set(_distributions().get(package, [])))
        return " ".join(map(metadata.version, providers)) or None
