"""A plug-in as its decorator returns it, and the list of those that have been decorated."""

import functools
import inspect
import keyword
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Generic, ParamSpec, Protocol, TypeVar

from sweep.capture import standalone_source
from sweep.capture.references import Cached, Marked, Uncapturable, bare
from sweep.definitions import RESERVED_METRICS, RESERVED_NAMES
from sweep.errors import InputError
from sweep.outputs import EXACT_FRONT, OF_FRONTS, OF_TIMED_RUNS, TIME_TRACE
from sweep.search.plugins.signatures import signature_of
from sweep.types import Scalar

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Custom(Marked, Generic[P, R]):
    """A plug-in: a function under one of the decorators. Calling it calls the function.

    Attributes
    ----------
    role : str
        "init", "crossover", "mutation", "objective", "encoding", "algorithm", "measure", "generator" or
        "solver".
    function : callable
        The function as it was written.
    options : tuple of pairs
        The names and values that the decorator was given.
    exchange : Custom or None
        An objective's delta evaluation.
    timeout : float or None
        A solver's, which is no part of its identity.
    """

    role: str
    function: Callable[P, R]
    options: tuple[tuple[str, Scalar], ...] = ()
    exchange: "Custom | None" = None
    timeout: float | None = None

    @property
    def name(self) -> str:
        """The function's name, by which a spec can choose it."""
        function = self.function
        while not hasattr(function, "__name__"):
            function = bare(function.func)  # type: ignore[attr-defined]
        return function.__name__

    @property
    def key(self) -> tuple[str, str]:
        """The role under which a spec names it, which for a solver is "algorithm", and its name."""
        return "algorithm" if self.role == "solver" else self.role, self.name

    @property
    def defaults(self) -> dict[str, Scalar]:
        """The defaults of its parameters, by name."""
        return signature_of(self.role, self.name, self.function).defaults

    def source(self) -> str:
        """Return the text that workers run and stores keep, with its current helpers and constants."""
        return standalone_source(self.name, self.function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.function(*args, **kwargs)


class Decorator(Protocol):
    """A decorator that was given its options, and waits for the function."""

    def __call__(self, function: Callable[P, R], /) -> Custom[P, R]: ...


# The last plug-in of each role and name that was decorated outside a spec's `plugins`.
REGISTERED: dict[tuple[str, str], Custom] = {}
_collector: ContextVar[list[Custom] | None] = ContextVar("collector", default=None)


@contextmanager
def collecting() -> Iterator[list[Custom]]:
    """Yield a list that gets the plug-ins that are decorated in the block, instead of `REGISTERED`."""
    collected: list[Custom] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def marked(
    role: str, function: Callable[P, R], exchange: Custom | None = None, **options: Scalar
) -> Custom[P, R]:
    """Return the function as a plug-in, or raise InputError if it cannot play the role."""
    try:
        inner = function = bare(function)
        while isinstance(inner, functools.partial):
            inner = bare(inner.func)
    except Uncapturable as error:
        raise InputError(f"a custom {role} {error}") from None
    custom: Custom[P, R] = Custom(role, function, tuple(options.items()), exchange)
    is_function = inspect.isfunction(inner) or isinstance(inner, Cached)
    if not is_function or not custom.name.isidentifier() or keyword.iskeyword(custom.name):
        raise InputError(f"a custom {role} must be a function defined with def, or a partial of one")
    signature_of(role, custom.name, function)  # refuses wrong arguments now, not when a sweep is planned
    return custom


def register(custom: Custom[P, R]) -> Custom[P, R]:
    if (collected := _collector.get()) is not None:
        collected.append(custom)
    else:
        REGISTERED[custom.key] = custom
    return custom


def checked_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name}: should be True or False, not {value!r}")
    return value


def check_output_name(name: object) -> None:
    """Refuse a name that a measure or a recorded value cannot have as a variable of the store."""
    if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
        raise InputError(f"{name!r} cannot name a variable; use letters, digits and _, with a letter first")
    if name in (
        *RESERVED_NAMES,
        *RESERVED_METRICS,
        "joint_front",
        *(o.name for o in (TIME_TRACE, *OF_TIMED_RUNS, *OF_FRONTS, EXACT_FRONT)),
    ):
        raise InputError(f"{name}: sweep has a result of this name; choose another")
