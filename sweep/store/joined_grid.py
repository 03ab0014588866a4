"""Working out the grid of a merge: which label of each source becomes which label of the joined store."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from sweep.definitions import Definition, digest_of
from sweep.errors import DamagedStore, InputError
from sweep.store.catalogue import Catalogue
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.matching import in_known_words, same_but_for_additions, sources_by_meaning
from sweep.store.schema import DONE, NO_BUDGET, ResultSet
from sweep.store.snapshot import Snapshot
from sweep.types import Integers, Positions


@dataclass
class SourceStore:
    """A store that cells are copied from."""

    snapshot: Snapshot
    kept: list[Positions]  # along each axis, the indices that are copied
    places: list[Positions] = field(default_factory=list)  # of those in the joined store; see `join_grids`

    @classmethod
    def whole(cls, snapshot: Snapshot) -> Self:
        return cls(snapshot, [np.arange(size) for size in snapshot.catalogue.shape])

    @classmethod
    def open(cls, location: Location) -> Self:
        Manifest.of_existing(location)
        snapshot = Snapshot(location)
        if snapshot.damaged_results:
            raise DamagedStore(
                f"{location.name}: {snapshot.damaged_keys[0]} is damaged. Run `sweep verify --repair` on it"
            )
        return cls.whole(snapshot)

    def rows(self, result_set: ResultSet, status: int = DONE) -> Iterator[tuple[Positions, Positions]]:
        """Yield, in portions, the indices of its rows with that status: here, and in the joined store."""
        results, dims = self.snapshot.results[result_set], len(result_set.dims)
        among_kept = np.argwhere(results.status[np.ix_(*self.kept[:dims])] == status)
        here, joined = (
            np.column_stack([axes[d][among_kept[:, d]] for d in range(dims)])
            for axes in (self.kept, self.places)
        )
        by_chunk = [members for _, members in results.status_array.split(here)]
        order = np.concatenate([np.zeros(0, int), *by_chunk])
        for start in range(0, len(order), at_once := results.rows_at_once):
            yield here[order[start : start + at_once]], joined[order[start : start + at_once]]


class _JoinedAxis:
    """The instances or the operators of the joined store."""

    def __init__(self, notes: list[str]) -> None:
        self.definitions: dict[str, Definition] = {}
        self._by_digest: dict[str, list[str]] = {}
        self._sources: dict[str, str] = {}  # by meaning
        self._notes = notes

    def place(self, label: str, definition: Definition, store: str, fits: Callable[[str], bool]) -> str:
        """Return a label that means the same and that `fits`, adding one if there is none."""
        if (
            label in self.definitions
            and (merged := same_but_for_additions(self.definitions[label], definition))
            and fits(label)
        ):
            self.definitions[label] = merged
            return label
        definition = in_known_words(definition, self._sources)
        self._sources = sources_by_meaning([definition]) | self._sources
        twins = self._by_digest.setdefault(digest_of(definition), [])
        if not (chosen := next(filter(fits, twins), None)):
            names = (label if k == 1 else f"{label} ({k})" for k in range(1, len(self.definitions) + 2))
            chosen = next(name for name in names if name not in self.definitions)
            twins.append(chosen)
            self.definitions[chosen] = definition
        if chosen != label:
            self._notes.append(f"{label!r} of {store} is {chosen!r} in the joined store.")
        return chosen

    def positions(self, labels: Collection[str]) -> Positions:
        position = {label: k for k, label in enumerate(self.definitions)}
        return np.array([position[label] for label in labels], np.intp)


def _is_free(taken: Collection[str], label: str) -> bool:
    return label not in taken


def _has_room(
    steps: Mapping[str, Integers], rows: Positions, budgets: Integers, taken: Collection[str], label: str
) -> bool:
    """Return whether an operator's label can take these budgets. It has one budget for each instance."""
    there = steps[label][rows]
    return label not in taken and bool(
        ((there == budgets) | (there == NO_BUDGET) | (budgets == NO_BUDGET)).all()
    )


def join_grids(sources: Sequence[SourceStore], notes: list[str]) -> Catalogue:
    """Return the joined catalogue, and set each source's `places`. A label that changes gets a note."""
    instances, operators = _JoinedAxis(notes), _JoinedAxis(notes)
    seeds: dict[int, int] = {}
    steps: dict[str, Integers] = {}  # by operator, along the joined instances
    most_instances = sum(len(source.kept[0]) for source in sources)
    for source in sources:
        catalogue, name = source.snapshot.catalogue, source.snapshot.location.name
        its_instances, its_operators = list(catalogue.instances.items()), list(catalogue.operators.items())
        row_labels: dict[str, None] = {}
        for i in source.kept[0]:
            label, definition = its_instances[i]
            row_labels[instances.place(label, definition, name, partial(_is_free, row_labels))] = None
        rows = instances.positions(row_labels)
        column_labels: dict[str, None] = {}
        for o in source.kept[1]:
            budgets = catalogue.steps[source.kept[0], o]
            fits = partial(_has_room, steps, rows, budgets, column_labels)
            label, definition = its_operators[o]
            label = operators.place(label, definition, name, fits)
            column_labels[label] = None
            joined_budgets = steps.setdefault(label, np.full(most_instances, NO_BUDGET))
            joined_budgets[rows] = np.maximum(joined_budgets[rows], budgets)
        its_seeds = catalogue.seeds[source.kept[2]].tolist()
        seed_places = np.array([seeds.setdefault(seed, len(seeds)) for seed in its_seeds], np.intp)
        source.places = [rows, operators.positions(column_labels), seed_places]
    if not steps:
        raise InputError("there is nothing to write: no store has any cells")
    return Catalogue(
        instances.definitions,
        operators.definitions,
        np.array(list(seeds), np.int64),
        np.column_stack([steps[label][: len(instances.definitions)] for label in operators.definitions]),
        max(source.snapshot.catalogue.checkpoints for source in sources),
    )
