"""Pickling a function with the user's own modules and classes, for a process that cannot import those.

Unlike captured text, this takes any code. But it is no identity, and does not outlast a version of Python.
"""

import copyreg
import dis
import importlib
import io
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from sweep.capture.definitions import nested_codes
from sweep.capture.files import study_folders, user_modules
from sweep.capture.libraries import is_library, is_library_path

_registering = threading.Lock()  # cloudpickle's list of modules belongs to the whole process


def _with_classes(name: str, classes: dict[str, type]) -> ModuleType:
    module = importlib.import_module(name)
    vars(module).update(classes)
    return module


def _code_in_file(make: Callable[..., CodeType], arguments: tuple[object, ...], path: str) -> CodeType:
    return make(*arguments).replace(co_filename=path)


class _Pickler(cloudpickle.Pickler):
    """A pickler that notes what the user's functions import in their bodies, and from which folders."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.imports: dict[str, str] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType) and not is_library(value.__module__):
            folder = str(Path(value.__code__.co_filename).parent)
            for code in (value.__code__, *nested_codes(value.__code__)):
                names = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
                self.imports |= dict.fromkeys(filter(None, names), folder)
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which an error must give
            return _code_in_file, (*self.dispatch_table[CodeType](value), value.co_filename)
        if isinstance(value, ModuleType) and is_library(value.__name__):
            # DEAP's `creator.create` puts the user's classes into the library's own module.
            made = {name: item for name, item in vars(value).items() if type(item) in copyreg.dispatch_table}
            if classes := {name: item for name, item in made.items() if isinstance(item, type)}:
                return _with_classes, (value.__name__, classes)
        return super().reducer_override(value)


def _dumps(content: object) -> tuple[bytes, dict[str, str]]:
    with _registering, ExitStack() as stack:
        for name in user_modules().keys() - cloudpickle.list_registry_pickle_by_value():
            if sys.modules[name].__name__ == name:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        (pickler := _Pickler(file := io.BytesIO())).dump(content)
    return file.getvalue(), pickler.imports


def _own_modules(name: str, folder: str) -> dict[str, ModuleType]:
    """Import a module if it is the user's, and return the modules of its package by name."""
    top = name.partition(".")[0]
    spec = None if top == "sweep" or is_library(top) else PathFinder.find_spec(top, [folder, *sys.path])
    if not spec or any(map(is_library_path, [spec.origin or "", *(spec.submodule_search_locations or ())])):
        return {}
    with study_folders([folder]):
        importlib.import_module(name)
        return {other: module for other, module in sys.modules.items() if other.partition(".")[0] == top}


def pickled_whole(function: Callable[..., Any]) -> bytes:
    """Return the function as bytes for `unpickled`."""
    modules: dict[str, ModuleType] = {}
    imported: list[str] = []
    while True:
        data, imports = _dumps((function, modules, imported))
        if not (new := [name for name in imports if name not in imported]):
            return data
        for name in new:
            imported.append(name)
            modules = _own_modules(name, imports[name]) | modules


def unpickled(data: bytes) -> Any:
    """Return a fresh copy of the function. What its body imports is imported now, and not on its time."""
    function, modules, imported = pickle.loads(data)
    sys.modules.update(modules)
    for name in imported:
        with suppress(Exception):  # the function may not need it, and else fails at its own line
            importlib.import_module(name)
    return function
