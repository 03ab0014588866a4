"""Sweeps whose driver is itself a task on the cluster, so that the submitter can leave."""

import time
from dataclasses import dataclass, field
from typing import Any

from sweep import __version__
from sweep.errors import IncompleteRun, InputError, SweepError
from sweep.execution.clusters import Connection
from sweep.execution.progress import Progress
from sweep.execution.remote import submit_checked, unpack
from sweep.execution.runner import Options, prepare, run_grid
from sweep.planning.grid import Grid
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.writer import writing

_START_SECONDS = 120
_POLL_SECONDS = 0.2


@dataclass(frozen=True, repr=False)
class _Job:
    # First, because Dask logs the start of a failed task's arguments, and credentials must lie beyond it.
    padding: bytes = field(default=bytes(4096), kw_only=True)
    version: str
    grid: Grid
    url: str
    storage_options: dict[str, Any]
    store_id: str
    fail_fast: bool


def _drive(job: _Job) -> str | None:
    """Runs on a worker, and returns what went wrong. If that worker dies, Dask resumes it on another."""
    from distributed import worker_client

    try:
        if job.version != __version__:
            return f"the worker has treesweep {__version__}, not {job.version}"
        location = Location(job.url, job.storage_options)
        manifest = Manifest.read(location)
        if manifest is None or manifest.store_id != job.store_id:
            return f"the cluster cannot reach {location.name}. Use an object store or a shared disk"
        with worker_client() as client:
            run_grid(job.grid, location, Options(Connection(client), Progress(), job.fail_fast))
    except SweepError as error:
        return str(error)
    return None


def submit_grid(grid: Grid, location: Location, options: Options) -> None:
    """Returns once the cluster has taken the store over."""
    from distributed import fire_and_forget

    connection = options.connection
    if connection.client is None and not (connection.profile and connection.profile.address):
        raise InputError(
            "cluster: a detached sweep needs a cluster that is already running; give its address"
        )
    with connection.open(options.progress.notice) as client:
        with writing(location) as writer:
            work = prepare(writer, grid, options.progress.notice)
        if not len(work.items):
            options.progress.notice("Nothing to compute: the store has every cell.")
            return
        manifest = writer.manifest
        job = _Job(
            __version__, grid, str(location.url), location.options, manifest.store_id, options.fail_fast
        )
        future = submit_checked(client, _drive, job, priority=1)
        deadline = time.monotonic() + _START_SECONDS
        while not future.done() and len(Manifest.of_existing(location).provenance) == len(
            manifest.provenance
        ):
            if time.monotonic() > deadline:
                raise IncompleteRun(
                    f"no worker took the sweep within {_START_SECONDS} s, so it was withdrawn"
                )
            time.sleep(_POLL_SECONDS)
        if not future.done():
            fire_and_forget(future)
            client.nthreads()  # a round trip, so that the scheduler has heard before we hang up
        elif future.status != "finished":
            raise IncompleteRun(f"the sweep's driver task is {future.status}; see the cluster's log")
        elif (reply := unpack(future.result())).refusal or reply.value:
            raise InputError(reply.value or f"the worker {reply.worker} {reply.refusal}")
