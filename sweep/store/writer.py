"""The only code that changes a store. Every step leaves it readable, wherever the process dies."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from sweep.errors import DamagedStore
from sweep.outputs import NODE_NUMBER, Output, node_dtype
from sweep.store import catalogue as catalogues
from sweep.store.array_names import folder_key, stored_names
from sweep.store.arrays import StoredArray
from sweep.store.catalogue import Catalogue, graph_key
from sweep.store.chunking import choose_lengths
from sweep.store.failures import DAMAGED
from sweep.store.location import PRIVATE, Location, in_parallel
from sweep.store.lock import Lock
from sweep.store.manifest import FORMAT_VERSION, METADATA, Manifest, group_metadata
from sweep.store.matching import Match
from sweep.store.provenance import RunRecord
from sweep.store.results import Rows, StoredResults
from sweep.store.schema import CELLS, DONE, GRID, MSTS, NO_BUDGET, OPTIMA, ResultSet, Variable
from sweep.store.search_snapshots import SearchSnapshots
from sweep.store.snapshot import Snapshot
from sweep.store.stored_outputs import StoredOutput, standard_outputs
from sweep.types import Positions


def laid_out_for(manifest: Manifest, catalogue: Catalogue, lengths: Mapping[str, int] = {}) -> Manifest:
    """Return the manifest with chunks that suit the catalogue, unless the store has been created already."""
    if manifest.generation:
        return manifest
    nodes = int(catalogue.nodes.max())
    chunks = choose_lengths(catalogue.shape, nodes) | dict(lengths)
    return replace(
        manifest, chunks=chunks, outputs=standard_outputs(chunks, nodes), format_version=FORMAT_VERSION
    )


class Writer(Snapshot):
    """A snapshot whose owner holds the lock, and which follows the changes that are made through it."""

    def __init__(self, lock: Lock) -> None:
        super().__init__(lock.location.fenced(lock))
        self.lock = lock

    def _commit(self, manifest: Manifest) -> None:
        manifest.write(self.location)
        self.manifest = manifest

    def _results_under(self, manifest: Manifest) -> dict[ResultSet, StoredResults]:
        results = {}
        for result_set, earlier in self.results.items():
            results[result_set] = StoredResults(self.location, manifest, result_set, self.catalogue.nodes)
            results[result_set].carry_over(earlier)
        return results

    def record_runs(self, records: Iterable[RunRecord]) -> None:
        """Append to the provenance."""
        self._commit(replace(self.manifest, provenance=[*self.manifest.provenance, *records]))

    def update_last_run(self, record: RunRecord) -> None:
        self._commit(replace(self.manifest, provenance=[*self.manifest.provenance[:-1], record]))

    def declare(self, result_set: ResultSet, outputs: Collection[Output], of_all: Collection[str]) -> None:
        """Make room for rows that report these outputs. `of_all` names those that every such row has.

        The store gains an array for a new output. A standard output that some cells lack becomes partial.
        """
        self.check_outputs(outputs, result_set)
        manifest, nodes = self.manifest, self.manifest.sizes["node"]
        listed = [
            replace(stored, is_partial=True)
            if stored.result_set is result_set is CELLS and stored.output.name not in of_all
            else stored
            for stored in manifest.outputs
        ]
        new = {o.name: o for o in outputs if o.name not in manifest.outputs_of(result_set)}
        for name, folder in stored_names(new, taken=[v.name for v in manifest.variables]).items():
            listed.append(StoredOutput.new(new[name], result_set, folder, manifest.chunks, nodes))
        if (goal := manifest.with_outputs(tuple(listed))) == manifest:
            return
        added = [variable for variable in goal.variables if variable not in manifest.variables]
        self._commit(replace(manifest, changing=[variable.name for variable in added]))
        results = self._results_under(goal)
        gaining = results[result_set]
        for name in gaining.presence.keys() - self.results[result_set].presence.keys():
            array = gaining.presence_arrays[name]
            for position in gaining.status_chunks_with(DONE):
                array.save(position, gaining.presence[name][array.region(position)])
        for variable in added:
            self._write_metadata(variable, goal)
        self._commit(goal)
        self.results = results

    def _declare_for(self, result_set: ResultSet, batches: Sequence[Rows], are_new: bool) -> None:
        if done := [rows.columns for rows in batches if len(rows.index) and not rows.errors]:
            outputs = {c.outputs[name] for c in done for name, has in c.present.items() if has.any()}
            outputs = {output for output in outputs if are_new or output.is_repeatable}
            of_all = set(self.results[result_set].outputs)
            for columns in done if are_new else ():
                of_all &= {name for name, has in columns.present.items() if has.all()}
            self.declare(result_set, sorted(outputs, key=lambda output: output.name), of_all)

    def write(self, result_set: ResultSet, batches: Sequence[Rows]) -> None:
        """Write rows that are not done yet, as done or as failed."""
        self._declare_for(result_set, batches, are_new=True)
        self.results[result_set].write(batches)

    def fill_in(self, result_set: ResultSet, batches: Sequence[Rows]) -> None:
        """Give done rows the outputs that they lack. No value that they have changes."""
        self._declare_for(result_set, batches, are_new=False)
        self.results[result_set].fill_in(batches)

    def mend(self) -> None:
        """Undo an unfinished change of shape, fail the rows of damaged chunks, and finish a discarding."""
        if self.manifest.generation and (self.manifest.changing or self.damaged_derived):
            self._rewrite(self.catalogue, self.manifest)
        for result_set, results in self.results.items():
            damaged = [chunk for chunk in self.damaged_results if chunk.result_set is result_set]
            failures = []
            for chunk in reversed(damaged):  # a row that is lost with several chunks names the first
                lost = chunk.lost
                if result_set is CELLS:
                    lost = lost[self.catalogue.steps[lost[:, 0], lost[:, 1]] != NO_BUDGET]
                if len(lost):
                    failures.append(Rows(lost, errors=[DAMAGED + chunk.key] * len(lost)))
            results.write(failures)
            for chunk in damaged:
                if not chunk.array.is_intact(chunk.position):  # unless it has just been written anew
                    self.location.delete(chunk.key)
        self.damaged_results, self.damaged_derived = [], []
        self._finish_discarding()

    def _finish_discarding(self) -> None:
        if self.manifest.discarding:
            discarded, searches = (
                self.manifest.discarded_cells,
                SearchSnapshots(self.location, self.catalogue),
            )
            self.cells.erase(np.argwhere(discarded))
            searches.remove(cell for cell in searches.fractions() if discarded[cell])
            self._commit(replace(self.manifest, discarding={}))

    def discard(self, places: Mapping[str, list[int]], outputs: Collection[str]) -> None:
        """Discard all cells of these instances and operators, and these outputs of every cell.

        One write decides it. So after a kill, the next run finishes it, and old cells never stay beside new.
        """
        manifest = self.manifest.with_outputs(
            tuple(s for s in self.manifest.outputs if s.output.name not in outputs)
        )
        unlisted = [
            variable.name for variable in self.manifest.variables if variable not in manifest.variables
        ]
        if any(places.values()):
            manifest = replace(manifest, discarding=dict(places), format_version=FORMAT_VERSION)
        self._commit(replace(manifest, changing=unlisted))
        self.results = self._results_under(self.manifest)
        self.mend()

    def extend(
        self, match: Match, graphs: Mapping[str, bytes], results_version: int, lengths: Mapping[str, int] = {}
    ) -> None:
        """Create the store, or grow it to the matched catalogue.

        `graphs` are files to keep, by digest. `lengths` are those of a new store's chunks, if not the usual.
        """
        if not self.manifest.generation:
            created = laid_out_for(self.manifest, match.catalogue, lengths)
            self._commit(replace(created, results_version=results_version))
            self.location.write(f"{PRIVATE}/{METADATA}", group_metadata({}))
        in_parallel(lambda digest: self.location.write(graph_key(digest), graphs[digest]), graphs)
        if not match.changed:
            return
        as_matched = match.status[tuple(map(slice, self.catalogue.shape))]
        self.cells.reset(np.argwhere(self.cells.status != as_matched))
        for result_set in (MSTS, OPTIMA):
            self.results[result_set].reset(np.array(match.redefined_instances, np.intp)[:, None])
        generation = self.manifest.generation + 1
        match.catalogue.write(self.location, generation)
        self._widen_trees(int(match.catalogue.nodes.max()))
        self._rewrite(match.catalogue, replace(self.manifest, generation=generation))
        self.catalogue = match.catalogue
        self.results = self._results_under(self.manifest)
        kept = (f"{generation}.json.gz", f"{generation - 1}.json.gz")  # a reader may want the one before
        for name in self.location.names_in(catalogues.FOLDER):
            if name not in kept:
                self.location.delete(f"{catalogues.FOLDER}/{name}")

    def _widen_trees(self, nodes: int) -> None:
        """Commit a wider type for nodes' numbers, if they need one. `_rewrite` then converts the chunks."""
        dtype = node_dtype(nodes)
        narrow = [
            stored
            for stored in self.manifest.outputs
            if stored.output.dtype == NODE_NUMBER
            and not stored.output.ragged
            and np.dtype(stored.dtype).itemsize < dtype.itemsize
        ]
        if narrow:
            outputs = tuple(replace(s, dtype=dtype.name) if s in narrow else s for s in self.manifest.outputs)
            changing = [*self.manifest.changing, *(stored.folder for stored in narrow)]
            self._commit(replace(self.manifest.with_outputs(outputs), changing=changing))

    def _write_metadata(self, variable: Variable, manifest: Manifest) -> None:
        metadata = json.dumps(variable.metadata(manifest.sizes))
        self.location.write(f"{variable.name}/{METADATA}", metadata.encode())

    def _rewrite(self, catalogue: Catalogue, manifest: Manifest) -> None:
        """Bring every array's shape and type, and the derived arrays' content, into line, and commit that."""
        folders = [stored.folder for stored in manifest.outputs]
        derived = catalogue.arrays(taken=folders)
        coordinates = {v.name: [v.dims[0], v.dtype] for v in derived if len(v.dims) == 1}
        sizes = dict(zip(GRID, catalogue.shape, strict=True))
        sizes |= {"node": int(catalogue.nodes.max()), "checkpoint": len(catalogue.checkpoints)}
        goal = replace(manifest, sizes=sizes, coordinates=coordinates, changing=[])
        touched = {*self.manifest.changing, *self.manifest.coordinates, *coordinates}
        self._commit(replace(self.manifest, changing=sorted(touched)))

        def write(variable: Variable) -> None:
            self._write_metadata(variable, goal)
            array = StoredArray(self.location, variable, sizes)
            if variable in derived:
                array.write_all(derived[variable])
            elif variable.name in touched:  # a tree that is being widened
                for position in array.written_positions():
                    with suppress(DamagedStore):  # the survey finds it, if any row needs it
                        array.save(position, array.load(position))

        in_parallel(write, goal.variables)
        leftovers = sorted(touched - {variable.name for variable in goal.variables})
        self._commit(replace(goal, changing=leftovers))
        if leftovers:
            self._delete_arrays(leftovers)
            self._commit(goal)

    def _delete_arrays(self, names: Iterable[str]) -> None:
        folders = set(self.location.names_in(""))
        in_use = {folder_key(variable.name): variable.name for variable in self.manifest.variables}
        for name in names:
            # On a disk that ignores case, a leftover N is the folder of n, and only one of them is listed.
            if (twin := in_use.get(folder_key(name))) and not {name, twin} <= folders:
                continue
            for key in self.location.names_in(name):
                self.location.delete(f"{name}/{key}")
            self.location.delete(name)

    def copy_cells(self, targets: Positions, sources: Positions) -> None:
        """Copy done cells to other places. Both arguments have a row of indices for each cell."""
        assert (self.cells.status[tuple(sources.T)] == DONE).all()
        for start in range(0, len(targets), at_once := self.cells.rows_at_once):
            part = slice(start, start + at_once)
            self.write(CELLS, [Rows(targets[part], self.cells.read(sources[part]))])


@contextmanager
def writing(location: Location, job: str | None = None) -> Iterator[Writer]:
    """Take a store's lock, and yield its writer. `job` names the detached sweep that this is for."""
    location.check_fit_for_writing()
    Manifest.read(location)  # refuses what is not ours before the lock leaves a file there
    with Lock(location, job) as lock:
        location.remove_partial_files()
        yield Writer(lock)
