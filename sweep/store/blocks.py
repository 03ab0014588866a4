"""Reading and writing a table's rows. A block is the rows that share a chunk of each variable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.store.location import Location, in_parallel
from sweep.store.manifest import Manifest
from sweep.store.schema import DONE, FAILED, Table, Variable, chunk_shape

Block = tuple[int, ...]


@dataclass(frozen=True)
class Rows:
    """Results by variable. Trees may be narrower than the store. Rows with `errors` failed."""

    index: NDArray[np.integer]  # [row, dimension]
    values: dict[str, Any] = field(default_factory=dict)
    errors: Sequence[str] = ()


class Blocks:
    def __init__(self, location: Location, manifest: Manifest, table: Table) -> None:
        self.location, self.table = location, table
        self.shape = np.array(chunk_shape(table.status, manifest.chunks))
        self.arrays = {variable: manifest.array(location, variable) for variable in table.variables}
        self.counts = tuple(-(-np.array(self.arrays[table.status].shape) // self.shape))

    def region(self, block: Block) -> tuple[slice, ...]:
        return tuple(
            slice(int(k * length), int((k + 1) * length)) for k, length in zip(block, self.shape, strict=True)
        )

    def split(self, index: NDArray[np.integer]) -> Iterator[tuple[Block, NDArray[np.intp]]]:
        """Each block that the rows touch, with their positions in `index`."""
        if len(index):
            numbers = np.ravel_multi_index(tuple((index // self.shape).T), self.counts)
            order = np.argsort(numbers, kind="stable")
            for members in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
                yield tuple((index[members[0]] // self.shape).tolist()), members

    def load(self, variable: Variable, region: tuple[slice, ...]) -> Any:
        with self.location.reporting(f"read {variable.name} in"):
            return np.array(self.arrays[variable][region], variable.numpy_dtype)

    def save(self, variable: Variable, region: tuple[slice, ...], values: Any) -> None:
        with self.location.reporting("write to"):
            self.arrays[variable][region] = values

    def read(self, index: NDArray[np.integer]) -> dict[str, Any]:
        rank = len(self.shape)
        values = {v.name: v.empty((len(index), *self.arrays[v].shape[rank:])) for v in self.table.data}
        for block, members in self.split(index):
            within = tuple((index[members] % self.shape).T)
            for variable in self.table.data:
                values[variable.name][members] = self.load(variable, self.region(block))[within]
        return values

    def write(self, batches: Sequence[Rows], status: NDArray[np.uint8]) -> None:
        """Rows that `status` does not have as done. It is updated block by block, after their data."""
        by_block: dict[Block, list[tuple[Rows, NDArray[np.intp]]]] = {}
        for rows in batches:
            for block, members in self.split(rows.index):
                by_block.setdefault(block, []).append((rows, members))
        blocks = list(by_block)
        for start in range(0, len(blocks), 8):
            group = blocks[start : start + 8]
            in_parallel(
                lambda job: self._update(*job, by_block[job[0]], status[self.region(job[0])]),
                [(block, variable) for block in group for variable in (*self.table.data, self.table.error)],
            )
            in_parallel(lambda block: self._commit(block, by_block[block], status), group)

    def _update(
        self, block: Block, variable: Variable, parts: list[tuple[Rows, NDArray[np.intp]]], status: Any
    ) -> None:
        is_error = variable is self.table.error
        kept = status == (FAILED if is_error else DONE)
        parts = [part for part in parts if is_error or not part[0].errors]
        given = [
            np.array(rows.errors, object) if is_error and rows.errors else rows.values.get(variable.name)
            for rows, _ in parts
        ]
        if not parts or (is_error and not kept.any() and all(values is None for values in given)):
            return
        region, shape = self.region(block), self.arrays[variable].shape[status.ndim :]
        merged = self.load(variable, region) if kept.any() else variable.empty(status.shape + shape)
        merged[~kept] = variable.fill
        for (rows, members), values in zip(parts, given, strict=True):
            within = tuple((rows.index[members] % self.shape).T)
            if values is None:
                merged[within] = variable.fill
            else:
                merged[(*within, *map(slice, values.shape[1:]))] = values[members]
        self.save(variable, region, merged)

    def _commit(self, block: Block, parts: list[tuple[Rows, NDArray[np.intp]]], status: Any) -> None:
        region = self.region(block)
        updated = status[region].copy()
        for rows, members in parts:
            updated[tuple((rows.index[members] % self.shape).T)] = FAILED if rows.errors else DONE
        self.save(self.table.status, region, updated)
        status[region] = updated
