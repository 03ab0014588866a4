"""Telling which column, or attribute, plays which role. Every table and network format asks here."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

from sweep.errors import InputError, suggest
from sweep.graphs.readers.cells import Row, looks_numeric, spreadsheet_fault
from sweep.graphs.readers.options import Reading, as_columns, as_option
from sweep.graphs.readers.source import Source

TITLE_ROWS = 10
_WIDEST_LIST = 200
ENDS, PLANE, GLOBE = ("source", "target"), ("x", "y"), ("longitude", "latitude")
_SPELLINGS = {
    "source": ("source", "from", "u", "origin", "node1", "src"),
    "target": ("target", "to", "v", "destination", "node2", "dst"),
    "weight": ("weight", "distance", "dist", "length", "cost", "km"),
    "demand": ("demand", "flow", "traffic", "requirement"),
    "name": ("name", "node", "city", "label", "id"),
    **{axis: (axis,) for axis in "xyz"},
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
}
# These, and the spellings as one word among several, count only for a role that must be filled and is not.
_HINTS = {
    "source": ("i", "o", "start", "tail", "init", "orig", "fbus", "nodea"),
    "target": ("j", "d", "end", "head", "term", "dest", "tbus", "nodeb"),
    "weight": ("w", "len", "wt", "miles", "metres", "meters"),
    "demand": ("trip", "volume", "passenger", "commuter"),
    "x": ("easting", "xcoord"),
    "y": ("northing", "ycoord"),
}
# These count only where there is no other column to choose.
_FAINT_HINTS = {
    "weight": ("time", "minute", "hour", "duration", "value"),
    "demand": ("value", "count", "amount"),
}
# A column such as from_year or start_time is about an edge, and is not one of its ends.
_QUANTITIES = {
    *("year", "yr", "month", "week", "day", "date", "datetime"),
    *("time", "timestamp", "hour", "minute", "period"),
    *("x", "y", "z", "lat", "latitude", "lon", "lng", "long", "longitude", "elevation", "height", "depth"),
    *("km", "mile", "milepost", "chainage", "offset", "kv", "voltage", "pressure", "cost", "value", "valid"),
}
_NUMBERED_END = re.compile(r"(bus|node|vertex|station|stop|site|city|town|end|point|terminal)[ _]?([012ab])")
_TOTALS = ("total", "totals", "sum", "grand total", "all", "mean", "average")


@lru_cache(maxsize=4096)
def meaning(cell: str) -> str | None:
    """Return the role of which a heading is a usual spelling, or None. A unit in brackets is ignored."""
    word = re.sub(r"[\s_]|[(\[].*", "", cell.lower())
    return next((role for role, spellings in _SPELLINGS.items() if word in spellings), None)


def hints_at(cell: str, role: str, *, faintly: bool = False) -> bool:
    """Return whether a word in the heading suggests the role."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    known = (*_SPELLINGS[role], *_HINTS.get(role, ()), *(_FAINT_HINTS.get(role, ()) if faintly else ()))
    if role in ENDS and any(word.removesuffix("s") in _QUANTITIES or word in _QUANTITIES for word in words):
        return False
    # A single letter says something only on its own; x and y also beside a unit.
    long = [word for word in words if len(word) > 1 or role in PLANE]
    return any(word in known or word.removesuffix("s") in known for word in (*long, "".join(words)))


def folded(name: str) -> str:
    """Return a name without what people vary by accident. A single letter keeps its case: a is not A."""
    plain = re.sub(r"(\.0*)?$", "", unicodedata.normalize("NFKC", name))
    return plain.casefold() if len(plain) > 1 else plain


def is_total(name: str) -> bool:
    return folded(name).rstrip(":") in _TOTALS


def drops_total(source: Source, row: Row, name: str, *, adds_up: bool = False) -> bool:
    """Return whether to drop a last row that may be a summary. If its sums do not show it, ask the user."""
    if not source.reading.totals and not adds_up:
        raise row.error(
            f"{name!r} looks like a spreadsheet's summary. Say {as_option('totals', 'drop', 'node')}"
        )
    if source.reading.totals != "node":
        source.note(f"the totals were dropped: {name}")
    return source.reading.totals != "node"


def check_name(name: str, line: int) -> None:
    if not name or spreadsheet_fault(name):
        raise Row(line, []).error(spreadsheet_fault(name) or "a node's name is missing")


def unique_names(named_rows: Sequence[tuple[int, str]]) -> list[str]:
    """Return the names from pairs of a line and a name. A missing or repeated one is refused."""
    seen: dict[str, None] = {}
    for line, name in named_rows:
        check_name(name, line)
        if name in seen:
            raise Row(line, []).error(f"the name {name!r} is used twice")
        seen[name] = None
    return list(seen)


def _numbered_ends(names: Sequence[str]) -> list[int]:
    """Return the places of two names such as bus0 and bus1, or none."""
    stems = {k: match[1] for k, name in enumerate(names) if (match := _NUMBERED_END.fullmatch(name.lower()))}
    return list(stems) if len(stems) == 2 and len(set(stems.values())) == 1 else []


class Roles:
    """The roles of a table's columns, or of a graph's attributes, as they are assigned one by one.

    Readers call the `take_` methods from the surest evidence to the weakest: what the user has chosen, then
    usual spellings, then hints. A role that is filled stays so.
    """

    def __init__(
        self, names: Sequence[str], reading: Reading, note: Callable[[str], None], what: str = "column"
    ) -> None:
        self.names, self.reading, self.note, self.what = list(names), reading, note, what
        self.places: dict[str, int] = {}  # in `names`, by role
        self._withheld: set[str] = set()  # the roles that the user has given to no column

    def listed(self) -> str:
        return ", ".join(repr(name) for name in self.names[:30] if name) or "none"

    def place_of(self, name: str) -> int | None:
        """Return the place of the column that has this name, or this number from 1; or None."""
        for same in (str, lambda text: text.strip().casefold()):
            if same(name) in (names := list(map(same, self.names))):
                return names.index(same(name))
        return (
            int(name) - 1 if name.isascii() and name.isdigit() and 0 < int(name) <= len(self.names) else None
        )

    def take_chosen(self, role: str, name: str | None, *, may_lack: bool = False) -> None:
        """Give the role to the column that the user has named, or to none if the name is empty."""
        if name == "":
            self._withheld.add(role)
        elif name is not None and (place := self.place_of(name)) is not None:
            self.places[role] = place
        elif name is not None and not may_lack:
            raise InputError(
                f"columns: there is no {self.what} {name!r}; {suggest(name, filter(None, self.names))}"
            )

    def _take(self, role: str, fits: Callable[[str, str], bool]) -> bool:
        """Give an open role to the free column that fits, and return whether one does. Two are refused."""
        if role in self.places or role in self._withheld:
            return False
        rivals = [
            k for k, name in enumerate(self.names) if k not in self.places.values() and fits(name, role)
        ]
        if len(rivals) > 1 and role != "name":
            first, second = (self.names[k] for k in rivals[:2])
            ways = (
                as_columns(**{role: self.names[k] if first != second else str(k + 1)}) for k in rivals[:2]
            )
            raise InputError(f"both {first!r} and {second!r} could be the {role}. Say {' or '.join(ways)}")
        if rivals:
            self.places[role] = min(rivals, key=lambda k: self.names[k].lower() == "id")
        return bool(rivals)

    def take_spelled(self, *roles: str) -> None:
        for role in roles:
            self._take(role, lambda name, role: meaning(name) == role)

    def take_hinted(self, *roles: str) -> None:
        def fits(name: str, role: str) -> bool:
            return not meaning(name) and hints_at(name, role, faintly=is_last)

        for role in roles:
            is_last = len(self.unused()) == 1
            if self._take(role, fits):
                self.note(f"the {role} is the {self.what} {self.names[self.places[role]]!r}")

    def take_numbered_ends(self) -> None:
        """Take two columns such as bus0 and bus1 for an edge's ends, if no others are those."""
        ends = _numbered_ends(self.names)
        if ends and not set(ends) & set(self.places.values()) and not self.places.keys() & set(ENDS):
            self.places |= dict(zip(ENDS, ends, strict=True))
            self.note(
                "the ends of an edge are the columns " + " and ".join(repr(self.names[k]) for k in ends)
            )

    def has(self, roles: Collection[str]) -> bool:
        return all(role in self.places for role in roles)

    def unused(self) -> list[str]:
        return [name for k, name in enumerate(self.names) if name and k not in self.places.values()]


@dataclass(frozen=True)
class Header:
    """The row that names a table's columns, and the rows of titles above it."""

    kind: str  # the format that it suggests
    row: Row
    titles: list[Row]


def _uncommented(row: Row, separator: str | None) -> Row:
    first = row.cells[0].lstrip("#").strip()
    return Row(row.line, [first, *row.cells[1:]] if first or separator else row.cells[1:])


def comment_above(source: Source, row: Row) -> Row | None:
    """Return the last comment before a row, without its #. `np.savetxt` writes a header so."""
    before = [
        comment
        for line, comment in sorted(source.comments.items())
        if line < row.line and comment.cells[0].startswith("#")
    ]
    return _uncommented(before[-1], source.separator) if before else None


def _kind(row: Row, reading: Reading, fits: Callable[[str, str], bool]) -> str | None:
    """Return "edges" or "coordinates" if the row has headings for such a table, and else None."""

    def has(role: str) -> bool:
        chosen = [reading.column(role), reading.column(f"demand_{role}")]
        return any(cell in chosen or fits(cell, role) for cell in row.cells[:_WIDEST_LIST] if cell)

    if all(map(has, ENDS)):
        return "edges"
    return "coordinates" if all(map(has, PLANE)) or all(map(has, GLOBE)) else None


def find_header(source: Source, kinds: Collection[str], *, by_hints: bool) -> Header | None:
    """Return the first row, or the comment above it, that heads a table of one of these kinds."""

    def fits(cell: str, role: str) -> bool:
        return meaning(cell) == role or (by_hints and hints_at(cell, role))

    rows = source.head[:TITLE_ROWS]
    candidates = [
        (row._replace(cells=[row.cells[0].lstrip("#"), *row.cells[1:]]), rows[:k])
        for k, row in enumerate(rows)
    ]
    comment = comment_above(source, rows[0])
    if comment and len(rows[0].cells) <= len(comment.cells) <= source.first_block.slots.max():
        candidates.append((comment, []))
    for row, titles in candidates:
        is_text = not by_hints or not any(map(looks_numeric, row.cells))
        is_wide = source.separator is not None or not by_hints or len(row.cells) <= len(source.head[-1].cells)
        kind = _kind(row, source.reading, fits)
        if not kind and by_hints and _numbered_ends(row.cells[:_WIDEST_LIST]):
            kind = "edges"
        if is_text and is_wide and kind in kinds:
            return Header(str(kind), row, titles)
    return None


def text_header(source: Source, kind: str) -> Header | None:
    """Return a row of words, whatever they are, that stands above rows with numbers; or None."""
    width = len(source.head[len(source.head) // 2].cells)
    for k, row in enumerate(source.head[:TITLE_ROWS]):
        if any(map(looks_numeric, row.cells)):
            break
        if len(row.cells) >= width > 1 and any(
            looks_numeric(cell) for below in source.head[k + 1 :] for cell in below.cells
        ):
            return Header(kind, row, source.head[:k])
    return None
