"""Running stored cells again with every improvement recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sweep.definitions import objectives_of
from sweep.errors import IncompleteRun, InputError, suggest
from sweep.execution.driver import compute_aside
from sweep.execution.options import RunOptions
from sweep.execution.preparation import check_results_version
from sweep.execution.results import FinishedBatch
from sweep.execution.stored_cells import differing_cells, only_trusted, pending_again
from sweep.search.batch import compute
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.schema import CELLS, DONE
from sweep.store.snapshot import Snapshot
from sweep.types import Floats, Integers

_HERE_UP_TO_SECONDS = 5.0  # starting a cluster would take about as long

Selection = Mapping[str, Sequence[str | int] | None]  # labels by dimension; None stands for all


def _done_cells(snapshot: Snapshot, wanted: Selection) -> Integers:
    """Return the indices of the selected cells that are done."""
    axes = []
    for dim, labels in snapshot.catalogue.labels.items():
        places = {label: place for place, label in enumerate(labels)}
        named = labels if (selected := wanted[dim]) is None else selected
        if unknown := [label for label in named if label not in places]:
            raise InputError(
                f"{dim}: the store has no {unknown[0]!r}; {suggest(unknown[0], map(str, places))}"
            )
        axes.append(np.array([places[label] for label in dict.fromkeys(named)], np.intp))
    found = np.argwhere(snapshot.cells.status[np.ix_(*axes)] == DONE)
    if not len(found):
        raise InputError("none of these cells is done")
    return np.column_stack([axis[found[:, d]] for d, axis in enumerate(axes)])


def replay_cells(
    location: Location, wanted: Selection, options: RunOptions, trust_code: bool
) -> pd.DataFrame:
    """Return a row for each improvement of the selected runs. Raise unless each ends as the store says."""
    Manifest.of_existing(location)
    check_results_version(snapshot := Snapshot(location))
    catalogue, chosen = snapshot.catalogue, _done_cells(snapshot, wanted)
    if len(unrepeatable := chosen[~catalogue.can_replay[chosen[:, 1]], 1]):
        raise InputError(
            f"operator: {catalogue.labels['operator'][unrepeatable[0]]!r} was imported, or a second "
            "run of it "
            "may give another result, so it cannot be replayed. Name the operators that you want"
        )
    definitions = list(catalogue.instances.items())
    if fronts := [definitions[i][0] for i in np.unique(chosen[:, 0]) if objectives_of(definitions[i][1])]:
        raise InputError(
            f"instance: {fronts[0]!r} has several objectives, and so no one cost whose improvements could be "
            'listed. sweep.curves(ds, "hypervolume") shows the course of its runs, and `sweep verify` '
            "repeats them"
        )
    if len(only_trusted(snapshot, chosen, trust_code)) < len(chosen):
        raise InputError(
            "some of these cells need plug-in code from the store. If you trust its author, add --trust-code"
        )
    pending = replace(pending_again(snapshot, {CELLS: chosen}), logs_improvements=True)
    logs: list[Floats] = []  # with rows of instance, operator, seed, step and cost

    def take(batch: FinishedBatch) -> None:
        if batch.result.refusal:
            raise InputError(batch.result.refusal)
        if differing := differing_cells(snapshot, batch):
            raise IncompleteRun(f"the replay is not the stored run. {differing[0]}")
        for row, log in batch.result.improvements.items():
            logs.append(np.column_stack([np.tile(batch.items[row], (len(log), 1)), log]))

    connection = options.connection
    has_chosen_a_cluster = connection.client or connection.profile or connection.workers
    if not has_chosen_a_cluster and (pending.seconds.sum() < _HERE_UP_TO_SECONDS or len(pending) == 1):
        take(FinishedBatch(pending.items, compute(pending.batch(np.arange(len(pending)), np.inf))))
    else:
        compute_aside(pending, options, take)
    rows = np.vstack(logs)
    rows = rows[np.lexsort(rows.T[3::-1])]
    i, o, s, step = rows[:, :4].astype(np.int64).T
    instances, operators = (
        np.array(list(axis), object) for axis in (catalogue.instances, catalogue.operators)
    )
    cell = {"instance": instances[i], "operator": operators[o], "seed": catalogue.seeds[s]}
    return pd.DataFrame(cell | {"step": step, "cost": rows[:, 4]})
