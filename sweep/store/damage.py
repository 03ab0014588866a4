"""Finding chunks that are missing or fail their checksum."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.store.blocks import Block, Blocks
from sweep.store.chunks import chunk_key, is_intact
from sweep.store.location import Location, in_parallel
from sweep.store.manifest import METADATA, Manifest
from sweep.store.schema import DONE, FAILED, PENDING, TABLES, Table, Variable, chunk_shape


def _positions(manifest: Manifest, variable: Variable) -> Iterator[tuple[int, ...]]:
    lengths = zip(variable.dims, chunk_shape(variable, manifest.chunks), strict=True)
    return itertools.product(*(range(-(-manifest.sizes[dim] // length)) for dim, length in lengths))


@dataclass
class Survey:
    """The status of every row, where damaged blocks count as pending, and what is damaged."""

    status: dict[Table, NDArray[np.uint8]] = field(default_factory=dict)
    damaged: dict[tuple[Table, Block], list[str]] = field(default_factory=dict)
    lost: dict[Table, NDArray[np.bool_]] = field(
        default_factory=dict
    )  # rows that were, or may have been, done
    damaged_derived: list[str] = field(default_factory=list)  # these can be written again from the catalogue

    @property
    def keys(self) -> list[str]:
        return [*itertools.chain(*self.damaged.values()), *self.damaged_derived]


def _broken_keys(location: Location, keys: list[str]) -> set[str]:
    intact = in_parallel(lambda key: is_intact(location.read(key)), keys)
    return {key for key, is_fine in zip(keys, intact, strict=True) if not is_fine}


def _needed_chunks(blocks: Blocks, block: Block, status: Any, nodes: NDArray[np.int64]) -> Iterator[str]:
    table, done = blocks.table, status == DONE
    if (status == FAILED).any():
        yield chunk_key(table.error, block)
    if done.any():
        largest = nodes[blocks.region(block)[0]][done.reshape(len(done), -1).any(axis=1)].max()
        for variable in table.data:
            # Chunks beyond the largest tree may date from before the store had that many nodes.
            yield from (key for key, stretch in blocks.chunks(variable, block) if stretch.start < largest)


def _survey_table(survey: Survey, blocks: Blocks, nodes: NDArray[np.int64]) -> None:
    location, table = blocks.location, blocks.table
    status = survey.status[table] = np.zeros(blocks.sizes, np.uint8)
    lost = survey.lost[table] = np.zeros(status.shape, bool)
    written = set(location.names_in(table.status.name))
    existing = [
        b for b in np.ndindex(blocks.counts) if chunk_key(table.status, b).partition("/")[2] in written
    ]

    def check(block: Block) -> None:
        key, region = chunk_key(table.status, block), blocks.region(block)
        if is_intact(location.read(key)):
            status[region] = found = blocks.load(table.status, block)
            needed = _needed_chunks(blocks, block, found, nodes)
            broken, affected = [key for key in needed if not is_intact(location.read(key))], found != PENDING
        else:
            broken, affected = [key], True
        if broken:
            survey.damaged[table, block], lost[region], status[region] = broken, affected, PENDING

    in_parallel(check, existing)


def _has_metadata(location: Location, manifest: Manifest, variable: Variable) -> bool:
    try:
        stored = json.loads(location.read(f"{variable.name}/{METADATA}") or b"")
        return all(stored.get(k) == v for k, v in manifest.metadata(variable).items() if k != "attributes")
    except (ValueError, AttributeError):
        return False


def survey(location: Location, manifest: Manifest, nodes: NDArray[np.int64]) -> Survey:
    """Reads every chunk that a done row needs, but decompresses only the status."""
    found = Survey()
    for table in TABLES:
        _survey_table(found, Blocks(location, manifest, table), nodes)
    if manifest.generation and not manifest.changing:
        keys = [chunk_key(v, position) for v in manifest.derived for position in _positions(manifest, v)]
        described = in_parallel(lambda v: _has_metadata(location, manifest, v), manifest.variables)
        found.damaged_derived = sorted(_broken_keys(location, keys)) + [
            f"{v.name}/{METADATA}"
            for v, is_fine in zip(manifest.variables, described, strict=True)
            if not is_fine
        ]
    return found
