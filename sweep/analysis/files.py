"""Writing a file or a folder so that it is either complete or not there."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep.errors import InputError, StorageError
from sweep.paths import local_path, patiently


@contextmanager
def replacing(out: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `out` only when it is complete."""
    path = local_path(out).resolve()
    if path.is_dir() and any(path.iterdir()):
        raise InputError(f"{out} is a folder that is not empty; it was left as it is")
    if any((folder / "_sweep").is_dir() for folder in path.parents):
        raise InputError(f"{out} is inside a store; write it elsewhere")
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if path.is_dir() and partial.is_dir():
            path.rmdir()
        patiently(lambda: partial.replace(path))
    except OSError as error:
        advice = ". If another program has it open, close it there" if hasattr(error, "winerror") else ""
        raise StorageError(f"cannot write {out}: {error.strerror or error}{advice}") from None
    finally:
        if partial.is_dir():
            shutil.rmtree(partial)
        elif partial.exists():
            partial.unlink()
