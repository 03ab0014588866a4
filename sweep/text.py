"""Reading a text file however it was saved, and writing text for people."""

import codecs
import contextlib
import os
import re
import sys
from pathlib import Path
from typing import TextIO

from sweep.errors import InputError

MAX_FILE_BYTES = 500_000_000
TOO_LARGE = f"is larger than the limit of {MAX_FILE_BYTES // 10**6} MB"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path) -> bytes:
    """Return the content of a file or a pipe. One that is unreadable or too large is refused."""
    try:
        with path.open("rb") as file:
            if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
                raise InputError(TOO_LARGE)
            # A pipe has no size to ask for. A limit reserves that much memory, so a file gets none.
            data = file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(TOO_LARGE)
    return data


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, show; or None."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:400]
    for zeros, name in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return name
    return None


def decode(data: bytes) -> str:
    """Return the text, with \\n line ends. No code page is guessed, as a wrong guess garbles names."""
    name = marked_encoding(data) or "utf-8"
    try:
        text = data.decode(name)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line}: byte 0x{data[error.start]:02x} is not {name} text. Save it as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError("is not a text file")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def printable(text: str) -> str:
    """Return the text without the control characters that would steer a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def emit(text: str, stream: TextIO | None) -> None:
    """Print a line. The work goes on if the reader has left, as `head` does."""
    if not stream:
        return
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        with open(os.devnull, "w") as nowhere, contextlib.suppress(OSError):
            os.dup2(nowhere.fileno(), stream.fileno())
    except (OSError, ValueError):  # a full disk, or a stream that was closed
        if stream is not sys.stderr:
            raise


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it.

    >>> duration(0.4), duration(200), duration(9000)
    ('0.4 s', '3.3 min', '2.5 h')
    """
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
