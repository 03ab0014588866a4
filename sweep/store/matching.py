"""Fitting the grid that a spec asks for into the grid that a store has."""

import difflib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.store.catalogue import Catalogue, Definition, flat, parameter_names
from sweep.store.schema import DONE, NO_BUDGET, PENDING

MAX_STORE_CELLS = 200_000_000
_WAYS_OUT = (
    "Nothing was changed. Either undo the change, or give it a new label (rename the operator or the file, "
    "or set a prefix on the instance group), or use another store"
)
_CAPTURED_WRONGLY = (
    "If you have not edited it, an earlier release stored something else than your function, "
    "and that label's results are not to be used.\n"
)
_ADDITIONS = {
    "data": "its data {name!r} differ",
    "goal": "runs stopped at the {name} {old!r}, and it is now {value!r}",
}
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Match:
    catalogue: Catalogue  # of the store, once it is extended
    changed: bool
    instances: Indices  # the store's index for each of the spec's
    operators: Indices
    seeds: Indices
    redefined_instances: list[int]
    status: NDArray[np.uint8]  # of the extended store

    def missing(self) -> NDArray[np.bool_]:
        """The cells that the spec asks for and the store lacks."""
        wanted = np.zeros(self.status.shape, bool)
        wanted[np.ix_(self.instances, self.operators, self.seeds)] = True
        return wanted & (self.status != DONE)

    def copies(self) -> tuple[Indices, Indices]:
        """Missing cells that are done under another label, and where: two arrays of (i, o, s) rows."""
        same_instance = _twins(self.catalogue.instance_digests)
        same_operator = _twins(self.catalogue.operator_digests)
        missing, steps = self.missing(), self.catalogue.steps
        has_twin = [
            np.array([len(twins) > 1 for twins in axis], bool) for axis in (same_instance, same_operator)
        ]
        none = np.zeros((0, 3), np.intp)
        targets, sources = [none], [none]
        for i, o in np.argwhere(missing.any(axis=2) & (has_twin[0][:, None] | has_twin[1])).tolist():
            for j, p in (
                (j, p) for j in same_instance[i] for p in same_operator[o] if steps[j, p] == steps[i, o]
            ):
                seeds = np.flatnonzero(missing[i, o] & (self.status[j, p] == DONE))
                missing[i, o, seeds] = False
                targets.append(np.column_stack(np.broadcast_arrays(i, o, seeds)))
                sources.append(np.column_stack(np.broadcast_arrays(j, p, seeds)))
        return np.concatenate(targets), np.concatenate(sources)


def _twins(digests: list[str]) -> list[list[int]]:
    groups: dict[str, list[int]] = {}
    for index, digest in enumerate(digests):
        groups.setdefault(digest, []).append(index)
    return [groups[digest] for digest in digests]


def _differences(stored: Definition, wanted: Definition) -> Iterator[str]:
    before, now = flat(stored), flat(wanted)
    for key in dict.fromkeys([*before, *now]):
        if key == "graph_digest" and before.get(key) != now.get(key):
            yield "its weights or demands differ"
        elif before.get(key) != now.get(key):
            yield f"{key} was {before.get(key, 'not set')!r} and is now {now.get(key, 'not set')!r}"
    for key, sentence in _ADDITIONS.items():
        for name, value in wanted.get(key, {}).items():
            if (old := stored.get(key, {}).get(name, value)) != value:
                yield sentence.format(name=name, old=old, value=value)
    for role, source in wanted.get("sources", {}).items():
        if (old := stored.get("sources", {}).get(role, "")) != source:
            lines = difflib.unified_diff(old.splitlines(), source.splitlines(), n=0, lineterm="")
            edits = [line for line in list(lines)[2:] if not line.startswith("@@")]
            yield (
                f"the source of its custom {role} differs:\n"
                + "\n".join(edit[:200] for edit in edits[:12])
                + "\n"
                + _CAPTURED_WRONGLY
            )


def same_but_for_additions(stored: Definition, wanted: Definition) -> Definition | None:
    """Both in one, or None. Data or a goal may be added, since cells that never got them stay valid."""
    merged = stored | wanted
    for key in _ADDITIONS.keys() & merged.keys():
        merged[key] = stored.get(key, {}) | wanted.get(key, {})
        if not stored.get(key, {}).items() <= merged[key].items():
            return None
    blank = dict.fromkeys(_ADDITIONS)
    return merged if stored | blank == wanted | blank else None


def _merge(
    kind: str, stored: dict[str, Definition], wanted: dict[str, Definition], has_results: NDArray[np.bool_]
) -> tuple[dict[str, Definition], Indices, list[int]]:
    """A label without results may change its meaning, so that a broken plug-in can be mended."""
    same = {
        label: same_but_for_additions(stored[label], d)
        for label, d in wanted.items()
        if stored.get(label, d) != d
    }
    merged = stored | wanted | {label: definition for label, definition in same.items() if definition}
    position = {label: index for index, label in enumerate(merged)}
    redefined = [label for label, definition in same.items() if not definition]
    for label in redefined:
        if has_results[position[label]]:
            differences = "; ".join(_differences(stored[label], wanted[label]))
            end = "" if differences.endswith("\n") else ". "
            raise InputError(f"the store has another {kind} named {label!r}: {differences}{end}{_WAYS_OUT}")
    indices = np.array([position[label] for label in wanted], np.intp)
    return merged, indices, [position[label] for label in redefined]


def _padded(values: NDArray[Any], shape: tuple[int, ...], fill: int) -> NDArray[Any]:
    grown = np.full(shape, fill, values.dtype)
    grown[tuple(map(slice, values.shape))] = values
    return grown


def match(stored: Catalogue, status: NDArray[np.uint8], wanted: Catalogue) -> Match:
    """New labels and seeds are appended; nothing moves, and nothing that is done changes its meaning."""
    done = (status == DONE).any(axis=2)
    instances, rows, new_rows = _merge("instance", stored.instances, wanted.instances, done.any(axis=1))
    operators, columns, new_columns = _merge("operator", stored.operators, wanted.operators, done.any(axis=0))
    seeds = np.concatenate([stored.seeds, wanted.seeds[~np.isin(wanted.seeds, stored.seeds)]])
    shape = (len(instances), len(operators), len(seeds))
    if math.prod(shape) > MAX_STORE_CELLS:
        raise InputError(f"the store's grid would grow beyond {MAX_STORE_CELLS:,} cells; use another store")
    for name in parameter_names(instances.values()) & parameter_names(operators.values()):
        raise InputError(f"{name}: an objective and an operator in one store cannot share a parameter's name")

    steps, pairs = _padded(stored.steps, shape[:2], NO_BUDGET), np.ix_(rows, columns)
    rebudgeted = np.zeros(shape[:2], bool)
    rebudgeted[pairs] = steps[pairs] != wanted.steps
    for i, o in np.argwhere((rebudgeted & _padded(done, shape[:2], False))[pairs])[:1]:
        raise InputError(
            f"the store has {list(wanted.operators)[o]!r} on {list(wanted.instances)[i]!r} with another "
            f"budget: steps was {steps[rows[i], columns[o]]} and is now {wanted.steps[i, o]}. {_WAYS_OUT}"
        )
    steps[pairs] = wanted.steps
    status = _padded(status, shape, PENDING)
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
