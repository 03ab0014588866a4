"""A Dask cluster of many sleeping workers, and an S3 server, as a few processes on loopback."""

import asyncio
import logging
import multiprocessing
import os
import resource
import threading
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import dask.config
import numpy as np
import psutil
from distributed import Scheduler, Worker

from benchmarks.sleeping import sleep_through_cells
from sweep.search import batch
from sweep.search.cells import Instance

BUCKET = "results"
_LOOPBACK = "127.0.0.1"
_WORKERS_IN_A_PROCESS = 100
_START_SECONDS = 300
# A worker's own timers would fill the cores a thousand times over. What it tells the scheduler is unchanged.
_QUIET_WORKERS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
    "distributed.worker.use-file-locking": False,  # or each would try the locks of all others as it starts
    "distributed.comm.offload": False,  # which measures each message first
    "distributed.admin.tick.interval": "10s",
    "distributed.admin.tick.cycle": "60s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "60s",
}


class Child(NamedTuple):
    """A process that gives one answer."""

    process: psutil.Process
    pipe: Connection

    def answer(self, seconds: float = _START_SECONDS) -> Any:
        if not self.pipe.poll(seconds):
            raise TimeoutError(f"process {self.process.pid} gave no answer in time")
        return self.pipe.recv()

    def cpu_seconds(self) -> float:
        return float(sum(self.process.cpu_times()[:2]))


def _live(function: Callable[..., None], pipe: Connection, *arguments: object) -> None:
    """Call the function, and end with the parent, even if that is killed."""

    def end_with_parent() -> None:
        pipe.poll(None)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]  # a scheduler has three for each worker
    if most_files != resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    logging.disable()
    function(pipe.send, *arguments)


@contextmanager
def child(function: Callable[..., None], *arguments: object) -> Iterator[Child]:
    """Call `function(answer, *arguments)` in a fresh process, which is killed after the block."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_live, args=(function, theirs, *arguments))
    process.start()
    theirs.close()
    try:
        yield Child(psutil.Process(process.pid), ours)
    finally:
        process.kill()
        process.join()
        ours.close()


def _schedule(answer: Callable[[str], None]) -> None:
    async def serve() -> None:
        async with Scheduler(
            host=_LOOPBACK, dashboard=False, dashboard_address=f"{_LOOPBACK}:0"
        ) as scheduler:
            answer(scheduler.address)
            await scheduler.finished()

    asyncio.run(serve())


def _load_kernels() -> None:
    instance = Instance(problem="ocst", n=10, generator="euclidean", index=0)
    batch.compute(batch.Batch({0: instance}, {}, np.array([[0, batch.MST, 0, 0]]), np.inf))


def _work(answer: Callable[[None], None], address: str, count: int, folder: str) -> None:
    async def serve() -> None:
        workers = []
        for _ in range(count):
            options = {"dashboard_address": f"{_LOOPBACK}:0", "local_directory": folder}
            workers.append(await Worker(address, nthreads=1, host=_LOOPBACK, memory_limit=0, **options))
            workers[-1].periodic_callbacks["find-missing"].stop()  # no task here has inputs to miss
        answer(None)
        await asyncio.gather(*(worker.finished() for worker in workers))

    sleep_through_cells()
    _load_kernels()
    with dask.config.set(_QUIET_WORKERS):
        asyncio.run(serve())


class Crowd(NamedTuple):
    """A scheduler with Dask's defaults, and processes of workers. The first of those has a tenth of them."""

    address: str
    scheduler: Child
    hosts: list[Child]
    workers: int


@contextmanager
def crowd(workers: int, folder: str) -> Iterator[Crowd]:
    """Start a cluster of so many workers with one thread each, and yield it once they have all joined."""
    tenth = workers // 10
    others = [min(_WORKERS_IN_A_PROCESS, left) for left in range(workers - tenth, 0, -_WORKERS_IN_A_PROCESS)]
    with ExitStack() as stack:
        scheduler = stack.enter_context(child(_schedule))
        _load_kernels()  # into the cache, so that no worker compiles
        address = scheduler.answer()
        hosts = [stack.enter_context(child(_work, address, count, folder)) for count in (tenth, *others)]
        for host in hosts:
            host.answer()
        yield Crowd(address, scheduler, hosts, workers)


def serve_s3(answer: Callable[[dict[str, object]], None]) -> None:
    """Run moto's S3 server with one bucket, and answer with the storage options that lead there."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer(_LOOPBACK, 0, verbose=False)
    server.start()
    url = f"http://{_LOOPBACK}:{server.get_host_and_port()[1]}"
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    without_proxy.open(urllib.request.Request(f"{url}/{BUCKET}", method="PUT")).close()
    keys = {"key": "testing", "secret": "testing", "client_kwargs": {"region_name": "us-east-1"}}
    answer({"endpoint_url": url, **keys})
    threading.Event().wait()
