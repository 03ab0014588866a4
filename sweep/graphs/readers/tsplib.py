"""TSPLIB95, with the distance functions that its documentation defines."""

import itertools
import re
from collections.abc import Callable

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.data import Datum
from sweep.graphs.graph import Matrix, euclidean_distances
from sweep.graphs.readers.cells import Row
from sweep.graphs.readers.demands import places_by_name
from sweep.graphs.readers.numbers import Numbers
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source

# TSPLIB's own values; its published optima depend on them.
_PI, _EARTH_RADIUS = 3.141592, 6378.388


def _nearest(values: Matrix) -> Matrix:
    return np.floor(values + 0.5)


def _differences(points: Matrix) -> Matrix:
    return np.abs(points[:, None] - points)


def _geographical(points: Matrix) -> Matrix:
    degrees = np.trunc(points)
    latitude, longitude = (_PI * (degrees + 5 * (points - degrees) / 3) / 180).T
    q1, q2 = np.cos(_differences(longitude)), np.cos(_differences(latitude))
    q3 = np.cos(latitude[:, None] + latitude)
    return np.floor(_EARTH_RADIUS * np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1)) + 1)


_DISTANCES: dict[str, Callable[[Matrix], Matrix]] = {
    "EUC": lambda points: _nearest(euclidean_distances(points)),
    "CEIL": lambda points: np.ceil(euclidean_distances(points)),
    "MAN": lambda points: _nearest(_differences(points).sum(axis=2)),
    "MAX": lambda points: _nearest(_differences(points)).max(axis=2),
    "ATT": lambda points: np.ceil(np.sqrt((_differences(points) ** 2).sum(axis=2) / 10)),
    "GEO": _geographical,
}
_WEIGHT_TYPES = [
    "EXPLICIT",
    "EUC_2D",
    "EUC_3D",
    "CEIL_2D",
    "MAN_2D",
    "MAN_3D",
    "MAX_2D",
    "MAX_3D",
    "ATT",
    "GEO",
]
# A triangle by columns is the opposite triangle by rows: (is upper by rows, has the diagonal).
_TRIANGLES = {
    f"{side}{diagonal}_{way}": ((side == "UPPER") == (way == "ROW"), bool(diagonal))
    for side in ("UPPER", "LOWER")
    for diagonal in ("", "_DIAG")
    for way in ("ROW", "COL")
}
# These are used, or have no bearing on a problem.
_KNOWN = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "CAPACITY", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"),
    *("DEMAND_SECTION", "DEPOT_SECTION"),
)
_KEYWORD = re.compile(r"(?!(?:nan|inf)\b)([a-z_]{3,})\s*:?\s*(.*)", re.IGNORECASE)


def _split(source: Source) -> tuple[dict[str, Row], dict[str, list[Row]]]:
    """Return the value of each keyword, and the rows of each section."""
    header: dict[str, Row] = {}
    sections: dict[str, list[Row]] = {}
    section = None
    for line, text in source.content.lines():
        if keyword := _KEYWORD.match(text.strip()):
            name = keyword[1].upper()
            if name == "EOF":
                break
            if name.endswith("_SECTION"):
                section = sections.setdefault(name, [])
            elif section is not None and ":" not in text:
                raise InputError(f"line {line}: {text.strip()[:40]!r} is not a number")
            header[name] = Row(line, keyword[2].upper().split() or [""])
            if name == "DIMENSION":
                source.node_count(header[name], header[name].cells[0], of_matrix=True)
        elif text.strip() and section is not None:
            section.append(Row(line, text.split()))
    return header, sections


def _choice(header: dict[str, Row], key: str, choices: list[str]) -> str:
    if key not in header:
        raise InputError(f"{key} is missing")
    value = header[key].cells[0]
    if value not in choices:
        raise header[key].error(f"{key} {value!r} is not supported; {suggest(value, choices)}")
    return value


def _numbers(source: Source) -> Numbers:
    """Return the parser of its numbers, which allows decimal commas only if a line of numbers has one."""
    return (
        source.numbers
        if re.search(r"^[-\d\s.]*\d,\d", source.content.head[:100_000], re.MULTILINE)
        else source.plain_numbers
    )


def _points(source: Source, rows: list[Row], n: int, axes: int) -> tuple[list[str], Matrix]:
    for row in rows:
        if len(row.cells) != 1 + axes:
            raise row.error(f"expected a node and {axes} coordinates, but found {len(row.cells)} entries")
    if len(rows) != n:
        raise InputError(f"DIMENSION is {n}, but {len(rows)} nodes have coordinates")
    table = _numbers(source).of_rows(rows, negative=True).reshape(n, 1 + axes)
    return [row.cells[0] for row in rows], table[:, 1:]


def _explicit(source: Source, layout: str, rows: list[Row], n: int) -> Matrix:
    weights = np.zeros((n, n))
    places = np.nonzero(weights == 0)
    if layout in _TRIANGLES:
        upper, diagonal = _TRIANGLES[layout]
        places = np.triu_indices(n, 1 - diagonal) if upper else np.tril_indices(n, diagonal - 1)
    values = _numbers(source).of_rows(rows)
    if len(values) != len(places[0]):
        where = f"line {rows[-1].line}: " if rows else ""
        raise InputError(f"{where}{layout} needs {len(places[0])} weights for n = {n}, but has {len(values)}")
    weights[places] = values
    return weights


def _loads(source: Source, rows: list[Row], names: list[str]) -> Datum:
    """Return DEMAND_SECTION. If it is faulty, only a problem that needs the loads is refused."""
    places = places_by_name([row.cells[0] for row in rows], names)
    if not places or sorted(places) != list(range(len(names))) or any(len(row.cells) != 2 for row in rows):
        return Datum(problem=f"line {rows[0].line}: DEMAND_SECTION needs a node and one number for each node")
    try:
        loads = _numbers(source).of_rows(rows, negative=True)[1::2]
    except InputError as error:
        return Datum(problem=str(error))
    source.note("DEMAND_SECTION gives the nodes' loads")
    return Datum(loads[np.argsort(places)])


def _depot(source: Source, rows: list[Row], names: list[str]) -> int | None:
    depots = list(
        itertools.takewhile(lambda cell: cell != "-1", (cell for row in rows for cell in row.cells))
    )
    if len(depots) == 1 and (places := places_by_name(depots, names)):
        return places[0]
    if depots:
        source.note("DEPOT_SECTION does not name one node, and was not used; `root` chooses one")
    return None


def read(source: Source) -> Parsed:
    header, sections = _split(source)
    if "DIMENSION" not in header:
        raise InputError("DIMENSION is missing")
    n = source.node_count(header["DIMENSION"], header["DIMENSION"].cells[0], of_matrix=True)
    if "EDGE_DATA_SECTION" in sections:
        raise header["EDGE_DATA_SECTION"].error("EDGE_DATA_SECTION is not supported; use a CSV edge list")
    kind = _choice(header, "EDGE_WEIGHT_TYPE", _WEIGHT_TYPES)
    if kind == "EXPLICIT":
        layout = _choice(header, "EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        weights = _explicit(source, layout, sections.get("EDGE_WEIGHT_SECTION", []), n)
        display = sections.get("DISPLAY_DATA_SECTION")
        names = [str(i + 1) for i in range(n)]
        positions = _points(source, display, n, 2)[1] if display else None
    else:
        names, points = _points(source, sections.get("NODE_COORD_SECTION", []), n, 3 if "3D" in kind else 2)
        positions = points[:, ::-1] if kind == "GEO" else points[:, :2]
        weights = _DISTANCES[kind.partition("_")[0]](points)
    if "CAPACITY" in header:
        capacity = header["CAPACITY"].cells[0]
        source.note(f"it states a capacity of {capacity}, which counts only if you give it as `capacity`")
    used = (*_KNOWN, "EDGE_WEIGHT_SECTION") if kind == "EXPLICIT" else _KNOWN
    if unused := [key for key in header if key not in used]:
        source.note("parts that were not used: " + ", ".join(unused))
    data = {"load": _loads(source, rows, names)} if (rows := sections.get("DEMAND_SECTION")) else {}
    root = _depot(source, sections.get("DEPOT_SECTION", []), names)
    return Parsed(weights, names=names, positions=positions, data=data, root=root)
