"""What the compiled form of captured text depends on, besides that text.

The text only names installed packages, but Numba builds their functions and constants into the code.
"""

import os
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import psutil
from numba.core.typing.templates import builtin_registry

from sweep.capture.libraries import is_library
from sweep.capture.loading import packages_of

_PART_OF_THE_COMPILER = ("numba", "numpy")  # the cache has their versions in every key


class Surroundings(NamedTuple):
    """The installed code that a plug-in can reach."""

    distributions: list[str]  # all, with their versions: a package may use another, or extend Numba
    files: list[tuple[str, int, float]]  # of the packages that it uses, with sizes and times of change


def _distributions() -> list[str]:
    """Return the names of the folders that record what is installed, which is quicker than reading them."""
    names: set[str] = set()
    for folder in sys.path:
        with suppress(OSError):
            names |= {name for name in os.listdir(folder) if name.endswith((".dist-info", ".egg-info"))}
    return sorted(names)


def _files_of(package: str) -> list[Path]:
    if (spec := find_spec(package)) is None:
        return []
    if spec.submodule_search_locations is None:
        return [Path(spec.origin or "")]
    return sorted(path for folder in spec.submodule_search_locations for path in Path(folder).rglob("*.py"))


def _user_has_extended_numba() -> bool:
    """Return whether the user's own code has told Numba how to compile some function, with `@overload`."""
    templates = (*builtin_registry.functions, *builtin_registry.attributes)
    overloads = filter(None, (getattr(template, "_overload_func", None) for template in templates))
    modules = {overload.__module__ for overload in overloads} - {None}  # Numba generates a few without one
    return not all(map(is_library, modules))


_IMPORTED_AT = time.time()  # a forked worker has its parent's modules, which are older than itself


def surroundings_of(source: str) -> Surroundings | None:
    """Describe the text's surroundings, or return None if the disk may not show what this process would use.

    A package that has changed since the process began may have been imported before that.
    """
    packages = [package for package in packages_of(source) if package not in _PART_OF_THE_COMPILER]
    try:
        states = {str(path): path.stat() for package in packages for path in _files_of(package)}
        began = min(_IMPORTED_AT, psutil.Process().create_time())
    except (OSError, ImportError, ValueError, psutil.Error):
        return None
    files = [(path, state.st_size, max(state.st_mtime, state.st_ctime)) for path, state in states.items()]
    if any(changed > began for _, _, changed in files) or _user_has_extended_numba():
        return None
    return Surroundings(_distributions(), files)
