"""Formats with a line for each edge: SteinLib and PACE, DIMACS, KONECT and TNTP."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.graphs.data import Datum
from sweep.graphs.graph import Matrix
from sweep.graphs.readers.cells import Row
from sweep.graphs.readers.headers import Roles
from sweep.graphs.readers.options import as_option
from sweep.graphs.readers.pairs import PairList, Pairs
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.graphs.terminals import TERMINAL, TERMINALS_NOTE
from sweep.sizes import check_pairs

_TNTP_COLUMNS = (
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
)


class NumberedGraph:
    """A graph that is read edge by edge. Its nodes count from 1, unless the user says otherwise."""

    def __init__(self, source: Source, *, directed: bool) -> None:
        self.source, self.pairs = source, Pairs(source.reading, directed=directed)
        first_node = source.reading.first_node  # beside a file of demands, the option is about that file
        self.first = 1 if first_node is None or source.has_demands_beside else first_node
        self.n = 0

    def node(self, row: Row, cell: str) -> int:
        """Return the node, counted from 0, that a cell names."""
        if not self.n:
            raise row.error("the number of nodes must come first")
        is_plain = cell.isascii() and cell.isdigit() and len(cell) < 10
        number = int(cell) if is_plain else self.source.plain_numbers.whole(row, cell)
        if not 0 <= number - self.first < self.n:
            advice = f". If they count from 0, say {as_option('first_node', 0)}" if number == 0 else ""
            raise row.error(
                f"node {number} is out of range: nodes are {self.first} to {self.n - 1 + self.first}{advice}"
            )
        return number - self.first

    def add(self, listed: PairList, row: Row, u: str, v: str, value: str) -> None:
        is_edge = listed is self.pairs.edges
        is_weight = is_edge and not self.source.holds_demands
        number = self.source.plain_numbers.one(row, value, absent=is_edge, signed=is_weight)
        listed.add(self.node(row, u), self.node(row, v), number, row.line)

    def add_edge(self, row: Row, cells: list[str], *, may_lack_weight: bool = False) -> None:
        if len(cells) == 2 and (may_lack_weight or self.source.reading.weights == "unit"):
            self.source.note("every edge has the weight 1")
            cells = [*cells, "1"]
        if len(cells) < 3:
            raise row.error("expected two nodes and a weight")
        if len(cells) > 3:
            self.source.note("further numbers after an edge's weight were not used")
        self.add(self.pairs.edges, row, *cells[:3])

    def promised(self, row: Row) -> Row:
        """Return a row that ends with the number of edges. Too many are refused before they are read."""
        if row.cells[-1].isascii() and row.cells[-1].isdigit():
            check_pairs(int(row.cells[-1][:30]))
        return row

    def check_count(self, promise: Row | None, *, maybe_doubled: bool = False) -> None:
        """Refuse a number of edges other than the one in `promise`. Some files count both directions."""
        if promise is None:
            return
        listed, promised = len(self.pairs.edges), self.source.plain_numbers.whole(promise, promise.cells[-1])
        is_doubled = maybe_doubled and 2 * min(promised, listed) == max(promised, listed)
        if promised != listed and not is_doubled:
            raise promise.error(f"{promised} edges are promised, but {listed} follow")

    def parsed(self, positions: Matrix | None = None) -> Parsed:
        if not self.n:
            raise InputError("does not say how many nodes there are")
        names = [str(node + self.first) for node in range(self.n)]
        return replace(self.pairs.parsed(self.n, names), positions=positions)


def _terminals(network: NumberedGraph, rows: list[Row]) -> Datum:
    """Return the marks of the section Terminals. A fault in it matters only to whoever needs them."""
    marks, promised = np.zeros(network.n), None
    try:
        for row in rows:
            key = row.cells[0].lower()
            if key == "terminals" and len(row.cells) == 2:
                promised = row
            elif key in ("t", "root") and len(row.cells) == 2:
                marks[network.node(row, row.cells[1])] = 1
            else:
                raise row.error(f"{' '.join(row.cells)[:40]!r} is no plain terminal, such as `T 5`")
        listed = sum(row.cells[0].lower() == "t" for row in rows)
        count = network.source.plain_numbers.whole(promised, promised.cells[1]) if promised else listed
        if promised and count not in (listed, marks.sum()):
            raise promised.error(f"{count} terminals are promised, but {listed} follow")
    except InputError as error:
        return Datum(problem=str(error))
    return Datum(marks)


def steinlib(source: Source) -> Parsed:
    network, section, promise = NumberedGraph(source, directed=False), "", None
    points: dict[int, list[float]] = {}
    of_terminals: list[Row] = []
    for line, text in source.content.lines():
        if not (cells := text.partition("#")[0].split()):
            continue
        row, key = Row(line, cells), cells[0].lower()
        if key in ("section", "end"):
            section = " ".join(cells[1:]).lower()
            if section not in ("", "graph", "terminals", "comment", "comments", "coordinates"):
                source.note(f"its section {' '.join(cells[1:])} was not used")
        elif key == "eof":
            break
        elif section == "coordinates" and key in ("dd", "ddd") and len(cells) > 3:
            points[network.node(row, cells[1])] = [
                source.plain_numbers.one(row, cell, negative=True) for cell in cells[2:4]
            ]
        elif section == "terminals":
            of_terminals.append(row)
        elif section != "graph":
            continue
        elif key == "nodes" and len(cells) == 2:
            network.n = source.node_count(row, cells[1])
        elif key in ("edges", "arcs"):
            promise = network.promised(row)
        elif key in ("e", "a"):
            network.pairs.directed |= key == "a"
            network.add_edge(row, cells[1:])
        elif key == "obstacles":
            source.note("its obstacles were not used")
        else:
            raise row.error(f"{text[:40]!r} does not belong in the section Graph")
    network.check_count(promise)
    placed = np.array([points[node] for node in sorted(points)]) if len(points) == network.n else None
    if not of_terminals:
        return network.parsed(positions=placed)
    source.note(TERMINALS_NOTE)
    parsed = network.parsed(positions=placed)
    return replace(parsed, data={**parsed.data, TERMINAL: _terminals(network, of_terminals)})


def dimacs(source: Source) -> Parsed:
    """Read arcs `a u v w`, edges `e u v [w]`, or the bare `u v` of PACE's tree-width files."""
    network, promise = NumberedGraph(source, directed=False), None
    for line, text in source.content.lines():
        row = Row(line, text.split())
        key = row.cells[0].lower()
        if key == "p" and len(row.cells) == 4 and not promise:
            if row.cells[1].lower() in ("min", "max", "asn"):
                raise row.error(
                    "this is a flow problem, whose arcs hold capacities. Give its lengths as an edge list"
                )
            network.n, promise = source.node_count(row, row.cells[2]), network.promised(row)
        elif key in ("a", "e"):
            network.pairs.directed |= key == "a"
            network.add_edge(row, row.cells[1:], may_lack_weight=key == "e")
        elif key.isdigit():
            network.add_edge(row, row.cells, may_lack_weight=True)
        elif key in ("n", "v"):
            source.note("lines about single nodes were not used")
        elif key[0] not in "c#%":
            raise row.error(f"{text[:40]!r} is not a line of the DIMACS format")
    network.check_count(promise, maybe_doubled=not network.pairs.directed)
    return network.parsed()


def konect(source: Source) -> Parsed:
    """Read KONECT's lines `u v [weight [time]]`, below a first line such as `% sym posweighted`."""
    lines = list(source.content.lines())
    structure, kind = [*lines[0][1].lstrip("%").lower().split(), ""][:2]
    if structure == "bip":
        raise InputError(
            "is a bipartite KONECT network, whose two columns count different nodes. Give them different "
            "names, in a CSV edge list"
        )
    rows = [Row(line, re.split(r"[\s,;]+", text)) for line, text in lines if text[0] not in "%#"]
    network = NumberedGraph(source, directed=structure == "asym")
    if not rows:
        raise InputError("has no rows of data")
    highest = max(rows, key=lambda row: max(source.plain_numbers.whole(row, cell) for cell in row.cells[:2]))
    network.n = source.node_count(highest, max(highest.cells[:2], key=float))
    for row in rows:
        network.add_edge(row, row.cells, may_lack_weight=kind in ("unweighted", "positive"))
    return network.parsed()


def _tntp_parts(source: Source) -> tuple[dict[str, Row], list[Row], list[str]]:
    """Return the metadata by tag, the other lines, and the column names in the comment above those."""
    metadata: dict[str, Row] = {}
    rows: list[Row] = []
    heading = ""
    for line, text in source.content.lines():
        if tag := re.match(r"<([^>]*)>\s*(\S*)", text):
            name = " ".join(tag[1].upper().split())
            metadata[name] = Row(line, [tag[2]])
            if name in ("NUMBER OF NODES", "NUMBER OF ZONES") and tag[2] not in ("0", "1"):
                source.node_count(metadata[name], tag[2])
        elif text.startswith("~"):
            heading = heading if rows else text
        elif metadata:
            rows.append(Row(line, [text.partition("~")[0]]))
    separator = "\t" if heading.count("\t") > 2 else r"\s+"
    names = [name.strip() for name in re.split(separator, heading.strip("~; \t"))]
    return metadata, rows, list(filter(None, names))


def _tntp_trips(source: Source, metadata: dict[str, Row], rows: list[Row]) -> Parsed:
    if not source.holds_demands:
        raise InputError("holds trips. Give it as demands = ... (--demands), with the network's file")
    network, origin = NumberedGraph(source, directed=True), ""
    network.first, network.pairs.has_demands = 1, True
    zones = metadata.get("NUMBER OF ZONES")
    network.n = max(2, source.plain_numbers.whole(zones, zones.cells[0])) if zones else 0
    for row in rows:
        text = row.cells[0]
        if start := re.match(r"origin\s*(\S+)", text, re.IGNORECASE):
            origin, text = start[1], text[start.end() :]
        for entry in filter(str.strip, text.split(";")):
            if not origin or entry.count(":") != 1:
                raise row.error(f"expected `Origin i` and then `j : trips;`, not {entry.strip()[:40]!r}")
            network.add(network.pairs.demands, row, origin, *map(str.strip, entry.split(":")))
    total, stated = network.pairs.demands.arrays()[2].sum(), metadata.get("TOTAL OD FLOW")
    if stated and not np.isclose(total, source.plain_numbers.one(stated, stated.cells[0]), rtol=1e-3):
        source.note(f"the trips add up to {total:.15g}, but the file states {stated.cells[0]}")
    return network.parsed()


def tntp(source: Source) -> Parsed:
    metadata, rows, heading = _tntp_parts(source)
    if "NUMBER OF NODES" not in metadata or (rows and rows[0].cells[0].lower().startswith("origin")):
        return _tntp_trips(source, metadata, rows)
    network, size = NumberedGraph(source, directed=True), metadata["NUMBER OF NODES"]
    network.n = source.node_count(size, size.cells[0])
    links = [
        Row(row.line, row.cells[0].replace(";", " ").split()) for row in rows if row.cells[0].strip("; \t")
    ]
    roles = Roles(
        heading if links and len(heading) == len(links[0].cells) else _TNTP_COLUMNS,
        source.reading,
        source.note,
    )
    roles.take_chosen("weight", source.reading.column("weight"))
    lengths = [k for k, name in enumerate(roles.names) if name.lower().startswith("length")]
    column = roles.places.get("weight", lengths[0] if lengths else _TNTP_COLUMNS.index("length"))
    usual_width = Counter(len(row.cells) for row in links).most_common(1)[0][0] if links else 0
    for row in links:
        if len(row.cells) != usual_width:  # a blank would move every later column
            raise row.error(f"has {len(row.cells)} numbers, and most links {usual_width}. Fill in any blank")
        network.add_edge(row, [*row.cells[:2], *row.cells[column : column + 1]])
    network.check_count(metadata.get("NUMBER OF LINKS"))
    source.note(f"weights are the column {roles.names[column]!r}; the other columns were not used")
    if (through := metadata.get("FIRST THRU NODE")) and through.cells[0] not in ("0", "1"):
        source.note("zones that traffic may not pass through are nodes like any other")
    used = np.unique(np.concatenate(network.pairs.edges.arrays()[:2]))
    if len(used) < network.n:
        source.note(f"{network.n - len(used):,} node numbers that no link uses were dropped")
    renumbered = np.searchsorted(used, np.arange(network.n)).astype(np.int32)
    return network.pairs.parsed(
        len(used), [str(node + network.first) for node in used], renumbered=renumbered
    )
