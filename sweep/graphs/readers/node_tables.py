"""Node data from a second file: a table with a row for each node."""

from dataclasses import replace

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.data import Datum, gathered
from sweep.graphs.graph import MAX_NODES, Graph
from sweep.graphs.readers import headers
from sweep.graphs.readers.capacitated import bare_loads
from sweep.graphs.readers.cells import Block, looks_numeric
from sweep.graphs.readers.demands import count_alike, first_unknown, places_by_name
from sweep.graphs.readers.headers import folded
from sweep.graphs.readers.options import columns_way, way
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source


def _places(names: list[str], graph: Graph, network: Parsed | None, first: int | None) -> list[int]:
    if found := places_by_name(names, graph.names) or places_by_name(
        names, network.aliases if network else None
    ):
        return found
    for start in () if graph.names else (0, 1) if first is None else (first,):
        if found := places_by_name(names, [str(k + start) for k in range(graph.n)]):
            return found
    odd = first_unknown(names, graph, network)
    advice = (
        suggest(odd, graph.node_names)
        if graph.names
        else f"nodes count from 0 or 1: {way('first_node', 0, 1)}"
    )
    raise InputError(f"the graph has no node {odd!r}; {advice}")


def _column_of_names(
    headings: list[str], columns: list[list[str]], graph: Graph, network: Parsed | None
) -> int | None:
    """Return the column that looks like the graph's names, even if some of its cells are misspelled.

    Rows go by position only if there is none. Numbers that may be the nodes' or data are refused.
    """
    if places_by_name(columns[0], graph.names) or not headings[0]:
        return 0
    known = [*(graph.names or ()), *((network and network.aliases) or ())]
    alike = [count_alike([cell for cell in cells if not looks_numeric(cell)], known) for cells in columns]
    if max(alike):
        return alike.index(max(alike))
    numbers = {*map(folded, known), *map(str, range(graph.n + 1))}
    in_order = [
        list(map(folded, graph.node_names)),
        *([str(k + start) for k in range(graph.n)] for start in (0, 1)),
    ]
    for heading, cells in zip(headings, columns, strict=True) if len(columns) > 1 else ():
        cells = list(map(folded, cells))
        if graph.has_order and cells in in_order:
            return None
        is_first = heading == headings[0]
        if heading != "load" and len(set(cells) & numbers) >= graph.n - is_first:
            raise InputError(
                f"the column {heading!r} may be the nodes' numbers, in another order than theirs. Say "
                f"{columns_way(data_name=heading)}, or {columns_way(data_name='')} to go by position"
            )
    return None


def with_node_table(graph: Graph, source: Source, network: Parsed | None) -> Graph:
    header = source.head[0]
    if all(map(looks_numeric, header.cells)):
        loads = replace(bare_loads(source.content.text, "it", graph.n, graph.root), is_stated=True)
        note = "the node data are bare numbers, and were taken for `load`, in the order of the nodes"
        return replace(graph, data={**graph.data, "load": loads}, notes=(*graph.notes, note))
    if any(map(looks_numeric, header.cells)):
        raise InputError("needs a first row that names its columns")
    rows = [row for block in source.blocks(header.line) for row in block[: MAX_NODES + 1].rows()]
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise row.error(
                f"the row has {len(row.cells)} entries, but there are {len(header.cells)} columns"
            )
    if len(rows) != graph.n:
        raise InputError(f"has {len(rows)} rows for {graph.n} nodes; give each node one")
    table, notes = Block.of_rows(rows), list(source.notes)
    roles = headers.Roles(header.cells, source.reading, notes.append)
    chosen = source.reading.column("data_name")
    roles.take_chosen(
        "name", source.reading.column("name") if chosen is None else chosen, may_lack=chosen is None
    )
    roles.take_spelled("name")
    if "name" not in roles.found and chosen != "":
        columns = [table.column(k).to_pylist() for k in range(len(header.cells))]
        if (place := _column_of_names(header.cells, columns, graph, network)) is not None:
            roles.found["name"] = place
    if "name" in roles.found:
        cells = table.column(roles.found["name"]).to_pylist()
        names = headers.unique_names(list(zip(table.lines.tolist(), cells, strict=True)))
        places = _places(names, graph, network, source.reading.first_node)
    elif graph.has_order or chosen == "":
        places = list(range(graph.n))
        notes.append("the node data have no names, and were matched by position")
    else:
        raise InputError(
            f"no column names the nodes. Choose one, as in {columns_way(data_name=header.cells[0])}"
        )
    if len(set(places)) < graph.n:
        raise InputError("two of its names mean one node of the graph; spell them alike")

    def column(place: int) -> Datum:
        try:
            values = source.numbers.many(table.column(place), table.lines.__getitem__, negative=True)
        except InputError as error:
            return Datum(problem=str(error))
        return Datum(values[np.argsort(places)], is_stated=True)

    data = gathered(
        (name, column(k)) for k, name in enumerate(header.cells) if name and k != roles.found.get("name")
    )
    return replace(graph, data={**graph.data, **data}, notes=(*graph.notes, *notes))
