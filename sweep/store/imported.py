"""Results from elsewhere, as cells of operators that have no code."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sweep.definitions import IMPORTED, Definition, objectives_of
from sweep.errors import InputError, suggest
from sweep.outputs import BEST_COST, SECONDS, Columns
from sweep.store.catalogue import Catalogue
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.matching import match, padded
from sweep.store.provenance import FINISHED, UNFINISHED, RunRecord, now
from sweep.store.results import Rows
from sweep.store.schema import CELLS, DONE, GRID, NO_BUDGET, PENDING
from sweep.store.writer import Writer, writing
from sweep.wording import counted, listed


@dataclass(frozen=True)
class ImportedRun:
    place: str  # in the user's table, for messages
    instance: str
    operator: str
    seed: int
    cost: float
    seconds: float  # NaN if it is not known


def _definition(label: str) -> Definition:
    return {"algorithm": IMPORTED, IMPORTED: label}


def _check_labels(runs: list[ImportedRun], catalogue: Catalogue) -> None:
    for run in runs:
        if run.instance not in catalogue.instances:
            advice = suggest(run.instance, catalogue.instances)
            raise InputError(f"{run.place}: the store has no instance {run.instance!r}; {advice}")
        if objectives_of(catalogue.instances[run.instance]):
            raise InputError(
                f"{run.place}: {run.instance!r} has several objectives, so a result is a front, and no cost. "
                "A solver can return another program's trees"
            )
        if IMPORTED not in catalogue.operators.get(run.operator, _definition("")):
            raise InputError(
                f"{run.place}: {run.operator!r} is an operator of the store; choose another label"
            )


def _columns(runs: list[ImportedRun]) -> Columns:
    costs, seconds = np.array([(run.cost, run.seconds) for run in runs]).T
    columns = Columns.of_arrays({BEST_COST: costs, SECONDS: seconds})
    columns.present[SECONDS.name][:] = ~np.isnan(seconds)
    return columns


def _write(writer: Writer, runs: list[ImportedRun], source: str, replaces: bool) -> list[str]:
    stored, labels = writer.catalogue, list(dict.fromkeys(run.operator for run in runs))
    _check_labels(runs, stored)
    operators = {label: stored.operators.get(label, _definition(label)) for label in labels}
    seeds = np.array(list(dict.fromkeys(run.seed for run in runs)), np.int64)
    # `match` adds the labels and seeds. The budgets are set below, for just the pairs that have runs.
    wanted = Catalogue({}, operators, seeds, np.zeros((0, len(labels)), np.int64), stored.checkpoints)
    joined = match(stored, writer.cells.status, wanted).catalogue
    places: Mapping[str, Mapping[str | int, int]] = {
        dim: {label: k for k, label in enumerate(axis)} for dim, axis in joined.labels.items()
    }
    index = np.array([[places[dim][getattr(run, dim)] for dim in GRID] for run in runs], np.intp)
    replaced = [places["operator"][label] for label in labels if replaces and label in stored.operators]
    status = padded(writer.cells.status, joined.shape, PENDING)
    status[:, replaced] = PENDING
    is_there = status[tuple(index.T)] == DONE
    costs = writer.cells.read(index[is_there], [BEST_COST.name])[BEST_COST.name]
    for run, cost in zip(np.array(runs, object)[is_there], costs.tolist(), strict=True):
        if run.cost != cost:
            raise InputError(
                f"{run.place}: the store has this run with the cost {cost:.15g}. To discard what was "
                "imported "
                "under its label, add --replace"
            )
    sentences = []
    if replaced:
        sentences.append(
            f"{counted(int((writer.cells.status[:, replaced] == DONE).sum()), 'earlier run')} went."
        )
        writer.discard({"operator": replaced}, ())
    record = RunRecord(started=now(), outcome=UNFINISHED, cells=len(runs), versions={}, spec=None)
    writer.record_runs([record := record | RunRecord(action=f"import of {source}", done=0)])
    was_paired = joined.steps[index[:, 0], index[:, 1]] != NO_BUDGET
    joined.steps[index[:, 0], index[:, 1]] = 0
    if joined.shape != stored.shape or not was_paired.all():
        writer.extend(match(stored, writer.cells.status, joined), {}, writer.manifest.results_version)
    if (is_new := ~is_there).any():
        writer.write(CELLS, [Rows(index, _columns(runs)).take(is_new)])
    writer.update_last_run(record | RunRecord(outcome=FINISHED, ended=now()))
    sentences.append(f"Imported {counted(int(is_new.sum()), 'run')} of {listed(labels)}.")
    return [*sentences, f"The store had {is_there.sum():,} of them already."] if is_there.any() else sentences


def import_runs(location: Location, runs: list[ImportedRun], source: str, replaces: bool) -> list[str]:
    """Add runs to a store, and return sentences on what was done. If one cannot be added, none is."""
    Manifest.of_existing(location)
    with writing(location) as writer:
        writer.mend()
        try:
            return _write(writer, runs, source, replaces)
        except InputError as error:
            raise InputError(f"{source}: {error}. Nothing was imported") from None
