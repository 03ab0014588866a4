"""The cluster that starts when no other is named."""

import asyncio
import contextlib
import logging
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import forkserver, resource_tracker
from typing import TYPE_CHECKING

import dask.config

from sweep.execution import host

if TYPE_CHECKING:
    from distributed import LocalCluster

_LOOPBACK = "127.0.0.1"
_LONGEST_SOCKET = 100  # bytes
# Every core runs a worker, so these timers take from the replicates. Dask's profiler cannot see into kernels.
_FEWER_TIMERS = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "500ms"}
_starting = threading.Lock()


def _start_method() -> str:
    """Return how to start workers. Forking is unsafe on macOS; a fork server needs a short socket path."""
    socket_path = os.path.join(tempfile.gettempdir(), "pymp-12345678", "listener-12345678")
    return (
        "forkserver"
        if sys.platform == "linux" and len(os.fsencode(socket_path)) < _LONGEST_SOCKET
        else "spawn"
    )


def _start_fork_server() -> None:
    """Start the process that forks the workers. It imports their libraries while the scheduler starts."""
    environment = {
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTHONHASHSEED": "6640",  # as Dask's other workers have it, so that sets of strings keep one order
        "OPENBLAS_NUM_THREADS": "1",
    }
    with host.environment_restored(environment):
        os.environ.update(environment)
        forkserver.set_forkserver_preload(["sweep.execution.preload"])
        forkserver.ensure_running()


def _start(workers: int, method: str, stack: contextlib.ExitStack) -> "LocalCluster":
    if hasattr(signal, "pthread_sigmask"):
        # A terminal sends Ctrl-C to the workers too. They inherit this thread's mask, and leave it to us.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    if method == "forkserver":
        _start_fork_server()
    from distributed import LocalCluster

    stack.enter_context(_silenced())
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=None,
        memory_limit=0,  # Dask would pause or kill a worker for the exact solver's table
        silence_logs=logging.CRITICAL,
        scheduler_kwargs={"allowed_failures": 0},  # crashes.py does the retrying
    )


async def _stop_workers(cluster: "LocalCluster") -> None:
    """End the workers, without waiting for replicates that nobody wants any more."""
    closing = [nanny.close(timeout=0.5) for nanny in cluster.workers.values()]
    await asyncio.gather(*closing, return_exceptions=True)


@host.shared
@contextlib.contextmanager
def _configured() -> Iterator[None]:
    users_config = dask.config.collect()  # the user's files and environment, without Dask's defaults
    timers = {key: dask.config.get(key, ours, config=users_config) for key, ours in _FEWER_TIMERS.items()}
    with dask.config.set({"distributed.worker.multiprocessing-method": _start_method(), **timers}):
        yield


@host.shared
def _silenced() -> contextlib.AbstractContextManager[None]:
    """Silence Dask's logs. A cluster's own silence would end with it, while another thread's still runs."""
    from distributed.utils import silence_logging_cmgr

    return silence_logging_cmgr(logging.CRITICAL)


def _start_alone(workers: int, stack: contextlib.ExitStack) -> "LocalCluster":
    with _starting:
        return _start(workers, _start_method(), stack)


@contextlib.contextmanager
def local_cluster(workers: int, meanwhile: Callable[[], None]) -> Iterator["LocalCluster"]:
    """Start a cluster of worker processes on this machine, and call `meanwhile` as it starts."""
    with (
        host.fit_for_workers(),
        _configured(),
        contextlib.ExitStack() as stack,
        ThreadPoolExecutor(1) as pool,
    ):
        starting = pool.submit(_start_alone, workers, stack)
        try:
            meanwhile()
            yield starting.result()
        finally:
            if not starting.exception():
                cluster = starting.result()
                cluster.sync(_stop_workers, cluster)
                cluster.close()
