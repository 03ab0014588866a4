"""A tuning's runs as ordinary cells: finding those that the store has already, and writing the new ones."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.outputs import CHECKPOINTS, Columns, Output
from sweep.planning.grid import Grid
from sweep.planning.operators import PlannedOperator
from sweep.store.catalogue import Catalogue
from sweep.store.matching import in_known_words, match, sources_by_meaning
from sweep.store.results import Rows
from sweep.store.schema import CELLS, DONE
from sweep.store.writer import Writer
from sweep.types import Integers

_FLUSH_SECONDS = 3.0


class Cell(NamedTuple):
    instance: int  # its position in the grid
    operator: str  # its label
    seed: int


class TuningResults:
    """The store of a tuning, whose operators and seeds are not known beforehand.

    Growing a store takes many writes, so it grows only when there are results, a few rounds at a time.
    """

    def __init__(self, writer: Writer, grid: Grid) -> None:
        self._writer, self._has_measures = writer, bool(grid.measures)
        self.instances = {entry.label: entry.instance.definition for entry in grid.instances}
        self.operators: dict[str, PlannedOperator] = {}
        self.steps: dict[str, Integers] = {}  # by operator, for each instance
        self._waiting: list[tuple[Sequence[Cell], Rows]] = []
        self._flushed_at = time.monotonic()

        # What the store had at the start, and where.
        self._before, self._done_before = writer.catalogue, writer.cells.status == DONE
        self._sources = sources_by_meaning(self._before.operators.values())
        self._seed_positions = {seed: s for s, seed in enumerate(self._before.seeds.tolist())}
        self._operator_positions = _positions_by(self._before.operator_digests)
        self._operator_labels = list(self._before.operators)
        rows = {label: i for i, label in enumerate(self._before.instances)}
        digests = self._before.instance_digests
        twins = _positions_by(digests)
        self._instance_positions = [[rows[label], *twins[digests[rows[label]]]] for label in self.instances]

    def enter(self, planned: PlannedOperator, steps: Integers) -> None:
        """Take note of a candidate, and of its budget on each instance."""
        self.operators[planned.label], self.steps[planned.label] = planned, steps

    def catalogue_of(self, cells: Sequence[Cell]) -> tuple[Catalogue, Integers]:
        """Return a catalogue with just these cells' operators and seeds, and the cells' indices in it."""
        labels = {label: o for o, label in enumerate(dict.fromkeys(cell.operator for cell in cells))}
        seeds = {seed: s for s, seed in enumerate(dict.fromkeys(cell.seed for cell in cells))}
        catalogue = Catalogue(
            self.instances,
            {
                label: in_known_words(self.operators[label].operator.definition, self._sources)
                for label in labels
            },
            np.array(list(seeds), np.int64),
            np.column_stack([self.steps[label] for label in labels]),
            tuple(CHECKPOINTS.tolist()),
        )
        index = np.array([(cell.instance, labels[cell.operator], seeds[cell.seed]) for cell in cells])
        return catalogue, index

    def _stored_at(self, cell: Cell, digest: str) -> tuple[int, int, int] | None:
        """Return where the store had this cell done, preferably under its own labels."""
        if (s := self._seed_positions.get(cell.seed)) is None:
            return None
        steps, operators = self.steps[cell.operator][cell.instance], self._operator_positions.get(digest, ())
        for o in sorted(operators, key=lambda o: self._operator_labels[o] != cell.operator):
            for i in self._instance_positions[cell.instance]:
                if self._before.steps[i, o] == steps and self._done_before[i, o, s]:
                    return i, o, s
        return None

    def stored(self, cells: Sequence[Cell], needed: Output | None) -> tuple[list[Cell], Columns]:
        """Return the cells that the store had under any label, and their outputs. They are copied.

        One that lacks a `needed` measure is left out, so that it runs again and gains that.
        """
        catalogue, index = self.catalogue_of(cells)
        digests = [catalogue.operator_digests[o] for o in index[:, 1]]
        found = {
            cell: at
            for cell, digest in zip(cells, digests, strict=True)
            if (at := self._stored_at(cell, digest))
        }
        if needed:
            lacking = [cell for cell, at in found.items() if not self._writer.cells.has(needed.name, at)]  # type: ignore[arg-type]
            if unrepeatable := [cell for cell in lacking if not self._before.is_repeatable[found[cell][1]]]:
                raise InputError(
                    f"metric: the store has runs of {unrepeatable[0].operator} without {needed.name}, and a "
                    "second run would be another. Tune in a new store"
                )
            found = {cell: at for cell, at in found.items() if cell not in lacking}
        sources = np.array(list(found.values()), np.intp).reshape(-1, 3)
        columns = self._writer.cells.read(sources)
        if found:
            self.add(list(found), Rows(sources, columns))
        return list(found), columns

    def add(self, cells: Sequence[Cell], rows: Rows) -> None:
        """Keep these cells' rows for the next `flush`, which gives them their index in the store."""
        self._waiting.append((cells, rows))

    def flush(self, *, only_if_due: bool = False) -> None:
        """Grow the store by the waiting cells' operators and seeds, and write those cells that it lacks."""
        if not self._waiting or (only_if_due and time.monotonic() - self._flushed_at < _FLUSH_SECONDS):
            return
        waiting, self._waiting, writer = self._waiting, [], self._writer
        catalogue, index = self.catalogue_of([cell for cells, _ in waiting for cell in cells])
        found = match(writer.catalogue, writer.cells.status, catalogue)
        writer.extend(found, {}, writer.manifest.results_version)
        axes = (found.instances, found.operators, found.seeds)
        index = np.column_stack([axis[positions] for axis, positions in zip(axes, index.T, strict=True)])
        indices = np.split(index, np.cumsum([len(cells) for cells, _ in waiting])[:-1])
        placed = [replace(rows, index=in_store) for in_store, (_, rows) in zip(indices, waiting, strict=True)]
        was_done = [writer.cells.status[tuple(rows.index.T)] == DONE for rows in placed]
        pairs = list(zip(placed, was_done, strict=True))
        writer.write(CELLS, [rows.take(~done) for rows, done in pairs if not done.all()])
        if self._has_measures:
            writer.fill_in(CELLS, [rows.take(done) for rows, done in pairs if done.any() and not rows.errors])
        self._flushed_at = time.monotonic()


def _positions_by(digests: Sequence[str]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for position, digest in enumerate(digests):
        positions.setdefault(digest, []).append(position)
    return positions
