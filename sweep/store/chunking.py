"""How arrays are cut into chunks. The lengths are fixed when a store, or an output's array, is created."""

import math
from collections.abc import Mapping

import numpy as np

from sweep.outputs import CHECKPOINTS, Output
from sweep.store.schema import CELLS, GRID, ResultSet

# Each write of a chunk reads and replaces all of it, so a chunk must stay small however large a cell is.
MOST_CHUNK_BYTES = 2_500_000
_CELLS_PER_CHUNK = 4096
_INSTANCES_PER_CHUNK = 1024
# A small first sweep is often widened later, so chunks are never cut for a smaller one than this.
_SMALLEST_GRID = (32, 8, 16)
_FEWEST_NODES, _MOST_NODES = 32, 2**19


def choose_lengths(grid: tuple[int, ...], nodes: int) -> dict[str, int]:
    """Return the longest that a chunk may be along each dimension, for a new store.

    >>> choose_lengths((1000, 10, 100), 10)
    {'instance': 63, 'operator': 10, 'seed': 8, 'node': 32, 'checkpoint': 33}
    """
    sizes, lengths = np.maximum(grid, _SMALLEST_GRID), np.ones(3, int)
    if math.prod(grid) > _CELLS_PER_CHUNK:
        sizes = np.array(grid)
        # Operators lie side by side, so that early results can be compared.
        lengths = np.minimum(sizes, (4, 16, 4))
    while lengths.prod() < _CELLS_PER_CHUNK:
        lengths[np.argmax(sizes / lengths)] *= 2
    even = np.where(sizes > lengths, np.ceil(sizes / np.ceil(sizes / lengths)), lengths)
    node = min(max(nodes, _FEWEST_NODES), _MOST_NODES)
    return dict(zip(GRID, map(int, even), strict=True)) | {"node": node, "checkpoint": len(CHECKPOINTS)}


def status_chunk_shape(result_set: ResultSet, lengths: Mapping[str, int]) -> tuple[int, ...]:
    """Return the shape of a chunk of this set's status."""
    return tuple(lengths[dim] for dim in GRID) if result_set is CELLS else (_INSTANCES_PER_CHUNK,)


def chunk_shape(output: Output, result_set: ResultSet, lengths: Mapping[str, int]) -> tuple[int, ...]:
    """Return the shape of a chunk of an output: that of the status, halved until it is small enough.

    >>> from sweep.outputs import BEST_COST, BEST_TREE
    >>> lengths = choose_lengths((1000, 10, 100), 4000)
    >>> chunk_shape(BEST_COST, CELLS, lengths), chunk_shape(BEST_TREE, CELLS, lengths)
    ((63, 10, 8), (1, 10, 8, 4000))
    """
    rows = list(status_chunk_shape(result_set, lengths))
    for axis in range(len(rows)):  # instances first, since a task seldom has many large ones
        while rows[axis] > 1 and math.prod(rows) * output.row_bytes(lengths["node"]) > MOST_CHUNK_BYTES:
            rows[axis] //= 2
    return (*rows, *output.width(lengths["node"]))
