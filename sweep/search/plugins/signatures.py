"""The meaning of a plug-in's arguments."""

import functools
import inspect
from collections.abc import Callable
from typing import NamedTuple

from sweep.errors import InputError

# The arguments that each role's function starts with.
ARGUMENTS = {
    "init": ("tree", "graph", "rng"),
    "crossover": ("tree", "mother", "father", "graph", "rng"),
    "mutation": ("tree", "graph", "rng"),
    "objective": ("tree", "graph"),
    "exchange": ("tree", "graph", "u", "v", "removed"),
    "encoding": ("tree", "genes", "graph"),
    "algorithm": ("search", "graph", "rng"),
}
# A plug-in's arguments after those of its role are its author's choice, so no type can list them.
UserFunction = Callable[..., object]
_PARAMETER_TYPES = (int, float, bool)


class Signature(NamedTuple):
    """A plug-in's arguments after those of its role."""

    data: tuple[str, ...]  # those without a default, which ask for node or edge data
    defaults: dict[str, float]  # its parameters: numbers and booleans


def _passes_everything_on(function: UserFunction) -> bool:
    return not inspect.isfunction(function) or bool(function.__code__.co_flags & inspect.CO_VARARGS)


def signature_of(role: str, name: str, function: UserFunction) -> Signature:
    """Return a function's data and parameters, or raise InputError if it does not suit the role.

    What a partial has fixed, other than a number, is a constant of the plug-in.
    """
    function = inspect.unwrap(function, stop=lambda wrapper: not _passes_everything_on(wrapper))
    signature = inspect.signature(function, follow_wrapped=_passes_everything_on(function))
    arguments, count = list(signature.parameters.values()), len(ARGUMENTS[role])
    bound = function.keywords if isinstance(function, functools.partial) else {}
    fits = len(arguments) >= count and all(
        argument.default is argument.empty and argument.kind is argument.POSITIONAL_OR_KEYWORD
        for argument in arguments[:count]
    )
    data, defaults = [], {}
    for argument in arguments[count:]:
        is_named = argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
        if type(argument.default) in _PARAMETER_TYPES:
            defaults[argument.name] = argument.default
        elif argument.name in bound:
            continue
        elif argument.default is argument.empty and is_named:
            data.append(argument.name)
        else:
            fits = False
    if not fits:
        raise InputError(
            f"{name}: a custom {role} takes ({', '.join(ARGUMENTS[role])}), then any node or edge data by "
            "name, then any parameters of its own, each with a number or a boolean as its default"
        )
    return Signature(tuple(data), defaults)
