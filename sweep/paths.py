"""The file that a user's path or file:// URL names."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from sweep.errors import InputError
from sweep.redaction import shown_url

_FILE_URL = re.compile(r"file:(?://(?P<host>[^/]*)|(?=/))(?P<path>.*)", re.IGNORECASE | re.DOTALL)


def is_remote(name: str) -> bool:
    return "://" in name and not _FILE_URL.match(name)


def local_path(name: str | os.PathLike[str]) -> Path:
    """
    >>> str(local_path("file://localhost/tmp/my%20results"))
    '/tmp/my results'
    """
    text = os.fspath(name)
    if is_remote(text):
        raise InputError(f"{shown_url(text)} is a URL, and this has to be a file on this machine")
    if not (url := _FILE_URL.match(text)):
        return Path(text).expanduser()
    host = "" if (url["host"] or "localhost").lower() == "localhost" else url["host"]
    # fsspec reads file://results/a as a relative path, and RFC 8089 as a file on the host "results".
    if host and url["path"].strip("/") and not Path(host).expanduser().is_dir():
        raise InputError(f"{text} names the host {host!r}. A file on this machine starts with file:///")
    decoded, verbatim = (
        Path(path).expanduser()
        for path in (unquote(host + url["path"], errors="surrogateescape"), host + url["path"])
    )
    # Someone may have put "file://" before a path that has a percent sign.
    return verbatim if verbatim.exists() and not decoded.exists() else decoded
