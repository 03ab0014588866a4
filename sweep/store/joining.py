"""Copying cells from stores into another, matched by content. Sources are only read, and a copy resumes."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sweep.definitions import digest_of
from sweep.errors import DamagedStore, InputError, suggest
from sweep.store.blocks import Rows
from sweep.store.catalogue import GRAPHS, Catalogue, Definition
from sweep.store.claims import now
from sweep.store.failures import is_lost
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.matching import match, same_but_for_additions
from sweep.store.schema import CELLS, DONE, FAILED, MSTS, NO_BUDGET, OPTIMA, PENDING, Table
from sweep.store.writer import Snapshot, Writer, writing

_AT_ONCE = 20_000


@dataclass
class _Source:
    snapshot: Snapshot
    kept: list[Any]  # indices along each axis
    places: list[Any]  # of those, in the joined store

    @classmethod
    def open(cls, location: Location) -> "_Source":
        Manifest.of_existing(location)
        snapshot = Snapshot(location)
        if snapshot.survey.damaged:
            raise DamagedStore(
                f"{location.name}: {snapshot.survey.keys[0]} is damaged. Run `sweep verify --repair` on it"
            )
        return cls(snapshot, [np.arange(size) for size in snapshot.catalogue.shape], [])

    def rows(self, table: Table, status: int = DONE) -> Iterator[tuple[Any, Any]]:
        """Yield the indices of its rows with that status, here and in the joined store."""
        dims = len(table.status.dims)
        found = np.argwhere(self.snapshot.status[table][np.ix_(*self.kept[:dims])] == status)
        own, joined = (
            np.column_stack([axes[d][found[:, d]] for d in range(dims)]) for axes in (self.kept, self.places)
        )
        order = np.concatenate(
            [np.zeros(0, int), *(members for _, members in self.snapshot.blocks(table).split(own))]
        )
        for start in range(0, len(order), _AT_ONCE):
            yield own[order[start : start + _AT_ONCE]], joined[order[start : start + _AT_ONCE]]


class _Axis:
    def __init__(self, notes: list[str]) -> None:
        self.definitions: dict[str, Definition] = {}
        self._by_digest: dict[str, list[str]] = {}
        self._notes = notes

    def place(self, label: str, definition: Definition, store: str, fits: Any) -> str:
        """A label of the same content that `fits`, or else a new one."""
        if (
            label in self.definitions
            and (merged := same_but_for_additions(self.definitions[label], definition))
            and fits(label)
        ):
            self.definitions[label] = merged
            return label
        twins = self._by_digest.setdefault(digest_of(definition), [])
        if not (chosen := next(filter(fits, twins), None)):
            names = (label if k == 1 else f"{label} ({k})" for k in range(1, len(self.definitions) + 2))
            twins.append(chosen := next(name for name in names if name not in self.definitions))
            self.definitions[chosen] = definition
        if chosen != label:
            self._notes.append(f"{label!r} of {store} is {chosen!r} in the joined store.")
        return chosen


def _has_room(steps: Mapping[str, Any], rows: Any, budgets: Any, taken: Collection[str], label: str) -> bool:
    """An operator has one budget for each instance."""
    there = steps[label][rows]
    return label not in taken and bool(
        ((there == budgets) | (there == NO_BUDGET) | (budgets == NO_BUDGET)).all()
    )


def _joined(sources: Sequence[_Source], notes: list[str]) -> Catalogue:
    instances, operators, seeds = _Axis(notes), _Axis(notes), {}  # type: ignore[var-annotated]
    steps: dict[str, Any] = {}  # by operator, along the joined instances
    room = sum(len(source.kept[0]) for source in sources)
    for source in sources:
        catalogue, name = source.snapshot.catalogue, source.snapshot.location.name
        taken: dict[str, None] = {}
        for label, definition in map(list(catalogue.instances.items()).__getitem__, source.kept[0]):
            taken[instances.place(label, definition, name, lambda label: label not in taken)] = None  # noqa: B023
        row_of = {label: row for row, label in enumerate(instances.definitions)}
        rows = np.array([row_of[label] for label in taken], int)
        columns: list[str] = []
        stored_operators = list(catalogue.operators.items())
        for o in source.kept[1]:
            own = catalogue.steps[source.kept[0], o]

            fits = partial(_has_room, steps, rows, own, set(columns))
            label, definition = stored_operators[o]
            columns.append(label := operators.place(label, definition, name, fits))
            budgets = steps.setdefault(label, np.full(room, NO_BUDGET))
            budgets[rows] = np.maximum(budgets[rows], own)
        column_of = {label: column for column, label in enumerate(operators.definitions)}
        seed_places = [
            seeds.setdefault(seed, len(seeds)) for seed in catalogue.seeds[source.kept[2]].tolist()
        ]
        source.places = [
            rows,
            np.array([column_of[label] for label in columns], int),
            np.array(seed_places, int),
        ]
    if not steps:
        raise InputError("there is nothing to write: no store has any cells")
    table = np.column_stack([steps[label][: len(instances.definitions)] for label in operators.definitions])
    checkpoints = max(source.snapshot.catalogue.checkpoints for source in sources)
    return Catalogue(
        instances.definitions, operators.definitions, np.array(list(seeds), np.int64), table, checkpoints
    )


def _check_agreement(sources: Sequence[_Source], catalogue: Catalogue) -> None:
    for k, source in enumerate(sources):
        for earlier in sources[:k]:
            back = [np.full(size, -1) for size in catalogue.shape]
            for axis, places, kept in zip(back, earlier.places, earlier.kept, strict=True):
                axis[places] = kept
            for own, joined in source.rows(CELLS):
                theirs = np.column_stack([axis[joined[:, d]] for d, axis in enumerate(back)])
                shared = np.flatnonzero((theirs >= 0).all(axis=1))
                shared = shared[earlier.snapshot.status[CELLS][tuple(theirs[shared].T)] == DONE]
                mine, other = (
                    s.snapshot.blocks(CELLS).read(i[shared]) for s, i in ((source, own), (earlier, theirs))
                )
                for name in sorted(mine.keys() - {"seconds"}) if len(shared) else ():
                    a, b = (values[name].reshape(len(shared), -1) for values in (mine, other))
                    width = min(a.shape[1], b.shape[1])
                    for i, o, s in joined[shared][(a[:, :width] != b[:, :width]).any(axis=1)][:1]:
                        raise InputError(
                            f"{earlier.snapshot.location.name} and {source.snapshot.location.name} disagree "
                            f"in {name} of "
                            f"{list(catalogue.operators)[o]} on {list(catalogue.instances)[i]}, seed "
                            f"{catalogue.seeds[s]}. "
                            "Nothing was written. `sweep verify --all` shows which is wrong, and `sweep "
                            "drop` leaves it out"
                        )


def _is_better_optimum(new: Mapping[str, Any], old: Mapping[str, Any]) -> Any:
    """Return where `new` is the better reference: a proof, else the lower cost, else one with a tree."""

    def worth(values: Mapping[str, Any]) -> Iterator[tuple[bool, float, bool]]:
        has_tree = ~np.isnan(values["optimum_distance_to_mst"])
        return zip(values["optimum_proven"], -values["optimum_cost"], has_tree, strict=True)

    return np.array([ours > theirs for ours, theirs in zip(worth(new), worth(old), strict=True)], bool)


def _optima_to_copy(source: _Source, writer: Writer, own: Any, joined: Any, notes: list[str]) -> Any:
    new, old = source.snapshot.blocks(OPTIMA).read(own), writer.blocks(OPTIMA).read(joined)
    is_there, is_better = writer.status[OPTIMA][joined[:, 0]] == DONE, _is_better_optimum(new, old)
    labels = list(writer.catalogue.instances)
    for k in np.flatnonzero(is_there & (new["optimum_cost"] != old["optimum_cost"])):
        kept, other = (values["optimum_cost"][k] for values in ((new, old) if is_better[k] else (old, new)))
        notes.append(f"The optimum of {labels[joined[k, 0]]!r} is taken to be {kept:.15g}, not {other:.15g}.")
    return ~is_there | is_better


def _copy(source: _Source, writer: Writer, notes: list[str]) -> int:
    """Copy the done rows that the joined store lacks, and return the number of cells among them."""
    copied, nodes = 0, writer.manifest.sizes["node"]
    for table in (MSTS, OPTIMA, CELLS):
        for own, joined in source.rows(table):
            if table is OPTIMA:
                is_new = _optima_to_copy(source, writer, own, joined, notes)
            else:
                is_new = writer.status[table][tuple(joined.T)] != DONE
            values = source.snapshot.blocks(table).read(own[is_new])
            values = {
                v.name: values[v.name][:, :nodes] if "node" in v.dims else values[v.name] for v in table.data
            }
            writer.reset(table, joined[is_new])
            writer.write(table, [Rows(joined[is_new], values)])
            if table is CELLS:
                copied += int(is_new.sum())
    return copied


def _copy_failures(source: _Source, writer: Writer) -> int:
    """Copy the cells whose search failed. Left pending, they would flatter their operator."""
    copied = 0
    for own, joined in source.rows(CELLS, FAILED):
        errors = source.snapshot.blocks(CELLS).read_errors(own)
        is_new = (writer.status[CELLS][tuple(joined.T)] == PENDING) & ~is_lost(errors)
        if is_new.any():
            writer.write(CELLS, [Rows(joined[is_new], errors=errors[is_new].tolist())])
            copied += int(is_new.sum())
    return copied


def _graphs(sources: Sequence[_Source], catalogue: Catalogue) -> Iterator[tuple[Location, str]]:
    wanted = {
        d
        for definition in catalogue.instances.values()
        for d in (definition.get("graph_digest"), *definition.get("data", {}).values())
    }
    for location in (source.snapshot.location for source in sources):
        for name in location.names_in(GRAPHS):
            if (digest := name.removesuffix(".npz")) in wanted:
                wanted.remove(digest)
                yield location, digest


def _write(sources: list[_Source], out: Location, action: str) -> list[str]:
    if (
        len(
            {
                source.snapshot.manifest.results_version
                for source in sources
                if source.snapshot.manifest.generation
            }
        )
        > 1
    ):
        raise InputError("the stores hold results of different versions, in which a seed gives other results")
    if not Manifest.read(out):  # so that a refusal leaves nothing behind
        _check_agreement(sources, _joined(sources, []))
    with writing(out) as writer:
        writer.mend()
        notes: list[str] = []
        everyone = [_Source(writer, [np.arange(size) for size in writer.catalogue.shape], []), *sources]
        catalogue, version = (
            _joined(everyone, notes),
            max(s.snapshot.manifest.results_version for s in sources),
        )
        if writer.manifest.generation:
            if writer.manifest.results_version != version:
                raise InputError(f"{out.name} holds results of another version; write to a new store")
            _check_agreement(everyone, catalogue)
        found = match(writer.catalogue, writer.status[CELLS], catalogue)
        graphs = {
            digest: home.read(f"{GRAPHS}/{digest}.npz") or b""
            for home, digest in _graphs(everyone, catalogue)
            if home is not writer.location
        }
        runs = [run for source in sources for run in source.snapshot.manifest.provenance]
        entry = {
            "started": now(),
            "outcome": "unfinished",
            "cells": 0,
            "versions": {},
            "spec": None,
            "action": action,
        }
        writer.record_runs([*(run for run in runs if run not in writer.manifest.provenance), entry])
        writer.extend(found, graphs, version)
        copied = sum(_copy(source, writer, notes) for source in sources)
        if failed := sum(_copy_failures(source, writer) for source in sources):
            notes.append(f"{failed:,} failed cells were kept as failed.")
        writer.record_run(
            entry | {"outcome": "finished", "ended": now(), "cells": copied, "done": 0}, replacing_last=True
        )
    return [*notes, f"{copied:,} cells were copied to {out.name}."]


def merge_stores(stores: Sequence[Location], out: Location) -> list[str]:
    """Sentences on what was done."""
    if not (sources := [_Source.open(store) for store in stores if store.url != out.url]):
        raise InputError("stores: name at least one besides the one to write")
    return _write(sources, out, "merge")


def drop_from(store: Location, out: Location, unwanted: Mapping[str, Collection[Any]]) -> list[str]:
    """`unwanted` has labels by axis. One that ends in * stands for all that start so."""
    source = _Source.open(store)
    catalogue = source.snapshot.catalogue
    if not any(unwanted.values()):
        raise InputError("name the instances, operators or seeds to leave out")
    axes = {
        "instance": list(catalogue.instances),
        "operator": list(catalogue.operators),
        "seed": catalogue.seeds.tolist(),
    }
    for d, (name, labels) in enumerate(axes.items()):
        is_kept = np.ones(len(labels), bool)  # type: ignore[arg-type]
        for word in unwanted[name]:
            is_prefix = isinstance(word, str) and word.endswith("*") and word not in labels  # type: ignore[operator]
            if not any(
                named := [label.startswith(word[:-1]) if is_prefix else label == word for label in labels]
            ):  # type: ignore[attr-defined]
                raise InputError(f"{name}: the store has no {word!r}; {suggest(word, map(str, labels))}")  # type: ignore[call-overload]
            is_kept &= ~np.array(named)
        if not is_kept.any():
            raise InputError(f"{name}: that would leave none")
        source.kept[d] = np.flatnonzero(is_kept)
    action = "drop " + digest_of(
        {"store": source.snapshot.manifest.store_id, "kept": [k.tolist() for k in source.kept]}
    )
    there = Manifest.read(out)
    if (
        there
        and (there.generation or there.provenance)
        and [{}, *there.provenance][-1].get("action") != action
    ):
        raise InputError(
            f"out: {out.name} is a store already. Name a new one; the old one is yours to delete"
        )
    return _write([source], out, action)
