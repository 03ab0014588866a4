"""Fitting a grid into a store: what is there, what can be copied, and what is left to compute."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sweep.compiled.version import RESULTS_VERSION
from sweep.errors import InputError, warn
from sweep.execution import trust
from sweep.execution.pending import PendingCells
from sweep.execution.replacing import Replacement
from sweep.execution.versions import changed_packages, changed_solvers, plugin_packages
from sweep.graphs.archive import datum_to_bytes, to_bytes
from sweep.outputs import CHECKPOINTS, EXACT_FRONT, LOWER_BOUND, OPTIMUM_COST, Columns, Output
from sweep.planning.grid import Grid
from sweep.store.catalogue import GRAPHS, Catalogue
from sweep.store.manifest import Manifest
from sweep.store.matching import Match, match, padded
from sweep.store.results import Rows
from sweep.store.schema import CELLS, DONE, MSTS, OPTIMA, PENDING, ResultSet
from sweep.store.snapshot import Snapshot
from sweep.store.writer import Writer, laid_out_for
from sweep.types import Mask, Notify, Positions

_CHANGES_SHOWN = 10

_MANY_CHUNKS = 100


def check_results_version(snapshot: Snapshot) -> None:
    """Refuse to compute cells for a store in which a seed means another run."""
    stored = snapshot.manifest.results_version
    if snapshot.manifest.generation and stored != RESULTS_VERSION:
        raise InputError(
            f"{snapshot.location.name} holds results of version {stored}, and this treesweep computes "
            f"version {RESULTS_VERSION}, where a seed gives another result. Read it, but write to another"
        )


def _lacking_outputs(
    grid: Grid,
    snapshot: Snapshot,
    found: Match,
    copies: tuple[Positions, Positions],
    replaced: Collection[str],
) -> dict[Output, Mask]:
    """Return, for each output that was declared after some cells were stored, the cells that can gain it.

    A measure of the best tree needs only the stored tree. Any other output takes a replay.
    """
    targets, sources = (tuple(index.T) for index in copies)
    lacking = {}
    for output, pairs in grid.forecast.outputs.items():
        stored = snapshot.cells.outputs.get(output.name)
        if output.is_repeatable and (stored is None or stored.is_partial):
            has = padded(snapshot.cells.has(output.name), found.status.shape, False)
            lacks = (found.status == DONE) & (~has | (output.name in replaced))
            lacks[targets] = lacks[sources]
            is_wanted = np.zeros_like(lacks)
            is_wanted[np.ix_(found.instances, found.operators, found.seeds)] = pairs[:, :, None]
            is_possible = found.catalogue.can_replay[:, None] | output.is_measure_of_tree
            if (cells := lacks & is_wanted & is_possible).any():
                lacking[output] = cells
    return lacking


def _missing_references(grid: Grid, snapshot: Snapshot, found: Match) -> dict[ResultSet, Positions]:
    """Return the store's rows of the grid's instances whose MST, or whose optimum, is still to compute."""
    solves = np.array([entry.solve for entry in grid.instances])
    has_mst, is_solved = np.zeros((2, found.catalogue.shape[0]), bool)
    has_mst[np.flatnonzero(snapshot.results[MSTS].status == DONE)] = True
    if solves.any():
        known = np.argwhere(snapshot.results[OPTIMA].status == DONE)
        optima = snapshot.results[OPTIMA].read(known)
        is_stated = np.isnan(optima["optimum_distance_to_mst"]) & ~np.isnan(optima[OPTIMUM_COST.name])
        lacks_bound = ~optima["optimum_proven"] & np.isnan(optima.floats(LOWER_BOUND, len(known)))
        is_solved[known[~is_stated & ~lacks_bound]] = True  # a stated cost has no tree, and is no solution
    has_mst[found.redefined_instances] = is_solved[found.redefined_instances] = False
    rows = found.instances
    return {MSTS: rows[~has_mst[rows]], OPTIMA: rows[solves & ~is_solved[rows]]}


@dataclass(frozen=True)
class GridInStore:
    """A grid's place in a store, and what the store lacks of it. Working this out changes nothing."""

    grid: Grid
    match: Match
    manifest: Manifest  # with the chunks that the store has, or will have once it is created
    copies: tuple[Positions, Positions]  # cells that are done under another label, and where
    pending: PendingCells
    lacking_outputs: dict[Output, int]  # how many done cells lack each

    @classmethod
    def of(cls, grid: Grid, snapshot: Snapshot, replaced: Replacement | None = None) -> Self:
        """Match the grid with the store by content, as if it lacked what is `replaced`.

        Raise InputError if they conflict.
        """
        check_results_version(snapshot)
        replaced = replaced or Replacement()
        snapshot.check_outputs(
            output for output in grid.forecast.outputs if output.name not in replaced.measures
        )
        wanted = Catalogue(
            {entry.label: entry.instance.definition for entry in grid.instances},
            {entry.label: entry.operator.definition for entry in grid.operators},
            grid.seeds,
            grid.steps,
            tuple(CHECKPOINTS.tolist()),
        )
        discarded = replaced.cells(snapshot)
        found = match(
            snapshot.catalogue, np.where(discarded, np.uint8(PENDING), snapshot.cells.status), wanted
        )
        missing, (targets, sources) = found.missing(), found.copies()
        # Afresh means computed: another label of a solver may have the results of its old code.
        is_copied = ~padded(discarded, missing.shape, False)[tuple(targets.T)]
        copies = targets[is_copied], sources[is_copied]
        missing[tuple(copies[0].T)] = False
        lacking = _lacking_outputs(grid, snapshot, found, copies, replaced.measures)
        must_run = missing.copy()
        for output, cells in lacking.items():
            missing |= cells
            must_run |= cells & (not output.is_measure_of_tree)
        manifest = laid_out_for(snapshot.manifest, found.catalogue)
        pending = PendingCells.of(
            found.catalogue,
            dict(zip(found.instances.tolist(), (entry.instance for entry in grid.instances), strict=True)),
            dict(zip(found.operators.tolist(), (entry.operator for entry in grid.operators), strict=True)),
            {CELLS: np.argwhere(missing), **_missing_references(grid, snapshot, found)},
            manifest.chunks,
            grid.forecast,
            only_measured=missing & ~must_run if lacking else None,
        )
        counts = {output: int(cells.sum()) for output, cells in lacking.items()}
        return cls(
            grid, found, manifest, copies, replace(pending, store=snapshot if lacking else None), counts
        )


def _write_stated_optima(writer: Writer, placed: GridInStore, notify: Notify) -> None:
    """Store the optimal costs that the spec states, unless the store has proved others."""
    entries = zip(placed.match.instances.tolist(), placed.grid.instances, strict=True)
    stated = {row: entry for row, entry in entries if entry.known_cost is not None}
    index, labels = np.array(list(stated), np.intp)[:, None], [entry.label for entry in stated.values()]
    costs = np.array([entry.known_cost for entry in stated.values()], float)
    optima = writer.results[OPTIMA]
    stored, is_done = optima.read(index), optima.status[index[:, 0]] == DONE
    before = stored[OPTIMUM_COST.name]
    differs, is_proven = ~is_done | (before != costs), is_done & stored["optimum_proven"]
    for k in np.flatnonzero(differs & is_proven):
        notify(
            f"The store has proved that the optimum of {labels[k]} is {before[k]:.15g}; "
            "the stated cost is ignored."
        )
    is_new = differs & ~is_proven
    for k in np.flatnonzero(is_new & ~np.isnan(before))[:_CHANGES_SHOWN]:
        notify(
            f"The optimum of {labels[k]} was {before[k]:.15g}, and is now {costs[k]:.15g}, "
            "as the spec states."
        )
    if is_new.any():
        optima.reset(index[is_new])
        columns = Columns.of_arrays({OPTIMUM_COST: costs})
        columns = columns.with_values(LOWER_BOUND, stored.floats(LOWER_BOUND, len(index)))  # which stays true
        writer.write(OPTIMA, [Rows(index, columns).take(is_new)])


def _write_exact_fronts(writer: Writer, placed: GridInStore, notify: Notify) -> None:
    """Store the fronts that the files or the spec state. They take the place of an instance's optimum."""
    entries = zip(placed.match.instances.tolist(), placed.grid.instances, strict=True)
    if not (stated := {row: entry for row, entry in entries if entry.exact_front is not None}):
        return
    index, optima = np.array(list(stated), np.intp)[:, None], writer.results[OPTIMA]
    fronts = EXACT_FRONT.empty(len(index), 0)
    for k, entry in enumerate(stated.values()):
        fronts[k] = entry.exact_front
    columns = Columns.of_arrays({EXACT_FRONT: fronts})
    is_changed = columns.differences(optima.read(index)).get(EXACT_FRONT.name, np.zeros(len(index), bool))
    for entry in list(itertools.compress(stated.values(), is_changed))[:_CHANGES_SHOWN]:
        notify(f"The exact front of {entry.label} is now the one that the spec states.")
    if (is_new := is_changed | ~optima.has(EXACT_FRONT.name, tuple(index.T))).any():
        optima.reset(index[is_new])
        writer.write(OPTIMA, [Rows(index, columns).take(is_new)])


def _new_graph_files(writer: Writer, grid: Grid) -> dict[str, bytes]:
    """Return the given graphs and data that the store has no copy of, by digest."""
    kept = {name.removesuffix(".npz") for name in writer.location.names_in(GRAPHS)}
    given = [entry.instance.given for entry in grid.instances if entry.instance.given]
    graphs = {graph.digest: graph for graph in given}
    data = {datum.digest: datum for graph in given for datum in graph.data.values()}
    files = {digest: to_bytes(graph) for digest, graph in graphs.items() if digest not in kept}
    return files | {digest: datum_to_bytes(datum) for digest, datum in data.items() if digest not in kept}


def mend(writer: Writer, notify: Notify) -> bool:
    """Mend a store, and say what is damaged. Return whether there was anything to mend."""
    for key in writer.damaged_keys:
        notify(f"{key} is missing or damaged; what it held is computed again.")
    was_needed = bool(writer.damaged_keys or writer.manifest.changing or writer.manifest.discarding)
    writer.mend()
    return was_needed


def _note_short_chunks(writer: Writer, grid: Grid, notify: Notify) -> None:
    nodes, length = max(entry.instance.n for entry in grid.instances), writer.manifest.chunks["node"]
    if nodes > _MANY_CHUNKS * length:
        notify(
            f"This store was begun for graphs of up to {length:,} nodes, so a tree of {nodes:,} is spread "
            f"over {-(-nodes // length):,} files, which is slow. A new store would be quicker."
        )


def prepare(
    writer: Writer,
    grid: Grid,
    notify: Notify,
    chunk_lengths: Mapping[str, int] = {},
    replaced: Replacement | None = None,
) -> PendingCells:
    """Give the store a place for every cell of the grid, and return what is left to compute.

    Resuming is nothing else: a cell whose status is not done is pending again. `chunk_lengths` are for a
    new store.
    """
    placed = GridInStore.of(grid, writer, replaced)  # may refuse, so it comes before any write
    for note in grid.notes:
        notify(note)
    warn(*changed_packages(plugin_packages(grid.sources), writer.manifest.provenance))
    warn(*changed_solvers(grid, writer.manifest.provenance, replaced.operators if replaced else ()))
    was_mended = mend(writer, notify)
    if replaced and writer.manifest.generation:
        for sentence in replaced.sentences(writer):
            notify(sentence)
        writer.discard(replaced.places(writer), replaced.measures)
    if was_mended or replaced:
        placed = GridInStore.of(grid, writer, replaced)
    writer.extend(placed.match, _new_graph_files(writer, grid), RESULTS_VERSION, chunk_lengths)
    _note_short_chunks(writer, grid, notify)
    if copied := len(placed.copies[0]):
        writer.copy_cells(*placed.copies)
        notify(f"{copied:,} cells were in the store under another label, and were copied.")
    for output, count in placed.lacking_outputs.items():
        how = "gain it from their trees" if output.is_measure_of_tree else "run again to add it"
        notify(f"{count:,} stored cells lack the output {output.name}, and {how}.")
    _write_stated_optima(writer, placed, notify)
    _write_exact_fronts(writer, placed, notify)
    trust.remember(grid.sources)
    return placed.pending
