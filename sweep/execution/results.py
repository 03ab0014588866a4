"""From what workers return to rows of the store's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep.search.batch import MST, OPTIMUM, BatchResult
from sweep.store.blocks import Rows
from sweep.store.catalogue import Catalogue
from sweep.store.schema import CELLS, MSTS, OPTIMA, Table

TABLE_OF = {MST: MSTS, OPTIMUM: OPTIMA}


def table_rows(items: Any, outcome: BatchResult) -> Iterator[tuple[Table, Rows]]:
    failed = np.zeros(len(items), bool)
    failed[list(outcome.errors)] = True
    for kind, table in {0: CELLS, **TABLE_OF}.items():
        of_table, index = np.minimum(items[:, 1], 0) == kind, items[:, : len(table.status.dims)]
        good, bad = np.flatnonzero(of_table & ~failed), np.flatnonzero(of_table & failed)
        if len(bad):
            yield table, Rows(index[bad], errors=[outcome.errors[row] for row in bad.tolist()])
        if len(good):
            arrays = outcome.columns.arrays
            yield (
                table,
                Rows(index[good], {v.name: arrays[v.name][good] for v in table.data if v.name in arrays}),
            )


def item_name(catalogue: Catalogue, i: int, o: int, s: int) -> str:
    instance = list(catalogue.instances)[i]
    if o < 0:
        return f"the {'MST' if o == MST else 'optimum'} of {instance}"
    return f"{list(catalogue.operators)[o]} on {instance}, seed {catalogue.seeds[s]}"
