"""Pajek's .net files."""

import re
from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.graphs.readers.arcs import NumberedGraph
from sweep.graphs.readers.cells import Row, looks_numeric
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_DIRECTED_SECTIONS = ("arcs", "arcslist", "matrix")
_EDGE_SECTIONS = ("edges", "edgeslist", *_DIRECTED_SECTIONS)
# After an edge's ends and weight, these words say how it is drawn, and a [ when it exists.
_EDGE_STYLE = re.compile(r"[acklpsw]|[ahk][12]|ap|l[cpr]|la|lphi|fos|font|\[.*", re.IGNORECASE)
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "ic", "bc")


def _sections(source: Source) -> list[tuple[str, Row, list[Row]]]:
    """Return each section's name, its heading and its rows."""
    sections: list[tuple[str, Row, list[Row]]] = []
    for line, text in source.content.lines():
        row = Row(line, [bare or quoted for quoted, bare in _WORD.findall(text)])
        if text.startswith("*"):
            sections.append((row.cells[0][1:].lower(), row, []))
            if sections[-1][0] == "vertices" and len(row.cells) > 1:
                source.node_count(row, row.cells[1])  # refuses too many, before the rest is read
        elif sections and text[0] not in "%#":
            sections[-1][2].append(row)
    return sections


def _first_column(network: NumberedGraph, rows: list[Row], first_mode: int) -> int:
    """Check a matrix's shape, and return the node of its first column, counted from 1.

    The matrix of a two-mode network has rows for the first `first_mode` nodes, and columns for the others.
    """
    is_two_mode = first_mode > 0 and len(rows) != network.n
    height, width = (first_mode, network.n - first_mode) if is_two_mode else (network.n, network.n)
    for row in rows:
        if len(row.cells) != width or len(rows) != height:
            advice = "" if first_mode else ". If it has two modes, add the size of the first to *Vertices"
            raise row.error(f"the matrix needs {height} rows of {width} entries{advice}")
    return network.n - width + 1


def _first_mode(network: NumberedGraph, heading: Row) -> int:
    """Return how many nodes the first mode has, as in `*Vertices 5 2`; or 0 if there is only one mode."""
    if (
        len(heading.cells) < 3
        or not heading.cells[2].isdecimal()
        or not 0 < int(heading.cells[2]) < network.n
    ):
        return 0
    network.source.note("the nodes of its two modes were taken together")
    return int(heading.cells[2])


def _add_edges(network: NumberedGraph, kind: str, rows: list[Row], first_mode: int) -> None:
    source = network.source
    if rows and kind in _DIRECTED_SECTIONS:
        network.pairs.directed = True
    first_column = _first_column(network, rows, first_mode) if kind == "matrix" else 1
    for k, row in enumerate(rows):
        cells = row.cells
        if re.fullmatch(r"\d+:", cells[0]):
            source.note("the edges of all its relations were taken together")
            cells = cells[1:]
        if kind == "matrix":
            edges = [
                [str(k + 1), str(v), cell]
                for v, cell in enumerate(cells, first_column)
                if source.plain_numbers.one(row, cell)
            ]
        elif kind.endswith("list"):
            edges = [[cells[0], other] for other in cells[1:]]
        else:
            has_weight = len(cells) > 2 and not _EDGE_STYLE.fullmatch(cells[2])
            edges = [cells[:3] if has_weight else cells[:2]]
        for edge in edges:
            if len(edge) == 2:
                source.note("edges without a weight have the weight 1")
            network.add_edge(row, [*edge, "1"] if len(edge) == 2 else edge)
        if any(cell.startswith("[") for cell in cells):
            source.note("the times at which edges exist were not used")


def read(source: Source) -> Parsed:
    network, sections = NumberedGraph(source, directed=False), _sections(source)
    network.first = 1
    if sum(name == "network" for name, _, _ in sections) > 1:
        raise InputError("holds several networks; save one alone, as a .net file")
    first_mode = 0
    labels: dict[int, str] = {}
    points: dict[int, list[float]] = {}
    for name, heading, rows in sections:
        if name == "vertices" and not network.n:
            if len(heading.cells) < 2:
                raise heading.error("*Vertices needs the number of nodes")
            network.n = source.node_count(heading, heading.cells[1])
            first_mode = _first_mode(network, heading)
            for row in rows:
                node = network.node(row, row.cells[0])
                labels[node] = row.cells[1] if row.cells[1:] else ""
                if row.cells[2:] and row.cells[2].isalpha() and row.cells[2].lower() not in _SHAPES:
                    source.note("a label without quotes ends at its first blank")
                if len(row.cells) > 3 and all(map(looks_numeric, row.cells[2:4])):
                    points[node] = [
                        source.plain_numbers.one(row, cell, negative=True) for cell in row.cells[2:4]
                    ]
        elif name in _EDGE_SECTIONS:
            if len(heading.cells) > 1 and heading.cells[1].startswith(":"):
                source.note("the edges of all its relations were taken together")
            _add_edges(network, name, rows, first_mode)
        elif name not in ("network", "vertices"):
            source.note(f"its section {heading.cells[0]} was not used")
    if not network.n:
        raise InputError("has no *Vertices line, which says how many nodes there are")
    numbers = [str(node + 1) for node in range(network.n)]
    names = [labels.get(node) or number for node, number in enumerate(numbers)]
    if len(set(names)) < len(names):
        source.note("two nodes have one label, so all are named by their numbers")
        names = numbers
    positions = np.array([points[node] for node in range(network.n)]) if len(points) == network.n else None
    return replace(network.pairs.parsed(network.n, names), positions=positions, aliases=numbers)
