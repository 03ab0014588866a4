"""The cluster that starts when no other is named."""

import asyncio
import contextlib
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import ModuleSpec
from multiprocessing import forkserver, resource_tracker
from typing import Any

import dask.config

_LOOPBACK = "127.0.0.1"
_METHOD = "forkserver" if sys.platform == "linux" else "spawn"  # forking is not safe on macOS


@contextlib.contextmanager
def main_module_hidden() -> Iterator[None]:
    """New workers would run the user's script again unless it has a __main__ guard. Ours need no script."""
    main = sys.modules["__main__"]
    original, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = original


def _start_fork_server() -> None:
    """It imports the workers' libraries while this process imports the scheduler's, and then forks them."""
    environment = {
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join(sys.path),
        "OPENBLAS_NUM_THREADS": "1",
    }
    before = {name: os.environ.get(name) for name in environment}
    os.environ.update(environment)
    try:
        forkserver.set_forkserver_preload(["sweep.execution.preload"])
        forkserver.ensure_running()
    finally:
        for name, value in before.items():
            del os.environ[name]
            os.environ.update({} if value is None else {name: value})


def _start(workers: int) -> Any:
    if hasattr(signal, "pthread_sigmask"):
        # A terminal sends Ctrl-C to the workers too. They inherit this thread's mask, and leave it to us.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    if _METHOD == "forkserver":
        _start_fork_server()
    from distributed import LocalCluster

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


async def _stop_workers(cluster: Any) -> None:
    """Without waiting for replicates that nobody wants any more."""
    closing = [nanny.close(timeout=0.5) for nanny in cluster.workers.values()]
    await asyncio.gather(*closing, return_exceptions=True)


@contextlib.contextmanager
def local_cluster(workers: int, meanwhile: Callable[[], None]) -> Iterator[Any]:
    method = {"distributed.worker.multiprocessing-method": _METHOD}
    with main_module_hidden(), dask.config.set(method), ThreadPoolExecutor(1) as pool:
        starting = pool.submit(_start, workers)
        try:
            meanwhile()
            yield starting.result()
        finally:
            if not starting.exception():
                cluster = starting.result()
                cluster.sync(_stop_workers, cluster)
                cluster.close()
