"""Where a store's bytes live: a folder, an object store or memory."""

import asyncio
import atexit
import contextlib
import copy
import os
import warnings
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar
from urllib.parse import unquote

from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, MemoryStore

from sweep.errors import InputError, StorageError, SweepError, SweepWarning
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


class Fence(Protocol):
    """A writer's right to write."""

    @property
    def is_fresh(self) -> bool: ...

    def confirm(self) -> None: ...


class ObjectStore(FsspecStore):
    async def delete(self, key: str) -> None:
        """zarr's own reads the path as a glob, and ignores a refusal of the key."""
        with contextlib.suppress(FileNotFoundError):
            await self.fs._rm_file(f"{self.path}/{key}")


async def _while_fresh(request: Awaitable[None], fence: Fence) -> bool:
    """False if it was given up: the library would go on retrying it after a successor has taken over."""
    task = asyncio.ensure_future(request)
    while fence.is_fresh and not task.done():
        await asyncio.wait([task], timeout=_LOOK_SECONDS)
    if task.cancel():
        await asyncio.wait([task])
    return not task.cancelled() and task.result() is None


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
        self.protocol: str | None = None
        self.store: Store
        self._fence: Fence | None = None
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
        self.protocol = url.partition("://")[0].rpartition("::")[2].lower()
        if self.protocol in ("sftp", "ssh"):
            raise InputError(
                f"{self.name}: a store cannot be used over SFTP. Mount that disk, or run treesweep where it "
                "is"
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
            limit = ", and GCS allows one write a second to an object" * (self.protocol in ("gs", "gcs"))
            sentence = f"Writing to {self.protocol}:// is untested{limit}. If it fails, {advice}."
            warnings.warn(sentence, SweepWarning, stacklevel=2)

    def fenced(self, fence: Fence) -> Self:
        """The same place, where every change waits for the fence's word."""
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

    def _change(self, request: Callable[[], Any]) -> None:
        if not self._fence:
            sync(request())
            return
        self._fence.confirm()
        while not sync(_while_fresh(request(), self._fence)):
            self._fence.confirm()

    def write(self, key: str, data: bytes) -> None:
        with self.reporting("write to"):
            if isinstance(self.store, SyncedLocalStore):
                self.store.write(key, data, *([self._fence.confirm] if self._fence else []))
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
