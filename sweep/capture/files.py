"""Running a study's plug-in files with its own helper modules, as they are on disk now."""

import contextlib
import importlib
import itertools
import linecache
import os
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

import psutil

from sweep.capture.libraries import is_library, is_library_path
from sweep.errors import InputError

_one_study_at_a_time = threading.RLock()


class _FromSource(SourceFileLoader):
    """A loader that ignores cached bytecode, which hides an edit of equal length in the same second."""

    def get_code(self, name: str) -> Any:
        linecache.updatecache(self.path)
        return self.source_to_code(self.get_data(self.path), self.path)


class _Finder:
    """An import hook that loads the user's modules by `_FromSource`, and leaves the others alone."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if top == "sweep" or top in sys.builtin_module_names:
            return None
        spec = PathFinder.find_spec(name, path)
        if not spec or type(spec.loader) is not SourceFileLoader or is_library_path(spec.origin or ""):
            return None
        spec.loader = _FromSource(name, str(spec.origin))
        return spec


def user_modules() -> dict[str, str]:
    """Return the file, or a namespace package's folder, of each imported module of the user's."""
    places = {}
    for name, module in list(sys.modules.items()):
        spec = getattr(module, "__dict__", {}).get("__spec__")
        if spec is None or name in ("__main__", "__mp_main__") or is_library(name.partition(".")[0]):
            continue
        with contextlib.suppress(KeyError):  # a namespace package whose parent is gone
            place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
            if place and (place.endswith(".py") or not spec.origin) and not is_library_path(place):
                places[name] = place
    return places


def _may_be_edited(name: str, path: str) -> bool:
    """Return whether a module's file may have changed since it was imported.

    That was when its bytecode was written, or else after this process started.
    """
    try:
        bytecode = getattr(sys.modules[name], "__cached__", None) or ""
        written = os.path.getmtime(bytecode) if os.path.exists(bytecode) else 0
        return path.endswith(".py") and os.path.getmtime(path) >= max(written, psutil.Process().create_time())
    except OSError:
        return True


def _outdated(folders: Sequence[str]) -> set[str]:
    """Return the imported modules that this study must not get. The others stay, with values set on them."""
    modules = user_modules()

    def root(name: str) -> Path:
        path = Path(modules[name])
        return path.parents[min(name.count(".") + (path.stem == "__init__"), len(path.parents) - 1)]

    # A module may have taken constants from an edited one beside it.
    edited = {root(name) for name, path in modules.items() if _may_be_edited(name, path)}
    shadowed = {
        name
        for name in modules
        if "." not in name and PathFinder.find_spec(name, folders) and str(root(name)) not in folders
    }
    return {name for name in modules if root(name) in edited or name.partition(".")[0] in shadowed}


@contextlib.contextmanager
def study_folders(folders: list[str]) -> Iterator[None]:
    """Let imports find the modules in these folders, as they are now. Afterwards restore what was there."""
    with _one_study_at_a_time:
        importlib.invalidate_caches()
        hidden = {name: sys.modules.pop(name) for name in _outdated(folders)}
        kept, path = set(sys.modules), list(sys.path)
        sys.path[:0] = folders
        sys.meta_path.insert(0, _Finder)
        try:
            yield
        finally:
            sys.meta_path.remove(_Finder)
            for name in user_modules().keys() - kept:
                del sys.modules[name]
            sys.modules.update(hidden)
            sys.path[:] = path


def _run(name: str, path: Path) -> dict[str, Any]:
    if not (path.is_file() or name.endswith(".py")):
        return vars(importlib.import_module(name))
    namespace = {"__name__": "sweep_plugin_file", "__file__": str(path)}
    exec(_FromSource(name, str(path)).get_code(name), namespace)
    return namespace


def run_files(paths: Mapping[str, Path]) -> list[dict[str, Any]]:
    """Run each file, or else import the module of that name, and return the names that each defines."""
    namespaces = []
    for folder, names in itertools.groupby(paths, lambda name: str(paths[name].parent)):
        with study_folders([folder]):
            for name in names:
                try:
                    namespaces.append(_run(name, paths[name].resolve()))
                except Exception as error:
                    raise InputError(
                        f"plugins: {name} could not be loaded: {type(error).__name__}: {error}"
                    ) from None
    return namespaces
