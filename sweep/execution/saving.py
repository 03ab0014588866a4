"""Keeping a run's snapshots in its store, from the first that arrives until their cell has ended."""

import math
import os
from dataclasses import dataclass, field
from typing import Self, cast

import numpy as np

from sweep.errors import InputError, StorageError
from sweep.execution import seals
from sweep.execution.pending import PendingCells
from sweep.execution.results import FinishedBatch
from sweep.store.failures import is_lost
from sweep.store.location import in_parallel
from sweep.store.lock import TakenOver
from sweep.store.schema import DONE
from sweep.store.search_snapshots import CellIndex, SearchSnapshots
from sweep.store.writer import Writer
from sweep.types import Notify

SECONDS_VARIABLE = "SWEEP_SNAPSHOT_SECONDS"
_USUAL_SECONDS = 60.0


@dataclass(frozen=True)
class SnapshotSettings:
    """How often a long cell is saved, and the key of the seals. Without one, it is this machine's."""

    seconds: float = _USUAL_SECONDS
    key: bytes | None = field(default=None, repr=False)

    @classmethod
    def from_environment(cls) -> Self:
        text = os.environ.get(SECONDS_VARIABLE) or str(_USUAL_SECONDS)
        try:
            seconds = float(text)
        except ValueError:
            seconds = math.nan
        if not seconds > 0:
            raise InputError(
                f"{SECONDS_VARIABLE}: should be a number above 0, or inf for never, not {text!r}"
            )
        return cls(seconds)


class SnapshotKeeper:
    """Seals, writes, reads and removes the snapshots of pending cells, which it knows by their positions.

    When it is made, it removes the files that no cell can use any more, such as those that a kill has left.
    """

    def __init__(
        self, writer: Writer, pending: PendingCells, settings: SnapshotSettings, notify: Notify
    ) -> None:
        self.seconds, self._key, self._store_id = settings.seconds, settings.key, writer.manifest.store_id
        self._pending, self._notify = pending, notify
        self._stored = stored = SearchSnapshots(writer.location, writer.catalogue)
        self._ended: list[CellIndex] = []
        self._cells = {position: self._cell_at(position) for position in stored.places_among(pending.items)}
        unfinished = [cell for cell in stored.fractions() if writer.cells.status[cell] != DONE]
        stored.keep_only([*unfinished, *self._cells.values()])

    def _cell_at(self, position: int) -> CellIndex:
        return cast(CellIndex, tuple(self._pending.items[position].tolist()))

    def _own_key(self) -> bytes:
        self._key = self._key or seals.key_for(self._store_id)
        return self._key

    @property
    def positions(self) -> list[int]:
        """The positions of the cells that have a snapshot."""
        return list(self._cells)

    def fractions(self) -> dict[int, float]:
        """Return how far each of those had come at its snapshot."""
        return {position: self._stored.fraction(cell) or 0.0 for position, cell in self._cells.items()}

    def read(self, position: int) -> bytes | None:
        """Return a cell's snapshot if its seal is right. Otherwise say so, and remove it."""
        cell = self._cells[position]
        data = self._stored.read(cell)
        snapshot = data and seals.unsealed(self._own_key(), self._stored.name_of(cell), data)
        if not snapshot:
            self._notify(
                "A cell starts afresh, since its snapshot is damaged, or from another version of treesweep, "
                f"or from a machine with another key. {seals.KEY_VARIABLE} gives machines the same key."
            )
            self._stored.remove([self._cells.pop(position)])
        return snapshot or None

    def write(self, snapshots: dict[int, tuple[float, bytes]]) -> bool:
        """Keep a fraction and a snapshot for each position. Return False if the store refuses."""

        def write_one(position: int) -> None:
            cell, (fraction, snapshot) = self._cell_at(position), snapshots[position]
            self._stored.write(cell, fraction, seals.sealed(key, self._stored.name_of(cell), snapshot))
            self._cells[position] = cell

        key = self._own_key()
        try:
            in_parallel(write_one, snapshots)
        except TakenOver:
            raise
        except StorageError as error:  # the results are smaller, and may still fit
            self._notify(f"A snapshot was not saved: {error}")
            return False
        return True

    def note_ended(self, batch: FinishedBatch) -> None:
        """Take note of cells that have a result. One that was lost with its worker keeps its snapshot."""
        if not self._cells:
            return
        errors = batch.result.errors
        ended = {
            tuple(batch.items[row].tolist())
            for row in self._stored.places_among(batch.items)
            if not is_lost(np.array([errors.get(row)], object))[0]
        }
        self._ended += [self._cells.pop(p) for p, cell in list(self._cells.items()) if cell in ended]

    def take_ended(self) -> list[CellIndex]:
        """Return the cells with a snapshot that have ended since the last call."""
        ended, self._ended = self._ended, []
        return ended

    def remove(self, cells: list[CellIndex]) -> None:
        """Remove these cells' snapshots. Their results must have been written."""
        self._stored.remove(cells)
