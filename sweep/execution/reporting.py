"""A worker's end of the line to the driver, while a task is still running.

A long cell sends a small `Report` every few seconds, as a Dask event. The scheduler keeps its latest events,
so a snapshot is not sent along: it waits here, and the driver collects it.
"""

import time
import uuid
import weakref
from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

from distributed import Worker, get_worker

from sweep.search.monitoring import Abandoned
from sweep.search.replicate import Replicator
from sweep.search.snapshots import take_snapshot, why_no_snapshots


class Report(TypedDict):
    """How far a long cell has come."""

    task: str
    execution: str  # Dask may start one task several times
    worker: str
    threads: int  # of that worker
    place: int  # of the cell in its batch
    fraction: float  # of its budget
    seconds: float
    has_snapshot: bool
    why_no_snapshots: str | None


# A snapshot on its way: the cell's place in its batch, its fraction, and the bytes.
Posted = tuple[int, float, bytes]
_reporters: "weakref.WeakValueDictionary[str, Reporter]" = weakref.WeakValueDictionary()  # by execution


def collect(execution: str) -> Posted | None:
    """Hand over the snapshot that waits on this worker, if one still does."""
    if not (reporter := _reporters.get(execution)):
        return None
    posted, reporter.posted = reporter.posted, None
    return posted


@dataclass
class Reporter:
    """The `Monitor` of one batch. The driver makes it, and it travels with the batch."""

    topic: str
    report_seconds: float
    snapshot_seconds: float  # infinite for none
    seconds_per_byte: float  # so that large snapshots are rarer
    snapshots: dict[int, bytes]  # from which to go on, by place
    posted: Posted | None = None
    _place: int = 0
    _next_report: float | None = None
    _next_snapshot: float = 0.0

    @cached_property
    def _task(self) -> tuple[Worker, str]:
        worker = get_worker()
        return worker, str(worker.get_current_task())

    @cached_property
    def _execution(self) -> str:
        _reporters[name := uuid.uuid4().hex] = self
        return name

    def begin_cell(self, position: int) -> None:
        self.check_wanted()  # a batch of short cells has no pauses, but may be long on a large cluster
        self._place, self._next_report = position, None

    def saved_search(self) -> bytes | None:
        return self.snapshots.get(self._place)

    def check_wanted(self) -> None:
        """Raise Abandoned if the driver has released the task, or is gone. Dask only notes that."""
        worker, key = self._task
        if (task := worker.state.tasks.get(key)) is None or task.state == "cancelled":
            raise Abandoned

    def look_at(self, replicator: Replicator) -> None:
        self.check_wanted()
        now = time.monotonic()
        if self._next_report is None:  # counted from here, since compiling makes no cell a long one
            self._next_report, self._next_snapshot = now + self.report_seconds, now + self.snapshot_seconds
        if now < min(self._next_report, self._next_snapshot):
            return
        obstacle = None
        if now >= self._next_snapshot:
            snapshot = b"" if (obstacle := why_no_snapshots(replicator)) else take_snapshot(replicator)
            self.posted = (self._place, replicator.fraction_done, snapshot) if snapshot else None
            self._next_snapshot = now + max(self.snapshot_seconds, self.seconds_per_byte * len(snapshot))
        self._next_report = now + self.report_seconds
        worker, key = self._task
        report = Report(
            task=key,
            execution=self._execution,
            worker=worker.address,
            threads=worker.state.nthreads,
            place=self._place,
            fraction=replicator.fraction_done,
            seconds=replicator.seconds,
            has_snapshot=self.posted is not None,
            why_no_snapshots=obstacle,
        )
        worker.log_event(self.topic, report)
