"""From what workers return to rows of the store's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sweep.search.batch import MST, OPTIMUM, Outcome
from sweep.store.blocks import Rows
from sweep.store.catalogue import Catalogue
from sweep.store.schema import CELLS, MSTS, OPTIMA, Table

TABLE_OF = {MST: MSTS, OPTIMUM: OPTIMA}


def _stacked(table: Table, records: list[dict[str, Any]]) -> dict[str, Any]:
    stacked = {}
    for variable in table.data:
        present = {
            row: record[variable.name] for row, record in enumerate(records) if variable.name in record
        }
        if present:
            width = (max(map(len, present.values())),) if "node" in variable.dims else ()
            stacked[variable.name] = values = variable.empty((len(records), *width))
            for row, value in present.items():
                values[(row, slice(len(value))) if width else row] = value
    return stacked


def table_rows(items: Any, outcome: Outcome) -> Iterator[tuple[Table, Rows]]:
    failed = np.zeros(len(items), bool)
    failed[list(outcome.errors)] = True
    for kind, table in {0: CELLS, **TABLE_OF}.items():
        of_table, index = np.minimum(items[:, 1], 0) == kind, items[:, : len(table.status.dims)]
        good, bad = np.flatnonzero(of_table & ~failed), np.flatnonzero(of_table & failed)
        if len(bad):
            yield table, Rows(index[bad], errors=[outcome.errors[row] for row in bad.tolist()])
        if len(good) and table is CELLS:
            chosen = slice(None) if len(good) == len(items) else good
            yield table, Rows(index[chosen], {name: values[chosen] for name, values in outcome.cells.items()})
        elif len(good):
            yield (
                table,
                Rows(index[good], _stacked(table, [outcome.references[row] for row in good.tolist()])),
            )


def item_name(catalogue: Catalogue, i: int, o: int, s: int) -> str:
    instance = list(catalogue.instances)[i]
    if o < 0:
        return f"the {'MST' if o == MST else 'optimum'} of {instance}"
    return f"{list(catalogue.operators)[o]} on {instance}, seed {catalogue.seeds[s]}"
