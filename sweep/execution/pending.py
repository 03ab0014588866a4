"""The cells that a run has to compute, with the MSTs and optima that their instances lack."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sweep.outputs import BEST_TREE, FRONT_TREE, STEP_TRACE, Output
from sweep.planning.forecast import Forecast
from sweep.search.batch import MST, OPTIMUM, Batch, StoredCell
from sweep.search.cells import Instance, Operator, sources_of
from sweep.search.measures import is_built_in
from sweep.store.catalogue import Catalogue
from sweep.store.schema import CELLS, DONE, GRID, MSTS, OPTIMA, ResultSet
from sweep.store.snapshot import Snapshot
from sweep.types import Floats, Integers, Mask, Positions

SHORT_CELL_SECONDS = 0.05
_SECONDS_TO_MEASURE = 0.001
# What an item has in the place of its operator, if it is no cell.
REFERENCE_CODES = {MSTS: MST, OPTIMA: OPTIMUM}


def _length_class(seconds: Floats) -> NDArray[np.int16]:
    """Return a number that is equal for times within a factor of two, and 0 for all short ones."""
    return np.log2(np.maximum(seconds / SHORT_CELL_SECONDS, 1)).astype(np.int16)


@dataclass(frozen=True)
class PendingCells:
    """The items to compute, in the order in which they should start.

    An item is a row of three indices in `catalogue`: an instance, an operator and a seed. An item for an
    instance's MST or optimum has `MST` or `OPTIMUM` in the place of the operator.
    """

    catalogue: Catalogue
    instances: Mapping[int, Instance]
    operators: Mapping[int, Operator]
    items: NDArray[np.int32]
    seconds: Floats  # estimated, for each item
    outputs: tuple[Output, ...]  # that any of its cells will report
    logs_improvements: bool = False
    store: Snapshot | None = None  # if some of the cells are done, and their workers need what it has of them
    only_measured: Mask | None = None  # of the store's cells, those that just lack measures of their tree

    @classmethod
    def of(
        cls,
        catalogue: Catalogue,
        instances: Mapping[int, Instance],
        operators: Mapping[int, Operator],
        wanted: Mapping[ResultSet, Integers],
        chunk_lengths: Mapping[str, int],
        forecast: Forecast | None = None,
        measures: Sequence[Output] = (),
        only_measured: Mask | None = None,
    ) -> Self:
        """Put the wanted rows in order. `forecast` is for `instances` and `operators`, if it is known, and
        otherwise `measures` go into one.

        Long items go first, so that no core idles at the end. Among items of about the same length the
        order follows the store's chunks, so that a write touches few of them, and takes early seeds first.
        Optima that are not quick come last, so that they never hold up the cells.
        """
        pairs = np.ix_(list(instances), list(operators))
        if forecast is None:
            forecast = Forecast.of(
                list(instances.values()), list(operators.values()), catalogue.steps[pairs], measures
            )
        cell_seconds = np.zeros(catalogue.steps.shape)
        cell_seconds[pairs] = forecast.cell_seconds
        cells = wanted[CELLS].astype(np.int32)
        by_set, seconds_by_set = [cells], [cell_seconds[cells[:, 0], cells[:, 1]]]
        if only_measured is not None:
            seconds_by_set[0][only_measured[tuple(cells.T)]] = _SECONDS_TO_MEASURE
        for result_set, estimates in {MSTS: forecast.mst_seconds, OPTIMA: forecast.optimum_seconds}.items():
            rows = wanted.get(result_set, np.zeros(0, np.intp)).ravel()
            columns = np.broadcast_arrays(rows, REFERENCE_CODES[result_set], 0)
            by_set.append(np.column_stack(columns).astype(np.int32))
            by_row = np.zeros(catalogue.shape[0])
            by_row[list(instances)] = estimates
            seconds_by_set.append(by_row[rows])
        items, seconds = np.concatenate(by_set), np.concatenate(seconds_by_set)

        length, is_cell = _length_class(seconds), items[:, 1] >= 0
        # A quick reference goes with its instance's first cells, so that early results can be analysed.
        is_quick = ~is_cell & (length == 0)
        length[is_quick] = _length_class(cell_seconds.max(axis=1))[items[is_quick, 0]]
        is_late = (items[:, 1] == OPTIMUM) & ~is_quick
        chunk = np.maximum(items, 0) // np.array([chunk_lengths[dim] for dim in GRID], np.int32)
        order = np.lexsort((is_cell, items[:, 0], chunk[:, 1], chunk[:, 0], chunk[:, 2], -length, is_late))
        return cls(
            catalogue,
            instances,
            operators,
            items[order],
            seconds[order],
            tuple(forecast.outputs),
            only_measured=only_measured,
        )

    def __len__(self) -> int:
        return len(self.items)

    @property
    def cells(self) -> int:
        return int((self.items[:, 1] >= 0).sum())

    @property
    def optima(self) -> int:
        return int((self.items[:, 1] == OPTIMUM).sum())

    @property
    def sources(self) -> set[str]:
        """The captured text of its plug-ins."""
        of_measures = {
            output.measure for output in self.outputs if output.measure and not is_built_in(output)
        }
        return of_measures | sources_of([*self.instances.values(), *self.operators.values()])

    def only_references(self) -> Self:
        """Return just the MSTs and optima."""
        is_reference = self.items[:, 1] < 0
        return replace(self, items=self.items[is_reference], seconds=self.seconds[is_reference])

    def _stored_cells(self, items: Integers) -> dict[int, StoredCell]:
        """Return what the store has of those items that are done, by their position."""
        if self.store is None:
            return {}
        places = np.flatnonzero(items[:, 1] >= 0)
        places = places[self.store.cells.status[tuple(items[places].T)] == DONE]
        wanted = [BEST_TREE.name, STEP_TRACE.name]
        if self.catalogue.is_solver[
            items[places, 1]
        ].any():  # whose trees are checked, as it cannot run again
            wanted.append(FRONT_TREE.name)
        columns = self.store.cells.read(items[places], wanted)
        stored = {}
        for row, place in enumerate(places.tolist()):
            values = {
                name: array[row] for name, array in columns.arrays.items() if columns.present[name][row]
            }
            if BEST_TREE.name in values:
                values[BEST_TREE.name] = values[BEST_TREE.name][: self.instances[items[place, 0]].n]
            is_only_measured = self.only_measured is not None and self.only_measured[tuple(items[place])]
            stored[place] = StoredCell(values, bool(is_only_measured))
        return stored

    def batch(self, positions: Positions, time_limit: float) -> Batch:
        """Return a task's argument for the items at these positions."""
        i, o, s = self.items[positions].T
        steps = np.where(o < 0, 0, self.catalogue.steps[i, np.maximum(o, 0)])
        return Batch(
            {k: self.instances[k] for k in np.unique(i).tolist()},
            {k: self.operators[k] for k in np.unique(o).tolist() if k >= 0},
            np.column_stack([i, o, self.catalogue.seeds[s], steps]),
            time_limit,
            self.logs_improvements,
            tuple(output for output in self.outputs if output.measure),
            self._stored_cells(self.items[positions]),
        )
