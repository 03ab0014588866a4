"""The driver's loop: keep a bounded number of tasks in flight, and hand on what comes back."""

import asyncio
import math
import queue
import time
from collections.abc import Awaitable, Callable, Generator
from concurrent.futures import CancelledError, Future
from dataclasses import replace
from typing import NamedTuple, TypeVar

import distributed
import numpy as np

from sweep.errors import IncompleteRun, InputError
from sweep.execution.batching import BatchQueue, task_seconds
from sweep.execution.clusters import OpenCluster
from sweep.execution.crashes import Attempt, Crashes
from sweep.execution.interrupts import ShouldStop
from sweep.execution.long_cells import LongCells
from sweep.execution.parcels import Parcels
from sweep.execution.pending import PendingCells
from sweep.execution.remote import Packed, Reply, submit_together, unpack
from sweep.execution.results import FinishedBatch
from sweep.execution.saving import SnapshotKeeper
from sweep.search.batch import Batch, BatchResult, compute
from sweep.store.claims import LongCell
from sweep.store.failures import TASK_FAILED
from sweep.store.search_snapshots import labelled
from sweep.types import Positions

T = TypeVar("T")

_TASKS_PER_CORE = 2
# An adaptive cluster grows only while it sees more than five seconds of work for each core.
_BACKLOG_SECONDS = 8
_LARGE_CLUSTER = 100  # cores, whose tasks are so long that the wait for the next hardly counts
_LAST_ROUNDS = 4
_LARGEST_GROUP = 100  # of tasks that are submitted together
_PAUSE = 0.005  # between two groups, as a share of a task's time
_OVERRUN = 2  # how many times its planned length a task may take, since estimates can be far off
_TICK_SECONDS = 0.1
_CENSUS_SECONDS = 1.0
_STANDINGS_SECONDS = 0.5
_SILENCE_SECONDS = 60.0
_PATIENCE_SECONDS = 10.0


class _Task(NamedTuple):
    future: distributed.Future
    attempt: Attempt


class Dispatcher:
    """Turns pending cells into Dask tasks, a few for each core at a time, and yields what they return.

    It also watches the cluster, and runs again what a dead worker had. Of several dispatchers on one
    cluster, the tasks of the one with the higher `priority` come first. With a `keeper`, a long
    cell goes on from its last snapshot.
    """

    def __init__(
        self,
        cluster: OpenCluster,
        pending: PendingCells,
        priority: int = 0,
        keeper: SnapshotKeeper | None = None,
    ) -> None:
        self.client, self._watch, self._notify = cluster.client, cluster.watch, cluster.watch.notify
        self.pending, self.queue, self._priority = pending, BatchQueue(pending), priority
        self._backlog_seconds = _BACKLOG_SECONDS if cluster.may_grow else 0
        self._crashes = Crashes(self.queue)
        self._long_cells = LongCells(self.client, pending, keeper, self._notify)
        self._parcels = Parcels(self.client)
        self._fill_due = self._standings_due = self._longest_left = 0.0
        self.long_cells: list[LongCell] = []  # those that are unfinished, from the least advanced
        self._in_flight: dict[Future[Packed], _Task] = {}  # by the fetching of its result
        self._arrived: queue.SimpleQueue[Future[Packed]] = queue.SimpleQueue()
        self._threads: dict[str, int] = {}  # of each worker
        self._refusals: dict[str, str] = {}  # why a worker cannot compute
        self._usable: list[str] = []  # the workers that can
        self.cores = 1  # of those
        self._alone: list[Future[Packed]] = []  # the suspects among the tasks in flight
        self._census = self._in_background(self._count_threads)
        self._asked = time.monotonic()
        self._last_headway = 0.0, self._asked  # the share that was done, and since when

    def _in_background(self, start: Callable[[], Awaitable[T]]) -> Future[T]:
        """Await something on the client's event loop, so that a silent cluster never blocks this thread."""

        async def wait() -> T:
            return await start()

        return asyncio.run_coroutine_threadsafe(wait(), self.client.loop.asyncio_loop)

    async def _count_threads(self) -> dict[str, int]:
        if self._threads:
            await asyncio.sleep(_CENSUS_SECONDS)
        await asyncio.sleep(_TICK_SECONDS / 10)
        return await self.client.nthreads(asynchronous=True)

    def _count_cores(self) -> None:
        self._usable = [worker for worker in self._threads if worker not in self._refusals]
        self.cores = max(1, sum(self._threads[worker] for worker in self._usable))

    def headway(self) -> tuple[float, float | None]:
        """Return the share of the compute time that is done, and the seconds left on the cluster as it is."""
        left = max(self.queue.seconds_left / self.cores, self._longest_left)
        fraction, now = self.queue.fraction_done, time.monotonic()
        if fraction != self._last_headway[0]:
            self._last_headway = fraction, now
        is_overdue = now - self._last_headway[1] > _PATIENCE_SECONDS + 2 * left  # so the estimate was wrong
        return fraction, round(left, 1) if self._usable and not is_overdue else None

    def _follow_long_cells(self) -> None:
        """Save what running tasks have sent, and note how far their cells are."""
        if outdated := self._long_cells.listen():
            for fetching, (future, attempt) in list(self._in_flight.items()):
                if future.key in outdated:
                    del self._in_flight[fetching]
                    fetching.cancel()
                    future.release()
                    self._go_on(attempt, self._long_cells.ended(str(future.key)))
        if time.monotonic() > self._standings_due:
            self._note_standings()

    def _note_standings(self) -> None:
        self._standings_due, standings = time.monotonic() + _STANDINGS_SECONDS, self._long_cells.standings
        self.queue.note_unfinished(standings)
        self._longest_left = max(
            (s.seconds * (1 / s.fraction - 1) for s in standings.values() if s.fraction), default=0.0
        )
        cells = ((self.pending.items[position].tolist(), s.fraction) for position, s in standings.items())
        self.long_cells = labelled(self.pending.catalogue, cells) if standings else []

    def _go_on(self, attempt: Attempt, saved: int | None) -> None:
        """Queue a lost task's items without blaming them. `saved` is one that reached a snapshot."""
        self.queue.put_back(attempt.positions)
        if saved is not None:
            self._crashes.survived(np.array([saved]))

    def _watch_cluster(self) -> None:
        """Take note of the workers, and raise if the cluster is lost or none of them can compute."""
        now = time.monotonic()
        if self.client.status != "running" or (self._census.done() and self._census.exception()):
            raise self._watch.lost()
        if self._census.done():
            self._threads, self._asked = self._census.result(), now
            self._count_cores()
            self._census = self._in_background(self._count_threads)
            if self._threads and not self._usable:
                worker = next(iter(self._threads))
                raise InputError(
                    f"no worker can compute: {worker} {self._refusals[worker]}. "
                    "Install this version of treesweep on the workers"
                )
        elif now - self._asked > _SILENCE_SECONDS:
            try:  # this process may be the one that was away
                self._census.result(_PATIENCE_SECONDS)
            except Exception:
                raise self._watch.lost() from None
        self._watch.check(len(self._threads))

    def _is_unproven(self, task: _Task) -> bool:
        """Return whether it has yet to deliver a snapshot. One that has is no suspect, and hinders none."""
        return not self._long_cells.has_saved(str(task.future.key))

    def _enough_tasks(self) -> float:
        """Return how many tasks should be in flight."""
        cores, seconds = self.cores, task_seconds(self.cores)
        if cores > _LARGE_CLUSTER and self.queue.seconds_queued < _LAST_ROUNDS * cores * seconds:
            # Dask puts a spare task behind any other, where it may wait until the other cores have run dry.
            return cores
        return cores * max(_TASKS_PER_CORE, self._backlog_seconds / seconds)

    def _next_tasks(self, most: int) -> list[tuple[Attempt, Batch]]:
        """Return up to so many tasks. A suspect of killing its worker comes alone."""
        cores, tasks = self.cores, list[tuple[Attempt, Batch]]()
        is_idle = len(self._in_flight) < cores and not any(map(self._is_unproven, self._in_flight.values()))
        while len(tasks) < most and (attempt := self._crashes.next_attempt(cores, is_idle and not tasks)):
            positions, reporter = self._long_cells.equip(attempt.positions, cores)
            self.queue.put_back(attempt.positions[len(positions) :])
            batch = replace(self.pending.batch(positions, _OVERRUN * task_seconds(cores)), monitor=reporter)
            tasks.append((attempt._replace(positions=positions), batch))
            if attempt.alone:
                break
        return tasks

    def _submit(self, tasks: list[tuple[Attempt, Batch]], workers: list[str] | None) -> None:
        # What a task left undone goes ahead of the backlog, so that a running store has few holes.
        priority = self._priority - int(tasks[0][0].positions[0])
        try:
            batches = [self._parcels.packed(batch) for _, batch in tasks]
            futures = submit_together(self.client, compute, batches, priority, workers)
        except Exception:
            if self.client.status == "running":
                raise
            raise self._watch.lost() from None
        for (attempt, _), future in zip(tasks, futures, strict=True):
            fetching: Future[Packed] = self._in_background(future.result)
            self._in_flight[fetching] = _Task(future, attempt)
            self._long_cells.submitted(str(future.key), attempt.positions)
            fetching.add_done_callback(self._arrived.put)
            if attempt.alone:
                self._alone.append(fetching)

    def _has_suspect_in_flight(self) -> bool:
        self._alone = [fetching for fetching in self._alone if fetching in self._in_flight]
        return any(self._is_unproven(self._in_flight[fetching]) for fetching in self._alone)

    def _fill(self) -> None:
        """Submit tasks until enough are in flight, or a suspect is.

        A large cluster gets them in groups. The scheduler takes one message at a time, and a long line of
        them would hold up the workers, and at last make the connection time out.
        """
        group = 1
        if self.cores > _LARGE_CLUSTER:
            if self._in_flight and time.monotonic() < self._fill_due:
                return
            group, self._fill_due = _LARGEST_GROUP, time.monotonic() + _PAUSE * task_seconds(self.cores)
        workers = self._usable if self._refusals.keys() & self._threads.keys() else None  # None means any
        enough = math.ceil(self._enough_tasks())
        while workers != [] and len(self._in_flight) < enough and not self._has_suspect_in_flight():
            if not (tasks := self._next_tasks(min(group, enough - len(self._in_flight)))):
                return
            self._submit(tasks, workers)

    def _finished(self, positions: Positions, result: BatchResult) -> FinishedBatch:
        self.queue.finish(positions, result.seconds)
        if self._long_cells.forget(positions):
            self._note_standings()
        return FinishedBatch(self.pending.items[positions], result)

    def _failed(self, positions: Positions, message: str) -> FinishedBatch:
        errors = dict.fromkeys(range(len(positions)), message)
        return self._finished(positions, BatchResult(np.zeros(len(positions)), errors=errors))

    def _receive(self, fetched: Future[Packed]) -> list[FinishedBatch]:
        """Return the items of an ended task that are done or have failed, and queue the others again."""
        if fetched not in self._in_flight:  # it was withdrawn
            return []
        future, attempt = self._in_flight.pop(fetched)
        future.release()
        positions = attempt.positions
        was_killed = not fetched.cancelled() and isinstance(fetched.exception(), distributed.KilledWorker)
        saved = self._long_cells.ended(str(future.key), was_killed=was_killed)
        try:
            reply: Reply[BatchResult] = unpack(fetched.result())
        except distributed.KilledWorker as death:
            self._notify("A worker died; its tasks run again.")
            if saved is not None or self._long_cells.was_fully_busy(death.last_worker.address):
                self._go_on(attempt, saved)
                return []
            return [self._failed(*failure) for failure in self._crashes.lost(attempt)]
        except (CancelledError, asyncio.CancelledError, OSError):
            time.sleep(_TICK_SECONDS)  # the client may not know yet that its connection is gone
            is_connected = self.client.status == "running"
            raise (IncompleteRun("a task was cancelled") if is_connected else self._watch.lost()) from None
        except (Exception, SystemExit) as error:
            return [self._failed(positions, f"{TASK_FAILED}{type(error).__name__}: {error}")]
        if reply.refusal:
            self._refusals[reply.worker] = reply.refusal
            self._threads.setdefault(reply.worker, 0)
            self._count_cores()
            self._notify(f"The worker {reply.worker} {reply.refusal}; it gets no more tasks.")
            self.queue.put_back(positions)
            return []
        result = reply.value
        if result.refusal:
            raise InputError(result.refusal)
        self.queue.put_back(positions[result.attempted :])
        self._crashes.survived(positions[: result.attempted])
        for text in result.notices:
            self._notify(text)
        return [self._finished(positions[: result.attempted], result)] if result.attempted else []

    def results(self, should_stop: ShouldStop) -> Generator[FinishedBatch | None, None, None]:
        """Yield each batch as it finishes, and None several times a second for the caller's housekeeping."""
        self._long_cells.open()
        try:
            while not should_stop():
                if self._arrived.empty():
                    self._watch_cluster()
                self._follow_long_cells()
                self._fill()
                if not self._in_flight and not self.queue:
                    return
                try:
                    fetched = self._arrived.get(timeout=_TICK_SECONDS)
                except queue.Empty:
                    yield None
                    continue
                yield from self._receive(fetched)
            while not self._arrived.empty():
                if not (fetched := self._arrived.get()).cancelled() and not fetched.exception():
                    yield from self._receive(fetched)
        finally:
            self._census.cancel()
            self._long_cells.close()
            for fetching, task in self._in_flight.items():
                fetching.cancel()
                task.future.release()
            self._parcels.close()
