"""Sweeps whose driver is itself a task on the cluster, so that the submitter can leave.

Dask starts that task again whenever its worker goes. So a driver that is merely cut short asks to be
rescheduled, and only one that has recorded an ending in the store returns.
"""

import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from sweep import __version__
from sweep.errors import IncompleteRun, InputError, StorageError, SweepError
from sweep.execution.clusters import Connection
from sweep.execution.managers.watch import Watch
from sweep.execution.progress import Progress
from sweep.execution.remote import ask, submit_checked
from sweep.execution.runner import Options, Stopping, compute_into, prepare
from sweep.planning.grid import Grid
from sweep.store.claims import HAND_OVER, now
from sweep.store.location import Location
from sweep.store.lock import Busy, TakenOver, ask_to_stop
from sweep.store.manifest import Manifest
from sweep.store.submission import CANCELLED, FINISHED, Submission
from sweep.store.writer import Writer, writing

_START_SECONDS = 120
_POLL_SECONDS = 0.2
_RETRY_SECONDS = 1.0
_MOST_IDLE_STARTS = 20


@dataclass(frozen=True, repr=False)
class _Place:
    # First, because Dask logs the start of a failed task's arguments, and credentials must lie beyond it.
    padding: bytes = field(default=bytes(4096), kw_only=True)
    version: str
    url: str
    storage_options: dict[str, Any]
    store_id: str


@dataclass(frozen=True, repr=False)
class _Job:
    place: _Place
    submission: Submission
    grid: Grid
    fail_fast: bool


def _unfit(place: _Place) -> str | None:
    """Runs on a worker: why it cannot drive the sweep."""
    if place.version != __version__:
        return f"the worker has treesweep {__version__}, not {place.version}"
    try:
        location = Location(place.url, place.storage_options)
        manifest = Manifest.read(location)
    except SweepError as error:
        return f"on the cluster: {error}"
    if manifest is None or manifest.store_id != place.store_id:
        return f"the cluster cannot reach {location.name}. Use an object store or a shared disk"
    return None


def _is_over(job: _Job, location: Location) -> bool:
    current = Submission.read(location)
    return not current or current.job != job.submission.job or bool(current.ending(location))


def _count_start(writer: Writer, items: int) -> bool:
    """False when drivers keep dying with nothing done, as when a cell kills the only worker."""
    record = Submission.read(writer.location)
    assert record
    idle_starts = 1 if items < record.fewest_items else record.idle_starts + 1
    replace(record, fewest_items=min(items, record.fewest_items), idle_starts=idle_starts).write(
        writer.location
    )
    return idle_starts <= _MOST_IDLE_STARTS


def _attempt(job: _Job, location: Location) -> str | None:
    """How the sweep has ended, or None if another driver is to go on."""
    from distributed import worker_client

    if _is_over(job, location):
        return CANCELLED
    try:
        with worker_client() as client, writing(location, job.submission.job) as writer:
            if _is_over(job, location):
                return CANCELLED
            work = prepare(writer, job.grid, lambda _: None)
            if not _count_start(writer, len(work.items)):
                return (
                    f"its driver was lost {_MOST_IDLE_STARTS} times in a row with no cell finished. If a "
                    "cell "
                    "kills its worker, `sweep run` finds out which"
                )
            compute_into(writer, work, Options(Connection(client), Progress(), job.fail_fast), job.grid)
    except Busy as busy:
        if busy.token and busy.claim.get("job") == job.submission.job:  # on a worker that is retiring
            with suppress(IncompleteRun):
                ask_to_stop(location, busy.token, HAND_OVER)
            return None
        return f"its driver could not go on: {busy}" if busy.claim.get("holding") else None
    except Stopping as reason:
        return str(reason)
    except (IncompleteRun, TakenOver):
        return None
    return FINISHED


def _worker_is_leaving() -> bool:
    from distributed import get_worker

    return get_worker().status.name not in ("running", "paused")


def _drive(job: _Job) -> None:
    from distributed import Reschedule

    if not _unfit(job.place):
        location = Location(job.place.url, job.place.storage_options)
        try:
            ending = _attempt(job, location)
        except Exception as error:
            said = str(error) if isinstance(error, SweepError) else f"{type(error).__name__}: {error}"
            ending = None if _worker_is_leaving() else said
        with suppress(StorageError):  # then it is tried again, since an outage may end
            if ending:
                job.submission.end(location, ending)
                return
    time.sleep(_RETRY_SECONDS)
    raise Reschedule


def _forgiver() -> Callable[..., bool]:
    """Nested, so that it is pickled by value, for a scheduler without the package."""

    def forgive(key: str, dask_scheduler: Any) -> bool:
        """Dask gives up a task whose worker has died a few times."""
        if task := dask_scheduler.tasks.get(key):
            task.suspicious = -(10**9)
        return task is not None

    return forgive


def _await_driver(client: Any, future: Any, location: Location, record: Submission, watch: Watch) -> None:
    def has_started() -> bool:
        return len(Manifest.of_existing(location).provenance) > record.earlier_runs

    is_forgiven = False
    while not (is_forgiven and has_started()):
        is_forgiven = is_forgiven or client.run_on_scheduler(_forgiver(), future.key)
        if (ending := record.ending(location)) and not has_started() and ending != FINISHED:
            raise InputError(ending)
        if ending:
            return
        if future.done() and future.status != "finished":
            raise IncompleteRun(f"the sweep's driver task is {future.status}; see the cluster's log")
        watch.check_limit("a free worker on")
        time.sleep(_POLL_SECONDS)


def submit_grid(grid: Grid, location: Location, options: Options) -> None:
    """Returns once the cluster has taken the store over."""
    from distributed import fire_and_forget

    connection, notice = options.connection, options.progress.notice
    if connection.client is None and not (connection.profile and connection.profile.address):
        raise InputError(
            "cluster: a detached sweep needs a cluster that is already running; give its address"
        )
    with connection.patient_for(_START_SECONDS).watched(notice) as (client, watch):
        with writing(location) as writer:
            work = prepare(writer, grid, notice)
            if not len(work.items):
                notice("Nothing to compute: the store has every cell.")
                return
            record = Submission(uuid.uuid4().hex, now(), len(writer.manifest.provenance), len(work.items))
            record.write(writer.location)
        place = _Place(__version__, str(location.url), location.options, writer.manifest.store_id)
        try:
            reply = ask(client, watch, _unfit, place)
            if reply.refusal or reply.value:
                raise InputError(reply.value or f"the worker {reply.worker} {reply.refusal}")
            job = _Job(place, record, grid, options.fail_fast)
            future = submit_checked(client, _drive, job, insist=True, priority=1)
            _await_driver(client, future, location, record, watch)
            fire_and_forget(future)
            client.nthreads()  # a round trip, so that the scheduler has heard before we hang up
        except BaseException as error:
            with suppress(SweepError):
                record.end(location, f"it was withdrawn: {str(error) or 'interrupted'}")
            raise
