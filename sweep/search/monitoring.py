"""Looking in on a running cell several times a second: to report on it, to save it, or to give it up."""

import time
from typing import Protocol

from sweep.search.replicate import Replicator
from sweep.search.snapshots import restore_snapshot, why_no_snapshots

_SECONDS_BETWEEN_PAUSES = 0.1
# A pause reads the whole population. This is a hundred times what that takes for one node of one member.
_SECONDS_PER_NODE = 2e-7
_GROWTH = 8  # the most by which the steps between two pauses may grow


class Abandoned(BaseException):
    """Nobody waits for the running cell any more. That is no failure of the cell, and so no `Exception`."""


class Monitor(Protocol):
    """What a batch's cells see of the driver that waits for them."""

    def begin_cell(self, position: int) -> None:
        """Take note that the item at this position of the batch starts."""

    def saved_search(self) -> bytes | None:
        """Return the snapshot from which the current cell can go on, if there is one."""

    def check_wanted(self) -> None:
        """Raise Abandoned if the batch has been cancelled."""

    def look_at(self, replicator: Replicator) -> None:
        """Do what is due while the current cell's search pauses. This may raise Abandoned."""


class MonitoredSearches:
    """Shows a replicator's searches to a monitor, as their pacer.

    It keeps the steps between two pauses from one search to the next, so short searches soon have no pause.
    """

    def __init__(self, replicator: Replicator, monitor: Monitor) -> None:
        self._replicator, self.monitor = replicator, monitor
        nodes = replicator.composition.mu * replicator.composition.instance.n
        self._gap = max(_SECONDS_BETWEEN_PAUSES, _SECONDS_PER_NODE * nodes)
        self._stride, self._last_step, self._last_time = 1, 0, 0.0

    def resume(self) -> bool:
        """Restore the current cell's snapshot, and return whether there was one that fits."""
        if not (snapshot := self.monitor.saved_search()) or why_no_snapshots(self._replicator):
            return False
        if is_restored := restore_snapshot(self._replicator, snapshot):
            self._stride, self._last_step = 1, self._replicator.run.step
        return is_restored

    def pace(self, step: int) -> int:
        """Take a pause, and return the step of the next. A time budget adds pauses of its own."""
        if step <= self._last_step:  # a search begins
            self._last_step, self._last_time = step, time.monotonic()
        elif step >= self._last_step + self._stride:
            seconds = max(time.monotonic() - self._last_time, 1e-9)
            self._stride = max(1, round(self._stride * min(self._gap / seconds, _GROWTH)))
            self.monitor.look_at(self._replicator)
            self._last_step, self._last_time = step, time.monotonic()
        return self._last_step + self._stride
