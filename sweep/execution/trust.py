"""Which plug-ins this user has run. A store from someone else must not run code unasked."""

import contextlib
import hashlib
from collections.abc import Iterable
from pathlib import Path

from sweep.compiled.cache import cache_root


def _mark(source: str) -> Path:
    return cache_root() / "trusted" / hashlib.sha256(source.encode()).hexdigest()


def remember(sources: Iterable[str]) -> None:
    with contextlib.suppress(OSError):
        for mark in map(_mark, sources):
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()


def is_trusted(source: str) -> bool:
    return _mark(source).exists()
