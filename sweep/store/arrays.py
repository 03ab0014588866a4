"""Reading and writing one array of a store, chunk by chunk. A position is a chunk's place in the array."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from sweep.errors import DamagedStore
from sweep.store.chunks import decode, encode, is_intact
from sweep.store.location import Location, in_parallel
from sweep.store.schema import Variable
from sweep.types import Integers, Positions

Position = tuple[int, ...]
Region = tuple[slice, ...]


def _outer(axes: Sequence[Positions]) -> Region | tuple[np.ndarray, ...]:
    """Return an index for every combination of the axes' indices: slices if possible, which are faster."""
    if all((np.diff(indices) == 1).all() for indices in axes):
        return tuple(slice(indices[0], indices[-1] + 1) for indices in axes)
    return np.ix_(*axes)


class StoredArray:
    """An array at the size that the manifest has committed. Its errors name the chunk."""

    def __init__(self, location: Location, variable: Variable, sizes: Mapping[str, int]) -> None:
        self.location, self.variable = location, variable
        self.shape = tuple(sizes[dim] for dim in variable.dims)
        self.counts = tuple(-(-size // n) for size, n in zip(self.shape, variable.chunks, strict=True))

    def key(self, position: Position) -> str:
        return f"{self.variable.name}/c." + ".".join(map(str, position))

    def positions(self) -> Iterator[Position]:
        return itertools.product(*map(range, self.counts))

    def written_positions(self) -> list[Position]:
        """Return the positions whose chunks exist."""
        keys = {f"{self.variable.name}/{name}" for name in self.location.names_in(self.variable.name)}
        return [position for position in self.positions() if self.key(position) in keys]

    def region(self, position: Position) -> Region:
        """Return the part of the array that a chunk covers, along as many dimensions as `position` has."""
        bounds = zip(position, self.variable.chunks, self.shape, strict=False)
        return tuple(slice(k * length, min((k + 1) * length, size)) for k, length, size in bounds)

    def split(self, index: Integers) -> Iterator[tuple[Position, Positions]]:
        """Group rows by chunk. `index` is [row, dimension]; yield each position with its rows' numbers."""
        if len(index):
            dims = index.shape[1]
            positions = index // np.array(self.variable.chunks[:dims])
            numbers = np.ravel_multi_index(tuple(positions.T), self.counts[:dims])
            order = np.argsort(numbers, kind="stable")
            for members in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
                yield tuple(positions[members[0]].tolist()), members

    def within(self, index: Integers) -> tuple[np.ndarray, ...]:
        """Return where these rows lie in their chunks, as a NumPy index."""
        return tuple((index % np.array(self.variable.chunks[: index.shape[1]])).T)

    def is_intact(self, position: Position) -> bool:
        return is_intact(self.location.read(self.key(position)))

    def load(self, position: Position) -> np.ndarray:
        """Return a whole chunk, or raise DamagedStore if it is missing or fails its checksum."""
        data = self.location.read(self.key(position))
        if data is None or not is_intact(data):
            raise DamagedStore(
                f"{self.location.name}: the chunk {self.key(position)} is missing or damaged. "
                "`sweep verify --repair` on this store computes its content again"
            )
        return decode(self.variable, data)

    def load_region(self, position: Position) -> np.ndarray:
        """Return a chunk without the padding beyond the array's edge."""
        return self.load(position)[tuple(slice(part.stop - part.start) for part in self.region(position))]

    def save(self, position: Position, values: np.ndarray) -> None:
        self.location.write(self.key(position), encode(self.variable, values))

    def read(self, axes: Sequence[Positions], is_needed: Callable[[Position], bool]) -> np.ndarray:
        """Return every combination of the axes' indices. A chunk that is not needed reads as empty."""
        values = self.variable.empty(tuple(map(len, axes)))
        # For each axis: by a chunk's number along it, which of the wanted indices fall into that chunk.
        wanted = [
            {int(k): np.flatnonzero(indices // length == k) for k in np.unique(indices // length)}
            for indices, length in zip(axes, self.variable.chunks, strict=True)
        ]

        def copy(position: Position) -> None:
            places = [of_axis[k] for of_axis, k in zip(wanted, position, strict=True)]
            lengths = self.variable.chunks
            within = [axis[p] % length for axis, p, length in zip(axes, places, lengths, strict=True)]
            values[_outer(places)] = self.load(position)[_outer(within)]

        in_parallel(copy, filter(is_needed, itertools.product(*wanted)))
        return values

    def read_all(self, positions: Sequence[Position] | None = None) -> np.ndarray:
        """Return the whole array. If `positions` are given, the other chunks read as empty."""
        values = self.variable.empty(self.shape)

        def copy(position: Position) -> None:
            values[self.region(position)] = self.load_region(position)

        in_parallel(copy, self.positions() if positions is None else positions)
        return values

    def write_all(self, values: np.ndarray) -> None:
        for position in self.positions():
            self.save(position, np.asarray(values[self.region(position)], self.variable.numpy_dtype))
