"""A store in a folder, on a local disk or on NFS."""

import asyncio
import contextlib
import errno
import os
import uuid
from collections.abc import Callable
from typing import Any

from zarr.core.buffer import Buffer
from zarr.storage import LocalStore

PRIVATE = "_sweep"
_TEMPORARY = f"{PRIVATE}/partial"
_ABANDONED_SECONDS = 60
_STALE_RETRIES = 5


class SyncedLocalStore(LocalStore):
    """zarr's local writes are atomic but not synced, so a power cut could keep `status` and lose the data."""

    def read(self, key: str, retries: int = _STALE_RETRIES) -> bytes | None:
        """Unlike `get`, this needs no event loop and does not create the store's folder."""
        try:
            return (self.root / key).read_bytes()
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None
        except OSError as error:
            if error.errno != errno.ESTALE or not retries:
                raise
            return self.read(key, retries - 1)  # on NFS, another machine replaced it while it was open

    def write(self, key: str, data: Any, confirm: Callable[[], None] = lambda: None) -> None:
        """`confirm` comes after the slow part, and may raise."""
        path, temporary = self.root / key, self.root / _TEMPORARY / uuid.uuid4().hex
        temporary.parent.mkdir(parents=True, exist_ok=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            confirm()
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # not every file system can sync a folder
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.write, key, value.as_numpy_array().data)

    def set_sync(self, key: str, value: Buffer) -> None:
        self.write(key, value.as_numpy_array().data)

    def remove_partial_files(self) -> None:
        """Those that a killed writer left. Their age is by the file server's clock, which may not be ours."""
        with contextlib.suppress(OSError):
            if paths := list((self.root / _TEMPORARY).iterdir()):
                (clock := self.root / _TEMPORARY / "clock").touch()
                now = clock.stat().st_mtime
                for path in {*paths, clock}:
                    if path == clock or now - path.stat().st_mtime > _ABANDONED_SECONDS:
                        path.unlink()
