"""Sweeps on 1,000 real Dask workers, whose runner sleeps. The driver and its writer are the product's."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import psutil
from distributed import Client

import sweep
from benchmarks.crowd import BUCKET, Crowd, child, crowd, serve_s3
from benchmarks.sleeping import ENDED_AT
from sweep.paper.experiments import SCALES, sweeps
from sweep.store.results import Rows
from sweep.store.schema import CELLS, ResultSet
from sweep.store.writer import Writer

_LARGE_GRAPHS = {n: count for n, count in SCALES["full"].large.items() if n >= 100}
_LOST_AT = 1 / 3  # of the cells' time


class Job(NamedTuple):
    """One sweep for the driver."""

    spec: dict[str, Any]
    store: str
    storage_options: dict[str, object] | None = None
    loses_workers: bool = False


def grid(counts: dict[int, int], core_seconds: float) -> dict[str, Any]:
    """Return the paper's Fig. 7 on so many graphs of each size, with seeds that take about this long."""
    spec = {**sweeps(replace(SCALES["full"], large=counts), {})["fig7"].spec, "seeds": 1}
    return spec | {"seeds": max(1, round(core_seconds / sweep.plan(spec).core_seconds))}


class _Observer:
    """Notes each cell as it reaches the store. It kills `victim` once `seconds` of cells are there."""

    def __init__(self, victim: psutil.Process | None, seconds: float) -> None:
        self._victim, self._seconds_to_loss = victim, seconds
        self.lost_at = np.inf
        self.tasks = 0
        self.rows: list[np.ndarray] = []  # a cell's seconds, when it ended, and when it was stored

    def note(self, batches: Sequence[Rows]) -> None:
        now = time.time()
        for rows in batches:
            if not rows.errors:
                seconds, ended = rows.columns["seconds"], rows.columns[ENDED_AT]
                self.rows.append(np.array([seconds, ended, np.full(len(ended), now)]))
                self._seconds_to_loss -= seconds.sum()
                self.tasks += 1
        if self._victim and self._seconds_to_loss < 0:
            self._victim.kill()
            self._victim, self.lost_at = None, now


def _drive(answer: Callable[[dict[str, Any]], None], job: Job, address: str, victim: int) -> None:
    """Run the sweep, and answer with what it cost. The clock runs from the call until it has returned."""
    os.environ.update(no_proxy="127.0.0.1", NO_PROXY="127.0.0.1", AWS_EC2_METADATA_DISABLED="true")
    seconds_to_loss = _LOST_AT * sweep.plan(job.spec).core_seconds
    observer = _Observer(psutil.Process(victim) if job.loses_workers else None, seconds_to_loss)
    write = Writer.write

    def observed_write(writer: Writer, result_set: ResultSet, batches: Sequence[Rows]) -> None:
        write(writer, result_set, batches)
        if result_set is CELLS:
            observer.note(batches)

    with Client(address) as client, mock.patch.object(Writer, "write", observed_write):
        workers, began, cpu = len(client.nthreads()), time.time(), time.process_time()
        ds = sweep.run(
            job.spec, job.store, client=client, storage_options=job.storage_options, progress=False
        )
        end, cpu, left = time.time(), time.process_time() - cpu, len(client.nthreads())
    seconds, ended, stored = np.hstack(observer.rows)
    middle = np.interp([0.25, 0.75], [0, 1], [began, end])

    def busy_between(start: float, stop: float) -> float:
        """Return the share of the living workers' time that went into runs which reached the store."""
        working = np.clip(ended, start, stop) - np.clip(ended - seconds, start, stop)
        until_loss = np.clip(observer.lost_at, start, stop) - start
        return float(working.sum() / (left * (stop - start) + (workers - left) * until_loss))

    answer(
        {
            "workers": workers,
            "lost": workers - left,
            "runs": ds.status.size,
            "stored": int((ds.status == 1).sum()),
            "tasks": observer.tasks,
            "seconds": end - began,
            "busy": busy_between(began, end),
            "busy in the middle": busy_between(*middle),
            "median delay s": np.median(stored - ended),
            "longest delay s": np.max(stored - ended),
            "driver CPU s": cpu,
        }
    )


def measure(cluster: Crowd, job: Job, limit: float) -> dict[str, Any]:
    """Run one sweep from a fresh driver, and return its figures. Raise TimeoutError after `limit` seconds."""
    scheduler, lasting = cluster.scheduler, cluster.hosts[1:]
    before = scheduler.cpu_seconds(), sum(host.cpu_seconds() for host in lasting)
    with child(_drive, job, cluster.address, cluster.hosts[0].process.pid) as driver:
        deadline, most_bytes = time.monotonic() + limit, 0
        while not driver.pipe.poll(0.05) and time.monotonic() < deadline:
            most_bytes = max(most_bytes, driver.process.memory_info().rss)
        figures: dict[str, Any] = driver.answer(0)
    return figures | {
        "driver MB": most_bytes / 1e6,
        "scheduler CPU s": scheduler.cpu_seconds() - before[0],
        "scheduler MB": scheduler.process.memory_info().rss / 1e6,
        "workers' CPU s": sum(host.cpu_seconds() for host in lasting) - before[1],
    }


def busy_workers(folder: Path, quick: bool) -> Iterator[dict[str, Any]]:
    """Yield the figures of a sweep on disk, on S3, and on disk with a tenth of the workers lost."""
    workers, counts, seconds = (30, {100: 2}, 4) if quick else (1000, _LARGE_GRAPHS, 105)
    spec, limit = grid(counts, workers * seconds), 100 + 2 * seconds
    with child(serve_s3) as s3, crowd(workers, str(folder)) as cluster:
        jobs = {
            "disk": Job(spec, str(folder / "many-workers")),
            "S3": Job(spec, f"s3://{BUCKET}/many-workers", s3.answer()),
            "disk, with a loss": Job(spec, str(folder / "lost-workers"), loses_workers=True),
        }
        for name, job in jobs.items():
            yield {"store": name} | measure(cluster, job, limit)
