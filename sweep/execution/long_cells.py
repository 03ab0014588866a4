"""The driver's end of the line to running tasks: how far their long cells are, and their snapshots."""

import asyncio
import math
import queue
import uuid
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import distributed
import numpy as np

from sweep.execution.batching import task_seconds
from sweep.execution.pending import PendingCells
from sweep.execution.reporting import Posted, Report, Reporter, collect
from sweep.execution.saving import SnapshotKeeper
from sweep.types import Notify, Positions

_REPORT_SECONDS = 2.0
# Snapshots become rarer where one cell's, or all cores' together, would pass these bytes a second.
_RATE_OF_A_CELL, _RATE_OF_ALL = 1e6, 20e6


class Standing(NamedTuple):
    """How far an unfinished cell has come."""

    fraction: float
    seconds: float  # that it took to get there; 0 if only its snapshot is known


@dataclass
class _Flight:
    """A task in flight."""

    positions: Positions
    report: Report | None = None  # the latest
    collecting: Future[Posted | None] | None = None
    saved: int | None = None  # the position of the cell of which it has delivered a snapshot


class LongCells:
    """Listens to the tasks of one dispatcher. Without a `keeper`, they take no snapshots."""

    def __init__(
        self, client: distributed.Client, pending: PendingCells, keeper: SnapshotKeeper | None, notify: Notify
    ) -> None:
        self._client, self._pending, self._keeper, self._notify = client, pending, keeper, notify
        self._topic = f"sweep-{uuid.uuid4().hex}"
        self._events: queue.SimpleQueue[tuple[float, Report]] = queue.SimpleQueue()
        self._flights: dict[str, _Flight] = {}  # by the task's key
        self._long: dict[str, _Flight] = {}  # those that have reported
        self.standings: dict[int, Standing] = {}  # by position
        if keeper:
            self.standings = {
                position: Standing(share, 0.0) for position, share in keeper.fractions().items()
            }
        self._saving: dict[str, set[str]] = {}  # by worker, its tasks that have delivered a snapshot
        self._threads: dict[str, int] = {}  # of those workers

    def open(self) -> None:
        with suppress(Exception):  # the dispatcher tells of a lost cluster
            self._client.subscribe_topic(self._topic, self._events.put)

    def close(self) -> None:
        for flight in self._long.values():
            if flight.collecting:
                flight.collecting.cancel()
        with suppress(Exception):
            self._client.unsubscribe_topic(self._topic)

    def equip(self, positions: Positions, cores: int) -> tuple[Positions, Reporter]:
        """Return the first of these items, up to the first with a snapshot, and a monitor for their batch."""
        keeper, snapshots = self._keeper, {}
        if keeper and (saved := keeper.positions) and (is_saved := np.isin(positions, saved)).any():
            place = int(is_saved.argmax())
            positions = positions[: place + 1]
            if snapshot := keeper.read(int(positions[place])):
                snapshots[place] = snapshot
            else:
                self.forget(positions[place:])
        return positions, Reporter(
            self._topic,
            max(_REPORT_SECONDS, task_seconds(cores)),
            keeper.seconds if keeper else math.inf,
            max(1 / _RATE_OF_A_CELL, cores / _RATE_OF_ALL),
            snapshots,
        )

    def submitted(self, task: str, positions: Positions) -> None:
        self._flights[task] = _Flight(positions)

    def ended(self, task: str, *, was_killed: bool = False) -> int | None:
        """Forget a task. Return the position of the cell of which it delivered a snapshot, if it did."""
        flight = self._flights.pop(task)
        self._long.pop(task, None)
        if flight.collecting:
            flight.collecting.cancel()
        if flight.report and not was_killed:
            self._saving.get(flight.report["worker"], set()).discard(task)
        return flight.saved

    def has_saved(self, task: str) -> bool:
        return self._flights[task].saved is not None

    def was_fully_busy(self, worker: str) -> bool:
        """Return whether each thread of a dead worker was saving a long cell, so no other task had begun."""
        return len(self._saving.get(worker, ())) >= self._threads.get(worker, 1)

    def _collect(self, report: Report) -> Future[Posted | None]:
        async def ask() -> Posted | None:
            worker = report["worker"]
            answers = await self._client.run(
                collect, report["execution"], workers=[worker], asynchronous=True
            )
            return answers[worker]  # type: ignore[no-any-return]

        return asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)

    def _save_collected(self) -> None:
        arrived, senders = {}, {}
        for task, flight in self._long.items():
            if (collecting := flight.collecting) and collecting.done():
                flight.collecting = None
                # If its worker has just died, the snapshot before it will have to do.
                if not (collecting.cancelled() or collecting.exception()) and (posted := collecting.result()):
                    place, fraction, snapshot = posted
                    senders[task] = position = int(flight.positions[place])
                    arrived[position] = fraction, snapshot
        if arrived and self._keeper and self._keeper.write(arrived):
            for task, position in senders.items():
                flight = self._long[task]
                assert flight.report
                flight.saved, worker = position, flight.report["worker"]
                self._saving.setdefault(worker, set()).add(task)
                self._threads[worker] = flight.report["threads"]

    def listen(self) -> set[str]:
        """Take the reports and snapshots that have come, and return the tasks that must be submitted anew.

        Those are the ones that Dask has started again by itself, and so without their latest snapshot.
        """
        self._save_collected()
        outdated = set()
        while not self._events.empty():
            _, report = self._events.get()
            if not (flight := self._flights.get(task := report["task"])) or task in outdated:
                continue
            if flight.report and flight.report["execution"] != report["execution"]:
                if flight.saved is not None:
                    outdated.add(task)
                    continue
                flight.collecting = None
            flight.report, self._long[task] = report, flight
            if report["has_snapshot"] and not flight.collecting:
                flight.collecting = self._collect(report)
            position = int(flight.positions[report["place"]])
            self.standings[position] = Standing(report["fraction"], report["seconds"])
            if obstacle := report["why_no_snapshots"]:
                label = list(self._pending.catalogue.operators)[self._pending.items[position, 1]]
                self._notify(f"A long cell of {label} would start afresh if it were lost: {obstacle}.")
        return outdated

    def forget(self, positions: Positions) -> bool:
        """Drop the standings of these items, and return whether any had one."""
        known = self.standings.keys() & positions.tolist() if self.standings else set()
        for position in known:
            del self.standings[position]
        return bool(known)
