"""Writing a run to its store: the results as they arrive, and an entry in the provenance."""

import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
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
from sweep.store.search_snapshots import CellIndex
from sweep.store.writer import Writer

_FLUSH_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 10.0
_MOST_GATHERED_BYTES = 100_000_000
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
            ("cell", "cells"): self.failed,
            ("MST or optimum", "MSTs or optima"): self.failed_references,
            ("cell's measures", "cells' measures"): self.unmeasured,
        }
        phrases = [
            f"{count:,} {one if count == 1 else many}" for (one, many), count in counts.items() if count
        ]
        if failed := " and ".join(phrases):
            return f"{failed} failed, and the next run retries them. The first: {self.first_failure}"
        return None


def _bytes_of(column: np.ndarray) -> int:
    """Return a column's size, with the arrays that a ragged one points to."""
    return column.nbytes + (sum(getattr(row, "nbytes", 0) for row in column) if column.dtype == object else 0)


class Recorder:
    """Gathers finished batches, and writes them about once a second.

    One write at a time runs in a thread of its own, so that workers get new tasks while a slow store is busy.
    """

    def __init__(
        self, writer: Writer, pending: PendingCells, progress: Progress, keeper: SnapshotKeeper | None = None
    ) -> None:
        self.writer, self.pending, self.progress, self._keeper = writer, pending, progress, keeper
        self.tally = Tally()
        self.packages = plugin_packages(pending.sources)
        self._new_rows: dict[ResultSet, list[Rows]] = defaultdict(list)
        self._repeated_cells: list[Rows] = []  # done before, and run again for an output that they lack
        self._gathered_bytes = 0
        self._due = 0.0  # the time of the next write
        self._writing: Future[None] | None = None
        self._ending: list[CellIndex] = []  # its cells that have a snapshot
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
        self._finish_writing()  # which may be adding an output to what is read here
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
        """Count a batch's results, and keep them for the next write."""
        self._gathered_bytes += sum(map(_bytes_of, batch.result.columns.arrays.values()))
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

    def _write(self, new_rows: dict[ResultSet, list[Rows]], repeated: list[Rows]) -> None:
        began = time.monotonic()
        for result_set, batches in new_rows.items():
            self.writer.write(result_set, batches)
        if repeated:
            self.writer.fill_in(CELLS, repeated)
        if CELLS in new_rows:  # a slow store gets fewer and larger writes, which touch each chunk less often
            now = time.monotonic()
            self._due = now + min(max(_FLUSH_SECONDS, now - began), _LONGEST_PAUSE_SECONDS)

    def _finish_writing(self) -> None:
        """Wait for the write that is under way. If it failed, raise its error, at every later call too."""
        if self._writing:
            self._writing.result()
            self._writing = None
            if self._keeper:
                self._keeper.remove(self._ending)

    def _start_writing(self) -> None:
        if self._new_rows or self._repeated_cells:
            self._ending = self._keeper.take_ended() if self._keeper else []
            thread = ThreadPoolExecutor(1, "writer")
            self._writing = thread.submit(self._write, self._new_rows, self._repeated_cells)
            thread.shutdown(wait=False)
            self._new_rows, self._repeated_cells, self._gathered_bytes = defaultdict(list), [], 0

    def write_if_due(self) -> None:
        """Start the next write if it is time. This waits only for a store that has fallen far behind."""
        is_full = self._gathered_bytes > _MOST_GATHERED_BYTES
        if is_full or (self._writing and self._writing.done()):
            self._finish_writing()
        if not self._writing and (is_full or time.monotonic() >= self._due):
            self._start_writing()

    def flush(self) -> None:
        """Write all that has been gathered, and wait for that."""
        self._finish_writing()
        self._start_writing()
        self._finish_writing()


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
