"""What a run would do, worked out before anything starts."""

import html
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sweep.execution.batching import task_seconds
from sweep.execution.preparation import GridInStore
from sweep.outputs import FRONT, OF_CELLS, OF_FRONTS
from sweep.store.chunking import chunk_shape
from sweep.store.schema import CELLS, GRID
from sweep.text import duration
from sweep.wording import counted

_START_UP_SECONDS = 3.0
_METADATA_FILES = 75
# The standard outputs, measured after compression, on OCST.
_BYTES_PER_CELL, _BYTES_PER_NODE = 190, 0.9
# A point of a front with its tree and its history. The public instances' fronts have about n^2 / 2 points.
_BYTES_PER_POINT, _POINTS_PER_SQUARED_NODE = 60, 0.5
_MOST_POINTS = 100_000  # the default archive_limit


def _chunk_files(placed: GridInStore) -> int:
    """Return how many chunks hold the grid's cells."""
    found, lengths = placed.match, placed.manifest.chunks
    axes, nodes = (
        (found.instances, found.operators, found.seeds),
        found.catalogue.nodes[found.instances].max(),
    )

    def chunks(shape: tuple[int, ...]) -> int:
        return math.prod(len(np.unique(axis // length)) for axis, length in zip(axes, shape, strict=False))

    files = chunks(tuple(lengths[dim] for dim in GRID))  # of the status
    for output in placed.grid.forecast.outputs:
        pieces = math.ceil(nodes / lengths["node"]) if output.along == "node" else 1
        files += pieces * chunks(chunk_shape(output, CELLS, lengths))
    return files


def _store_bytes(placed: GridInStore) -> int:
    grid = placed.grid
    nodes = placed.match.catalogue.nodes[placed.match.instances]
    further = [output for output in grid.forecast.outputs if output not in (*OF_CELLS, *OF_FRONTS)]
    of_a_cell = _BYTES_PER_CELL + _BYTES_PER_NODE * nodes.mean()
    of_a_cell += sum(output.row_bytes(int(nodes.mean())) for output in further)
    of_graphs = sum(graph.nbytes for entry in grid.instances if (graph := entry.instance.given))
    of_a_seed = of_a_cell * grid.steps.size
    if FRONT in grid.forecast.outputs:
        points = np.minimum(_POINTS_PER_SQUARED_NODE * nodes[:, None].astype(float) ** 2, _MOST_POINTS)
        of_a_seed += _BYTES_PER_POINT * (points * grid.forecast.outputs[FRONT]).sum()
    return int(of_a_seed * len(grid.seeds) + of_graphs) + 400 * _METADATA_FILES


@dataclass(frozen=True)
class Plan:
    """What a run would do. Counts are exact. Tasks, times and sizes are estimates, for this spec's cells.

    Attributes
    ----------
    instances, operators, seeds, cells : int
        The size of the grid.
    cells_to_do, tasks : int
        The cells that the store lacks, and the Dask tasks that would compute them.
    cores, core_seconds, seconds : int, float, float
        The cores that were planned for, the time of them all together, and the time to wait.
    store_bytes, store_files : int
        What the grid takes in a store.
    notes : tuple of str
        What was assumed in reading the instances.
    """

    instances: int
    operators: int
    seeds: int
    cells: int
    cells_to_do: int
    tasks: int
    cores: int
    core_seconds: float
    seconds: float
    store_bytes: int
    store_files: int
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, placed: GridInStore, cores: int) -> Self:
        grid, pending = placed.grid, placed.pending
        total, length = float(pending.seconds.sum()), task_seconds(cores)
        full_tasks = math.ceil(np.minimum(pending.seconds, length).sum() / length)
        return cls(
            instances=len(grid.instances),
            operators=len(grid.operators),
            seeds=len(grid.seeds),
            cells=grid.steps.size * len(grid.seeds),
            cells_to_do=pending.cells,
            tasks=min(len(pending), full_tasks + 8 * cores),  # the first and the last are short
            cores=cores,
            core_seconds=total,
            seconds=_START_UP_SECONDS + max(total / cores, pending.seconds.max()) if len(pending) else 0.0,
            store_bytes=_store_bytes(placed),
            store_files=_chunk_files(placed) + _METADATA_FILES + 5 * math.ceil(len(grid.instances) / 1024),
            notes=grid.notes,
        )

    def _rows(self) -> dict[str, str]:
        return {
            "grid": f"{self.instances:,} instances x {self.operators:,} operators x {self.seeds:,} seeds",
            "cells": f"{self.cells:,}",
            "cells to do": f"{self.cells_to_do:,}",
            "tasks": f"about {self.tasks:,}",
            "estimated time": f"{duration(self.seconds)} on {counted(self.cores, 'core')}",
            "store": f"about {self.store_bytes / 1e6:,.1f} MB in {self.store_files:,} files",
        }

    def __str__(self) -> str:
        return "\n".join([*(f"{name:<16}{value}" for name, value in self._rows().items()), *self.notes])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{name}</th><td>{html.escape(value)}</td></tr>" for name, value in self._rows().items()
        )
        notes = "".join(
            f"<p class='tex2jax_ignore mathjax_ignore'>{html.escape(note)}</p>" for note in self.notes
        )
        return f"<table><caption>Plan</caption>{rows}</table>{notes}"
