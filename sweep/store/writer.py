"""The only code that changes a store. Every step leaves it readable, wherever the process dies."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.store import catalogue as catalogues
from sweep.store.array_names import folder_key
from sweep.store.blocks import Blocks, Rows
from sweep.store.catalogue import Catalogue, graph_key
from sweep.store.chunks import encode_all
from sweep.store.damage import Survey, survey
from sweep.store.failures import DAMAGED
from sweep.store.location import PRIVATE, Location, in_parallel
from sweep.store.lock import Lock
from sweep.store.manifest import METADATA, Manifest, group_metadata
from sweep.store.matching import Match
from sweep.store.schema import CELLS, DONE, GRID, MSTS, OPTIMA, PENDING, Table, Variable, choose_chunks

_COPIED_AT_ONCE = 20_000


class Snapshot:
    """A store's state, read without a lock."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.manifest = Manifest.read(location) or Manifest()
        self.catalogue = Catalogue.read(location, self.manifest)
        self.survey: Survey = survey(location, self.manifest, self.catalogue.nodes)
        self.status = self.survey.status

    def blocks(self, table: Table) -> Blocks:
        return Blocks(self.location, self.manifest, table)


class Writer(Snapshot):
    def __init__(self, lock: Lock) -> None:
        super().__init__(lock.location.fenced(lock))
        self.lock = lock

    def _commit(self, manifest: Manifest) -> None:
        manifest.write(self.location)
        self.manifest = manifest

    def record_run(self, entry: dict[str, Any], *, replacing_last: bool = False) -> None:
        earlier = self.manifest.provenance[:-1] if replacing_last else self.manifest.provenance
        self._commit(replace(self.manifest, provenance=[*earlier, entry]))

    def record_runs(self, entries: list[dict[str, Any]]) -> None:
        self._commit(replace(self.manifest, provenance=[*self.manifest.provenance, *entries]))

    def write(self, table: Table, batches: Sequence[Rows]) -> None:
        self.blocks(table).write(batches, self.status[table])

    def reset(self, table: Table, index: NDArray[np.integer]) -> None:
        """Make rows pending again."""
        blocks, status = self.blocks(table), self.status[table]
        index = index[status[tuple(index.T)] != PENDING]
        status[tuple(index.T)] = PENDING
        for block, _ in blocks.split(index):
            blocks.save(table.status, block, status[blocks.region(block)])

    def mend(self) -> None:
        """Undo an unfinished extension, and mark the rows of damaged chunks as failed."""
        if self.manifest.generation and (self.manifest.changing or self.survey.damaged_derived):
            self._rewrite(self.catalogue, self.manifest)
        for (table, block), keys in self.survey.damaged.items():
            blocks = self.blocks(table)
            region = blocks.region(block)
            index = np.argwhere(self.survey.lost[table][region]) + blocks.shape * block
            if table is CELLS:
                index = index[self.catalogue.steps[index[:, 0], index[:, 1]] >= 0]
            self.write(table, [Rows(index, errors=[DAMAGED + keys[0]] * len(index))])
            blocks.save(table.status, block, self.status[table][region])
            for variable in table.data:
                for key, _ in blocks.chunks(variable, block):
                    self.location.delete(key)

    def extend(
        self, match: Match, graphs: Mapping[str, bytes], results_version: int, chunks: Mapping[str, int] = {}
    ) -> None:
        """`graphs` are files to keep, by digest. `chunks` are lengths for a new store."""
        stored = tuple(map(slice, self.catalogue.shape))
        if not self.manifest.generation:
            nodes, checkpoints = int(match.catalogue.nodes.max()), len(match.catalogue.checkpoints)
            lengths = choose_chunks(match.catalogue.shape, nodes, checkpoints) | dict(chunks)
            self._commit(replace(self.manifest, chunks=lengths, results_version=results_version))
            self.location.write(f"{PRIVATE}/{METADATA}", group_metadata({}))
        in_parallel(lambda digest: self.location.write(graph_key(digest), graphs[digest]), graphs)
        if not match.changed:
            return
        self.reset(CELLS, np.argwhere(self.status[CELLS] != match.status[stored]))
        for table in (MSTS, OPTIMA):
            self.reset(table, np.array(match.redefined_instances, np.intp)[:, None])
        generation = self.manifest.generation + 1
        match.catalogue.write(self.location, generation)
        self._rewrite(match.catalogue, replace(self.manifest, generation=generation))
        self.catalogue, self.status[CELLS] = match.catalogue, match.status.copy()
        for table in (MSTS, OPTIMA):
            self.status[table] = np.pad(self.status[table], (0, match.catalogue.shape[0] - stored[0].stop))
        for name in self.location.names_in(catalogues.FOLDER):
            if name not in (
                f"{generation}.json.gz",
                f"{generation - 1}.json.gz",
            ):  # a reader may want the last
                self.location.delete(f"{catalogues.FOLDER}/{name}")

    def _rewrite(self, catalogue: Catalogue, manifest: Manifest) -> None:
        """Bring every array's shape, and the derived arrays' content, into line with the catalogue."""
        arrays = catalogue.arrays()
        coordinates = {v.name: [v.dims[0], v.dtype] for v in arrays if len(v.dims) == 1}
        sizes = dict(zip(GRID, catalogue.shape, strict=True))
        sizes |= {"node": int(catalogue.nodes.max()), "checkpoint": len(catalogue.checkpoints)}
        goal = replace(manifest, sizes=sizes, coordinates=coordinates, changing=[])
        touched = {*self.manifest.changing, *self.manifest.coordinates, *coordinates}
        self._commit(replace(self.manifest, changing=sorted(touched)))

        def write(variable: Variable) -> None:
            self.location.write(f"{variable.name}/{METADATA}", json.dumps(goal.metadata(variable)).encode())
            if variable in arrays:
                for key, data in encode_all(variable, arrays[variable], goal.chunks):
                    self.location.write(key, data)

        in_parallel(write, goal.variables)
        leftovers = sorted(touched - coordinates.keys())
        self._commit(replace(goal, changing=leftovers))
        folders = self.location.names_in("") if leftovers else []
        in_use = {folder_key(variable.name): variable.name for variable in goal.variables}
        for name in leftovers:
            # On a disk that ignores case, a leftover N is the folder of n, and only one of them is listed.
            if (twin := in_use.get(folder_key(name))) and not {name, twin} <= set(folders):
                continue
            for key in self.location.names_in(name):
                self.location.delete(f"{name}/{key}")
            self.location.delete(name)
        if leftovers:
            self._commit(goal)

    def copy_cells(self, targets: NDArray[np.intp], sources: NDArray[np.intp]) -> None:
        assert (self.status[CELLS][tuple(sources.T)] == DONE).all()
        for start in range(0, len(targets), _COPIED_AT_ONCE):
            part = slice(start, start + _COPIED_AT_ONCE)
            self.write(CELLS, [Rows(targets[part], self.blocks(CELLS).read(sources[part]))])


@contextmanager
def writing(location: Location, job: str | None = None) -> Iterator[Writer]:
    location.check_fit_for_writing()
    Manifest.read(location)  # refuses what is not ours before the lock leaves a file there
    with Lock(location, job) as lock:
        location.remove_partial_files()
        yield Writer(lock)
