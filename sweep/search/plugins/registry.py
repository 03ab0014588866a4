"""The decorators that turn a function into a plug-in."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError
from sweep.search.plugins.source import standalone_source

ARGUMENTS = {
    "init": ("tree", "graph", "rng"),
    "crossover": ("tree", "mother", "father", "graph", "rng"),
    "mutation": ("tree", "graph", "rng"),
    "objective": ("tree", "graph"),
}


@dataclass(frozen=True)
class Custom:
    """A decorated function. Calling it calls the function."""

    role: str
    function: Callable[..., Any]

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def defaults(self) -> dict[str, Any]:
        return parameter_defaults(self.role, self.function)

    def source(self) -> str:
        """Read when a sweep is planned, so that it has the current helpers and constants."""
        return standalone_source(self.function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)


REGISTERED: dict[tuple[str, str], Custom] = {}


def parameter_defaults(role: str, function: Callable[..., Any]) -> dict[str, Any]:
    parameters = list(inspect.signature(function).parameters.values())
    fixed, own = parameters[: len(ARGUMENTS[role])], parameters[len(ARGUMENTS[role]) :]
    if (
        len(fixed) < len(ARGUMENTS[role])
        or any(p.default is not p.empty or p.kind is not p.POSITIONAL_OR_KEYWORD for p in fixed)
        or any(type(p.default) not in (int, float, bool) for p in own)
    ):
        raise InputError(
            f"{function.__name__}: a custom {role} takes ({', '.join(ARGUMENTS[role])}), "
            "then any parameters of its own, each with a number or a boolean as its default"
        )
    return {p.name: p.default for p in own}


def _register(role: str, function: Callable[..., Any]) -> Custom:
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function) or function.__name__ == "<lambda>":
        raise InputError(f"a custom {role} must be a function defined with def")
    parameter_defaults(role, function)
    REGISTERED[role, function.__name__] = custom = Custom(role, function)
    return custom


def initialisation(function: Callable[..., Any]) -> Custom:
    """Mark `function(tree, graph, rng, ...)`, which fills the parent array `tree`."""
    return _register("init", function)


def crossover(function: Callable[..., Any]) -> Custom:
    """Mark `function(tree, mother, father, graph, rng, ...)`, which changes `tree`, a copy of `mother`."""
    return _register("crossover", function)


def mutation(function: Callable[..., Any]) -> Custom:
    """Mark `function(tree, graph, rng, ...)`, which changes the parent array `tree`."""
    return _register("mutation", function)


def objective(function: Callable[..., Any]) -> Custom:
    """Mark `function(tree, graph, ...)`, which returns the cost to minimise."""
    return _register("objective", function)
