"""What a run would do, worked out before anything starts."""

import html
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sweep.compiled.version import RESULTS_VERSION
from sweep.errors import InputError
from sweep.execution.work import Work, task_seconds
from sweep.outputs import CHECKPOINTS
from sweep.planning.grid import Grid
from sweep.search.batch import MST, OPTIMUM
from sweep.store.catalogue import Catalogue
from sweep.store.matching import Match, match
from sweep.store.schema import CELLS, DONE, GRID, MSTS, OPTIMA, choose_chunks
from sweep.store.writer import Snapshot
from sweep.text import duration

_START_UP_SECONDS = 3.0
_METADATA_FILES = 75
# Measured after compression, on OCST.
_BYTES_PER_CELL, _BYTES_PER_NODE = 190, 0.9


def check_results_version(snapshot: Snapshot) -> None:
    stored = snapshot.manifest.results_version
    if snapshot.manifest.generation and stored != RESULTS_VERSION:
        raise InputError(
            f"{snapshot.location.name} holds results of version {stored}, and this treesweep computes "
            f"version {RESULTS_VERSION}, where a seed gives another result. Read it, but write to another"
        )


@dataclass(frozen=True)
class Placement:
    """A grid, fitted into a store."""

    grid: Grid
    match: Match
    copies: tuple[NDArray[np.intp], NDArray[np.intp]]
    chunks: dict[str, int]
    work: Work

    @classmethod
    def of(cls, grid: Grid, snapshot: Snapshot) -> Self:
        check_results_version(snapshot)
        wanted = Catalogue(
            {entry.label: entry.instance.definition for entry in grid.instances},
            {entry.label: entry.operator.definition for entry in grid.operators},
            grid.seeds,
            grid.steps,
            tuple(CHECKPOINTS.tolist()),
        )
        found = match(snapshot.catalogue, snapshot.status[CELLS], wanted)
        missing, copies = found.missing(), found.copies()
        missing[tuple(copies[0].T)] = False
        chunks = snapshot.manifest.chunks
        if not snapshot.manifest.generation:
            chunks = choose_chunks(wanted.shape, int(wanted.nodes.max()), len(CHECKPOINTS))

        has_mst, has_optimum = np.zeros((2, found.catalogue.shape[0]), bool)
        has_mst[np.flatnonzero(snapshot.status[MSTS] == DONE)] = True
        solved = np.argwhere(snapshot.status[OPTIMA] == DONE)
        if any(entry.solve for entry in grid.instances):  # a stated cost has no tree, and is no solution
            solved = solved[~np.isnan(snapshot.blocks(OPTIMA).read(solved)["optimum_distance_to_mst"])]
        has_optimum[solved] = True
        has_mst[found.redefined_instances] = has_optimum[found.redefined_instances] = False
        rows = found.instances
        solves = np.array([entry.solve for entry in grid.instances])
        work = Work.of(
            found.catalogue,
            dict(zip(rows.tolist(), (entry.instance for entry in grid.instances), strict=True)),
            dict(zip(found.operators.tolist(), (entry.operator for entry in grid.operators), strict=True)),
            {
                None: np.argwhere(missing),
                MST: rows[~has_mst[rows]],
                OPTIMUM: rows[solves & ~has_optimum[rows]],
            },
            chunks,
        )
        return cls(grid, found, copies, chunks, work)


@dataclass(frozen=True)
class Plan:
    """Counts are exact. Tasks, times and sizes are estimates, and the sizes are for this spec's cells."""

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
    notes: tuple[str, ...] = ()  # on what was assumed

    @classmethod
    def of(cls, placement: Placement, cores: int) -> Self:
        work, found = placement.work, placement.match
        axes = (found.instances, found.operators, found.seeds)
        counts = [len(axis) for axis in axes]
        nodes = found.catalogue.nodes[found.instances]
        blocks = math.prod(
            len(np.unique(axis // placement.chunks[dim])) for dim, axis in zip(GRID, axes, strict=True)
        )
        files_per_block = len(CELLS.data) + math.ceil(nodes.max() / placement.chunks["node"])
        graph_bytes = sum(16 * e.instance.n**2 for e in placement.grid.instances if e.instance.given)
        total, length = float(work.seconds.sum()), task_seconds(cores)
        cell_bytes = (_BYTES_PER_CELL + _BYTES_PER_NODE * nodes.mean()) * math.prod(counts)
        return cls(
            instances=counts[0],
            operators=counts[1],
            seeds=counts[2],
            cells=math.prod(counts),
            cells_to_do=work.cells,
            tasks=min(
                len(work.items), math.ceil(np.minimum(work.seconds, length).sum() / length) + 8 * cores
            ),
            cores=cores,
            core_seconds=total,
            seconds=_START_UP_SECONDS + max(total / cores, work.seconds.max()) if len(work.items) else 0.0,
            store_bytes=int(cell_bytes + graph_bytes) + 400 * _METADATA_FILES,
            store_files=blocks * files_per_block + _METADATA_FILES + 5 * math.ceil(counts[0] / 1024),
            notes=placement.grid.notes,
        )

    def _rows(self) -> dict[str, str]:
        return {
            "grid": f"{self.instances:,} instances x {self.operators:,} operators x {self.seeds:,} seeds",
            "cells": f"{self.cells:,}",
            "cells to do": f"{self.cells_to_do:,}",
            "tasks": f"about {self.tasks:,}",
            "estimated time": f"{duration(self.seconds)} on {self.cores} core{'s' * (self.cores > 1)}",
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
