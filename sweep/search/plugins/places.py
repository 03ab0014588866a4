"""Finding the user's file and line at which a plug-in raised, although a copy of it ran."""

import os
import traceback
from collections import Counter
from collections.abc import Mapping
from types import CodeType

from sweep.capture.definitions import definition_of
from sweep.capture.libraries import is_library_path
from sweep.capture.loading import FILE_PREFIX
from sweep.capture.references import is_method, user_functions
from sweep.search.plugins.signatures import UserFunction

# The file and the first line of each function that a plug-in uses, by the names of the two.
Origins = Mapping[tuple[str, str], tuple[str, int]]
_PACKAGE = os.path.dirname(os.path.dirname(os.path.dirname(__file__))) + os.sep


def is_users_file(path: str) -> bool:
    """Return False for the code of Python, of a library and of this package, and for a plug-in's copy."""
    # Compiled extensions name their sources by relative paths, and the profiler names built-ins "~".
    not_a_file = ("<string>", "<frozen", "~", FILE_PREFIX)
    return not (path.startswith((_PACKAGE, *not_a_file)) or is_library_path(path) or path.endswith(".pyx"))


def _shortened(path: str) -> str:
    return path.removeprefix(os.getcwd() + os.sep)


def origins_of(name: str, plugin: UserFunction) -> Origins:
    """Return where the functions of a plug-in that has been captured were written."""
    functions = user_functions(name, plugin)
    namesakes = Counter(function.__code__.co_name for function in functions)
    origins = {}
    for function in functions:
        code = function.__code__
        if namesakes[code.co_name] == 1:
            # The copy of a function lacks its decorators, but that of a class is whole.
            line = code.co_firstlineno if is_method(function) else definition_of(function).node.lineno
            origins[name, code.co_name] = _shortened(code.co_filename), line
    return origins


def _plugin_of(code: CodeType) -> str | None:
    name = code.co_filename
    return name.removeprefix(FILE_PREFIX).removesuffix(">") if name.startswith(FILE_PREFIX) else None


def _place(path: str, line: int) -> str:
    return f', in "{path}", line {line}'


def place_of_definition(name: str, origins: Origins) -> str:
    """Return the end of a message that says where a plug-in was written, or "" if that is not known."""
    return _place(*origins[name, name]) if (name, name) in origins else ""


def place_of_error(error: BaseException, origins: Origins) -> str:
    """Return the end of a message that names the user's innermost line in an error's traceback, or ""."""
    place, copy, origin = "", None, ("", 0)
    for frame, line in traceback.walk_tb(error.__traceback__):
        code, path = frame.f_code, frame.f_code.co_filename
        if (plugin := _plugin_of(code)) is None:
            place = _place(_shortened(path), line) if is_users_file(path) else place
            continue
        is_nested = copy is not None and code.co_qualname.startswith(f"{copy.co_qualname}.<locals>.")
        if not is_nested:
            copy = code if (plugin, code.co_name) in origins else None
            origin = origins.get((plugin, code.co_name), origin)
        if copy is not None:
            place = _place(origin[0], origin[1] + line - copy.co_firstlineno)
    return place
