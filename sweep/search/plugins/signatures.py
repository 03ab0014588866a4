"""The meaning of a plug-in's arguments."""

import functools
import inspect
from collections.abc import Callable
from typing import NamedTuple

from sweep.errors import InputError
from sweep.types import Scalar

# The arguments that each role's function starts with.
ARGUMENTS = {
    "init": ("tree", "graph", "rng"),
    "crossover": ("tree", "mother", "father", "graph", "rng"),
    "mutation": ("tree", "graph", "rng"),
    "objective": ("tree", "graph"),
    "exchange": ("tree", "graph", "u", "v", "removed"),
    "encoding": ("tree", "genes", "graph"),
    "algorithm": ("search", "graph", "rng"),
    "measure": ("tree", "graph"),
    "generator": ("n", "rng"),
    "solver": ("graph", "evaluate", "seed"),
}
# These are never compiled. So a parameter may also be text, and any other default is simply left as it is.
IN_PYTHON = ("measure", "generator", "solver")
# A plug-in's arguments after those of its role are its author's choice, so no type can list them.
UserFunction = Callable[..., object]
_PARAMETER_TYPES = (int, float, bool)


class Signature(NamedTuple):
    """A plug-in's arguments after those of its role."""

    data: tuple[str, ...]  # those without a default, which ask for node or edge data
    defaults: dict[str, Scalar]  # its parameters
    is_noisy: bool = False  # it is an objective that takes `rng`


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
        if type(argument.default) in _PARAMETER_TYPES or (
            role in IN_PYTHON and type(argument.default) is str
        ):
            defaults[argument.name] = argument.default
        elif argument.name in bound or (role in IN_PYTHON and argument.default is not argument.empty):
            continue
        elif argument.default is argument.empty and is_named:
            data.append(argument.name)
        else:
            fits = False
    if not fits or (role == "generator" and data):
        of_graph = "" if role == "generator" else "then any of the graph's data by name, "
        kinds = "a number, a boolean or text" if role in IN_PYTHON else "a number or a boolean"
        raise InputError(
            f"{name}: a custom {role} takes ({', '.join(ARGUMENTS[role])}), {of_graph}then any parameters of "
            f"its own, each with {kinds} as its default"
        )
    if is_noisy := role == "objective" and "rng" in data:
        data.remove("rng")
    return Signature(tuple(data), defaults, is_noisy)
