"""Sweeps whose driver is itself a task on the cluster, so that the submitter can leave.

Dask starts that task again whenever its worker goes. So a driver that is merely cut short asks to be
rescheduled, and only one that has recorded an ending in the store returns.
"""

import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from sweep import __version__
from sweep.errors import IncompleteRun, InputError, StorageError, SweepError
from sweep.execution.clusters import Connection, OpenCluster
from sweep.execution.driver import NOTHING_TO_COMPUTE, StoppedOnRequest, compute_into
from sweep.execution.options import RunOptions
from sweep.execution.preparation import prepare
from sweep.execution.remote import ask_any, submit_checked
from sweep.execution.replacing import Replacement
from sweep.execution.saving import SnapshotSettings
from sweep.execution.seals import key_for
from sweep.planning.grid import Grid
from sweep.store.claims import HAND_OVER
from sweep.store.location import Location, StorageOptions
from sweep.store.lock import Busy, TakenOver, ask_to_stop
from sweep.store.manifest import Manifest
from sweep.store.provenance import CANCELLED, FINISHED, now
from sweep.store.search_snapshots import SearchSnapshots
from sweep.store.submission import Submission
from sweep.store.writer import Writer, writing

if TYPE_CHECKING:
    from distributed import Future, Scheduler

_START_SECONDS = 120
_POLL_SECONDS = 0.2
_RETRY_SECONDS = 1.0
_MOST_IDLE_STARTS = 20


@dataclass(frozen=True, repr=False)
class _StoreAddress:
    # First, because Dask logs the start of a failed task's arguments, and credentials must lie beyond it.
    padding: bytes = field(default=bytes(4096), kw_only=True)
    version: str
    url: str
    storage_options: StorageOptions
    store_id: str


@dataclass(frozen=True, repr=False)
class _DetachedSweep:
    store: _StoreAddress
    submission: Submission
    grid: Grid
    fail_fast: bool
    snapshots: SnapshotSettings  # with the submitter's key, since the driver moves from machine to machine


def _why_unfit(store: _StoreAddress) -> str | None:
    """Return why the worker that runs this cannot drive the sweep, or None if it can."""
    if store.version != __version__:
        return f"the worker has treesweep {__version__}, not {store.version}"
    try:
        location = Location(store.url, store.storage_options)
        manifest = Manifest.read(location)
    except SweepError as error:
        return f"on the cluster: {error}"
    if manifest is None or manifest.store_id != store.store_id:
        return f"the cluster cannot reach {location.name}. Use an object store or a shared disk"
    return None


def _is_over(job: _DetachedSweep, location: Location) -> bool:
    current = Submission.read(location)
    return not current or current.job != job.submission.job or bool(current.ending(location))


def _count_start(writer: Writer, pending: int) -> bool:
    """Count a driver's start. Return False if they keep dying with nothing done, as if a cell kills them."""
    record = Submission.read(writer.location)
    assert record
    items = pending - sum(SearchSnapshots(writer.location, writer.catalogue).fractions().values())
    idle_starts = 1 if items < record.fewest_items else record.idle_starts + 1
    replace(record, fewest_items=min(items, record.fewest_items), idle_starts=idle_starts).write(
        writer.location
    )
    return idle_starts <= _MOST_IDLE_STARTS


def _attempt(job: _DetachedSweep, location: Location) -> str | None:
    """Drive the sweep. Return how it has ended, or None if another driver is to go on."""
    from distributed import worker_client

    if _is_over(job, location):
        return CANCELLED
    try:
        with worker_client() as client, writing(location, job.submission.job) as writer:
            if _is_over(job, location):
                return CANCELLED
            pending = prepare(writer, job.grid, lambda _: None)
            if not _count_start(writer, len(pending)):
                return (
                    f"its driver was lost {_MOST_IDLE_STARTS} times in a row with no cell finished or saved. "
                    "If a cell kills its worker, `sweep run` finds out which"
                )
            options = RunOptions(Connection(client), fail_fast=job.fail_fast, snapshots=job.snapshots)
            compute_into(writer, pending, options, job.grid)
    except Busy as busy:
        if not busy.rival:
            return None
        token, claim = busy.rival
        if claim.get("job") == job.submission.job:  # on a worker that is retiring
            with suppress(IncompleteRun):
                ask_to_stop(location, token, HAND_OVER)
            return None
        return f"its driver could not go on: {busy}" if claim.get("holding") else None
    except StoppedOnRequest as reason:
        return str(reason)
    except (IncompleteRun, TakenOver):
        return None
    return FINISHED


def _worker_is_leaving() -> bool:
    from distributed import get_worker

    return get_worker().status.name not in ("running", "paused")


def _drive(job: _DetachedSweep) -> None:
    """Run as the driver's task: record an ending in the store, or else ask to be started again."""
    from distributed import Reschedule

    if not _why_unfit(job.store):
        location = Location(job.store.url, job.store.storage_options)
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
    """Return a function for the scheduler. Being nested, it is pickled by value, and needs no package."""

    def forgive(key: str, dask_scheduler: "Scheduler") -> bool:
        """Keep Dask from giving up the task when its worker has died a few times."""
        if task := dask_scheduler.tasks.get(key):
            task.suspicious = -(10**9)
        return task is not None

    return forgive


def _await_driver(cluster: OpenCluster, future: "Future", location: Location, record: Submission) -> None:
    """Wait until the driver's task has recorded its start in the store, or raise if it cannot."""

    def has_started() -> bool:
        return len(Manifest.of_existing(location).provenance) > record.earlier_runs

    is_forgiven = False
    while not (is_forgiven and has_started()):
        is_forgiven = is_forgiven or cluster.client.run_on_scheduler(_forgiver(), future.key)
        if (ending := record.ending(location)) and not has_started() and ending != FINISHED:
            raise InputError(ending)
        if ending:
            return
        if future.done() and future.status != "finished":
            raise IncompleteRun(f"the sweep's driver task is {future.status}; see the cluster's log")
        cluster.watch.check_limit("a free worker on")
        time.sleep(_POLL_SECONDS)


def submit_grid(grid: Grid, location: Location, options: RunOptions, replaced: Replacement) -> None:
    """Prepare the store, hand the sweep to the cluster, and return once that has taken the store over."""
    from distributed import fire_and_forget

    connection, notify = options.connection, options.progress.notice
    if connection.client is None and not (connection.profile and connection.profile.address):
        raise InputError(
            "cluster: a detached sweep needs a cluster that is already running; give its address"
        )
    with connection.patient_for(_START_SECONDS).open(options.progress) as cluster:
        with writing(location) as writer:
            pending = prepare(writer, grid, notify, replaced=replaced)
            if not len(pending):
                notify(NOTHING_TO_COMPUTE)
                return
            record = Submission(uuid.uuid4().hex, now(), len(writer.manifest.provenance), len(pending))
            record.write(writer.location)
        store = _StoreAddress(__version__, str(location.url), location.options, writer.manifest.store_id)
        try:
            reply = ask_any(cluster, _why_unfit, store)
            if reply.refusal or reply.value:
                raise InputError(reply.value or f"the worker {reply.worker} {reply.refusal}")
            snapshots = replace(options.snapshots, key=key_for(store.store_id))
            job = _DetachedSweep(store, record, grid, options.fail_fast, snapshots)
            future = submit_checked(cluster.client, _drive, job, insist=True, priority=1)
            _await_driver(cluster, future, location, record)
            fire_and_forget(future)
            cluster.client.nthreads()  # a round trip, so that the scheduler has heard before we hang up
        except BaseException as error:
            with suppress(SweepError):
                record.end(location, f"it was withdrawn: {str(error) or 'interrupted'}")
            raise
