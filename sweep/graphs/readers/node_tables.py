"""Node data from a second file: a table with a row for each node."""

import re
from dataclasses import replace

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.data import Datum, argument_name, gathered
from sweep.graphs.graph import Graph
from sweep.graphs.readers import headers
from sweep.graphs.readers.capacitated import bare_loads
from sweep.graphs.readers.cells import Row, RowBlock, looks_numeric
from sweep.graphs.readers.demands import count_alike, places_by_name
from sweep.graphs.readers.headers import folded
from sweep.graphs.readers.options import as_columns, as_option
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.sizes import MAX_NODES


def _plain(cell: str) -> str:
    """Return a name without what people vary by accident, and a number without its leading zeros."""
    return re.sub(r"^0+(?=\d+$)", "", folded(cell))


def nodes_named(names: list[str], graph: Graph, network: Parsed | None, first: int | None) -> list[int]:
    """Return the node that each name stands for. A graph without names has numbers from 0 or from 1."""
    namings = [naming for naming in (graph.names, network.aliases if network else None) if naming]
    if not graph.names:
        starts = (0, 1) if first is None else (first,)
        namings += [[str(k + start) for k in range(graph.n)] for start in starts]
    for spelled in (names, list(map(_plain, names))):
        for naming in namings:
            if nodes := places_by_name(spelled, naming):
                return nodes
    # The naming that explains most of the names shows which one is at fault.
    spellings = [set(map(_plain, naming)) for naming in namings]
    known = max(spellings, key=lambda spelling: sum(_plain(name) in spelling for name in names))
    odd = next((name for name in names if _plain(name) not in known), names[0])
    advice = (
        suggest(odd, graph.names)
        if graph.names
        else f"nodes count from 0 or 1: {as_option('first_node', 0, 1)}"
    )
    if known.isdisjoint(map(_plain, names)):
        advice = f"if another column has the nodes, say {as_columns(data_name='NAME')}; or else {advice}"
    raise InputError(f"the graph has no node {odd!r}; {advice}")


def _column_of_names(
    headings: list[str], columns: list[list[str]], graph: Graph, network: Parsed | None
) -> int | None:
    """Return the column that looks like the graph's names, even if some of its cells are misspelled.

    Rows go by position only if there is none. Numbers that may be the nodes' or data are refused.
    """
    is_an_index = not headings[0]  # as pandas and R write it
    if is_an_index or places_by_name(columns[0], graph.names):
        return 0
    known = [*(graph.names or ()), *((network and network.aliases) or ())]
    alike = [count_alike([cell for cell in cells if not looks_numeric(cell)], known) for cells in columns]
    if max(alike):
        return alike.index(max(alike))
    if len(columns) == 1:
        return None
    numbers = {*map(_plain, known), *map(str, range(graph.n + 1))}
    in_order = [
        list(map(_plain, graph.node_names)),
        *([str(k + start) for k in range(graph.n)] for start in (0, 1)),
    ]
    for k, heading in enumerate(headings):
        cells = list(map(_plain, columns[k]))
        if graph.has_order and cells in in_order:
            return None
        # Numbers mostly stand first, so there one may be mistyped. A column called "load" is surely data.
        needed = graph.n - 1 if k == 0 else graph.n
        if heading != "load" and len(set(cells) & numbers) >= needed:
            raise InputError(
                f"the column {heading!r} may be the nodes' numbers, in another order than theirs. Say "
                f"{as_columns(data_name=heading)}, or {as_columns(data_name='')} to go by position"
            )
    return None


def _header(source: Source) -> Row:
    """Return the row that names the columns. Rows of a single cell above a wider table are its titles."""
    if source.separator is None or len(source.head[-1].cells) == 1:
        return source.head[0]
    return next(row for row in source.head if len(row.cells) > 1)


def _check_numbers_are_headings(header: Row, rows: list[Row], graph: Graph) -> None:
    """Refuse a first row with numbers if it may be a node's: it names one, or the rest is one row short."""
    numbers = list(filter(looks_numeric, header.cells))
    words = {folded(cell) for cell in header.cells if not looks_numeric(cell)}
    if numbers and (len(rows) == graph.n - 1 or words & set(map(folded, graph.node_names))):
        raise header.error(
            f"it needs a first row that names its columns, and {numbers[0]} is no name. "
            "Add one, or rename that column"
        )


def _rows(source: Source, header: Row, graph: Graph) -> list[Row]:
    """Return the rows below the header, which must be one for each node."""
    rows = [row for block in source.blocks(header.line) for row in block[: MAX_NODES + 1].rows()]
    _check_numbers_are_headings(header, rows, graph)
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise row.error(
                f"the row has {len(row.cells)} entries, but there are {len(header.cells)} columns"
            )
    if len(rows) != graph.n:
        cells = {folded(cell) for row in rows for cell in row.cells}
        lacking = [name for name in graph.names or () if folded(name) not in cells]
        which = f", such as {lacking[0]!r}" if 0 < len(lacking) == graph.n - len(rows) else ""
        raise InputError(f"has {len(rows)} rows for {graph.n} nodes; give each node one{which}")
    return rows


def _data_name(heading: str, notes: list[str]) -> str:
    """Return the name of a column's data. A number cannot name a plug-in's argument, so it gets a prefix."""
    if not looks_numeric(heading):
        return heading
    name = argument_name(f"column_{heading}")
    notes.append(f"the column {heading!r} is the node data `{name}`")
    return name


def _with_bare_loads(graph: Graph, source: Source) -> Graph:
    """Return the graph with a file of nothing but numbers as its loads, unless that looks like a table."""
    advice = (
        "If it is a table, it needs a first row that names its columns, and not by numbers alone, "
        "such as: node load"
    )
    rows = source.head
    firsts = [row.cells[0] for row in rows]
    counts_rows = any(firsts == [str(k + start) for k in range(len(rows))] for start in (0, 1))
    if len(rows) > 1 and counts_rows and all(len(row.cells) == 2 for row in rows):
        raise InputError(f"its first column counts its rows, so it is no list of loads. {advice}")
    try:
        loads = replace(bare_loads(source.content.text, "the list", graph.n, graph.root), is_stated=True)
    except InputError as error:
        raise InputError(f"{error}. {advice}") from None
    note = "the node data are bare numbers, and were taken for `load`, in the order of the nodes"
    return replace(graph, data={**graph.data, "load": loads}, notes=(*graph.notes, note))


def with_node_table(graph: Graph, source: Source, network: Parsed | None) -> Graph:
    """Return the graph with a datum for each column of the table in `source`.

    `network` is what the graph was made from, if that was a file; its nodes may have ids beside their names.
    """
    if all(map(looks_numeric, source.head[0].cells)):
        return _with_bare_loads(graph, source)
    header = _header(source)
    table, notes = RowBlock.of_rows(_rows(source, header, graph)), list(source.notes)
    roles = headers.Roles(header.cells, source.reading, notes.append)
    chosen = source.reading.column("data_name")
    goes_by_position = chosen == ""
    roles.take_chosen(
        "name", source.reading.column("name") if chosen is None else chosen, may_lack=chosen is None
    )
    roles.take_spelled("name")
    if "name" not in roles.places and not goes_by_position:
        columns = [table.column(k).to_pylist() for k in range(len(header.cells))]
        if (place := _column_of_names(header.cells, columns, graph, network)) is not None:
            roles.places["name"] = place
    if "name" in roles.places:
        cells = table.column(roles.places["name"]).to_pylist()
        names = headers.unique_names(list(zip(table.lines.tolist(), cells, strict=True)))
        nodes = nodes_named(names, graph, network, source.reading.first_node)
    elif graph.has_order or goes_by_position:
        nodes = list(range(graph.n))
        notes.append("the node data have no names, and were matched by position")
    else:
        raise InputError(
            f"no column names the nodes. Choose one, as in {as_columns(data_name=header.cells[0])}"
        )
    if len(set(nodes)) < graph.n:
        raise InputError("two of its names mean one node of the graph; spell them alike")

    def column(place: int) -> Datum:
        try:
            values = source.numbers.many(table.column(place), table.lines.__getitem__, negative=True)
        except InputError as error:
            return Datum(problem=str(error))
        return Datum(values[np.argsort(nodes)], is_stated=True)

    data = gathered(
        (_data_name(name, notes), column(k))
        for k, name in enumerate(header.cells)
        if name and k != roles.places.get("name")
    )
    return replace(graph, data={**graph.data, **data}, notes=(*graph.notes, *notes))
