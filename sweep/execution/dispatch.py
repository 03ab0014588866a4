"""The driver's loop: keep a bounded number of tasks in flight, and hand on what comes back."""

import asyncio
import queue
import time
from collections.abc import Awaitable, Callable, Generator, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any, NamedTuple

import numpy as np
from distributed import KilledWorker

from sweep.errors import IncompleteRun, InputError
from sweep.execution.crashes import Attempt, Crashes
from sweep.execution.managers.watch import Watch
from sweep.execution.remote import submit_checked, unpack
from sweep.execution.work import Positions, Work, WorkQueue, task_seconds
from sweep.search.batch import BatchResult, compute
from sweep.store.failures import TASK_FAILED

_TASKS_PER_CORE = 2
# An adaptive cluster grows only while it sees more than five seconds of work for each core.
_BACKLOG_SECONDS = 8
_OVERRUN = 2  # how many times its planned length a task may take, since estimates can be far off
_TICK_SECONDS = 0.1
_CENSUS_SECONDS = 1.0
_SILENCE_SECONDS = 60.0
_PATIENCE_SECONDS = 10.0


class Finished(NamedTuple):
    positions: Positions
    outcome: BatchResult


class Dispatcher:
    def __init__(self, client: Any, work: Work, watch: Watch, may_grow: bool) -> None:
        self._backlog_seconds = _BACKLOG_SECONDS if may_grow else 0
        self.client, self.work, self._watch, self.notice = client, work, watch, watch.notice
        self.queue = WorkQueue(work)
        self.tasks = 0
        self._crashes = Crashes(work, self.queue)
        self._in_flight: dict[Future[Any], tuple[Any, Attempt]] = {}
        self._arrived: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._threads: dict[str, int] = {}
        self._refusals: dict[str, str] = {}
        self._census = self._in_background(self._count_threads)
        self._asked = time.monotonic()

    def _in_background(self, start: Callable[[], Awaitable[Any]]) -> Future[Any]:
        """On the client's event loop, so that a silent cluster can never block this thread."""

        async def wait() -> Any:
            return await start()

        return asyncio.run_coroutine_threadsafe(wait(), self.client.loop.asyncio_loop)

    async def _count_threads(self) -> Any:
        if self._threads:
            await asyncio.sleep(_CENSUS_SECONDS)
        await asyncio.sleep(_TICK_SECONDS / 10)
        return await self.client.nthreads(asynchronous=True)

    @property
    def _usable(self) -> list[str]:
        return [worker for worker in self._threads if worker not in self._refusals]

    @property
    def cores(self) -> int:
        return max(1, sum(self._threads[worker] for worker in self._usable))

    def headway(self) -> tuple[float, float | None]:
        """The share of the compute time that is done, and the seconds left if the cluster stays as it is."""
        left = round(self.queue.seconds_left / self.cores, 1) if self._usable else None
        return self.queue.fraction_done, left

    def _watch_cluster(self) -> None:
        now = time.monotonic()
        if self.client.status != "running" or (self._census.done() and self._census.exception()):
            raise self._watch.lost()
        if self._census.done():
            self._threads, self._asked = self._census.result(), now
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

    def _fill(self) -> None:
        cores = self.cores
        only: dict[str, Any] = (
            {"workers": self._usable} if self._refusals.keys() & self._threads.keys() else {}
        )
        if (only and not self._usable) or any(attempt.alone for _, attempt in self._in_flight.values()):
            return
        while len(self._in_flight) < cores * max(
            _TASKS_PER_CORE, self._backlog_seconds / task_seconds(cores)
        ):
            attempt = self._crashes.next_attempt(cores, is_idle=not self._in_flight)
            if attempt is None:
                return
            self.tasks += 1
            batch = self.work.batch(attempt.positions, _OVERRUN * task_seconds(cores))
            # What a task left undone goes ahead of the backlog, so that a running store has few holes.
            priority = -int(attempt.positions[0])
            try:
                future = submit_checked(self.client, compute, batch, priority=priority, **only)
            except Exception:
                if self.client.status == "running":
                    raise
                raise self._watch.lost() from None
            result = self._in_background(future.result)
            self._in_flight[result] = (future, attempt)
            result.add_done_callback(self._arrived.put)
            if attempt.alone:
                return

    def _receive(self, result: Future[Any]) -> Iterator[Finished]:
        future, attempt = self._in_flight.pop(result)
        future.release()
        positions = attempt.positions
        try:
            reply = unpack(result.result())
        except KilledWorker:
            self.notice("A worker died; its tasks run again.")
            yield from (_failed(*failure) for failure in self._crashes.lost(attempt))
            return
        except (CancelledError, asyncio.CancelledError, OSError):
            time.sleep(_TICK_SECONDS)  # the client may not know yet that its connection is gone
            is_connected = self.client.status == "running"
            raise (IncompleteRun("a task was cancelled") if is_connected else self._watch.lost()) from None
        except (Exception, SystemExit) as error:
            yield _failed(positions, f"{TASK_FAILED}{type(error).__name__}: {error}")
            return
        if reply.refusal:
            self._refusals[reply.worker] = reply.refusal
            self._threads.setdefault(reply.worker, 0)
            self.notice(f"The worker {reply.worker} {reply.refusal}; it gets no more tasks.")
            self.queue.put_back(positions)
            return
        if reply.value.refusal:
            raise InputError(reply.value.refusal)
        self.queue.put_back(positions[reply.value.attempted :])
        self._crashes.survived(positions[: reply.value.attempted])
        for text in reply.value.notices:
            self.notice(text)
        yield Finished(positions[: reply.value.attempted], reply.value)

    def results(self, should_stop: Callable[[], bool]) -> Generator[Finished | None, None, None]:
        """Also yields None several times a second, for the caller's housekeeping."""
        try:
            while not should_stop():
                if self._arrived.empty():
                    self._watch_cluster()
                self._fill()
                if not self._in_flight and not self.queue:
                    return
                try:
                    result = self._arrived.get(timeout=_TICK_SECONDS)
                except queue.Empty:
                    yield None
                    continue
                received = list(self._receive(result))
                for finished in received:
                    self.queue.finish(finished.positions, finished.outcome.seconds)
                yield from received
            while not self._arrived.empty():
                if not (result := self._arrived.get()).cancelled() and not result.exception():
                    yield from self._receive(result)
        finally:
            self._census.cancel()
            for result, (future, _) in self._in_flight.items():
                result.cancel()
                future.release()


def _failed(positions: Positions, message: str) -> Finished:
    count = len(positions)
    errors = dict.fromkeys(range(count), message)
    return Finished(positions, BatchResult(np.zeros(count), errors=errors))
