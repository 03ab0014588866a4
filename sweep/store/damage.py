"""Finding chunks that are missing or fail their checksum, and the rows that are lost with them."""

import itertools
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from sweep.errors import DamagedStore
from sweep.store.arrays import Position, Region, StoredArray
from sweep.store.location import Location, in_parallel
from sweep.store.manifest import METADATA, Manifest
from sweep.store.results import StoredResults
from sweep.store.schema import DONE, FAILED, PENDING, ResultSet, Variable
from sweep.types import Integers, Mask


@dataclass(frozen=True)
class DamagedChunk:
    """A chunk of results that cannot be read."""

    array: StoredArray
    position: Position
    result_set: ResultSet
    lost: Integers  # the indices of the rows that were, or may have been, computed

    @property
    def key(self) -> str:
        return self.array.key(self.position)


def _damaged(results: StoredResults, array: StoredArray, position: Position, rows: Mask) -> DamagedChunk:
    corner = [part.start for part in array.region(position)[: rows.ndim]]
    return DamagedChunk(array, position, results.result_set, np.argwhere(rows) + corner)


def _load_chunks(array: StoredArray, positions: list[Position], known: np.ndarray) -> list[Position]:
    """Read chunks of a status or a presence into `known`, and return those that cannot be read."""

    def fails(position: Position) -> bool:
        try:
            known[array.region(position)] = array.load_region(position)
        except DamagedStore:
            return True
        return False

    return list(itertools.compress(positions, in_parallel(fails, positions)))


def _needed_chunks(
    results: StoredResults, array: StoredArray, holds: Callable[[Region], Mask]
) -> Iterator[tuple[StoredArray, Position, Callable[[], Mask]]]:
    """Yield each chunk that holds a row's value, with a function that returns those rows."""
    for position in itertools.product(*map(range, array.counts[: results.status.ndim])):
        rows = partial(holds, array.region(position))
        for chunk in results.chunks_holding(array, position, rows()):
            yield array, chunk, rows


def survey_results(results: StoredResults) -> list[DamagedChunk]:
    """Read the status into `results`, and check each chunk that it relies on. Lost rows count as pending.

    Only the status and the presence of outputs are decompressed.
    """
    status, array = results.status, results.status_array
    damaged = [
        _damaged(results, array, position, np.ones(status[array.region(position)].shape, bool))
        for position in _load_chunks(array, array.written_positions(), status)
    ]
    for name, array in results.presence_arrays.items():
        for position in _load_chunks(array, results.status_chunks_with(DONE), results.presence[name]):
            damaged.append(_damaged(results, array, position, status[array.region(position)] == DONE))
    needed = list(_needed_chunks(results, results.error_array, lambda region: status[region] == FAILED))
    for name, array in results.arrays.items():
        needed += _needed_chunks(results, array, partial(results.has, name))
    are_intact = in_parallel(lambda chunk: chunk[0].is_intact(chunk[1]), needed)
    for (array, position, rows), is_intact in zip(needed, are_intact, strict=True):
        if not is_intact:
            damaged.append(_damaged(results, array, position, rows()))
    for chunk in damaged:
        status[tuple(chunk.lost.T)] = PENDING
    return damaged


def _has_its_metadata(location: Location, manifest: Manifest, variable: Variable) -> bool:
    expected = variable.metadata(manifest.sizes)
    try:
        stored = json.loads(location.read(f"{variable.name}/{METADATA}") or b"")
        return all(stored.get(key) == value for key, value in expected.items() if key != "attributes")
    except (ValueError, AttributeError):
        return False


def survey_derived(location: Location, manifest: Manifest) -> list[str]:
    """Return the damaged keys among those that can be written again from the manifest and the catalogue."""
    if not manifest.generation or manifest.changing:  # the next writer writes them all anyway
        return []
    arrays = [StoredArray(location, variable, manifest.sizes) for variable in manifest.derived]
    chunks = [(array, position) for array in arrays for position in array.positions()]
    are_broken = in_parallel(lambda chunk: not chunk[0].is_intact(chunk[1]), chunks)
    variables = manifest.variables
    lack_metadata = in_parallel(lambda v: not _has_its_metadata(location, manifest, v), variables)
    return [
        *sorted(array.key(position) for array, position in itertools.compress(chunks, are_broken)),
        *(f"{variable.name}/{METADATA}" for variable in itertools.compress(variables, lack_metadata)),
    ]
