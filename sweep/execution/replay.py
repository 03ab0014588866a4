"""Running stored cells again with every improvement recorded."""

from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import IncompleteRun, InputError, suggest
from sweep.execution.interrupts import deferred_interrupts
from sweep.execution.managers.lifetime import Stopped
from sweep.execution.plan import check_results_version
from sweep.execution.results import table_rows
from sweep.execution.runner import Options, connected
from sweep.execution.verification import differences, runnable, stored_work
from sweep.search.batch import BatchResult, compute
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.schema import CELLS, DONE, GRID
from sweep.store.writer import Snapshot

_HERE_UP_TO_SECONDS = 5.0  # starting a cluster would take about as long


def _chosen(snapshot: Snapshot, wanted: Mapping[str, Any]) -> Any:
    catalogue, axes = snapshot.catalogue, []
    for dim, labels in zip(
        GRID, (catalogue.instances, catalogue.operators, catalogue.seeds.tolist()), strict=True
    ):
        places = {label: place for place, label in enumerate(labels)}
        named = list(places) if wanted[dim] is None else np.atleast_1d(np.array(wanted[dim], object)).tolist()
        for label in (label for label in named if label not in places):
            raise InputError(f"{dim}: the store has no {label!r}; {suggest(label, map(str, places))}")
        axes.append(np.array([places[label] for label in dict.fromkeys(named)], np.intp))
    found = np.argwhere(snapshot.status[CELLS][np.ix_(*axes)] == DONE)
    if not len(found):
        raise InputError("none of these cells is done")
    return np.column_stack([axis[found[:, d]] for d, axis in enumerate(axes)])


def replay_cells(
    location: Location, wanted: Mapping[str, Any], options: Options, trust_code: bool
) -> pd.DataFrame:
    """A row for each improvement. Raises unless each run ends as the store says."""
    Manifest.of_existing(location)
    check_results_version(snapshot := Snapshot(location))
    chosen = _chosen(snapshot, wanted)
    if len(runnable(snapshot, chosen, trust_code)) < len(chosen):
        raise InputError(
            "some of these cells need plug-in code from the store. If you trust its author, add --trust-code"
        )
    work = replace(stored_work(snapshot, {None: chosen}), logs_improvements=True)
    parts: list[Any] = []

    def take(positions: Any, outcome: BatchResult) -> None:
        if outcome.refusal:
            raise InputError(outcome.refusal)
        for _, rows in table_rows(items := work.items[positions], outcome):
            for difference in differences(snapshot, rows):
                raise IncompleteRun(f"the replay is not the stored run. {difference}")
        parts.extend(
            np.column_stack([np.tile(items[row], (len(log), 1)), log])
            for row, log in outcome.improvements.items()
        )

    connection = options.connection
    if not (connection.client or connection.profile or connection.workers) and (
        work.seconds.sum() < _HERE_UP_TO_SECONDS or len(chosen) == 1
    ):
        take(everything := np.arange(len(chosen)), compute(work.batch(everything, np.inf)))
    else:
        with (
            deferred_interrupts() as interrupted,
            suppress(Stopped),
            connected(work, options, interrupted.is_set) as dispatcher,
            closing(dispatcher.results(interrupted.is_set)) as results,
        ):
            for finished in filter(None, results):
                take(*finished)
                options.progress.update(len(parts), 0, *dispatcher.headway())
    rows, catalogue = np.vstack(parts), snapshot.catalogue
    i, o, s, step = rows[(order := np.lexsort(rows.T[3::-1])), :4].astype(np.int64).T
    labels: Sequence[Any] = [
        np.array(list(axis), object) for axis in (catalogue.instances, catalogue.operators)
    ]
    columns = {"instance": labels[0][i], "operator": labels[1][o], "seed": catalogue.seeds[s]}
    return pd.DataFrame(columns | {"step": step, "cost": rows[order, 4]})
