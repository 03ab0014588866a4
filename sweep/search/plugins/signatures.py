"""What a plug-in's arguments mean."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from sweep.errors import InputError

ARGUMENTS = {
    "init": ("tree", "graph", "rng"),
    "crossover": ("tree", "mother", "father", "graph", "rng"),
    "mutation": ("tree", "graph", "rng"),
    "objective": ("tree", "graph"),
    "exchange": ("tree", "graph", "u", "v", "removed"),
    "encoding": ("tree", "genes", "graph"),
    "algorithm": ("search", "graph", "rng"),
}


class Signature(NamedTuple):
    """The arguments after its role's own."""

    data: tuple[str, ...]  # those without a default
    defaults: dict[str, Any]  # numbers and booleans


def _passes_everything_on(function: Any) -> bool:
    return not inspect.isfunction(function) or bool(function.__code__.co_flags & inspect.CO_VARARGS)


def signature_of(role: str, name: str, function: Callable[..., Any]) -> Signature:
    """What a partial has fixed, other than a number, is a constant of the plug-in."""
    function = inspect.unwrap(function, stop=lambda wrapper: not _passes_everything_on(wrapper))
    parameters = list(
        inspect.signature(function, follow_wrapped=_passes_everything_on(function)).parameters.values()
    )
    fixed, own = parameters[: len(ARGUMENTS[role])], parameters[len(ARGUMENTS[role]) :]
    bound = function.keywords if isinstance(function, functools.partial) else {}
    own = [p for p in own if p.name not in bound or type(p.default) in (int, float, bool)]
    data = [p for p in own if p.default is p.empty and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    if (
        len(fixed) < len(ARGUMENTS[role])
        or any(p.default is not p.empty or p.kind is not p.POSITIONAL_OR_KEYWORD for p in fixed)
        or any(type(p.default) not in (int, float, bool) for p in own if p not in data)
    ):
        raise InputError(
            f"{name}: a custom {role} takes ({', '.join(ARGUMENTS[role])}), then any node or edge data by "
            "name, then any parameters of its own, each with a number or a boolean as its default"
        )
    return Signature(tuple(p.name for p in data), {p.name: p.default for p in own if p not in data})
