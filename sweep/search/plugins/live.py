"""Running a user's own functions in the place of their captured copies, for `sweep debug`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from sweep.search.plugins.signatures import UserFunction

_functions: ContextVar[Mapping[str, UserFunction] | None] = ContextVar("functions", default=None)


@contextmanager
def debugging(functions: Mapping[str, UserFunction]) -> Iterator[None]:
    """Let plug-ins run as they were written: in this process, and neither compiled nor checked.

    `functions` has each by its captured text, and a solver by its name.
    """
    token = _functions.set(functions)
    try:
        yield
    finally:
        _functions.reset(token)


def is_debugging() -> bool:
    return _functions.get() is not None


def live_function(key: str) -> UserFunction | None:
    return (_functions.get() or {}).get(key)
