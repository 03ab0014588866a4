"""The decorators that turn a function into a plug-in."""

import functools
import inspect
import keyword
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, overload

from sweep import formulas
from sweep.capture import standalone_source
from sweep.capture.references import Cached, Marked, Uncapturable, bare
from sweep.errors import InputError, suggest
from sweep.search.plugins.signatures import signature_of

GENES = ("real", "node", "bit", "permutation")


@dataclass(frozen=True)
class Custom(Marked):
    """A decorated function. Calling it calls the function."""

    role: str
    function: Callable[..., Any]
    options: tuple[tuple[str, Any], ...] = ()  # that the decorator was given
    exchange: "Custom | None" = None

    @property
    def name(self) -> str:
        function = self.function
        while not hasattr(function, "__name__"):
            function = bare(function.func)  # type: ignore[attr-defined]
        return function.__name__

    @property
    def defaults(self) -> dict[str, Any]:
        return signature_of(self.role, self.name, self.function).defaults

    def source(self) -> str:
        """Read when a sweep is planned, so that it has the current helpers and constants."""
        return standalone_source(self.name, self.function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)


Decorator = Callable[[Callable[..., Any]], Custom]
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


def _marked(
    role: str, function: Callable[..., Any], exchange: Custom | None = None, **options: Any
) -> Custom:
    try:
        inner = function = bare(function)
        while isinstance(inner, functools.partial):
            inner = bare(inner.func)
    except Uncapturable as error:
        raise InputError(f"a custom {role} {error}") from None
    custom = Custom(role, function, tuple(options.items()), exchange)
    is_function = inspect.isfunction(inner) or isinstance(inner, Cached)
    if not is_function or not custom.name.isidentifier() or keyword.iskeyword(custom.name):
        raise InputError(f"a custom {role} must be a function defined with def, or a partial of one")
    _ = custom.defaults
    return custom


def _register(role: str, function: Callable[..., Any], **options: Any) -> Custom:
    custom = _marked(role, function, **options)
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


@overload
def objective(function: Callable[..., Any], *, exchange: Callable[..., Any] | None = None) -> Custom: ...
@overload
def objective(*, exchange: Callable[..., Any] | None = None) -> Decorator: ...
def objective(function: Any = None, *, exchange: Callable[..., Any] | None = None) -> Any:
    """Mark `function(tree, graph, ...)`, which returns the cost to minimise, or math.inf if it is infeasible.

    `exchange(tree, graph, u, v, removed, ...)` returns the change in cost that `sweep.trees.exchange` would
    make. It may take any of the objective's data and parameters.
    """
    if function is None:
        return functools.partial(objective, exchange=exchange)
    if cheap := exchange and _marked("exchange", exchange):
        mine = signature_of("exchange", cheap.name, cheap.function)
        theirs = signature_of("objective", (own := _marked("objective", function)).name, own.function)
        for name in {*mine.data, *mine.defaults} - {*theirs.data, *theirs.defaults}:
            raise InputError(f"{cheap.name}: {name} is not an argument of its objective, {own.name}")
    return _register("objective", function, exchange=cheap)


def encoding(function: None = None, *, genes: str = "real", length: str | int = "n") -> Decorator:
    """Mark `function(tree, genes, graph, ...)`, which fills the parent array `tree` from the genes.

    `genes` is "real", "node", "bit" or "permutation". `length` is a number, or a formula in n and m.
    """
    if genes not in GENES:
        raise InputError(f"genes: unknown kind {genes!r}; {suggest(genes, GENES)}")
    try:
        mark = functools.partial(_register, "encoding", genes=genes, length=formulas.checked(str(length)))
    except InputError as error:
        raise InputError(f"length: {error}") from None
    return mark if function is None else mark(function)


@overload
def algorithm(function: Callable[..., Any], *, mu: int = 1) -> Custom: ...
@overload
def algorithm(*, mu: int = 1) -> Decorator: ...
def algorithm(function: Any = None, *, mu: int = 1) -> Any:
    """Mark `function(search, graph, rng, ...)`, a search loop. `mu` is its population's default size."""
    mark = functools.partial(_register, "algorithm", mu=mu)
    return mark if function is None else mark(function)
