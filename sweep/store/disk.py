"""A store in a folder, on a local disk or on NFS."""

import asyncio
import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Callable
from functools import partial

from zarr.storage import LocalStore

from sweep.paths import patiently

PRIVATE = "_sweep"
_TEMPORARY = f"{PRIVATE}/partial"
_ABANDONED_SECONDS = 60
_STALE_RETRIES = 5


class SyncedLocalStore(LocalStore):
    """A folder whose writes are synced. With zarr's own, a power cut could keep `status` and lose data."""

    def read(self, key: str, retries: int = _STALE_RETRIES) -> bytes | None:
        """Return a file's bytes, or None. It needs no event loop, and does not create the store's folder."""
        path = self.root / key
        try:
            # Windows gives the same error for a folder as for a file that is held.
            return patiently(lambda: None if path.is_dir() else path.read_bytes())
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None
        except OSError as error:
            if error.errno != errno.ESTALE or not retries:
                raise
            return self.read(key, retries - 1)  # on NFS, another machine replaced it while it was open

    def write(self, key: str, data: bytes, confirm: Callable[[], None] = lambda: None) -> None:
        """Replace a file in one step. `confirm` is called just before each try at that, and may raise."""

        def replace() -> None:
            confirm()
            temporary.replace(path)

        path, temporary = self.root / key, self.root / _TEMPORARY / uuid.uuid4().hex
        temporary.parent.mkdir(parents=True, exist_ok=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            patiently(replace)
        finally:
            with contextlib.suppress(OSError):  # then the next writer removes it
                temporary.unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # not every file system can sync a folder
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    async def delete(self, key: str) -> None:
        path = self.root / key
        remove = partial(shutil.rmtree, path) if path.is_dir() else partial(path.unlink, missing_ok=True)
        await asyncio.to_thread(patiently, remove)

    def remove_partial_files(self) -> None:
        """Remove the temporary files of a killed writer. Their age is by the file server's clock."""
        with contextlib.suppress(OSError):
            if paths := list((self.root / _TEMPORARY).iterdir()):
                (clock := self.root / _TEMPORARY / "clock").touch()
                now = clock.stat().st_mtime
                for path in {*paths, clock}:
                    if path == clock or now - path.stat().st_mtime > _ABANDONED_SECONDS:
                        path.unlink()
