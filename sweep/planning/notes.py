"""Notes on what was assumed in reading a spec's instances."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from sweep.graphs.data import UNUSED_NOTE, argument_name
from sweep.graphs.graph import Graph
from sweep.graphs.terminals import TERMINALS_NOTE
from sweep.search.catalogue import problem_of
from sweep.search.cells import Instance


def assumptions(graph: Graph) -> tuple[str, ...]:
    return tuple(note for note in graph.notes if not note.startswith("format: "))


def _without_used(note: str, used: Collection[str]) -> str:
    """Return a note without the columns that it calls unused but the instance uses, or "" if it uses all."""
    if UNUSED_NOTE not in note:
        return note
    kind, _, listed = note.partition(UNUSED_NOTE)
    left = [heading for heading in listed.split(", ") if argument_name(heading) not in used]
    return kind + UNUSED_NOTE + ", ".join(left) if left else ""


def notes_on(instance: Instance) -> tuple[str, ...]:
    problem = problem_of(instance)
    notes = (*(assumptions(instance.given) if instance.given else ()), *problem.notes(instance))
    used = instance.given.data if instance.given else ()
    notes = tuple(filter(None, (_without_used(note, used) for note in notes)))
    return tuple(note for note in notes if not (problem.terminals and note == TERMINALS_NOTE))


def labels_by_note(instances: Iterable[tuple[str, Instance]]) -> dict[str, list[str]]:
    labels: dict[str, list[str]] = {}
    for label, instance in instances:
        for note in notes_on(instance):
            labels.setdefault(note, []).append(label)
    return labels


def once_for_each_kind(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """Return one sentence for each set of notes that differ only in their numbers, names and details.

    >>> once_for_each_kind({"line 1 was skipped": ["a", "b"], "line 2 was skipped": ["b", "c"]})
    ['a and 2 more: line 1 was skipped.']
    """
    kinds: dict[str, tuple[str, dict[str, None]]] = {}
    for note, labels in notes.items():
        kind = re.sub(r"\d[\d,.]*|'.*'|:.*", "", note)
        kinds.setdefault(kind, (note, {}))[1].update(dict.fromkeys(labels))
    sentences = []
    for note, (first, *others) in kinds.values():
        about = f"{first} and {len(others):,} more" if others else first
        sentences.append(f"{about}: {note.rstrip('.')}.")
    return sentences
