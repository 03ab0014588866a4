"""Rebuilding instances and operators from a store alone, so that its cells can run again without a spec."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sweep.definitions import Definition, plugin_sources, section
from sweep.execution import trust
from sweep.execution.pending import PendingCells
from sweep.execution.results import FinishedBatch, differences, item_name
from sweep.graphs.graph import Graph
from sweep.outputs import Output
from sweep.search.cells import Instance, Operator
from sweep.search.measures import is_built_in
from sweep.store.graphs import StoredGraphs
from sweep.store.location import Location
from sweep.store.schema import CELLS, ResultSet
from sweep.store.snapshot import Snapshot
from sweep.types import Integers


def _stored_instances(location: Location, definitions: Mapping[int, Definition]) -> dict[int, Instance]:
    graph, datum = cache(StoredGraphs(location).graph), cache(StoredGraphs(location).datum)

    def given(definition: Definition) -> Graph | None:
        if "graph_digest" not in definition:
            return None
        data = {name: datum(digest) for name, digest in section(definition, "data").items()}
        return replace(graph(str(definition["graph_digest"])), data=data)

    return {row: Instance.from_definition(found, given(found)) for row, found in definitions.items()}


def stored_measures(snapshot: Snapshot, trust_code: bool) -> tuple[list[Output], list[str]]:
    """Return the store's measures that may be run, and the names of those that this user has never run."""
    measures = [stored.output for stored in snapshot.cells.outputs.values() if stored.output.measure]
    trusted = [m for m in measures if trust_code or is_built_in(m) or trust.is_trusted(m.measure)]
    return trusted, [measure.name for measure in measures if measure not in trusted]


def pending_again(
    snapshot: Snapshot, wanted: Mapping[ResultSet, Integers], measures: Sequence[Output] = ()
) -> PendingCells:
    """Return these rows of a store, ready to be computed."""
    catalogue = snapshot.catalogue
    instances, operators = list(catalogue.instances.values()), list(catalogue.operators.values())
    rows = np.unique(np.concatenate([index[:, 0] for index in wanted.values()])).tolist()
    pending = PendingCells.of(
        catalogue,
        _stored_instances(snapshot.location, {i: instances[i] for i in rows}),
        {o: Operator.from_definition(operators[o]) for o in np.unique(wanted[CELLS][:, 1]).tolist()},
        wanted,
        snapshot.manifest.chunks,
        measures=measures,
    )
    return replace(pending, store=snapshot)


def only_trusted(snapshot: Snapshot, index: Integers, trust_code: bool) -> Integers:
    """Return the rows that need no plug-in which this user has never run. With `trust_code`, that is all."""
    if trust_code:
        return index
    axes = (snapshot.catalogue.instances, snapshot.catalogue.operators)
    for column, definitions in enumerate(axes[: index.shape[1]]):
        is_trusted = [all(map(trust.is_trusted, plugin_sources(d).values())) for d in definitions.values()]
        index = index[np.array(is_trusted, bool)[index[:, column]]]
    return index


def differing_cells(snapshot: Snapshot, batch: FinishedBatch) -> list[str]:
    """Return a sentence for each of a batch's cells that has not come out as it is stored."""
    return [
        f"{item_name(snapshot.catalogue, *rows.index[row])}: {difference}"
        for _, rows in batch.rows()
        for row, difference in differences(snapshot.cells.read(rows.index), rows).items()
    ]
