"""The cluster that starts when no other is named."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import dask.config

from sweep.execution import host
from sweep.execution.forking import deaf_to_interrupts, start_method, use_fork_server

if TYPE_CHECKING:
    from distributed import LocalCluster

_LOOPBACK = "127.0.0.1"
# These replace Dask's defaults, but not what the user has configured.
_DEFAULTS = {
    # Every core runs a worker, so timers take from the replicates. Dask's profiler cannot see into kernels.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.worker.http.routes": ["distributed.http.health"],  # Prometheus's client is slow to import
}
_SCHEDULER_ROUTES = "distributed.scheduler.http.routes"
_starting = threading.Lock()


def _start(workers: int, stack: contextlib.ExitStack) -> "LocalCluster":
    if start_method() == "forkserver":
        use_fork_server()
    from distributed import LocalCluster

    from sweep.execution.dashboard import serve_on_demand

    stack.enter_context(_silenced())
    routes = dask.config.get(_SCHEDULER_ROUTES)
    with dask.config.set({_SCHEDULER_ROUTES: []}):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=None,
            memory_limit=0,  # Dask would pause or kill a worker for the exact solver's table
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={"allowed_failures": 0, "dashboard": False},  # crashes.py does the retrying
        )
    serve_on_demand(cluster.scheduler, routes)
    return cluster


async def _stop_workers(cluster: "LocalCluster") -> None:
    """End the workers, without waiting for replicates that nobody wants any more."""
    closing = [nanny.close(timeout=0.5) for nanny in cluster.workers.values()]
    await asyncio.gather(*closing, return_exceptions=True)


@host.shared
@contextlib.contextmanager
def _configured() -> Iterator[None]:
    users_config = dask.config.collect()  # the user's files and environment, without Dask's defaults
    settings = {key: dask.config.get(key, ours, config=users_config) for key, ours in _DEFAULTS.items()}
    with dask.config.set({"distributed.worker.multiprocessing-method": start_method(), **settings}):
        yield


@host.shared
def _silenced() -> contextlib.AbstractContextManager[None]:
    """Silence Dask's logs. A cluster's own silence would end with it, while another thread's still runs."""
    from distributed.utils import silence_logging_cmgr

    return silence_logging_cmgr(logging.CRITICAL)


def _start_alone(workers: int, stack: contextlib.ExitStack) -> "LocalCluster":
    with _starting, deaf_to_interrupts():
        return _start(workers, stack)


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
