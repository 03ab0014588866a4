"""Where a store's bytes live: a folder, an object store or memory."""

import asyncio
import atexit
import contextlib
import copy
import os
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Protocol, Self, TypeVar
from urllib.parse import unquote

from fsspec import AbstractFileSystem
from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, MemoryStore

from sweep.errors import InputError, StorageError, SweepError, warn
from sweep.paths import is_remote, local_path
from sweep.redaction import scrub, secrets_in, shown_url, split_user_info
from sweep.store.disk import PRIVATE as PRIVATE, SyncedLocalStore

_TESTED_PROTOCOLS = ("s3", "s3a", "memory")
# These cannot replace a file in one step, which the lock and every commit rely on.
_UNFIT_PROTOCOLS = ("sftp", "ssh", "ftp", "smb", "http", "https", "zip", "tar")
_LOOK_SECONDS = 0.1

T = TypeVar("T")
R = TypeVar("R")
StoreLike = str | os.PathLike[str]
StorageOptions = Mapping[str, object]  # for fsspec


class Fence(Protocol):
    """A writer's right to write."""

    @property
    def is_fresh(self) -> bool: ...

    def confirm(self) -> None: ...


class ObjectStore(FsspecStore):
    async def delete(self, key: str) -> None:
        """Delete one key. zarr's own method reads the path as a glob, and ignores a refusal."""
        with contextlib.suppress(FileNotFoundError):
            await self.fs._rm_file(f"{self.path}/{key}")


async def _while_fresh(request: Awaitable[None], fence: Fence) -> bool:
    """Wait for a request while the fence is fresh, and return False if it had to be given up.

    Left alone, the library would go on retrying it after a successor has taken over.
    """
    task = asyncio.ensure_future(request)
    while fence.is_fresh and not task.done():
        await asyncio.wait([task], timeout=_LOOK_SECONDS)
    if task.cancel():
        await asyncio.wait([task])
    return not task.cancelled() and task.result() is None


_file_systems: set[AbstractFileSystem] = set()


@atexit.register
def _close_connections() -> None:
    """Close the connections that s3fs leaves open, of which aiohttp would complain on exit."""
    for file_system in _file_systems:
        with contextlib.suppress(Exception):
            sync(file_system._s3.close(), timeout=2)


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Map in threads, to hide a disk's or a network's latency. No call outlasts this one."""
    if len(items := list(items)) < 2:
        return list(map(function, items))
    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(function, items))


class Location:
    """A place whose keys can be read, written, listed and deleted. Without a URL, it is in memory."""

    def __init__(self, url: StoreLike | None, options: StorageOptions | None = None) -> None:
        self.url = None if url is None else os.fspath(url)
        self.options = dict(options or {})
        self.name = self.url or ""  # for messages, so without credentials
        self.folder: Path | None = None
        self.protocol: str | None = None
        self.store: Store
        self._fence: Fence | None = None
        if self.url is None:
            self.store, self.name = MemoryStore(), "the store in memory"
        elif is_remote(self.url):
            self.name = shown_url(self.url)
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
        self.protocol = url.partition("://")[0].rpartition("::")[2].lower()
        if self.protocol in ("sftp", "ssh"):
            raise InputError(
                f"{self.name}: a store cannot be used over SFTP. "
                "Mount that disk, or run treesweep where it is"
            )
        if url.startswith("s3://"):
            if "?" in bare:
                raise InputError(f"{self.name}: give settings as storage options, not after a ? in the URL")
            url, options = bare, dict(zip(("key", "secret"), map(unquote, user_info), strict=False)) | options
        with self.reporting("open", InputError):
            store = ObjectStore.from_url(url.rstrip("/"), storage_options=options)
        _file_systems.add(store.fs)
        return store

    def check_fit_for_writing(self) -> None:
        advice = "use a disk or S3, and copy the store afterwards"
        if self.protocol in _UNFIT_PROTOCOLS:
            raise InputError(f"{self.name}: {self.protocol} cannot replace a file in one step; {advice}")
        if self.protocol and self.protocol not in _TESTED_PROTOCOLS:
            is_gcs = self.protocol in ("gs", "gcs")
            limit = ", and GCS allows one write a second to an object" if is_gcs else ""
            sentence = f"Writing to {self.protocol}:// is untested{limit}. If it fails, {advice}."
            warn(sentence)

    def fenced(self, fence: Fence) -> Self:
        """Return the same place, where each change first asks the fence."""
        twin = copy.copy(self)
        twin._fence = fence
        return twin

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

    def _change(self, request: Callable[[], Coroutine[object, object, None]]) -> None:
        if not self._fence:
            sync(request())
            return
        self._fence.confirm()
        while not sync(_while_fresh(request(), self._fence)):
            self._fence.confirm()

    def write(self, key: str, data: bytes) -> None:
        with self.reporting("write to"):
            if isinstance(self.store, SyncedLocalStore):
                self.store.write(key, data, self._fence.confirm if self._fence else lambda: None)
            else:
                self._change(lambda: self.store.set(key, default_buffer_prototype().buffer.from_bytes(data)))

    def delete(self, key: str) -> None:
        with self.reporting("write to"):
            self._change(lambda: self.store.delete(key))

    def names_in(self, folder: str) -> list[str]:
        async def collect() -> list[str]:
            return [name async for name in self.store.list_dir(folder)]

        with self.reporting("read"):
            return sorted({name.rstrip("/").rpartition("/")[2] for name in sync(collect())} - {""})

    def remove_partial_files(self) -> None:
        if isinstance(self.store, SyncedLocalStore):
            self.store.remove_partial_files()


def location_of(store: StoreLike, options: StorageOptions | None) -> Location:
    """Return the location of a store that a user has named. Unlike `Location`, this refuses None."""
    if not isinstance(store, str | os.PathLike):
        raise InputError(f"store: should be a path or a URL, not a {type(store).__name__}")
    return Location(store, options)
