"""Where a store's bytes live: a folder, an object store or memory."""

import asyncio
import atexit
import contextlib
import os
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

from zarr.abc.store import Store
from zarr.core.buffer import Buffer, default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, MemoryStore

from sweep.errors import InputError, StorageError, SweepError
from sweep.paths import is_remote, local_path
from sweep.redaction import scrub, secrets_in, shown_url, split_user_info

PRIVATE = "_sweep"
_TEMPORARY = f"{PRIVATE}/partial"
_ABANDONED_SECONDS = 60

T = TypeVar("T")
R = TypeVar("R")
StoreLike = str | os.PathLike[str]


class SyncedLocalStore(LocalStore):
    """zarr's local writes are atomic but not synced, so a power cut could keep `status` and lose the data."""

    def read(self, key: str) -> bytes | None:
        """Unlike `get`, this needs no event loop and does not create the store's folder."""
        try:
            return (self.root / key).read_bytes()
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None

    def write(self, key: str, data: Any) -> None:
        path, temporary = self.root / key, self.root / _TEMPORARY / uuid.uuid4().hex
        temporary.parent.mkdir(parents=True, exist_ok=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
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


_file_systems: set[Any] = set()


@atexit.register
def _close_connections() -> None:
    """s3fs leaves those of an asynchronous file system open, and aiohttp complains on exit."""
    for file_system in _file_systems:
        with contextlib.suppress(Exception):
            sync(file_system._s3.close(), timeout=2)


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Hides the latency of a disk or network. No call is still running when this returns or raises."""
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(function, items))


class Location:
    """Without a URL, the store lives in memory."""

    def __init__(self, url: StoreLike | None, options: Mapping[str, Any] | None = None) -> None:
        self.url = None if url is None else os.fspath(url)
        self.options = dict(options or {})
        self.name = (
            "the store in memory"
            if self.url is None
            else shown_url(self.url)
            if is_remote(self.url)
            else self.url
        )
        self.folder: Path | None = None
        self.store: Store
        if self.url is None:
            self.store = MemoryStore()
        elif is_remote(self.url):
            self.store = self._remote(self.url)
        elif self.options or self.url in ("", "file://"):
            raise InputError(f"the store {self.name!r} must be a path, or a URL if it has storage options")
        else:
            self.folder = local_path(self.url).resolve()
            self.url = str(self.folder)
            if self.folder.exists() and not self.folder.is_dir():
                raise InputError(f"{self.name} is a file, not a store; it was left as it is")
            self.store = SyncedLocalStore(self.folder)

    def _remote(self, url: str) -> Store:
        options = {"use_listings_cache": False, **self.options}
        bare, user_info = split_user_info(url)
        if url.startswith("s3://"):
            if "?" in bare:
                raise InputError(f"{self.name}: give settings as storage options, not after a ? in the URL")
            url, options = bare, dict(zip(("key", "secret"), map(unquote, user_info), strict=False)) | options
        with self.reporting("open", InputError):
            store = FsspecStore.from_url(url.rstrip("/"), storage_options=options)
        _file_systems.add(store.fs)
        return store

    @contextlib.contextmanager
    def reporting(self, action: str, kind: type[SweepError] = StorageError) -> Iterator[None]:
        """Turn whatever a back end raises into one line that holds no credentials."""
        try:
            yield
        except SweepError:
            raise
        except Exception as error:
            cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
            cause = scrub(cause, secrets_in(self.url or "", self.options))
            raise kind(f"cannot {action} {self.name}: {cause}") from None

    def read(self, key: str) -> bytes | None:
        with self.reporting("read"):
            if isinstance(self.store, SyncedLocalStore):
                return self.store.read(key)
            value = sync(self.store.get(key, default_buffer_prototype()))
        return None if value is None else value.to_bytes()

    def write(self, key: str, data: bytes) -> None:
        with self.reporting("write to"):
            if isinstance(self.store, SyncedLocalStore):
                self.store.write(key, data)
            else:
                sync(self.store.set(key, default_buffer_prototype().buffer.from_bytes(data)))

    def delete(self, key: str) -> None:
        with self.reporting("write to"):
            sync(self.store.delete(key))

    def names_in(self, folder: str) -> list[str]:
        async def collect() -> list[str]:
            return [name async for name in self.store.list_dir(folder)]

        with self.reporting("read"):
            return sorted({name.rstrip("/").rpartition("/")[2] for name in sync(collect())} - {""})

    def remove_partial_files(self) -> None:
        """Those that a killed writer left."""
        for path in (self.folder / _TEMPORARY).glob("*") if self.folder else []:
            with contextlib.suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()
