"""Fitting the grid that a spec asks for into the grid that a store has."""

import difflib
import itertools
import math
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sweep.definitions import Definition, plugin_sources, section
from sweep.errors import InputError
from sweep.source_text import meaning_of
from sweep.store.catalogue import Catalogue
from sweep.store.coordinates import flattened, parameter_names
from sweep.store.results import Status
from sweep.store.schema import DONE, NO_BUDGET, PENDING
from sweep.types import Mask, Positions

MAX_STORE_CELLS = 200_000_000
_WAYS_OUT = (
    "Nothing was changed. Either undo the change, or give it a new label (rename the operator or the file, "
    "or set a prefix on the instance group), or use another store. To discard its results and compute them "
    "afresh, add --replace {}"
)
_CAPTURED_WRONGLY = (
    "If you have not edited it, an earlier release stored something else than your function, "
    "and that label's results are not to be used.\n"
)
# The sections of a definition that may gain entries, with the words for an entry that has changed.
_ADDITIONS = {
    "data": "its data {name!r} differ",
    "goal": "runs stopped at the {name} {old!r}, and it is now {value!r}",
}


@dataclass(frozen=True)
class Match:
    """Where a wanted grid lies in a store, and what the store must become to hold it."""

    catalogue: Catalogue  # of the store, once it is extended
    changed: bool
    instances: Positions  # the store's index for each of the spec's
    operators: Positions
    seeds: Positions
    redefined_instances: list[int]
    status: Status  # of the extended store

    def missing(self) -> Mask:
        """Return which of the store's cells are wanted but not done."""
        wanted = np.zeros(self.status.shape, bool)
        wanted[np.ix_(self.instances, self.operators, self.seeds)] = True
        return wanted & (self.status != DONE)

    def copies(self) -> tuple[Positions, Positions]:
        """Return the missing cells that are done under another label, and where: rows of three indices."""
        same_instance = twins(self.catalogue.instance_digests)
        same_operator = twins(self.catalogue.operator_digests)
        missing, steps = self.missing(), self.catalogue.steps
        has_twin = [
            np.array([len(equal) > 1 for equal in axis], bool) for axis in (same_instance, same_operator)
        ]
        none = np.zeros((0, 3), np.intp)
        targets, sources = [none], [none]
        for i, o in np.argwhere(missing.any(axis=2) & (has_twin[0][:, None] | has_twin[1])).tolist():
            for j, p in itertools.product(same_instance[i], same_operator[o]):
                if steps[j, p] != steps[i, o]:
                    continue
                seeds = np.flatnonzero(missing[i, o] & (self.status[j, p] == DONE))
                missing[i, o, seeds] = False
                targets.append(np.column_stack(np.broadcast_arrays(i, o, seeds)))
                sources.append(np.column_stack(np.broadcast_arrays(j, p, seeds)))
        return np.concatenate(targets), np.concatenate(sources)


def _ways_out(label: str) -> str:
    return _WAYS_OUT.format(shlex.quote(label))


def twins(digests: list[str]) -> list[list[int]]:
    """Return, for each digest, the positions of all that equal it."""
    groups: dict[str, list[int]] = {}
    for index, digest in enumerate(digests):
        groups.setdefault(digest, []).append(index)
    return [groups[digest] for digest in digests]


def _differences(stored: Definition, wanted: Definition) -> Iterator[str]:
    """Yield a phrase for each way in which the two differ."""
    before, now = (flattened(definition | {"tags": {}}) for definition in (stored, wanted))
    for key in dict.fromkeys([*before, *now]):
        if key == "graph_digest" and before.get(key) != now.get(key):
            yield "its weights or demands differ"
        elif before.get(key) != now.get(key):
            yield f"{key} was {before.get(key, 'not set')!r} and is now {now.get(key, 'not set')!r}"
    for key, sentence in _ADDITIONS.items():
        for name, value in section(wanted, key).items():
            if (old := section(stored, key).get(name, value)) != value:
                yield sentence.format(name=name, old=old, value=value)
    for role, source in plugin_sources(wanted).items():
        if (old := plugin_sources(stored).get(role, "")) != source and meaning_of(old) != meaning_of(source):
            lines = difflib.unified_diff(old.splitlines(), source.splitlines(), n=0, lineterm="")
            edits = [line for line in list(lines)[2:] if not line.startswith("@@")]
            yield (
                f"the source of its custom {role} differs:\n"
                + "\n".join(edit[:200] for edit in edits[:12])
                + "\n"
                + _CAPTURED_WRONGLY
            )


def sources_by_meaning(definitions: Iterable[Definition]) -> dict[str, str]:
    sources = {source: None for definition in definitions for source in plugin_sources(definition).values()}
    return {meaning_of(source): source for source in reversed(sources)}


def in_known_words(definition: Definition, known: Mapping[str, str]) -> Definition:
    """Return a definition with the `known` text of each plug-in that differs only in comments or layout.

    Equal digests then show that two labels mean the same.
    """
    if "sources" not in definition:
        return definition
    sources = {
        role: known.get(meaning_of(source), source) for role, source in plugin_sources(definition).items()
    }
    return definition | {"sources": sources}


def same_but_for_additions(stored: Definition, wanted: Definition) -> Definition | None:
    """Return the two definitions as one, or None if they conflict.

    Data or a goal may be added, since cells that never got them stay valid. Tags may change, and so may the
    comments and the layout of a plug-in, which keeps its stored text.
    """
    wanted = in_known_words(wanted, sources_by_meaning([stored]))
    merged = stored | wanted
    if "tags" in merged:
        merged["tags"] = {**section(stored, "tags"), **section(wanted, "tags")}
    for key in _ADDITIONS.keys() & merged.keys():
        merged[key] = both = {**section(stored, key), **section(wanted, key)}
        if not section(stored, key).items() <= both.items():
            return None
    blank = dict.fromkeys([*_ADDITIONS, "tags"])
    return merged if stored | blank == wanted | blank else None


def _merge(
    kind: str, stored: dict[str, Definition], wanted: dict[str, Definition], has_results: Mask
) -> tuple[dict[str, Definition], Positions, list[int]]:
    """Return an axis with the wanted labels appended, their positions, and those whose meaning changes.

    Only a label without results may change its meaning, which lets a broken plug-in be mended.
    """
    same = {
        label: same_but_for_additions(stored[label], d)
        for label, d in wanted.items()
        if stored.get(label, d) != d
    }
    known = sources_by_meaning(stored.values())
    wanted = {label: d if stored.get(label) == d else in_known_words(d, known) for label, d in wanted.items()}
    merged = stored | wanted | {label: definition for label, definition in same.items() if definition}
    position = {label: index for index, label in enumerate(merged)}
    redefined = [label for label, definition in same.items() if not definition]
    for label in redefined:
        if has_results[position[label]]:
            differences = "; ".join(_differences(stored[label], wanted[label]))
            end = "" if differences.endswith("\n") else ". "
            raise InputError(
                f"the store has another {kind} named {label!r}: {differences}{end}{_ways_out(label)}"
            )
    indices = np.array([position[label] for label in wanted], np.intp)
    return merged, indices, [position[label] for label in redefined]


def padded(values: np.ndarray, shape: tuple[int, ...], fill: int) -> np.ndarray:
    """Return the values in the corner of a larger array."""
    grown = np.full(shape, fill, values.dtype)
    grown[tuple(map(slice, values.shape))] = values
    return grown


def match(stored: Catalogue, status: Status, wanted: Catalogue) -> Match:
    """Fit a wanted grid into a store's, or raise InputError if a label with results would change its meaning.

    New labels and seeds are appended, so nothing moves.
    """
    done = (status == DONE).any(axis=2)
    instances, rows, new_rows = _merge("instance", stored.instances, wanted.instances, done.any(axis=1))
    operators, columns, new_columns = _merge("operator", stored.operators, wanted.operators, done.any(axis=0))
    seeds = np.concatenate([stored.seeds, wanted.seeds[~np.isin(wanted.seeds, stored.seeds)]])
    shape = (len(instances), len(operators), len(seeds))
    if math.prod(shape) > MAX_STORE_CELLS:
        raise InputError(f"the store's grid would grow beyond {MAX_STORE_CELLS:,} cells; use another store")
    if shared := parameter_names(instances.values()) & parameter_names(operators.values()):
        raise InputError(
            f"{min(shared)}: an objective and an operator in one store cannot share a parameter's name, "
            "nor a tag and an operator"
        )

    steps, pairs = padded(stored.steps, shape[:2], NO_BUDGET), np.ix_(rows, columns)
    rebudgeted = np.zeros(shape[:2], bool)
    rebudgeted[pairs] = steps[pairs] != wanted.steps
    if len(conflicts := np.argwhere((rebudgeted & padded(done, shape[:2], False))[pairs])):
        i, o = conflicts[0]
        raise InputError(
            f"the store has {list(wanted.operators)[o]!r} on {list(wanted.instances)[i]!r} with another "
            f"budget: steps was {steps[rows[i], columns[o]]} and is now {wanted.steps[i, o]}. "
            + _ways_out(list(wanted.operators)[o])
        )
    steps[pairs] = wanted.steps
    status = padded(status, shape, PENDING)
    status[rebudgeted] = status[new_rows] = status[:, new_columns] = PENDING
    order = np.argsort(seeds)
    return Match(
        catalogue=Catalogue(instances, operators, seeds, steps, wanted.checkpoints),
        changed=bool(
            shape != stored.shape or instances != stored.instances or new_columns or rebudgeted.any()
        ),
        instances=rows,
        operators=columns,
        seeds=order[np.searchsorted(seeds, wanted.seeds, sorter=order)],
        redefined_instances=new_rows,
        status=status,
    )
