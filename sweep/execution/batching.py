"""Cutting pending cells into batches of about a second, each of which becomes one Dask task."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from sweep.execution.pending import SHORT_CELL_SECONDS, PendingCells
from sweep.outputs import OF_MSTS
from sweep.types import Floats, Positions

TASK_SECONDS = 1.0
# Tasks grow on a large cluster, so that the driver sees only this many a second.
USUAL_TASKS_A_SECOND = 25
_MOST_TASKS_A_SECOND = 60  # at the start and the end of a run, when they are shorter
_MOST_RESULT_BYTES = 8_000_000
_MOST_GRAPH_BYTES = 16_000_000
_MOST_ITEMS = 16_384


def task_seconds(cores: int) -> float:
    """Return how long a task should usually take on a cluster with so many cores."""
    return max(TASK_SECONDS, cores / USUAL_TASKS_A_SECOND)


class BatchQueue:
    """Hands out positions in `pending.items`, and corrects the estimated times by the measured ones."""

    def __init__(self, pending: PendingCells) -> None:
        self.pending = pending
        self._waiting = deque([np.arange(len(pending))] if len(pending) else [])
        self._batches_taken = 0
        # Times are summed by operator. MST and OPTIMUM, being negative, index two more places at the end.
        self._places = pending.catalogue.shape[1] + 2
        self._operator = pending.items[:, 1] % self._places
        self._total = self._by_operator(np.arange(len(pending)))
        self._queued, self._unfinished = self._total.copy(), self._total.copy()
        self._measured, self._expected = np.full((2, self._places), SHORT_CELL_SECONDS)
        # The estimated time that long cells have behind them, and both times of those that have reported.
        self._partly_done, self._partly_measured, self._partly_expected = np.zeros((3, self._places))
        self._graph_bytes, self._result_bytes = np.zeros((2, pending.catalogue.shape[0]))
        outputs = pending.outputs or OF_MSTS
        by_nodes = {
            n: sum(output.row_bytes(n) for output in outputs) for n in set(pending.catalogue.nodes.tolist())
        }
        for i, instance in pending.instances.items():
            self._result_bytes[i] = by_nodes[instance.n]
            if instance.given:
                self._graph_bytes[i] = instance.given.nbytes

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def _by_operator(self, positions: Positions) -> Floats:
        """Return the estimated seconds of these items, summed for each operator."""
        return np.bincount(self._operator[positions], self.pending.seconds[positions], self._places).astype(
            float
        )

    @property
    def _slowness(self) -> Floats:
        return (self._measured + self._partly_measured) / (self._expected + self._partly_expected)

    @property
    def fraction_done(self) -> float:
        """The share of the compute time that is done."""
        return float(np.clip(1 - self.seconds_left / (self._total @ self._slowness), 0, 1))

    @property
    def seconds_left(self) -> float:
        """The time that one core would need for the rest."""
        return max(0.0, float((self._unfinished - self._partly_done) @ self._slowness))

    @property
    def seconds_queued(self) -> float:
        """The time that one core would need for the items that have not been handed out."""
        return max(0.0, float(self._queued @ self._slowness))

    def note_unfinished(self, standings: Mapping[int, tuple[float, float]]) -> None:
        """Take the share that each long cell has done, and its seconds or else 0, by position."""
        positions = np.array(list(standings), np.intp)
        fractions, seconds = np.array(list(standings.values())).reshape(-1, 2).T
        done = fractions * self.pending.seconds[positions]
        self._partly_done, self._partly_measured, self._partly_expected = (
            np.bincount(self._operator[positions], weights, self._places).astype(float)
            for weights in (done, seconds, done * (seconds > 0))
        )

    def _next_batch_seconds(self, cores: int) -> float:
        """Return how long the next batch should take. The first and the last are short."""
        queued = self.seconds_queued
        share_left = queued / (4 * cores) if self._batches_taken >= cores else 0
        # The first tasks grow, so that the cores come back one by one, at a rate that the driver can take.
        # At that rate, the last ones shrink so that they all end together.
        growing = min(self._batches_taken + 1, cores) / _MOST_TASKS_A_SECOND
        shortest = min(growing, math.sqrt(2 * queued / _MOST_TASKS_A_SECOND))
        return float(min(task_seconds(cores), max(share_left, shortest, SHORT_CELL_SECONDS)))

    def take(self, cores: int) -> Positions:
        """Remove and return the next batch: as many items as its time and its bytes allow, or else one."""
        seconds = self._next_batch_seconds(cores)
        self._batches_taken += 1
        front = self._waiting.popleft()
        head = front[:_MOST_ITEMS]
        rows = self.pending.items[head, 0]
        # Every tree of a batch is padded to its largest.
        result_bytes = np.maximum.accumulate(self._result_bytes[rows]) * np.arange(1, len(head) + 1)
        graph_bytes = np.cumsum(self._graph_bytes[rows] * (np.diff(rows, prepend=-1) != 0))
        fits = (
            (np.cumsum(self.pending.seconds[head] * self._slowness[self._operator[head]]) <= seconds)
            & (result_bytes <= _MOST_RESULT_BYTES)
            & (graph_bytes <= max(_MOST_GRAPH_BYTES, graph_bytes[0]))
        )
        count = max(1, int(fits.sum()))
        if count < len(front):
            self._waiting.appendleft(front[count:])
        self._queued -= self._by_operator(front[:count])
        return front[:count]

    def put_back(self, positions: Positions) -> None:
        """Queue items again, ahead of the others."""
        if len(positions):
            self._waiting.appendleft(positions)
            self._queued += self._by_operator(positions)

    def finish(self, positions: Positions, seconds: Floats) -> None:
        """Note that items have ended, and how long each took. That is 0 if it is not known."""
        self._unfinished -= self._by_operator(positions)
        self._expected += self._by_operator(positions[seconds > 0])
        self._measured += np.bincount(self._operator[positions], seconds, self._places)
