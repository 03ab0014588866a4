"""Files on this machine: which one a path or file:// URL names, and waiting for one that is held."""

import os
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote

from sweep.errors import InputError
from sweep.redaction import shown_url

_FILE_URL = re.compile(r"file:(?://(?P<host>[^/]*)|(?=/))(?P<path>.*)", re.IGNORECASE | re.DOTALL)
_DRIVE = re.compile(r"/?([A-Za-z]:.*)", re.DOTALL)
_IS_WINDOWS = os.name == "nt"
_HELD = (5, 32, 33)  # Windows' errors for denied access, a sharing violation and a lock
_PATIENCE_SECONDS = 5.0  # well below half of a writer's lease

T = TypeVar("T")


def patiently(action: Callable[[], T]) -> T:
    """Return what the action does, trying again while Windows says that another program holds the file.

    There a reader, an indexer or a virus scanner keeps a file from being replaced or deleted, and one that is
    being replaced cannot be opened.
    """
    deadline, pause = time.monotonic() + _PATIENCE_SECONDS, 0.002
    while True:
        try:
            return action()
        except OSError as error:
            is_held = getattr(error, "winerror", None) in _HELD or (
                _IS_WINDOWS and isinstance(error, PermissionError)
            )
            if not is_held or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.1)


def is_remote(name: str) -> bool:
    return "://" in name and not _FILE_URL.match(name)


def local_path(name: str | os.PathLike[str]) -> Path:
    """Return the path that a name or a file:// URL stands for. Any other URL is refused.

    >>> str(local_path("file://localhost/tmp/my%20results"))
    '/tmp/my results'
    """
    text = os.fspath(name)
    if is_remote(text):
        raise InputError(f"{shown_url(text)} is a URL, and this has to be a file on this machine")
    if not (url := _FILE_URL.match(text)):
        return Path(text).expanduser()
    host = "" if (url["host"] or "localhost").lower() == "localhost" else url["host"]
    if _IS_WINDOWS and (on_drive := _DRIVE.fullmatch(host + url["path"])):
        return Path(unquote(on_drive[1]))
    # fsspec reads file://results/a as a relative path, and RFC 8089 as a file on the host "results".
    if host and url["path"].strip("/") and not Path(host).expanduser().is_dir():
        raise InputError(f"{text} names the host {host!r}. A file on this machine starts with file:///")
    decoded, verbatim = (
        Path(path).expanduser()
        for path in (unquote(host + url["path"], errors="surrogateescape"), host + url["path"])
    )
    # Someone may have put "file://" before a path that has a percent sign.
    return verbatim if verbatim.exists() and not decoded.exists() else decoded
