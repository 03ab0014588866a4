"""Writing a run to its store: the results as they arrive, and an entry in the provenance."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from sweep.errors import SweepError, warn
from sweep.execution.pending import PendingCells
from sweep.execution.progress import Progress
from sweep.execution.results import FinishedBatch, differences, item_name
from sweep.execution.saving import SnapshotKeeper
from sweep.execution.versions import own_versions, plugin_packages, solver_code
from sweep.planning.grid import Grid
from sweep.store.failures import kind_of
from sweep.store.provenance import FINISHED, INTERRUPTED, UNFINISHED, RunRecord, now
from sweep.store.results import Rows
from sweep.store.schema import CELLS, DONE, OPTIMA, ResultSet
from sweep.store.writer import Writer

_FLUSH_SECONDS = 1.0
_FAILURES_SHOWN = 10


@dataclass
class Tally:
    """How many cells a run has computed, and what has failed."""

    done: int = 0
    failed: int = 0
    failed_references: int = 0
    unmeasured: int = 0  # cells that are done, but on which a measure failed
    first_failure: str | None = None
    first_failed_cell: tuple[str, str, int] | None = None  # its instance, operator and seed

    def failures(self) -> str | None:
        """Return a sentence on the failures, if there are any."""
        counts = {
            "cells": self.failed,
            "MSTs or optima": self.failed_references,
            "cells' measures": self.unmeasured,
        }
        if failed := " and ".join(f"{count:,} {name}" for name, count in counts.items() if count):
            return f"{failed} failed, and the next run retries them. The first: {self.first_failure}"
        return None


class Recorder:
    """Gathers finished batches, and writes them about once a second."""

    def __init__(
        self, writer: Writer, pending: PendingCells, progress: Progress, keeper: SnapshotKeeper | None = None
    ) -> None:
        self.writer, self.pending, self.progress, self._keeper = writer, pending, progress, keeper
        self.tally = Tally()
        self.packages = plugin_packages(pending.sources)
        self._new_rows: dict[ResultSet, list[Rows]] = defaultdict(list)
        self._repeated_cells: list[Rows] = []  # done before, and run again for an output that they lack
        self._flushed_at = 0.0
        self._kinds_of_failure: set[tuple[int, str]] = set()
        self._other_versions: set[tuple[str, str]] = set()

    def _compare_packages(self, on_worker: dict[str, str]) -> None:
        for name, version in on_worker.items() - self._other_versions:
            if self.packages.setdefault(name, version) != version:
                self._other_versions.add((name, version))
                sentence = (
                    f"A plug-in uses {name}, which is {self.packages[name]} here but {version} on a worker."
                )
                warn(sentence)

    def _show_failure(self, i: int, o: int, s: int, message: str) -> None:
        """Show the first few failures, but only one of those that differ just in their numbers."""
        kind = (o, kind_of(message))
        if kind not in self._kinds_of_failure and len(self._kinds_of_failure) < _FAILURES_SHOWN:
            self._kinds_of_failure.add(kind)
            failure = f"{item_name(self.pending.catalogue, i, o, s)}: {message}"
            self.tally.first_failure = self.tally.first_failure or failure
            if o >= 0 and not self.tally.first_failed_cell:
                instances, operators, seeds = self.pending.catalogue.labels.values()
                self.tally.first_failed_cell = str(instances[i]), str(operators[o]), int(seeds[s])
            self.progress.notice(f"Failed: {failure}")

    def _add_repeated(self, rows: Rows) -> None:
        """Take done cells that ran again. They gain outputs only if it was the same run, and never change."""
        is_same = np.ones(len(rows.index), bool)
        for row, difference in differences(self.writer.cells.read(rows.index), rows).items():
            is_same[row] = False
            i, o, s = rows.index[row].tolist()
            self._show_failure(
                i, o, s, f"it stays as it is stored, without new outputs, since it {difference}"
            )
        self.tally.done += int(is_same.sum())
        self.tally.failed += int((~is_same).sum())
        if is_same.any():
            self._repeated_cells.append(rows.take(is_same))

    def _add_cells(self, rows: Rows) -> None:
        if (was_done := self.writer.cells.status[tuple(rows.index.T)] == DONE).any():
            self._add_repeated(rows.take(was_done))
            rows = rows.take(~was_done)
        self._new_rows[CELLS].append(rows)
        self.tally.failed += len(rows.errors)
        self.tally.done += len(rows.index) - len(rows.errors)

    def add(self, batch: FinishedBatch) -> None:
        """Count a batch's results, and keep them for the next `flush`."""
        self._compare_packages(batch.result.packages)
        if self._keeper:
            self._keeper.note_ended(batch)
        for result_set, rows in batch.rows():
            if result_set is CELLS:
                self._add_cells(rows)
                continue
            self._new_rows[result_set].append(rows)
            self.tally.failed_references += len(rows.errors)
            if result_set is OPTIMA:
                self.progress.optima_left -= len(rows.index)
        self.tally.unmeasured += len(batch.result.measure_errors)
        for row, message in (batch.result.errors | batch.result.measure_errors).items():
            i, o, s = batch.items[row].tolist()
            self._show_failure(i, o, s, message)

    def flush(self, *, only_if_due: bool = False) -> None:
        """Write what has been gathered."""
        if only_if_due and time.monotonic() - self._flushed_at < _FLUSH_SECONDS:
            return
        new_rows, repeated = self._new_rows, self._repeated_cells
        self._new_rows, self._repeated_cells = defaultdict(list), []
        for result_set, batches in new_rows.items():
            self.writer.write(result_set, batches)
        if repeated:
            self.writer.fill_in(CELLS, repeated)
        if self._keeper:
            self._keeper.remove_ended()
        if CELLS in new_rows:
            self._flushed_at = time.monotonic()


@contextmanager
def recorded_run(writer: Writer, grid: Grid | None, about: RunRecord) -> Iterator[RunRecord]:
    """Add an entry to the provenance, and yield it. Afterwards it is written again, with how the block ended.

    If the process is killed, the entry stays unfinished.
    """
    record = RunRecord(
        started=now(),
        outcome=UNFINISHED,
        versions=own_versions(),
        plugin_packages=plugin_packages(grid.sources if grid else ()),
        spec=grid.spec if grid else None,
        from_python=list(grid.from_python) if grid else [],
        notes=grid.reading_notes if grid else {},
    )
    if grid and (digests := solver_code(grid)):
        record["solver_code"] = digests
    if writer.lock.job:
        record["job"] = writer.lock.job
    record |= about
    writer.record_runs([record.copy()])
    outcome = INTERRUPTED
    try:
        yield record
        outcome = FINISHED
    except SweepError as error:
        outcome = str(error)
        raise
    finally:
        with suppress(SweepError):  # the error that ended the run matters more
            writer.update_last_run(record | RunRecord(ended=now(), outcome=outcome))
