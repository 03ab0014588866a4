"""A user's function as the text of a module that stands alone.

That text is the function's identity, what workers receive, and what the store keeps. It holds every
helper and constant that the function uses, so that editing any of them changes it.
"""

from collections.abc import Callable
from typing import Any

from sweep.capture.flat import flat_source
from sweep.capture.guard import watched
from sweep.capture.hazards import check_function
from sweep.capture.likeness import difference
from sweep.capture.linked import linked_source
from sweep.capture.loading import load
from sweep.capture.references import Uncapturable, user_functions
from sweep.errors import InputError


def _unlike(source: str, name: str, function: Any) -> str | None:
    """Return how the function that `source` defines differs from the live one, or None."""
    outside: list[str] = []
    try:
        copy = watched(outside, load, source, name)
    except Exception as error:  # such as a default that is computed from a name that is gone
        return f"{type(error).__name__}: {error}"
    return outside[0] if outside else difference(function, copy, name, source)


def standalone_source(name: str, function: Callable[..., Any]) -> str:
    """Return a module's text that defines a copy of the function under `name`, or refuse the function.

    It has the flat layout where that is faithful, as it reads best and stores hold it; else the linked one.
    """
    try:
        for reached in user_functions(name, function):
            check_function(reached)
        flat = flat_source(name, function)
        if flat is not None and not _unlike(flat, name, function):
            return flat
        linked = linked_source(name, function)
        if reason := _unlike(linked, name, function):
            raise Uncapturable(f"cannot be copied faithfully ({reason}). Use plain functions and constants")
        return linked
    except Uncapturable as error:
        raise InputError(f"plug-in {name} {error}") from None
