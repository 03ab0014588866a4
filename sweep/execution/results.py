"""Turning what a task returns into rows for the store."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sweep.execution.pending import REFERENCE_CODES
from sweep.outputs import LOWER_BOUND, LOWER_BOUND_IN_BATCH, SECONDS, Columns
from sweep.search.batch import MST, BatchResult
from sweep.store.catalogue import Catalogue
from sweep.store.results import Rows
from sweep.store.schema import CELLS, OPTIMA, RESULT_SETS, ResultSet
from sweep.types import Integers


class FinishedBatch(NamedTuple):
    """Items of `PendingCells`, with a result or an error for each."""

    items: Integers
    result: BatchResult

    def rows(self) -> Iterator[tuple[ResultSet, Rows]]:
        """Yield the failed rows and the done rows of each result set, if it has any."""
        errors, operators = self.result.errors, self.items[:, 1]
        has_failed = np.zeros(len(self.items), bool)
        has_failed[list(errors)] = True
        for result_set in RESULT_SETS:
            is_in_set = operators >= 0 if result_set is CELLS else operators == REFERENCE_CODES[result_set]
            index = self.items[:, : len(result_set.dims)]
            if len(failed := np.flatnonzero(is_in_set & has_failed)):
                yield result_set, Rows(index[failed], errors=[errors[row] for row in failed.tolist()])
            if len(done := np.flatnonzero(is_in_set & ~has_failed)):
                not_stored = () if result_set is CELLS else (SECONDS.name, LOWER_BOUND_IN_BATCH.name)
                columns = self.result.columns.take(done, without=not_stored)
                if result_set is OPTIMA:
                    columns = columns.with_values(
                        LOWER_BOUND, self.result.columns[LOWER_BOUND_IN_BATCH.name][done]
                    )
                yield result_set, Rows(index[done], columns)


def item_name(catalogue: Catalogue, i: int, o: int, s: int) -> str:
    """Return the words for an item in a message."""
    if o >= 0:
        return catalogue.cell_name(i, o, s)
    return f"the {'MST' if o == MST else 'optimum'} of {list(catalogue.instances)[i]}"


def differences(stored: Columns, computed: Rows) -> dict[int, str]:
    """Return a phrase for each row that was computed again and is not as it is stored, by its number."""
    if computed.errors:
        return {row: f"failed now: {message}" for row, message in enumerate(computed.errors)}
    by_output = computed.columns.differences(stored)
    return {
        row: "differs in " + ", ".join(sorted(name for name, differs in by_output.items() if differs[row]))
        for row in np.flatnonzero(np.any(list(by_output.values()), axis=0)).tolist()
    }
