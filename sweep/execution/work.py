"""The items that a run has to compute, and the queue that cuts them into batches."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sweep.planning.forecast import Forecast
from sweep.search.batch import MST, OPTIMUM, Batch
from sweep.search.cells import Instance, Operator, sources_of
from sweep.store.catalogue import Catalogue
from sweep.store.schema import GRID

TASK_SECONDS = 1.0
# Tasks grow on a large cluster, so that the driver sees only this many a second.
USUAL_TASKS_A_SECOND = 25
_MOST_TASKS_A_SECOND = 60  # at the start and the end of a run, when they are shorter
_SHORT_CELL_SECONDS = 0.05
_MOST_RESULT_BYTES = 8_000_000
_MOST_GRAPH_BYTES = 16_000_000
_MOST_ITEMS = 16_384

Positions = NDArray[np.intp]


def task_seconds(cores: int) -> float:
    return max(TASK_SECONDS, cores / USUAL_TASKS_A_SECOND)


@dataclass(frozen=True)
class Work:
    """Indices are the store's. An item is an instance, an operator (or MST, or OPTIMUM) and a seed."""

    catalogue: Catalogue
    instances: Mapping[int, Instance]
    operators: Mapping[int, Operator]
    items: NDArray[np.int32]
    seconds: NDArray[np.float64]  # estimated, for each item
    logs_improvements: bool = False

    @classmethod
    def of(
        cls,
        catalogue: Catalogue,
        instances: Mapping[int, Instance],
        operators: Mapping[int, Operator],
        wanted: Mapping[int | None, NDArray[np.intp]],
        chunks: Mapping[str, int],
    ) -> Self:
        """`wanted` has the cells' indices under None, and instances' under MST and OPTIMUM.

        Long items go first, so that no core idles at the end. Among items of about the same length the
        order follows the store's chunks, so that a write touches few of them, and takes early seeds first.
        """
        pairs = np.ix_(list(instances), list(operators))
        each = np.zeros(catalogue.steps.shape)
        forecast = Forecast.of(list(instances.values()), list(operators.values()), catalogue.steps[pairs])
        each[pairs] = forecast.cell_seconds
        items = [wanted[None].astype(np.int32)]
        seconds = [each[items[0][:, 0], items[0][:, 1]]]
        for kind in (MST, OPTIMUM):
            rows = wanted.get(kind, np.zeros(0, np.intp)).ravel()
            items.append(np.column_stack(np.broadcast_arrays(rows, kind, 0)).astype(np.int32))
            by_row = np.zeros(catalogue.shape[0])
            by_row[list(instances)] = forecast.mst_seconds if kind == MST else forecast.optimum_seconds
            seconds.append(by_row[rows])
        merged, estimates = np.concatenate(items), np.concatenate(seconds)
        length = np.log2(np.maximum(estimates / _SHORT_CELL_SECONDS, 1)).astype(np.int16)
        # A quick reference goes with its instance's first cells, so that early results can be analysed.
        is_quick = (merged[:, 1] < 0) & (length == 0)
        longest = np.log2(np.maximum(each.max(axis=1) / _SHORT_CELL_SECONDS, 1))
        length[is_quick] = longest[merged[is_quick, 0]]
        block = np.maximum(merged, 0) // np.array([chunks[dim] for dim in GRID], np.int32)
        order = np.lexsort((merged[:, 1] >= 0, merged[:, 0], block[:, 1], block[:, 0], block[:, 2], -length))
        return cls(catalogue, instances, operators, merged[order], estimates[order])

    @property
    def cells(self) -> int:
        return int((self.items[:, 1] >= 0).sum())

    @property
    def optima(self) -> int:
        return int((self.items[:, 1] == OPTIMUM).sum())

    @property
    def sources(self) -> set[str]:
        """Of its plug-ins."""
        return sources_of([*self.instances.values(), *self.operators.values()])

    def batch(self, positions: Positions, time_limit: float) -> Batch:
        i, o, s = self.items[positions].T
        steps = np.where(o < 0, 0, self.catalogue.steps[i, np.maximum(o, 0)])
        return Batch(
            {k: self.instances[k] for k in np.unique(i).tolist()},
            {k: self.operators[k] for k in np.unique(o).tolist() if k >= 0},
            np.column_stack([i, o, self.catalogue.seeds[s], steps]),
            time_limit,
            self.logs_improvements,
        )


class WorkQueue:
    """Hands out positions in `work.items`, and corrects the estimates by what it is told."""

    def __init__(self, work: Work) -> None:
        self.work = work
        self._waiting = deque([np.arange(len(work.items))] if len(work.items) else [])
        self._handed_out = 0
        # By operator. MST and OPTIMUM, being negative, index two extra places at the end.
        kinds = work.catalogue.shape[1] + 2
        self._kind = work.items[:, 1] % kinds
        self._total: Any = np.bincount(self._kind, work.seconds, kinds)
        self._queued, self._unfinished = self._total.copy(), self._total.copy()
        self._measured, self._expected = np.full((2, kinds), _SHORT_CELL_SECONDS)
        nodes = work.catalogue.nodes
        self._graph_bytes = np.zeros(len(nodes))
        for i, instance in work.instances.items():
            if instance.given:
                self._graph_bytes[i] = 8 * (2 + len(instance.given.data)) * instance.n**2

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def _by_kind(self, positions: Positions) -> Any:
        return np.bincount(self._kind[positions], self.work.seconds[positions], len(self._total))

    @property
    def _slowness(self) -> NDArray[np.float64]:
        return self._measured / self._expected

    @property
    def fraction_done(self) -> float:
        """Of the compute time."""
        return float(np.clip(1 - self.seconds_left / (self._total @ self._slowness), 0, 1))

    @property
    def seconds_left(self) -> float:
        """On one core."""
        return max(0.0, float(self._unfinished @ self._slowness))

    def take(self, cores: int) -> Positions:
        usual = task_seconds(cores)
        share_left = (self._queued @ self._slowness) / (4 * cores) if self._handed_out >= cores else 0
        # A small sweep on a large cluster is quickest when the driver and each task take equally long.
        shortest = min(cores / _MOST_TASKS_A_SECOND, math.sqrt(self._total.sum() / _MOST_TASKS_A_SECOND))
        seconds = min(usual, max(share_left, shortest, _SHORT_CELL_SECONDS))
        self._handed_out += 1
        front = self._waiting.popleft()
        head = front[:_MOST_ITEMS]
        rows = self.work.items[head, 0]
        row_bytes = 430 + 2 * np.maximum.accumulate(self.work.catalogue.nodes[rows])
        graph_bytes = np.cumsum(self._graph_bytes[rows] * (np.diff(rows, prepend=-1) != 0))
        fits = (
            (np.cumsum(self.work.seconds[head] * self._slowness[self._kind[head]]) <= seconds)
            & (row_bytes * np.arange(1, len(head) + 1) <= _MOST_RESULT_BYTES)
            & (graph_bytes <= max(_MOST_GRAPH_BYTES, graph_bytes[0]))
        )
        count = max(1, int(fits.sum()))
        if count < len(front):
            self._waiting.appendleft(front[count:])
        self._queued -= self._by_kind(front[:count])
        return front[:count]

    def put_back(self, positions: Positions) -> None:
        if len(positions):
            self._waiting.appendleft(positions)
            self._queued += self._by_kind(positions)

    def finish(self, positions: Positions, seconds: NDArray[np.float64]) -> None:
        """`seconds` is 0 for an item whose time is not known."""
        self._unfinished -= self._by_kind(positions)
        self._expected += self._by_kind(positions[seconds > 0])
        self._measured += np.bincount(self._kind[positions], seconds, len(self._total))
