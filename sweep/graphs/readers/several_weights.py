"""Formats with several weights on each edge, and tables that hold a front."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sweep.errors import InputError
from sweep.graphs.data import Datum, argument_name, weight_names
from sweep.graphs.graph import Matrix
from sweep.graphs.readers import headers, workbooks
from sweep.graphs.readers.arcs import NumberedGraph
from sweep.graphs.readers.cells import Row, looks_numeric
from sweep.graphs.readers.content import Content
from sweep.graphs.readers.options import Reading
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.wording import counted


def _rows(source: Source, separator: str = r"\s+") -> list[Row]:
    lines = (line for line in source.content.lines() if line[1][0] not in "#%")
    if not (rows := [Row(line, re.split(separator, text.strip(", \t"))) for line, text in lines]):
        raise InputError("has no rows of data")
    return rows


def _points(source: Source, rows: Sequence[Row], width: int) -> Matrix:
    if odd := [row for row in rows if len(row.cells) != width]:
        raise odd[0].error(f"expected {width} numbers, not {len(odd[0].cells)}")
    numbers = [[source.plain_numbers.one(row, cell, negative=True) for cell in row.cells] for row in rows]
    return np.array(numbers, float).reshape(-1, width)


def _parsed(
    network: NumberedGraph, rows: Sequence[Row], count: int, positions: Matrix | None = None
) -> Parsed:
    """Return the graph of rows that each have two nodes and `count` weights."""
    source = network.source
    if count < 2:
        raise InputError('has no two weights on an edge, so it is not of this format. Try format = "edges"')
    further = _points(source, rows, 2 + count)[:, 3:]
    for row in rows:
        network.add_edge(row, row.cells[:3])
    ends, names = np.array(network.pairs.edges.arrays()[:2]), weight_names(count)
    source.note(f"its {count} weights are {', '.join(names)}; a problem with one objective uses the first")
    data = {name: Datum(column, ends) for name, column in zip(names[1:], further.T, strict=True)}
    return replace(network.parsed(positions), data=data, objectives=names)


def _counting_from_zero(source: Source, head: Row, nodes: str) -> NumberedGraph:
    network = NumberedGraph(source, directed=False)
    network.first, network.n = source.reading.first_node or 0, source.node_count(head, nodes)
    return network


def is_hyper_grasp(source: Source) -> bool:
    """Return whether a count of nodes is followed by edges with several weights, and later by a line "0"."""
    start = r"\A\s*\d+([ \t]+\d+)?\s*\n\s*0[ \t]+1([ \t]+[-\d.]+){2,}\s*\n\s*0[ \t]+2[ \t]"
    return bool(
        re.match(start, source.content.head) and source.content.count(r"[\r\n][ \t]*0[ \t]*[\r\n]", 1)
    )


def hyper_grasp(source: Source) -> Parsed:
    """Read `n [m]`, lines `u v w1 w2 ...`, and maybe a line `0`, a count and the exact front's points."""
    head, *rows = _rows(source)
    network = _counting_from_zero(source, head, head.cells[0])
    end = next((k for k, row in enumerate(rows) if len(row.cells) == 1), len(rows))
    promised = (
        source.plain_numbers.whole(head, head.cells[1])
        if head.cells[1:]
        else network.n * (network.n - 1) // 2
    )
    if end != promised or not end:
        raise head.error(f"{promised} edges are promised, but {end} follow")
    parsed = _parsed(network, rows[:end], count := len(rows[0].cells) - 2)
    if len(rows) <= end + 1:
        return parsed
    size, *points = rows[end + 1 :]
    if len(size.cells) > 1 or source.plain_numbers.whole(size, size.cells[0]) != len(points):
        raise size.error(f"expected the number of points of the front, of which {len(points)} follow")
    if not points:
        return parsed
    source.note(f"its exact front is in the file: {counted(len(points), 'point')}")
    return replace(parsed, front=_points(source, points, count))


def mmst(source: Source) -> Parsed:
    """Read `mmst n m objectives 1`, and lines `e u v w1 w2 ...`.

    A file beside it, NAME.front, has its front.
    """
    head, *rows = [row for row in _rows(source) if row.cells[0] != "c"] or _rows(source)
    if head.cells[0].lower() != "mmst" or len(head.cells) < 4:
        raise head.error("expected `mmst`, and the numbers of nodes, edges and objectives")
    network, count = (
        _counting_from_zero(source, head, head.cells[1]),
        source.plain_numbers.whole(head, head.cells[3]),
    )
    if odd := [row for row in rows if row.cells[0].lower() != "e"]:
        raise odd[0].error("expected `e`, two nodes and their weights")
    parsed = _parsed(network, [Row(row.line, row.cells[1:]) for row in rows], count)
    network.check_count(Row(head.line, head.cells[:3]))
    if not (beside := Path(f"{source.content.path}.front")).is_file():
        return parsed
    source.note(f"its exact front is from: {beside.name}")
    return replace(parsed, front=read_front(beside, parsed.objectives, source.reading))


def grapherator(source: Source) -> Parsed:
    """Read `n,arcs,clusters,objectives`, three lines of names, the points, any clusters, and `u,v,w1,w2`."""
    head, *rows = _rows(source, r"\s*,\s*")
    if len(head.cells) != 4:
        raise head.error("expected the numbers of nodes, arcs, clusters and objectives")
    network = NumberedGraph(source, directed=True)
    network.n = source.node_count(head, head.cells[0])
    clusters, count = (source.plain_numbers.whole(head, cell) for cell in head.cells[2:])
    positions, arcs = _points(source, rows[3 : 3 + network.n], 2), rows[3 + network.n :]
    if clusters and arcs and len(arcs[0].cells) == network.n:
        source.note("the nodes' clusters were not used")
        arcs = arcs[1:]
    parsed = _parsed(network, arcs, count, positions)
    network.check_count(Row(head.line, head.cells[:2]), maybe_doubled=True)
    return parsed


def _column_of(objective: str, headings: Sequence[str], objectives: Sequence[str]) -> int | None:
    """Return the place of the heading that is the objective's name, or else of the only one like it."""
    names = list(map(argument_name, headings))
    if objective in names:
        return names.index(objective)
    free = [k for k, name in enumerate(names) if name not in objectives]
    alike = [k for k in free if names[k].casefold() == objective.casefold()]
    if not alike and objective == "weight":  # which an edge list may head "cost" or "length" too
        alike = [k for k in free if headers.meaning(headings[k]) == "weight"]
    return alike[0] if len(alike) == 1 else None


def _found_columns(headings: Sequence[object], objectives: Sequence[str]) -> dict[str, int]:
    texts = list(map(str, headings))
    return {name: k for name in objectives if (k := _column_of(name, texts, objectives)) is not None}


def columns_for(headings: Sequence[object], objectives: Sequence[str]) -> list[int]:
    """Return the column of each objective in a table of points."""
    found = _found_columns(headings, objectives)
    if lacking := [name for name in objectives if name not in found]:
        raise InputError(
            f"has no column {lacking[0]!r}; head the columns {', '.join(objectives)}, or not at all"
        )
    return list(found.values())


def _header(source: Source, above: Sequence[Row], first: Row, objectives: Sequence[str]) -> Row | None:
    """Return the row that heads a front's columns, if any. The other rows of words are titles or units."""
    comment = headers.comment_above(source, first)
    for row in [*above, comment] if comment and len(comment.cells) == len(first.cells) else above:
        if len(_found_columns(row.cells, objectives)) == len(objectives):
            return row
    # Other headings are refused, as they may stand in another order.
    return next((row for row in reversed(above) if sum(map(bool, row.cells)) >= len(first.cells)), None)


def read_front(path: Path, objectives: Sequence[str], reading: Reading) -> Matrix:
    """Return the points in a table, whose columns are headed by the objectives or stand in their order."""
    try:
        source = Source(Content(path, reading.encoding), Reading(decimal=reading.decimal))
        if workbooks.is_workbook(source):
            source, _ = workbooks.sheet_sources(source)
        rows = [row for block in source.blocks() for row in block.rows()]
        above = list(itertools.takewhile(lambda row: not any(map(looks_numeric, row.cells)), rows))
        if not (rows := rows[len(above) :]):
            raise InputError("has no points")
        head = _header(source, above, rows[0], objectives)
        columns = columns_for(head.cells, objectives) if head else range(len(objectives))
        width = len(head.cells) if head else len(objectives)
        least = max(columns) + 1 if source.separator else width  # between blanks, a gap shifts the cells
        if odd := [row for row in rows if not least <= len(row.cells) <= width]:
            raise odd[0].error(f"expected a number for each of {', '.join(objectives)}")
        rows = [Row(row.line, [row.cells[column] for column in columns]) for row in rows]
        return source.numbers.of_rows(rows, negative=True).reshape(len(rows), -1)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
