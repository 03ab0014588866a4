"""One run: take the store, fit the grid into it, compute what is missing, and write it as it comes.

The process that does this is called the driver. Workers only compute, and never touch the store.
"""

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial

from sweep.compiled.ahead import COMPILING, compile_ahead
from sweep.errors import IncompleteRun
from sweep.execution.clusters import local_cores
from sweep.execution.interrupts import ShouldStop, Stopped, deferred_interrupts
from sweep.execution.options import RunOptions
from sweep.execution.pending import PendingCells
from sweep.execution.preparation import prepare
from sweep.execution.recording import Recorder, Tally, recorded_run
from sweep.execution.replacing import Replacement
from sweep.execution.results import FinishedBatch
from sweep.execution.saving import SnapshotKeeper
from sweep.planning.grid import Grid
from sweep.search.batch import kernels_for
from sweep.store.location import Location
from sweep.store.provenance import CANCELLED
from sweep.store.writer import Writer, writing

NOTHING_TO_COMPUTE = "Nothing to compute: the store has every cell."


class StoppedOnRequest(IncompleteRun):
    """The run was cancelled, or met a failure under `fail_fast`. A detached sweep does not start again."""

    def __init__(self, reason: str, failed_cell: tuple[str, str, int] | None = None) -> None:
        super().__init__(reason)
        self.failed_cell = failed_cell


def compile_kernels(pending: PendingCells, options: RunOptions, should_stop: ShouldStop) -> None:
    """Fill this machine's cache with the kernels that the cells need, so that no worker compiles them."""
    kernels = kernels_for(pending.instances.values(), pending.operators.values(), pending.optima > 0)
    announce = partial(options.progress.notice, COMPILING)
    compile_ahead(kernels, options.connection.workers or local_cores(), announce, should_stop)


def _compute(
    pending: PendingCells,
    options: RunOptions,
    should_stop: ShouldStop,
    take: Callable[[FinishedBatch | None], Tally],
    at_end: Callable[[], None] = lambda: None,
    keeper: SnapshotKeeper | None = None,
) -> None:
    """Compute the cells on the cluster, and show the progress. Ctrl-C takes effect once it has stopped.

    `take` gets each finished batch, and None several times a second, and returns the counts so far.
    `at_end` is called however the run ends, before the cluster is closed.
    """
    progress = options.progress
    with deferred_interrupts() as interrupted, suppress(Stopped):

        def must_stop() -> bool:
            return interrupted.is_set() or should_stop()

        meanwhile = partial(compile_kernels, pending, options, must_stop)
        with options.connection.open(progress, meanwhile, must_stop) as cluster:
            from sweep.execution.dispatch import (
                Dispatcher,  # slow to import, so only once workers are starting
            )

            dispatcher = Dispatcher(cluster, pending, keeper=keeper)
            progress.start(pending.cells, pending.optima)
            with closing(dispatcher.results(must_stop)) as batches, ExitStack() as ending:
                ending.callback(progress.finish)
                ending.callback(at_end)
                for batch in batches:
                    tally = take(batch)
                    progress.update(tally.done, tally.failed, *dispatcher.headway(), dispatcher.long_cells)


def compute_aside(pending: PendingCells, options: RunOptions, take: Callable[[FinishedBatch], None]) -> None:
    """Compute cells without writing them, and give each finished batch to `take`."""
    tally = Tally()

    def count(batch: FinishedBatch | None) -> Tally:
        if batch:
            take(batch)
            tally.done += len(batch.items)
        return tally

    _compute(pending, options, lambda: False, count)


def compute_into(writer: Writer, pending: PendingCells, options: RunOptions, grid: Grid | None) -> Tally:
    """Compute cells, and write them as they finish. `grid` is what the provenance names as their source."""
    keeper = SnapshotKeeper(writer, pending, options.snapshots, options.progress.notice)
    recorder = Recorder(writer, pending, options.progress, keeper)
    tally, lock = recorder.tally, writer.lock
    if not len(pending):
        return tally

    def why_stop() -> str | None:
        if options.fail_fast and tally.first_failure:
            return f"stopped at the first failure: {tally.first_failure}"
        return CANCELLED if lock.cancelled else None

    def record(batch: FinishedBatch | None) -> Tally:
        if batch:
            recorder.add(batch)
        recorder.write_if_due()
        lock.progress = options.progress.state
        return tally

    with recorded_run(writer, grid, {"cells": pending.cells, "plugin_packages": recorder.packages}) as entry:
        try:
            _compute(
                pending, options, lambda: lock.replaced or bool(why_stop()), record, recorder.flush, keeper
            )
        finally:
            entry["done"], entry["failed"] = tally.done, tally.failed
        if reason := why_stop():
            raise StoppedOnRequest(reason, tally.first_failed_cell)
        if lock.replaced:
            raise IncompleteRun("its driver moved to another worker")
    return tally


def run_grid(
    grid: Grid, location: Location, options: RunOptions, replaced: Replacement | None = None
) -> Tally:
    """Compute what a store lacks of a grid. This is all of `sweep run` after the spec has been resolved."""
    with writing(location) as writer:
        pending = prepare(writer, grid, options.progress.notice, replaced=replaced)
        if not len(pending):
            options.progress.notice(NOTHING_TO_COMPUTE)
        return compute_into(writer, pending, options, grid)
