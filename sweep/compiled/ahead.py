"""Compiling a sweep's kernels on several cores, before its workers need them."""

import contextlib
import gc
import os
import pkgutil
import subprocess
import sys
from collections.abc import Callable, Sequence

from sweep.compiled.cache import PROBLEMS
from sweep.compiled.jit import Entry
from sweep.compiled.layouts import Layout

COMPILING = "Compiling the kernels. This happens once for each part."
_MOST_HELPERS = 3


def _compile_what_nobody_else_is(entries: Sequence[Entry], should_stop: Callable[[], bool]) -> None:
    for entry in entries:
        if not (should_stop() or entry.is_cached or entry.is_being_compiled):
            _ = entry.address


def _name_of(entry: Entry) -> str:
    return f"{entry.function.__module__}:{entry.function.__name__}/{entry.layout.value}"


def _named(name: str) -> Entry:
    place, layout = name.split("/")
    entry: Entry = pkgutil.resolve_name(place)
    return entry.in_layout(Layout(layout))


def compile_ahead(
    entries: Sequence[Entry], cores: int, announce: Callable[[], None], should_stop: Callable[[], bool]
) -> None:
    """Compile the entries that are not cached, with helper processes. Workers get them from the cache."""
    if not (missing := [entry for entry in entries if not entry.is_cached]):
        return
    announce()
    names = list(map(_name_of, reversed(missing)))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    with contextlib.ExitStack() as stack:
        for _ in range(min(cores - 1, len(missing) - 1, _MOST_HELPERS)):
            with contextlib.suppress(OSError):
                command = [sys.executable, "-P", "-m", __name__, *names]
                helper = stack.enter_context(
                    subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
                )
                stack.callback(helper.kill)
        _compile_what_nobody_else_is(missing, should_stop)
        for entry in missing:
            if not (should_stop() or entry.is_cached or PROBLEMS):
                _ = entry.address  # waits for the helper that has it


if __name__ == "__main__":
    gc.disable()
    import psutil

    # On Windows os.getppid() stays the same when the parent has ended.
    parent = psutil.Process().parent()
    _compile_what_nobody_else_is(list(map(_named, sys.argv[1:])), lambda: psutil.Process().parent() != parent)
