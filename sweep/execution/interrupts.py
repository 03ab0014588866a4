"""Ctrl-C and SIGTERM as a request to stop, so that finished results are written first."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ShouldStop = Callable[[], bool]  # asked often by whatever waits


class Stopped(Exception):
    """A wait was given up, because its `ShouldStop` said so."""


@contextmanager
def deferred_interrupts() -> Iterator[threading.Event]:
    """Yield an event that the first signal sets. KeyboardInterrupt follows the block, or a second signal."""
    requested = threading.Event()

    def handle(*_: object) -> None:
        if requested.is_set():
            raise KeyboardInterrupt
        requested.set()

    in_main_thread = threading.current_thread() is threading.main_thread()
    # SIGBREAK is Windows' Ctrl-Break, and all that another process can send there short of killing this one.
    names = ("SIGINT", "SIGTERM", "SIGBREAK") if in_main_thread else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield requested
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
    if requested.is_set():
        raise KeyboardInterrupt
