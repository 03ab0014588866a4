"""CSV and its relatives: matrices, coordinates and edge lists, with named nodes."""

import re
import unicodedata

import numpy as np

from sweep.errors import InputError
from sweep.graphs.graph import check_size, euclidean_distances
from sweep.graphs.readers.geography import great_circle_km
from sweep.graphs.readers.source import PairLists, Parsed, Row, Source, looks_numeric

_TITLE_ROWS = 10
_SPELLINGS = {
    "source": ("source", "from", "u", "origin", "node1", "src"),
    "target": ("target", "to", "v", "destination", "node2", "dst"),
    "weight": ("weight", "distance", "dist", "length", "cost", "km"),
    "demand": ("demand", "flow", "traffic", "requirement"),
    "name": ("name", "node", "city", "label", "id"),
    "x": ("x",),
    "y": ("y",),
    "z": ("z",),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
}
_EDGE_COLUMNS = ({"source", "target"},)
_POINT_COLUMNS = ({"x", "y"}, {"latitude", "longitude"})


def _meaning(cell: str) -> str | None:
    word = re.sub(r"[\s_]|[(\[].*", "", cell.lower())
    return next((column for column, spellings in _SPELLINGS.items() if word in spellings), None)


def _folded(name: str) -> str:
    """Without what people vary by accident. Single letters keep their case: a and A may be two nodes."""
    plain = re.sub(r"(\.0*)?$", "", unicodedata.normalize("NFKC", name))
    return plain.casefold() if len(plain) > 1 else plain


def _find_header(source: Source, wanted: tuple[set[str], ...]) -> int | None:
    for i, row in enumerate(source.rows[:_TITLE_ROWS]):
        if any(columns <= set(map(_meaning, row.cells)) for columns in wanted):
            return i
    return None


def _records(
    source: Source, wanted: tuple[set[str], ...], without_header: tuple[str, ...]
) -> list[tuple[Row, dict[str, str]]]:
    start = _find_header(source, wanted)
    columns: list[str | None] = list(without_header)
    rows = source.rows
    if start is not None:
        header, *rows = source.skip_titles(rows, start)
        columns = list(map(_meaning, header.cells))
        for column in filter(None, columns):
            rivals = [i for i, other in enumerate(columns) if other == column]
            if len(rivals) > 1 and column != "name":
                first, second = (header.cells[i] for i in rivals[:2])
                raise header.error(f"both {first!r} and {second!r} could be the {column}; rename one")
            for i in sorted(rivals, key=lambda i: header.cells[i].lower() == "id")[1:]:
                columns[i] = None
        if unused := [
            cell for cell, column in zip(header.cells, columns, strict=True) if cell and not column
        ]:
            source.notes.append("columns that were not used: " + ", ".join(unused))
        if repeated := [row for row in rows if row.cells == header.cells]:
            raise repeated[0].error("the header is repeated")
    records = []
    for row in rows:
        if len(row.cells) > len(columns):
            raise row.error(f"the row has {len(row.cells)} entries, but there are {len(columns)} columns")
        cells = row.cells + [""] * (len(columns) - len(row.cells))
        records.append((row, {column: cell for column, cell in zip(columns, cells, strict=True) if column}))
    if not records:
        raise InputError("has no rows of data")
    return records


def edge_list(source: Source) -> Parsed:
    """A row with a demand and no weight is a demand between nodes that have no edge."""
    width = min(4, max(3, len(source.rows[0].cells) if source.rows else 0))
    records = _records(source, _EDGE_COLUMNS, ("source", "target", "weight", "demand")[:width])
    if not {"weight", "demand"} & records[0][1].keys():
        raise InputError("an edge list needs a column named weight or demand")
    index: dict[str, int] = {}
    spellings: dict[str, str] = {}
    for row, record in records:
        for end in (record["source"], record["target"]):
            if not end:
                raise row.error("a node's name is missing")
            if (other := spellings.setdefault(_folded(end), end)) != end:
                raise row.error(f"{end!r} and {other!r} look like one node; spell them alike, or less alike")
            index.setdefault(end, len(index))
    if all(name.isascii() and name.isdigit() and len(name) < 10 for name in index):
        index = {name: i for i, name in enumerate(sorted(index, key=int))}
    lists = PairLists(len(index))
    for row, record in records:
        u, v = index[record["source"]], index[record["target"]]
        if "weight" in record and (record["weight"] or not record.get("demand")):
            lists.add_edge(u, v, source.number(row, record["weight"], absent=True), f"line {row.line}")
        if record.get("demand") or "weight" not in record:
            lists.add_demand(u, v, source.number(row, record["demand"]))
    return lists.parsed(list(index))


def coordinates(source: Source) -> Parsed:
    named = bool(source.rows) and len(source.rows[0].cells) > 2
    records = _records(source, _POINT_COLUMNS, ("name", "x", "y") if named else ("x", "y"))
    check_size(len(records))
    present, (last_row, last) = records[0][1], records[-1]
    if _folded(last.get("name", "")) in ("total", "sum", "mean", "average"):
        raise last_row.error(f"{last['name']!r} looks like a spreadsheet's summary; delete or rename the row")
    on_a_plane = "x" in present and "y" in present
    axes = [axis for axis in "xyz" if axis in present] if on_a_plane else ["longitude", "latitude"]
    points = np.array([[source.number(row, r[axis], negative=True) for axis in axes] for row, r in records])
    names = _unique_names([(row, record["name"]) for row, record in records]) if "name" in present else None
    if on_a_plane:
        return Parsed(euclidean_distances(points), names=names, positions=points[:, :2])
    return Parsed(
        great_circle_km(points), names=names, positions=points, notes=("weights are great-circle km",)
    )


def _unique_names(named_rows: list[tuple[Row, str]]) -> list[str]:
    seen: dict[str, None] = {}
    for row, name in named_rows:
        if not name or name in seen:
            raise row.error(f"the name {name!r} is used twice" if name else "a node's name is missing")
        seen[name] = None
    return list(seen)


def _same_names(side: list[str], top: list[str]) -> bool:
    """The top row may start with a corner cell."""
    folded = list(map(_folded, top))
    return list(map(_folded, side)) in (folded, folded[1:])


def _matrix_titles(source: Source) -> int:
    """A title is a row of text that is not as wide as the table."""
    rows, widest = source.rows, max(len(row.cells) for row in source.rows[-50:])
    for i, row in enumerate(rows[:_TITLE_ROWS]):
        if all(map(looks_numeric, row.cells)) or len(row.cells) >= max(2, widest - 1):
            return i
    return 0


def matrix(source: Source) -> Parsed:
    """A square table, with or without names along the top and down the side."""
    if not source.rows:
        raise InputError("is empty")
    rows = source.skip_titles(source.rows, _matrix_titles(source))
    names, top = None, rows[0]
    side = [(row, row.cells[0]) for row in rows[1:]]
    side_names = [name for _, name in side]
    is_header = not looks_numeric(top.cells[0])
    counts_up = top.cells in ([str(i + start) for i in range(len(side))] for start in (0, 1))
    if is_header and top.cells[0] == "" and len(top.cells) == len(rows) and _blank_diagonal(rows):
        is_header = False
    if is_header and len(side) > 1 and _same_names(side_names, top.cells):
        names, rows = _unique_names(side), [Row(row.line, row.cells[1:]) for row in rows[1:]]
    elif (is_header or counts_up) and len(top.cells) == len(side):
        names, rows = _unique_names([(top, name) for name in top.cells]), rows[1:]
    elif is_header and len(top.cells) == len(rows) and side_names and not all(map(looks_numeric, side_names)):
        row, name, expected = next((r, a, b) for (r, a), b in zip(side, top.cells[1:], strict=True) if a != b)
        raise row.error(f"the row is named {name!r}, but the matching column is named {expected!r}")
    elif all(row.cells[0] and not looks_numeric(row.cells[0]) for row in rows) and len(top.cells) > len(rows):
        names = _unique_names([(row, row.cells[0]) for row in rows])
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    n = len(rows)
    check_size(n)
    for i, row in enumerate(rows):
        cells = row.cells + [""] * (i == n - 1 == len(row.cells))
        if len(cells) != n:
            problem = "an entry or a row is missing" if len(cells) < n else "a row is missing or too long"
            raise row.error(f"{problem}: the row has {len(cells)} entries, and the matrix has {n} rows")
        rows[i] = Row(row.line, [*cells[:i], cells[i] if cells[i] not in ("", "-") else "0", *cells[i + 1 :]])
    return Parsed(source.numbers(rows, absent=True).reshape(n, n), names=names)


def _blank_diagonal(rows: list[Row]) -> bool:
    return all(len(row.cells) <= i or not row.cells[i] for i, row in enumerate(rows))


def detect_by_header(source: Source) -> str | None:
    for format, wanted in (("edges", _EDGE_COLUMNS), ("coordinates", _POINT_COLUMNS)):
        start = _find_header(source, wanted)
        if start is not None:
            header, side = source.rows[start].cells, [row.cells[0] for row in source.rows[start + 1 :]]
            return "matrix" if side == header[1:] else format  # nodes may well be named x and y
    return None


def detect_matrix(source: Source) -> str | None:
    """Nearly square is enough, so that a damaged matrix is reported by line."""
    rows = source.rows[_matrix_titles(source) :]
    width = int(np.median([len(row.cells) for row in rows]))
    if abs(width - len(rows)) > 1 or width < 2:
        return None
    # A few rows of points or edges without a header are as square; a matrix starts with a zero or a name.
    corner = rows[0].cells[0]
    has_zero_diagonal = all(
        re.fullmatch(r"[0.,]*", "".join(row.cells[i : i + 1])) for i, row in enumerate(rows)
    )
    named = not looks_numeric(corner) and not any(map(looks_numeric, rows[0].cells[1:]))
    return "matrix" if width > 4 or has_zero_diagonal or named or not corner else None
