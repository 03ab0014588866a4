"""The decorators that turn a function into a plug-in."""

import functools
import inspect
import keyword
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from sweep.capture import standalone_source
from sweep.capture.references import Cached, Marked, Uncapturable, bare
from sweep.errors import InputError

ARGUMENTS = {
    "init": ("tree", "graph", "rng"),
    "crossover": ("tree", "mother", "father", "graph", "rng"),
    "mutation": ("tree", "graph", "rng"),
    "objective": ("tree", "graph"),
}


@dataclass(frozen=True)
class Custom(Marked):
    """A decorated function. Calling it calls the function."""

    role: str
    function: Callable[..., Any]

    @property
    def name(self) -> str:
        function = self.function
        while not hasattr(function, "__name__"):
            function = bare(function.func)  # type: ignore[attr-defined]
        return function.__name__

    @property
    def defaults(self) -> dict[str, Any]:
        return parameter_defaults(self.role, self.name, self.function)

    def source(self) -> str:
        """Read when a sweep is planned, so that it has the current helpers and constants."""
        return standalone_source(self.name, self.function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)


# By role and name, the last that was decorated outside a spec's `plugins`.
REGISTERED: dict[tuple[str, str], Custom] = {}
_collector: ContextVar[list[Custom] | None] = ContextVar("collector", default=None)


@contextmanager
def collecting() -> Iterator[list[Custom]]:
    """What is decorated in the block goes to this list instead of REGISTERED."""
    token = _collector.set(found := [])  # type: ignore[var-annotated]
    try:
        yield found
    finally:
        _collector.reset(token)


def _passes_everything_on(function: Any) -> bool:
    return not inspect.isfunction(function) or bool(function.__code__.co_flags & inspect.CO_VARARGS)


def parameter_defaults(role: str, name: str, function: Callable[..., Any]) -> dict[str, Any]:
    """Numbers and booleans. What a partial has fixed otherwise is a constant of the plug-in."""
    function = inspect.unwrap(function, stop=lambda wrapper: not _passes_everything_on(wrapper))
    parameters = list(
        inspect.signature(function, follow_wrapped=_passes_everything_on(function)).parameters.values()
    )
    fixed, own = parameters[: len(ARGUMENTS[role])], parameters[len(ARGUMENTS[role]) :]
    bound = function.keywords if isinstance(function, functools.partial) else {}
    own = [p for p in own if p.name not in bound or type(p.default) in (int, float, bool)]
    if (
        len(fixed) < len(ARGUMENTS[role])
        or any(p.default is not p.empty or p.kind is not p.POSITIONAL_OR_KEYWORD for p in fixed)
        or any(type(p.default) not in (int, float, bool) for p in own)
    ):
        raise InputError(
            f"{name}: a custom {role} takes ({', '.join(ARGUMENTS[role])}), "
            "then any parameters of its own, each with a number or a boolean as its default"
        )
    return {p.name: p.default for p in own}


def _register(role: str, function: Callable[..., Any]) -> Custom:
    try:
        inner = function = bare(function)
        while isinstance(inner, functools.partial):
            inner = bare(inner.func)
    except Uncapturable as error:
        raise InputError(f"a custom {role} {error}") from None
    custom = Custom(role, function)
    is_function = inspect.isfunction(inner) or isinstance(inner, Cached)
    if not is_function or not custom.name.isidentifier() or keyword.iskeyword(custom.name):
        raise InputError(f"a custom {role} must be a function defined with def, or a partial of one")
    _ = custom.defaults
    if (collected := _collector.get()) is not None:
        collected.append(custom)
    else:
        REGISTERED[role, custom.name] = custom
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
