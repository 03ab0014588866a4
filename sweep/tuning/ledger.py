"""A tuning's runs as ordinary cells: those that the store has already, and writing the new ones."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.outputs import CHECKPOINTS
from sweep.planning.grid import Grid
from sweep.planning.operators import PlannedOperator
from sweep.store.blocks import Rows
from sweep.store.catalogue import Catalogue
from sweep.store.matching import match
from sweep.store.schema import CELLS, DONE
from sweep.store.writer import Writer

_FLUSH_SECONDS = 3.0


class Cell(NamedTuple):
    instance: int  # its place in the grid
    operator: str
    seed: int


class Ledger:
    """The store gets new operators and seeds only when there are results to write, a few rounds at a time."""

    def __init__(self, writer: Writer, grid: Grid) -> None:
        self._writer = writer
        self.instances = {entry.label: entry.instance.definition for entry in grid.instances}
        self.operators: dict[str, PlannedOperator] = {}
        self.steps: dict[str, Any] = {}  # by operator, for each instance
        self._waiting: list[tuple[Sequence[Cell], Rows]] = []
        self._flushed = time.monotonic()
        self._before, self._done_before = writer.catalogue, writer.status[CELLS] == DONE
        self._seed_places = {seed: s for s, seed in enumerate(self._before.seeds.tolist())}
        rows, digests = (
            {label: i for i, label in enumerate(self._before.instances)},
            self._before.instance_digests,
        )
        twins = _places_by(digests)
        self._rows = [[rows[label], *twins[digests[rows[label]]]] for label in self.instances]
        self._columns = _places_by(self._before.operator_digests)
        self._labels = list(self._before.operators)

    def enter(self, planned: PlannedOperator, steps: Any) -> None:
        self.operators[planned.label], self.steps[planned.label] = planned, steps

    def catalogue_of(self, cells: Sequence[Cell]) -> tuple[Catalogue, Any]:
        """One with just their operators and seeds, and their indices in it."""
        labels = {label: o for o, label in enumerate(dict.fromkeys(cell.operator for cell in cells))}
        seeds = {seed: s for s, seed in enumerate(dict.fromkeys(cell.seed for cell in cells))}
        catalogue = Catalogue(
            self.instances,
            {label: self.operators[label].operator.definition for label in labels},
            np.array(list(seeds), np.int64),
            np.column_stack([self.steps[label] for label in labels]),
            tuple(CHECKPOINTS.tolist()),
        )
        return catalogue, np.array(
            [(cell.instance, labels[cell.operator], seeds[cell.seed]) for cell in cells]
        )

    def _stored_at(self, cell: Cell, digest: str) -> tuple[int, int, int] | None:
        s, steps = self._seed_places.get(cell.seed), self.steps[cell.operator][cell.instance]
        columns = sorted(self._columns.get(digest, ()), key=lambda o: self._labels[o] != cell.operator)
        found = (
            (i, o) for o in columns for i in self._rows[cell.instance] if self._before.steps[i, o] == steps
        )
        return None if s is None else next(((i, o, s) for i, o in found if self._done_before[i, o, s]), None)

    def stored(self, cells: Sequence[Cell]) -> tuple[list[Cell], dict[str, Any]]:
        """Those that the store had under any label, and their values."""
        catalogue, index = self.catalogue_of(cells)
        digests = [catalogue.operator_digests[o] for o in index[:, 1]]
        found = {
            cell: at
            for cell, digest in zip(cells, digests, strict=True)
            if (at := self._stored_at(cell, digest))
        }
        values = self._writer.blocks(CELLS).read(np.array(list(found.values()), np.intp).reshape(-1, 3))
        if found:
            self.add(list(found), Rows(np.zeros((len(found), 3), np.intp), values))
        return list(found), values

    def add(self, cells: Sequence[Cell], rows: Rows) -> None:
        self._waiting.append((cells, rows))

    def flush(self, *, only_if_due: bool = False) -> None:
        if not self._waiting or (only_if_due and time.monotonic() - self._flushed < _FLUSH_SECONDS):
            return
        waiting, self._waiting, writer = self._waiting, [], self._writer
        catalogue, index = self.catalogue_of([cell for cells, _ in waiting for cell in cells])
        found = match(writer.catalogue, writer.status[CELLS], catalogue)
        writer.extend(found, {}, writer.manifest.results_version)
        axes = (found.instances, found.operators, found.seeds)
        index = np.column_stack([axis[places] for axis, places in zip(axes, index.T, strict=True)])
        batches = []
        for places, (_, rows) in zip(
            np.split(index, np.cumsum([len(c) for c, _ in waiting])), waiting, strict=False
        ):
            if (is_new := writer.status[CELLS][tuple(places.T)] != DONE).any():
                errors = [error for error, new in zip(rows.errors, is_new, strict=False) if new]
                batches.append(Rows(places[is_new], {k: v[is_new] for k, v in rows.values.items()}, errors))
        writer.write(CELLS, batches)
        self._flushed = time.monotonic()


def _places_by(digests: Sequence[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, digest in enumerate(digests):
        places.setdefault(digest, []).append(place)
    return places
