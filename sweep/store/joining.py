"""Copying cells from stores into another, matched by content. Sources are only read, and a copy resumes."""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from sweep.definitions import digest_of, section, sign_of
from sweep.errors import InputError, suggest
from sweep.outputs import EXACT_FRONT, LOWER_BOUND, Columns
from sweep.store.catalogue import GRAPHS, Catalogue, graph_key
from sweep.store.failures import is_lost
from sweep.store.joined_grid import SourceStore, join_grids
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.matching import match
from sweep.store.provenance import FINISHED, UNFINISHED, RunRecord, now
from sweep.store.results import Rows
from sweep.store.schema import CELLS, DONE, FAILED, GRID, MSTS, OPTIMA, PENDING, ResultSet
from sweep.store.writer import Writer, writing
from sweep.types import Integers, Mask, Positions


def _check_agreement(earlier: SourceStore, later: SourceStore, catalogue: Catalogue) -> None:
    """Raise InputError if a cell that both have differs in an output that should repeat."""
    earlier.snapshot.check_outputs(stored.output for stored in later.snapshot.manifest.outputs)
    in_earlier = [np.full(size, -1) for size in catalogue.shape]  # by index in the joined store
    for axis, places, kept in zip(in_earlier, earlier.places, earlier.kept, strict=True):
        axis[places] = kept
    for ours, joined in later.rows(CELLS):
        theirs = np.column_stack([axis[joined[:, d]] for d, axis in enumerate(in_earlier)])
        shared = np.flatnonzero((theirs >= 0).all(axis=1) & catalogue.is_repeatable[joined[:, 1]])
        shared = shared[earlier.snapshot.cells.status[tuple(theirs[shared].T)] == DONE]
        if not len(shared):
            continue
        columns = later.snapshot.cells.read(ours[shared])
        for name, differs in sorted(columns.differences(earlier.snapshot.cells.read(theirs[shared])).items()):
            if differs.any():
                raise InputError(
                    f"{earlier.snapshot.location.name} and {later.snapshot.location.name} disagree in {name} "
                    f"of {catalogue.cell_name(*joined[shared][differs][0])}. Nothing was written. "
                    "`sweep verify --all` shows which is wrong, and `sweep drop` leaves it out"
                )


def _checked_join(sources: Sequence[SourceStore], notes: list[str]) -> Catalogue:
    catalogue = join_grids(sources, notes)
    for earlier, later in itertools.combinations(sources, 2):
        _check_agreement(earlier, later, catalogue)
    return catalogue


def _is_better_optimum(new: Columns, old: Columns, signs: Integers) -> Mask:
    """Return where `new` is the better reference: a proof, else the better cost, else one with a tree."""

    def worth(optima: Columns) -> Iterator[tuple[bool, float, bool]]:
        has_tree = ~np.isnan(optima["optimum_distance_to_mst"])
        costs = np.nan_to_num(signs * optima["optimum_cost"], nan=np.inf)  # it may have only a bound
        return zip(optima["optimum_proven"], -costs, has_tree, strict=True)

    return np.array([ours > theirs for ours, theirs in zip(worth(new), worth(old), strict=True)], bool)


def _optima_to_copy(new: Columns, writer: Writer, joined: Positions, notes: list[str]) -> Mask:
    old = writer.results[OPTIMA].read(joined)
    signs = np.array(list(map(sign_of, writer.catalogue.instances.values())))[joined[:, 0]]
    is_there, is_better = old.present["optimum_cost"], _is_better_optimum(new, old, signs)
    labels = list(writer.catalogue.instances)
    for k in np.flatnonzero(np.abs(new["optimum_cost"] - old["optimum_cost"]) > 0):
        kept, other = (optima["optimum_cost"][k] for optima in ((new, old) if is_better[k] else (old, new)))
        notes.append(f"The optimum of {labels[joined[k, 0]]!r} is taken to be {kept:.15g}, not {other:.15g}.")
    for k in np.flatnonzero(new.differences(old).get(EXACT_FRONT.name, ())):
        notes.append(
            f"The stores state different exact fronts for {labels[joined[k, 0]]!r}; the first is kept."
        )
    return ~is_there | is_better


def _join_optima(new: Columns, writer: Writer, joined: Positions, notes: list[str]) -> None:
    """Give each instance the better of two optima, and the higher of their lower bounds."""
    old, is_new = writer.results[OPTIMA].read(joined), _optima_to_copy(new, writer, joined, notes)
    before = old.floats(LOWER_BOUND, len(joined))
    bounds = np.fmax(before, new.floats(LOWER_BOUND, len(joined)))
    is_raised = ~is_new & ~np.isnan(bounds) & (bounds != before)
    writer.results[OPTIMA].reset(joined[is_new | is_raised])
    chosen = ((new, is_new), (old, is_raised))
    writer.write(OPTIMA, [Rows(joined, c.with_values(LOWER_BOUND, bounds)).take(rows) for c, rows in chosen])


def _copy_references(source: SourceStore, writer: Writer, notes: list[str]) -> None:
    """Copy the MSTs that the joined store lacks, and the optima that are better than its own."""
    for result_set in (MSTS, OPTIMA):
        for here, joined in source.rows(result_set):
            columns = source.snapshot.results[result_set].read(here)
            if result_set is OPTIMA:
                _join_optima(columns, writer, joined, notes)
                continue
            is_new = writer.results[MSTS].status[tuple(joined.T)] != DONE
            writer.results[result_set].reset(joined[is_new])
            writer.write(result_set, [Rows(joined, columns).take(is_new)])


def _copy_cells(source: SourceStore, writer: Writer) -> int:
    """Copy the done cells that the joined store lacks, and return their number.

    A cell that it has already gains the outputs that only the source has.
    """
    copied, cells = 0, source.snapshot.cells
    for here, joined in source.rows(CELLS):
        is_new = writer.cells.status[tuple(joined.T)] != DONE
        has_more = np.zeros(len(here), bool)
        for name in (name for name, stored in cells.outputs.items() if stored.output.is_repeatable):
            has_more |= cells.has(name, tuple(here.T)) & ~writer.cells.has(name, tuple(joined.T))
        has_more &= ~is_new & writer.catalogue.is_repeatable[joined[:, 1]]  # or they are two different runs
        for chosen, write in ((is_new, writer.write), (has_more, writer.fill_in)):
            if chosen.any():
                write(CELLS, [Rows(joined[chosen], cells.read(here[chosen]))])
        copied += int(is_new.sum())
    return copied


def _copy_failures(source: SourceStore, writer: Writer, result_set: ResultSet) -> int:
    """Copy the cells or the optima whose search failed, and return their number.

    Left pending, cells would flatter their operator. An optimum's error may be the proof that no tree exists.
    """
    copied = 0
    for here, joined in source.rows(result_set, FAILED):
        errors = source.snapshot.results[result_set].read_errors(here)
        is_new = (writer.results[result_set].status[tuple(joined.T)] == PENDING) & ~is_lost(errors)
        if is_new.any():
            writer.write(result_set, [Rows(joined[is_new], errors=errors[is_new].tolist())])
            copied += int(is_new.sum())
    return copied


def _graphs_to_copy(sources: Sequence[SourceStore], catalogue: Catalogue, out: Location) -> dict[str, bytes]:
    """Return the files of the given graphs and their data, by digest, but for those that `out` has."""
    wanted = {
        f"{digest}.npz"
        for definition in catalogue.instances.values()
        for digest in (definition.get("graph_digest"), *section(definition, "data").values())
    } - set(out.names_in(GRAPHS))
    graphs = {}
    for location in (source.snapshot.location for source in sources):
        for name in wanted.intersection(location.names_in(GRAPHS)):
            wanted.remove(name)
            digest = name.removesuffix(".npz")
            graphs[digest] = location.read(graph_key(digest)) or b""
    return graphs


def _join_into(sources: list[SourceStore], out: Location, action: str) -> list[str]:
    """Copy the sources' kept cells into `out`, and return sentences on what was done."""
    manifests = [source.snapshot.manifest for source in sources]
    if len({manifest.results_version for manifest in manifests if manifest.generation}) > 1:
        raise InputError("the stores hold results of different versions, in which a seed gives other results")
    version = max(manifest.results_version for manifest in manifests)
    if not Manifest.read(out):  # checked before the lock is taken, so that a refusal leaves nothing behind
        _checked_join(sources, [])
    with writing(out) as writer:
        writer.mend()
        notes: list[str] = []
        if not writer.manifest.generation:
            catalogue = _checked_join(sources, notes) if Manifest.read(out) else join_grids(sources, notes)
        elif writer.manifest.results_version == version:
            catalogue = _checked_join([SourceStore.whole(writer), *sources], notes)
        else:
            raise InputError(f"{out.name} holds results of another version; write to a new store")
        matched = match(writer.catalogue, writer.cells.status, catalogue)
        runs = [run for m in manifests for run in m.provenance if run not in writer.manifest.provenance]
        record = RunRecord(started=now(), outcome=UNFINISHED, cells=0, versions={}, spec=None, action=action)
        writer.record_runs([*runs, record])
        writer.extend(matched, _graphs_to_copy(sources, catalogue, out), version)
        copied = 0
        for source in sources:
            _copy_references(source, writer, notes)
            copied += _copy_cells(source, writer)
        for source in sources:
            _copy_failures(source, writer, OPTIMA)
        if failed := sum(_copy_failures(source, writer, CELLS) for source in sources):
            notes.append(f"{failed:,} failed cells were kept as failed.")
        writer.update_last_run(record | RunRecord(outcome=FINISHED, ended=now(), cells=copied, done=0))
    return [*notes, f"{copied:,} cells were copied to {out.name}."]


def merge_stores(stores: Sequence[Location], out: Location) -> list[str]:
    """Join stores into `out`, which may be one of them. Return sentences on what was done."""
    if not (sources := [SourceStore.open(store) for store in stores if store.url != out.url]):
        raise InputError("stores: name at least one besides the one to write")
    return _join_into(sources, out, "merge")


def _without(dim: str, labels: Sequence[str | int], unwanted: Collection[str | int]) -> Positions:
    """Return the positions of the labels that stay."""
    is_kept = np.ones(len(labels), bool)
    for word in unwanted:
        if isinstance(word, str) and word.endswith("*") and word not in labels:
            is_named = [str(label).startswith(word[:-1]) for label in labels]
        else:
            is_named = [label == word for label in labels]
        if not any(is_named):
            raise InputError(f"{dim}: the store has no {word!r}; {suggest(word, map(str, labels))}")
        is_kept &= ~np.array(is_named)
    if not is_kept.any():
        raise InputError(f"{dim}: that would leave none")
    return np.flatnonzero(is_kept)


def drop_from(store: Location, out: Location, unwanted: Mapping[str, Collection[str | int]]) -> list[str]:
    """Copy a store without some labels, by dimension. One that ends in * stands for all that start so."""
    source = SourceStore.open(store)
    if not any(unwanted.values()):
        raise InputError("name the instances, operators or seeds to leave out")
    axes = source.snapshot.catalogue.labels
    source.kept = [_without(dim, axes[dim], unwanted[dim]) for dim in GRID]
    # The action names this very drop, so that only it may resume in an `out` that exists.
    kept = [indices.tolist() for indices in source.kept]
    action = "drop " + digest_of({"store": source.snapshot.manifest.store_id, "kept": kept})
    there = Manifest.read(out) or Manifest()
    last_action = there.provenance[-1].get("action") if there.provenance else None
    if (there.generation or there.provenance) and last_action != action:
        raise InputError(
            f"out: {out.name} is a store already. Name a new one; the old one is yours to delete"
        )
    return _join_into([source], out, action)
