"""A file's bytes and text, unpacked and decoded piece by piece, so that limits are met before memory is."""

import codecs
import gzip
import io
import itertools
import re
import unicodedata
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import IO

from sweep.errors import InputError
from sweep.graphs.readers.options import as_option
from sweep.text import MAX_FILE_BYTES, TOO_LARGE, marked_encoding, read_bytes

PIECE_BYTES = 2_000_000
_GZIP = b"\x1f\x8b"


class Content:
    """One file, which may be packed with gzip. It can be read many times, as bytes or as text."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.encoding = path, encoding
        self.name = re.sub(r"\.gz$", "", path.name, flags=re.IGNORECASE)
        try:
            is_large = path.is_file() and PIECE_BYTES < path.stat().st_size <= MAX_FILE_BYTES
            self._small_file = None if is_large else read_bytes(path)  # a pipe can be read only once
            with self._raw() as file:
                self._is_packed = file.read(2) == _GZIP
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        if self._is_packed:
            for _ in self.pieces():  # refuses a file that unpacks to too much, before any of it is kept
                pass

    def _raw(self) -> IO[bytes]:
        return self.path.open("rb") if self._small_file is None else io.BytesIO(self._small_file)

    def pieces(self) -> Iterator[bytes]:
        size = 0
        try:
            with self._raw() as raw, gzip.open(raw) if self._is_packed else raw as file:
                while piece := file.read(PIECE_BYTES):
                    if (size := size + len(piece)) > MAX_FILE_BYTES:
                        raise InputError(f"{TOO_LARGE} when it is unpacked")
                    yield piece
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"cannot be {'unpacked' if self._is_packed else 'read'}: {error}") from None

    @cached_property
    def start(self) -> bytes:
        return next(self.pieces(), b"")[:4096]

    @property
    def data(self) -> bytes:
        return b"".join(self.pieces())

    def _decoded(self) -> Iterator[str]:
        """Yield the pieces as text. A code page is never guessed, since a wrong guess garbles names."""
        name, done = marked_encoding(self.start) or self.encoding or "utf-8", 0
        try:
            b"".decode(name)  # refuses codecs that are not for text
            decoder = codecs.getincrementaldecoder(name)()
            for piece in self.pieces():
                yield decoder.decode(piece)
                done += 1
            yield decoder.decode(b"", final=True)
        except LookupError:
            raise InputError(f"encoding: {self.encoding!r} is not a known text encoding") from None
        except UnicodeDecodeError as error:
            before = sum(piece.count(b"\n") for piece in itertools.islice(self.pieces(), done))
            line = before + error.object.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line}: byte 0x{error.object[error.start]:02x} is not {name} text. "
                f"Save it as UTF-8, or name its code page, such as {as_option('encoding', 'cp1252')}"
            ) from None

    def texts(self) -> Iterator[str]:
        """Yield the text in pieces of whole lines, which end in \\n."""
        waiting: list[str] = []
        is_first = True
        for text in self._decoded():
            if "\0" in text:
                raise InputError("is not a text file")
            if is_first:
                text, is_first = text.lstrip("\ufeff"), False
            end = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
            # A small file stays in one piece.
            if len(text) < PIECE_BYTES // 8 or not end:
                waiting.append(text)
                continue
            yield _tidied("".join([*waiting, text[:end]]))
            waiting = [text[end:]]
        if last := "".join(waiting).rstrip("\x1a"):
            yield _tidied(last)

    @cached_property
    def head(self) -> str:
        return next(self.texts(), "")[:PIECE_BYTES]

    @cached_property
    def text(self) -> str:
        return "".join(self.texts())

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the stripped text of each line that is not blank."""
        number = 0
        for text in self.texts():
            for line in text.removesuffix("\n").split("\n"):
                number += 1
                if line := line.strip():
                    yield number, line

    def count(self, pattern: str, enough: int) -> int:
        """Count a pattern's matches, but stop at `enough`."""
        matches = 0
        for text in self._decoded():
            for _ in re.finditer(pattern, text):
                if (matches := matches + 1) >= enough:
                    return matches
        return matches


def _tidied(text: str) -> str:
    """Return the text with \\n line ends and composed accents."""
    if "\r\r" in text:
        text = re.sub(r"\r+\n?", "\n", text)
    elif "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else unicodedata.normalize("NFC", text)
