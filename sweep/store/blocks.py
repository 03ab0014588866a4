"""Reading and writing a table's rows. A block is the rows that share a chunk of each variable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStore
from sweep.store.chunks import chunk_key, decode, encode, is_intact
from sweep.store.location import Location, in_parallel
from sweep.store.manifest import Manifest
from sweep.store.schema import DONE, FAILED, Table, Variable, chunk_shape

Block = tuple[int, ...]
_BLOCKS_AT_ONCE = 8


@dataclass(frozen=True)
class Rows:
    """Results by variable. Trees may be narrower than the store. Rows with `errors` failed."""

    index: NDArray[np.integer]  # [row, dimension]
    values: dict[str, Any] = field(default_factory=dict)
    errors: Sequence[str] = ()


# Some rows, which of them are in a block, and where in it.
Part = tuple[Rows, NDArray[np.intp], tuple[Any, ...]]


class Blocks:
    def __init__(self, location: Location, manifest: Manifest, table: Table) -> None:
        self.location, self.manifest, self.table = location, manifest, table
        self.shape = np.array(chunk_shape(table.status, manifest.chunks))
        self.sizes = self._sizes(table.status)
        self.counts = tuple(-(-np.array(self.sizes) // self.shape))

    def _sizes(self, variable: Variable) -> tuple[int, ...]:
        return tuple(self.manifest.sizes[dim] for dim in variable.dims)

    def region(self, block: Block) -> tuple[slice, ...]:
        bounds = zip(block, self.shape.tolist(), self.sizes, strict=True)
        return tuple(slice(k * length, min((k + 1) * length, size)) for k, length, size in bounds)

    def split(self, index: NDArray[np.integer]) -> Iterator[tuple[Block, NDArray[np.intp]]]:
        """Each block that the rows touch, with their positions in `index`."""
        if len(index):
            numbers = np.ravel_multi_index(tuple((index // self.shape).T), self.counts)
            order = np.argsort(numbers, kind="stable")
            for members in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
                yield tuple((index[members[0]] // self.shape).tolist()), members

    def within(self, index: NDArray[np.integer]) -> tuple[Any, ...]:
        return tuple((index % self.shape).T)

    def chunks(self, variable: Variable, block: Block) -> Iterator[tuple[str, slice]]:
        """The block's keys, each with its stretch of the last dimension: long trees take several."""
        if len(variable.dims) == len(block):
            yield chunk_key(variable, block), slice(0, None)
            return
        length = chunk_shape(variable, self.manifest.chunks)[-1]
        for k, start in enumerate(range(0, self._sizes(variable)[-1], length)):
            yield chunk_key(variable, (*block, k)), slice(start, start + length)

    def _empty(self, variable: Variable, block: Block) -> Any:
        rows = tuple(part.stop - part.start for part in self.region(block))
        return variable.empty(rows + self._sizes(variable)[len(block) :])

    def load(self, variable: Variable, block: Block) -> Any:
        values, shape = self._empty(variable, block), chunk_shape(variable, self.manifest.chunks)
        for key, stretch in self.chunks(variable, block):
            if (data := self.location.read(key)) is not None:
                if not is_intact(data):
                    raise DamagedStore(f"{self.location.name}: {key} is damaged; the next run recomputes it")
                target = values[..., stretch]
                target[...] = decode(variable, data, shape)[tuple(map(slice, target.shape))]
        return values

    def save(self, variable: Variable, block: Block, values: Any) -> None:
        shape = chunk_shape(variable, self.manifest.chunks)
        for key, stretch in self.chunks(variable, block):
            self.location.write(key, encode(variable, values[..., stretch], shape))

    def read(self, index: NDArray[np.integer]) -> dict[str, Any]:
        values = {v.name: v.empty((len(index), *self._sizes(v)[len(self.shape) :])) for v in self.table.data}
        for block, members in self.split(index):
            for variable in self.table.data:
                values[variable.name][members] = self.load(variable, block)[self.within(index[members])]
        return values

    def read_errors(self, index: NDArray[np.integer]) -> Any:
        errors = self.table.error.empty((len(index),))
        for block, members in self.split(index):
            errors[members] = self.load(self.table.error, block)[self.within(index[members])]
        return errors

    def write(self, batches: Sequence[Rows], status: NDArray[np.uint8]) -> None:
        """Rows that `status` does not have as done. It is updated block by block, after their data."""
        parts: dict[Block, list[Part]] = {}
        for rows in batches:
            for block, members in self.split(rows.index):
                parts.setdefault(block, []).append((rows, members, self.within(rows.index[members])))
        blocks = list(parts)
        for start in range(0, len(blocks), _BLOCKS_AT_ONCE):
            group = blocks[start : start + _BLOCKS_AT_ONCE]
            in_parallel(
                lambda job: self._update(*job, parts[job[1]], status[self.region(job[1])]),
                [(variable, block) for block in group for variable in (*self.table.data, self.table.error)],
            )
            in_parallel(lambda block: self._commit(block, parts[block], status[self.region(block)]), group)

    def _update(self, variable: Variable, block: Block, parts: list[Part], status: Any) -> None:
        is_error = variable is self.table.error
        kept = status == (FAILED if is_error else DONE)
        had_errors = is_error and kept.any()
        for _, _, within in parts:
            kept[within] = False
        parts = [part for part in parts if bool(part[0].errors) == is_error]
        if not parts and not had_errors:
            return
        merged = self.load(variable, block) if kept.any() else self._empty(variable, block)
        if kept.any():
            merged[~kept] = variable.fill
        for rows, members, within in parts:
            values = np.array(rows.errors, object) if is_error else rows.values.get(variable.name)
            if values is not None:
                merged[(*within, *map(slice, values.shape[1:]))] = values[members]
        self.save(variable, block, merged)

    def _commit(self, block: Block, parts: list[Part], status: Any) -> None:
        updated = status.copy()
        for rows, _, within in parts:
            updated[within] = FAILED if rows.errors else DONE
        self.save(self.table.status, block, updated)
        status[...] = updated
