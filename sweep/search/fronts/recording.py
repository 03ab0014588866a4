"""A run's front: every tree that is evaluated is offered to one archive, whatever the algorithm."""

import numpy as np

from sweep.compiled.intrinsics import call, copy
from sweep.compiled.jit import entry, inlined
from sweep.outputs import CHECKPOINTS, FRONT, FRONT_SIZE, FRONT_THINNED, FRONT_TRACE, FRONT_TREE
from sweep.search.cells import Instance
from sweep.search.fronts.archive import NOT_COVERED, clear, cover_of, insert, next_slot
from sweep.search.fronts.state import Front
from sweep.search.parameters import Parameter
from sweep.search.state import Run

ARCHIVE_LIMIT = Parameter(
    "archive_limit",
    int,
    100_000,
    "The most points that a run's front keeps. Beyond that the most crowded go, and results say so.",
    2,
    1_000_000,
    omitted_at_default=True,
)


@inlined
def _note_departure(front: Front, slot: int, next_checkpoint: int) -> None:
    front.is_unexplored[slot] = False
    if front.first_checkpoint[slot] < next_checkpoint:
        row = front.departed[front.departures]
        copy(row, front.values[slot])
        row[len(row) - 2], row[len(row) - 1] = front.first_checkpoint[slot], next_checkpoint - 1
        front.departures += 1


@entry
def evaluate_and_archive(run: Run, row: int, mother: int, father: int) -> None:
    """Call the problem's kernel, and keep the tree if no earlier one covers it.

    This stands in the place of that kernel, so that runs with one objective pay nothing for it.
    """
    front, archive, point = run.front, run.front.archive, run.objectives[row]
    call(front.objective, run, row, mother, father)
    if run.fault or run.cost[row] == np.inf or cover_of(archive, point) != NOT_COVERED:
        return
    slot, next_checkpoint = next_slot(archive), run.record.next_checkpoint
    copy(front.trees[slot], run.trees[row])
    copy(front.values[slot], point)
    front.first_checkpoint[slot], front.is_unexplored[slot] = next_checkpoint, True
    leavers = insert(archive, point)
    for left in archive.spare[archive.spare_count - leavers : archive.spare_count]:
        _note_departure(front, left, next_checkpoint)


def clear_front(front: Front) -> None:
    clear.py_func(front.archive)  # type: ignore[attr-defined]
    front.departures = 0


def front_outputs(front: Front, instance: Instance) -> dict[str, object]:
    """Return the values of `outputs.OF_FRONTS` for a run that has ended, with the user's own signs."""
    slots = front.archive.slots[: front.archive.size]
    slots = slots[np.lexsort(front.values[slots].T[::-1])]
    trees = front.trees[slots, : instance.n].astype(np.int16)
    trees[:, 0] = -1
    last = np.full(len(slots), len(CHECKPOINTS) - 1)
    stayed = np.column_stack([front.values[slots], front.first_checkpoint[slots], last])
    history = (
        np.vstack([stayed, front.departed[: front.departures]]) * [*instance.objective_signs, 1, 1] + 0.0
    )
    return {
        FRONT.name: history[: len(slots), :-2],
        FRONT_TREE.name: trees,
        FRONT_TRACE.name: history,
        FRONT_SIZE.name: len(slots),
        FRONT_THINNED.name: front.archive.thinned,
    }
