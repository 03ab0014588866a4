"""Watching a function that runs as plain Python for inputs that its text does not show."""

import os
import random
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from sweep.capture.hazards import READS_A_FILE
from sweep.capture.libraries import is_library_path
from sweep.capture.loading import FILE_PREFIX

_SYSTEM = tuple(
    map(
        os.path.normcase,
        (
            *("/proc/", "/sys/", "/usr/", "/etc/", "/dev/null", os.path.join(sys.prefix, "lib")),
            *("/System/", "/private/etc/", "/private/var/db/timezone/"),  # macOS
            os.path.join(os.environ.get("SYSTEMROOT", "C:\\Windows"), ""),
        ),
    )
)
# These read files to import, compile or show code.
_MACHINERY = (
    "importlib",
    "_frozen_importlib",
    "zipimport",
    "linecache",
    "numba",
    "llvmlite",
    "sweep.compiled",
)
_OUTSIDE = {
    "subprocess.Popen": "starts another program",
    "os.system": "starts another program",
    "socket.connect": "opens a connection",
}
_watch = threading.local()


def _is_for_machinery() -> bool:
    """Return whether the audited event came from `_MACHINERY`, and not from the plug-in itself."""
    frame: Any = sys._getframe(2)
    while frame and not frame.f_code.co_filename.startswith(FILE_PREFIX):
        if str(frame.f_globals.get("__name__")).startswith(_MACHINERY):
            return True
        frame = frame.f_back
    return False


def _listen(event: str, arguments: tuple[Any, ...]) -> None:
    """Record an audit event by which the watched function reads from outside."""
    if event not in ("open", "sqlite3.connect", *_OUTSIDE):
        return
    findings = getattr(_watch, "findings", None)
    if findings is None or _is_for_machinery():
        return
    if event in _OUTSIDE:
        findings.append(
            f"{_OUTSIDE[event]}, whose answers are no part of a cell's identity. Compute them in Python"
        )
    elif isinstance(arguments[0], str | bytes | os.PathLike) and arguments[0] != ":memory:":
        path = os.path.abspath(os.fsdecode(arguments[0]))
        only_writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL)
        plain, here = os.path.normcase(path), os.path.normcase(os.getcwd())
        is_ours = plain.startswith(_SYSTEM) and not plain.startswith(here + os.sep)
        if not (only_writes or is_ours or is_library_path(path)):
            findings.append(f"reads the file {path}, {READS_A_FILE}")


@cache
def _start_listening() -> None:
    sys.addaudithook(_listen)


def watched(findings: list[str], function: Callable[..., Any], *arguments: Any) -> Any:
    """Call the function and return its result. Add to `findings` what it read from outside."""
    _start_listening()
    outer, _watch.findings = getattr(_watch, "findings", None), findings  # an algorithm calls other plug-ins
    try:
        return function(*arguments)
    finally:
        _watch.findings = outer


def generator_states() -> Any:
    """Return the states of Python's and NumPy's global generators, which SciPy and NetworkX use too."""
    _, words, position, *_ = np.random.get_state()
    return random.getstate(), np.asarray(words).tobytes(), position
