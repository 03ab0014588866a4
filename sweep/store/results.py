"""Reading and writing the rows of a result set: cells, MSTs or optima."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sweep.outputs import Columns
from sweep.store.arrays import Position, StoredArray
from sweep.store.location import Location, in_parallel
from sweep.store.manifest import Manifest
from sweep.store.schema import DONE, FAILED, PENDING, ResultSet
from sweep.store.stored_outputs import as_reported, as_stored
from sweep.types import Integers, Mask

Status = NDArray[np.uint8]
Index = tuple[slice | np.ndarray, ...]  # for a NumPy array
ChunkWrite = Callable[[], None]
_BYTES_AT_ONCE = 50_000_000


@dataclass(frozen=True)
class Rows:
    """Rows to write. Either they have `columns` and are done, or they have `errors` and failed."""

    index: Integers  # [row, dimension]
    columns: Columns = field(default_factory=Columns)  # trees may be narrower or wider than the store's
    errors: Sequence[str] = ()

    def take(self, rows: Mask) -> "Rows":
        errors = [error for error, is_taken in zip(self.errors, rows, strict=False) if is_taken]
        return Rows(self.index[rows], self.columns.take(rows), errors)


@dataclass(frozen=True)
class _Values:
    """New values of one array. With None, the rows become empty."""

    index: Integers
    values: np.ndarray | None


def _run(writes: Sequence[ChunkWrite]) -> None:
    in_parallel(lambda write: write(), writes)


class StoredResults:
    """The arrays of one result set, and in memory the status of each row and the outputs that it has.

    It starts with every row pending. `read_status` or the survey for damage fills that in.
    """

    def __init__(
        self, location: Location, manifest: Manifest, result_set: ResultSet, nodes: Integers
    ) -> None:
        array = partial(StoredArray, location, sizes=manifest.sizes)
        self.result_set, self.outputs = result_set, manifest.outputs_of(result_set)
        self.status_array = array(manifest.status(result_set))
        self.error_array = array(manifest.error(result_set))
        self.arrays = {name: array(stored.variable) for name, stored in self.outputs.items()}
        self.presence_arrays = {
            name: array(manifest.presence(stored))
            for name, stored in self.outputs.items()
            if stored.is_partial
        }
        self.status: Status = np.zeros(self.status_array.shape, np.uint8)
        self.presence = {name: np.zeros(self.status.shape, bool) for name in self.presence_arrays}
        self._nodes = nodes  # of each instance

    def read_status(self) -> None:
        """Read the status and the presence of partial outputs, or raise DamagedStore."""
        self.status = self.status_array.read_all(self.status_array.written_positions())
        for name, array in self.presence_arrays.items():
            self.presence[name] = array.read_all(self.status_chunks_with(DONE))

    def carry_over(self, earlier: "StoredResults") -> None:
        """Take over what was known before the store grew or gained an output."""
        region = tuple(map(slice, earlier.status.shape))
        self.status[region] = earlier.status
        for name in self.presence.keys() & earlier.outputs.keys():
            self.presence[name][region] = earlier.has(name)

    @property
    def rows_at_once(self) -> int:
        """How many rows a copy should hold in memory."""
        nodes = int(self._nodes.max(initial=0))
        return max(1, _BYTES_AT_ONCE // sum(s.output.row_bytes(nodes) for s in self.outputs.values()))

    def status_chunks_with(self, status: int) -> list[Position]:
        array = self.status_array
        return [
            position
            for position in array.positions()
            if (self.status[array.region(position)] == status).any()
        ]

    def has(self, name: str, rows: Index = ()) -> Mask:
        """Return which rows are done and have this output. `rows` is a NumPy index; by default, all."""
        is_done = np.asarray(self.status[rows] == DONE)
        if name not in self.outputs:
            return np.zeros_like(is_done)
        return is_done & self.presence[name][rows] if name in self.presence else is_done

    def chunks_holding(self, array: StoredArray, position: Position, rows: Mask) -> list[Position]:
        """Return the chunks that hold these rows. `rows` covers the region of `position`.

        A tree may take several chunks. Those beyond the largest tree are neither written nor read.
        """
        if not rows.any():
            return []
        if len(array.shape) == len(position):
            return [position]
        count = array.counts[-1]
        if array.variable.dims[-1] == "node":
            nodes = self._nodes[array.region(position)[0]][rows.reshape(len(rows), -1).any(axis=1)]
            count = -(-int(nodes.max()) // array.variable.chunks[-1])
        return [(*position, k) for k in range(count)]

    def _read_rows(self, array: StoredArray, index: Integers, has: Mask) -> np.ndarray:
        values, dims = array.variable.empty((len(index), *array.shape[index.shape[1] :])), index.shape[1]
        held = np.flatnonzero(has)
        for position, members in array.split(index[held]):
            within = array.within(index[held[members]])
            rows = np.zeros(self.status[array.region(position)].shape, bool)
            rows[within] = True
            for chunk in self.chunks_holding(array, position, rows):
                target: Index = (held[members], *array.region(chunk)[dims:])
                values[target] = array.load_region(chunk)[within]
        return values

    def read(self, index: Integers, only: Collection[str] | None = None) -> Columns:
        """Return every output of these rows, or those in `only`. A row that is not done has none."""
        outputs = {
            name: stored.output for name, stored in self.outputs.items() if only is None or name in only
        }
        present = {name: self.has(name, tuple(index.T)) for name in outputs}
        arrays = {
            name: as_reported(output, self._read_rows(self.arrays[name], index, present[name]))
            for name, output in outputs.items()
        }
        return Columns(outputs, arrays, present)

    def read_errors(self, index: Integers) -> np.ndarray:
        return self._read_rows(self.error_array, index, self.status[tuple(index.T)] == FAILED)

    def _updates(
        self, array: StoredArray, changes: Sequence[_Values], holds: Callable[[tuple[slice, ...]], Mask]
    ) -> Iterator[ChunkWrite]:
        """Yield a write for each chunk that the changes touch. `holds` says which rows keep their values."""
        by_position: dict[Position, list[_Values]] = {}
        for change in changes:
            for position, members in array.split(change.index):
                values = None if change.values is None else change.values[members]
                by_position.setdefault(position, []).append(_Values(change.index[members], values))
        for position, in_chunk in by_position.items():
            kept = holds(array.region(position))
            written = kept.copy()
            for change in in_chunk:
                rows = array.within(change.index)
                kept[rows], written[rows] = False, True
            with_kept_rows = self.chunks_holding(array, position, kept)
            for chunk in self.chunks_holding(array, position, written):
                yield partial(_update, array, chunk, kept if chunk in with_kept_rows else None, in_chunk)

    def _new_values(self, name: str, rows: Rows, only: Mask) -> _Values:
        """Return an output's values for those of the rows that are in `only` and have it."""
        columns, output = rows.columns, self.outputs[name].output
        if name not in columns.arrays:  # an output that is not partial is stored for every done row
            return _Values(rows.index[:0] if name in self.presence else rows.index[only], None)
        chosen = only & columns.present[name] if name in self.presence else only
        return _Values(rows.index[chosen], as_stored(output, columns[name][chosen]))

    def _save_rows(
        self, array: StoredArray, known: np.ndarray, changes: Sequence[_Values]
    ) -> Iterator[ChunkWrite]:
        """Yield writes that change rows of a status or a presence: in the store, and then in `known`."""
        if not changes:
            return
        index = np.concatenate([change.index for change in changes])
        values = np.concatenate([np.asarray(change.values) for change in changes])

        def save(position: Position, members: Integers) -> None:
            updated = known[array.region(position)].copy()
            updated[array.within(index[members])] = values[members]
            array.save(position, updated)
            known[array.region(position)] = updated

        yield from (partial(save, position, members) for position, members in array.split(index))

    def write(self, batches: Sequence[Rows]) -> None:
        """Write rows that are not done yet. The status goes last, so a crash leaves them as they were."""
        done, failed = ([rows for rows in batches if bool(rows.errors) == flag] for flag in (False, True))
        writes: list[ChunkWrite] = []
        for name, array in self.arrays.items():
            changes = [self._new_values(name, rows, np.ones(len(rows.index), bool)) for rows in done]
            writes += self._updates(array, changes, partial(self.has, name))
        for name, array in self.presence_arrays.items():
            changes = [
                _Values(rows.index, rows.columns.present.get(name, np.zeros(len(rows.index), bool)))
                for rows in done
            ]
            writes += self._save_rows(array, self.presence[name], changes)
        errors = [_Values(rows.index, np.array(rows.errors, object)) for rows in failed]
        _run([*writes, *self._updates(self.error_array, errors, self._has_failed)])
        # An error that is over is cleared only after the status has changed, since a failed row needs it.
        mended = [_Values(rows.index[self._has_failed(tuple(rows.index.T))], None) for rows in done]
        statuses = [_Values(r.index, np.full(len(r.index), FAILED if r.errors else DONE)) for r in batches]
        _run(list(self._save_rows(self.status_array, self.status, statuses)))
        _run(list(self._updates(self.error_array, mended, self._has_failed)))

    def _has_failed(self, rows: Index) -> Mask:
        return np.asarray(self.status[rows] == FAILED)

    def fill_in(self, batches: Sequence[Rows]) -> None:
        """Give done rows the outputs that they lack. No value that they have changes.

        An output that does not repeat, such as a time, would be another run's, and is not added.
        """
        values: list[ChunkWrite] = []
        presence: list[ChunkWrite] = []
        for name, array in self.presence_arrays.items():
            if not self.outputs[name].output.is_repeatable:
                continue
            changes = [self._new_values(name, rows, ~self.has(name, tuple(rows.index.T))) for rows in batches]
            values += self._updates(self.arrays[name], changes, partial(self.has, name))
            gained = [_Values(change.index, np.ones(len(change.index), bool)) for change in changes]
            presence += self._save_rows(array, self.presence[name], gained)
        _run(values)
        _run(presence)

    def reset(self, index: Integers) -> None:
        """Make rows pending again."""
        index = index[self.status[tuple(index.T)] != PENDING]
        pending = _Values(index, np.full(len(index), PENDING))
        _run(list(self._save_rows(self.status_array, self.status, [pending])))

    def erase(self, index: Integers) -> None:
        """Make rows pending again, and clear their values, which plain xarray would otherwise still show."""
        self.reset(index)
        cleared = [_Values(index, None)]
        writes = list(self._updates(self.error_array, cleared, self._has_failed))
        for name, array in self.arrays.items():
            writes += self._updates(array, cleared, partial(self.has, name))
        _run(writes)


def _update(array: StoredArray, chunk: Position, kept: Mask | None, changes: Sequence[_Values]) -> None:
    """Rewrite a chunk with its kept rows and the changes. What a crash left in other rows is cleared."""
    region = array.region(chunk)
    merged = array.variable.empty(tuple(part.stop - part.start for part in region))
    if kept is not None:
        merged[kept] = array.load_region(chunk)[kept]
    for change in changes:
        if change.values is not None:
            piece = change.values[(slice(None), *region[change.index.shape[1] :])]
            target: Index = (*array.within(change.index), *map(slice, piece.shape[1:]))
            merged[target] = piece
    array.save(chunk, merged)
