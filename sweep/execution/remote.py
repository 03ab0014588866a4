"""Calling a function of this package on a worker that may have another version of it, or none."""

import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from sweep.compiled.version import kernel_version
from sweep.errors import IncompleteRun
from sweep.execution.clusters import OpenCluster
from sweep.execution.interrupts import ShouldStop, Stopped

if TYPE_CHECKING:
    from distributed import Client, Future

A = TypeVar("A")
R = TypeVar("R")
# A `Reply` as a task returns it, in types that a worker without this package can send.
Packed = tuple[str, str | None, bytes]


@dataclass(frozen=True)
class Reply(Generic[R]):
    """A worker's answer: either why it did not compute, or the function's value."""

    worker: str
    refusal: str | None
    value: R


def _gatekeeper() -> Callable[[str, str, str, bool, bytes], Packed]:
    """Return the function of every task, which checks the worker's version and then calls one of ours.

    Being nested, it is pickled by value, so neither scheduler nor worker needs the package to load it.
    """

    def treesweep(version: str, module: str, name: str, insist: bool, payload: bytes) -> Packed:
        import importlib
        import pickle
        import time

        from distributed import Reschedule, get_worker

        worker = get_worker().address
        try:
            theirs = importlib.import_module("sweep.compiled.version").kernel_version()
            refusal = None if theirs == version else f"has kernel version {theirs}, not {version}"
            if not refusal:
                function = getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError, ValueError) as error:
            refusal = f"cannot import treesweep ({error})"
        if refusal and insist:
            time.sleep(1)
            raise Reschedule
        return worker, refusal, b"" if refusal else pickle.dumps(function(pickle.loads(payload)), protocol=5)

    return treesweep


_GATEKEEPER = _gatekeeper()
_filtering = threading.Lock()  # the warning filters belong to the whole process


@contextmanager
def _without_size_warnings() -> Iterator[None]:
    with _filtering, warnings.catch_warnings():
        # Dask's word for a large task, such as one with a snapshot or with many small graphs.
        warnings.filterwarnings("ignore", "Sending large graph")
        yield


def _call_of(function: Callable[[A], object], argument: A, insist: bool) -> tuple[str, str, str, bool, bytes]:
    """Return the gatekeeper's arguments."""
    payload = pickle.dumps(argument, protocol=5)
    return kernel_version(), function.__module__, function.__name__, insist, payload


def _new_key(function: Callable[..., object]) -> str:
    return f"sweep_{function.__name__.strip('_')}-{uuid.uuid4().hex}"


def submit_checked(
    client: "Client",
    function: Callable[[A], object],
    argument: A,
    *,
    insist: bool = False,
    priority: int = 0,
    workers: Sequence[str] | None = None,
    allow_other_workers: bool = False,
) -> "Future":
    """Submit a call whose result is for `unpack`. The last three arguments are Dask's.

    With `insist`, a worker that is unfit passes the task on instead of saying so.
    """
    with _without_size_warnings():
        return client.submit(
            _GATEKEEPER,
            *_call_of(function, argument, insist),
            key=_new_key(function),
            priority=priority,
            workers=workers,
            allow_other_workers=allow_other_workers,
        )


def submit_together(
    client: "Client",
    function: Callable[[A], object],
    arguments: Sequence[A],
    priority: int,
    workers: list[str] | None,
) -> list["Future"]:
    """Submit a call for each argument, as `submit_checked` does, but all in one message to the scheduler."""
    if len(arguments) == 1:
        return [submit_checked(client, function, arguments[0], priority=priority, workers=workers)]
    columns = zip(*(_call_of(function, argument, insist=False) for argument in arguments), strict=True)
    keys = [_new_key(function) for _ in arguments]
    with _without_size_warnings():
        return list(
            client.map(_GATEKEEPER, *columns, key=keys, pure=False, priority=priority, workers=workers)
        )


def unpack(returned: Packed) -> Reply:
    worker, refusal, payload = returned
    return Reply(worker, refusal, None if refusal else pickle.loads(payload))


def _replies(cluster: OpenCluster, futures: list["Future"], should_stop: ShouldStop) -> list[Reply]:
    """Wait for tasks while watching the cluster, and return their replies."""
    client, watch = cluster.client, cluster.watch
    while not all(future.done() for future in futures):
        if should_stop():
            raise Stopped
        try:
            workers = len(client.nthreads())
        except Exception:
            raise watch.lost() from None
        watch.check(workers)
        time.sleep(0.1)
    try:
        return [unpack(future.result()) for future in futures]
    except Exception as error:
        if client.status != "running":
            raise watch.lost() from None
        raise IncompleteRun(f"a task failed: {type(error).__name__}: {error}") from None


def ask_any(
    cluster: OpenCluster, function: Callable[[A], R], argument: A, should_stop: ShouldStop = lambda: False
) -> Reply[R]:
    """Call a function on any one worker, and wait for its reply."""
    return _replies(cluster, [submit_checked(cluster.client, function, argument, priority=1)], should_stop)[0]


def ask_each(
    cluster: OpenCluster,
    workers: Sequence[str],
    function: Callable[[A], R],
    argument: A,
    should_stop: ShouldStop,
) -> list[Reply[R]]:
    """Call a function on each of these workers. Another worker answers for one that has left."""
    futures = [
        submit_checked(cluster.client, function, argument, workers=[worker], allow_other_workers=True)
        for worker in workers
    ]
    return _replies(cluster, futures, should_stop)
