"""Computing rounds of cells. Several may be under way, so that workers do not wait for a decision."""

import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import repeat
from typing import NamedTuple

import numpy as np

from sweep.errors import IncompleteRun
from sweep.execution.clusters import OpenCluster
from sweep.execution.dispatch import Dispatcher
from sweep.execution.interrupts import ShouldStop, Stopped
from sweep.execution.pending import PendingCells
from sweep.execution.results import FinishedBatch
from sweep.outputs import (
    BEST_COST,
    BEST_STEP,
    CHECKPOINTS,
    COST_TRACE,
    FRONT,
    SECONDS,
    STEPS_TAKEN,
    Columns,
    Output,
)
from sweep.planning.grid import Grid
from sweep.store.schema import CELLS, GRID
from sweep.tuning.results import Cell, TuningResults
from sweep.types import Floats

_CELLS_OF_A_ROUND = 1_000_000  # at most, so that an earlier round's tasks always come first
_ONE_CHUNK = dict.fromkeys(GRID, 2**30)  # a round's cells start in their own order, whatever the store's is
_NO_TRACE = np.full(len(CHECKPOINTS), np.nan)


class RunOutcome(NamedTuple):
    """What the tuner knows of one run."""

    cost: float
    step: float
    trace: Floats  # the best cost at each checkpoint
    error: str | None = None
    steps_taken: float = np.nan  # of a timed run
    measured: float = np.nan  # the measure that is tuned, if one is
    front: Floats | None = None


class Rounds:
    """Starts rounds of cells, each with a dispatcher in a thread of its own, and gathers their outcomes."""

    def __init__(
        self, results: TuningResults, grid: Grid, cluster: OpenCluster, should_stop: ShouldStop, metric: str
    ) -> None:
        self._measures = grid.measures
        self._tuned = next((measure for measure in grid.measures if measure.name == metric), None)
        self.results, self._cluster, self._should_stop = results, cluster, should_stop
        self._instances = dict(enumerate(entry.instance for entry in grid.instances))
        self.outcomes: dict[Cell, RunOutcome] = {}
        self.computed, self.seconds = 0, 0.0
        self._arrived: queue.SimpleQueue[tuple[PendingCells, FinishedBatch] | BaseException] = (
            queue.SimpleQueue()
        )
        self._threads: list[threading.Thread] = []
        self._closed = threading.Event()

    def _keep(self, cells: Sequence[Cell], columns: Columns) -> None:
        def column(output: Output) -> np.ndarray:
            return columns.arrays.get(output.name, output.empty(len(cells), 0))  # a runner may lack it

        measured = (
            column(self._tuned).reshape(len(cells), -1)[:, -1]
            if self._tuned and cells
            else np.full(len(cells), np.nan)
        )
        costs, steps, taken = (column(output).tolist() for output in (BEST_COST, BEST_STEP, STEPS_TAKEN))
        outcomes = map(
            RunOutcome,
            costs,
            steps,
            column(COST_TRACE),
            repeat(None),
            taken,
            measured.tolist(),
            column(FRONT),
        )
        self.outcomes.update(zip(cells, outcomes, strict=True))

    def start(self, cells: Sequence[Cell]) -> None:
        """Take what the store has of these cells, and begin to compute the others."""
        if cells:
            self._keep(*self.results.stored(cells, self._tuned))
        if missing := [cell for cell in cells if cell not in self.outcomes]:
            catalogue, index = self.results.catalogue_of(missing)
            operators = dict(
                enumerate(self.results.operators[label].operator for label in catalogue.operators)
            )
            instances = {i: self._instances[i] for i in np.unique(index[:, 0]).tolist()}
            pending = PendingCells.of(
                catalogue, instances, operators, {CELLS: index}, _ONE_CHUNK, measures=self._measures
            )
            thread = threading.Thread(target=self._compute, args=(pending, len(self._threads)), daemon=True)
            self._threads.append(thread)
            thread.start()

    def _compute(self, pending: PendingCells, number: int) -> None:
        try:
            dispatcher = Dispatcher(self._cluster, pending, priority=-number * _CELLS_OF_A_ROUND)
            with closing(dispatcher.results(self._closed.is_set)) as batches:
                for batch in filter(None, batches):
                    self._arrived.put((pending, batch))
        except BaseException as error:
            self._arrived.put(error)

    def _take(self, pending: PendingCells, batch: FinishedBatch) -> None:
        labels, seeds = list(pending.catalogue.operators), pending.catalogue.seeds.tolist()
        if self._tuned and (errors := batch.result.measure_errors):
            raise IncompleteRun(f"the tuning cannot judge its runs: {next(iter(errors.values()))}")
        for _, rows in batch.rows():
            cells = [Cell(i, labels[o], seeds[s]) for i, o, s in rows.index.tolist()]
            self.results.add(cells, rows)
            self.computed += len(cells)
            if rows.errors:
                for cell, error in zip(cells, rows.errors, strict=True):
                    self.outcomes[cell] = RunOutcome(np.nan, np.nan, _NO_TRACE, error)
            else:
                self._keep(cells, rows.columns)
                self.seconds += float(rows.columns[SECONDS.name].sum())

    def wait_for(self, cells: Sequence[Cell], tick: Callable[[], None]) -> list[RunOutcome]:
        """Return the outcomes of cells that have been started. `tick` is called several times a second."""
        while not all(cell in self.outcomes for cell in cells):
            if self._should_stop():
                raise Stopped
            try:
                arrival = self._arrived.get(timeout=0.1)
            except queue.Empty:
                pass
            else:
                if isinstance(arrival, BaseException):
                    raise arrival
                self._take(*arrival)
            tick()
        return [self.outcomes[cell] for cell in cells]

    def close(self) -> None:
        """Stop the rounds that are under way, and write what has finished."""
        self._closed.set()
        for thread in self._threads:
            thread.join()
        while not self._arrived.empty():
            if not isinstance(arrival := self._arrived.get(), BaseException):
                self._take(*arrival)
        self.results.flush()
