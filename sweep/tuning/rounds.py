"""Computing rounds of cells. Several may be under way, so that workers do not wait for a decision."""

import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from sweep.execution.dispatch import Dispatcher
from sweep.execution.managers.lifetime import Stopped
from sweep.execution.managers.watch import Watch
from sweep.execution.results import table_rows
from sweep.execution.work import Work
from sweep.outputs import CHECKPOINTS
from sweep.planning.grid import Grid
from sweep.store.schema import GRID
from sweep.tuning.ledger import Cell, Ledger

_TASKS_OF_A_ROUND = 1_000_000  # at most, so that an earlier round's tasks always come first
_NO_TRACE = np.full(len(CHECKPOINTS), np.nan)


class Result(NamedTuple):
    cost: float
    step: float
    trace: Any  # the best cost at each checkpoint
    error: str | None = None


class Rounds:
    def __init__(
        self, ledger: Ledger, grid: Grid, cluster: tuple[Any, Watch, bool], should_stop: Callable[[], bool]
    ) -> None:
        self.ledger, self._cluster, self._should_stop = ledger, cluster, should_stop
        self._instances = dict(enumerate(entry.instance for entry in grid.instances))
        self.results: dict[Cell, Result] = {}
        self.computed, self.seconds = 0, 0.0
        self._arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._closed = threading.Event()

    def _keep(self, cells: Sequence[Cell], values: dict[str, Any]) -> None:
        found = zip(
            cells,
            values["best_cost"].tolist(),
            values["best_step"].tolist(),
            values["cost_trace"],
            strict=True,
        )
        self.results |= {cell: Result(cost, step, trace) for cell, cost, step, trace in found}

    def start(self, cells: Sequence[Cell]) -> None:
        if cells:
            self._keep(*self.ledger.stored(cells))
        if missing := [cell for cell in cells if cell not in self.results]:
            catalogue, index = self.ledger.catalogue_of(missing)
            operators = dict(
                enumerate(self.ledger.operators[label].operator for label in catalogue.operators)
            )
            instances = {i: self._instances[i] for i in np.unique(index[:, 0]).tolist()}
            work = Work.of(catalogue, instances, operators, {None: index}, dict.fromkeys(GRID, 2**30))
            thread = threading.Thread(target=self._compute, args=(work, len(self._threads)), daemon=True)
            self._threads.append(thread)
            thread.start()

    def _compute(self, work: Work, number: int) -> None:
        try:
            client, watch, may_grow = self._cluster
            dispatcher = Dispatcher(client, work, watch, may_grow)
            dispatcher.tasks = number * _TASKS_OF_A_ROUND
            with closing(dispatcher.results(self._closed.is_set)) as results:
                for finished in filter(None, results):
                    self._arrived.put((work, finished))
        except BaseException as error:
            self._arrived.put(error)

    def _take(self, work: Work, finished: Any) -> None:
        labels, seeds = list(work.catalogue.operators), work.catalogue.seeds.tolist()
        for _, rows in table_rows(work.items[finished.positions], finished.outcome):
            cells = [Cell(i, labels[o], seeds[s]) for i, o, s in rows.index.tolist()]
            self.ledger.add(cells, rows)
            self.computed += len(cells)
            if rows.errors:
                self.results |= {
                    c: Result(np.nan, np.nan, _NO_TRACE, e) for c, e in zip(cells, rows.errors, strict=True)
                }
            else:
                self._keep(cells, rows.values)
                self.seconds += rows.values["seconds"].sum()

    def wait_for(self, cells: Sequence[Cell], tick: Callable[[], None]) -> list[Result]:
        while not all(cell in self.results for cell in cells):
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
        return [self.results[cell] for cell in cells]

    def close(self) -> None:
        """What has finished is written."""
        self._closed.set()
        for thread in self._threads:
            thread.join()
        while not self._arrived.empty():
            if not isinstance(arrival := self._arrived.get(), BaseException):
                self._take(*arrival)
        self.ledger.flush()
