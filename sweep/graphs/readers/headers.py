"""Which column, or attribute, plays which role. Every table and network format asks here."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

from sweep.errors import InputError, suggest
from sweep.graphs.readers.cells import Row, looks_numeric, spreadsheet_fault
from sweep.graphs.readers.options import Reading, columns_way, way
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
# And these only where there is no other column to choose.
_FAINT_HINTS = {
    "weight": ("time", "minute", "hour", "duration", "value"),
    "demand": ("value", "count", "amount"),
}
# A column such as from_year or start_time is about an edge, and is not one of its ends.
_QUANTITIES = {
    *(
        "year",
        "yr",
        "month",
        "week",
        "day",
        "date",
        "datetime",
        "time",
        "timestamp",
        "hour",
        "minute",
        "period",
    ),
    *("x", "y", "z", "lat", "latitude", "lon", "lng", "long", "longitude", "elevation", "height", "depth"),
    *("km", "mile", "milepost", "chainage", "offset", "kv", "voltage", "pressure", "cost", "value", "valid"),
}
_NUMBERED_END = re.compile(r"(bus|node|vertex|station|stop|site|city|town|end|point|terminal)[ _]?([012ab])")
_TOTALS = ("total", "totals", "sum", "grand total", "all", "mean", "average")


@lru_cache(maxsize=4096)
def meaning(cell: str) -> str | None:
    word = re.sub(r"[\s_]|[(\[].*", "", cell.lower())
    return next((role for role, spellings in _SPELLINGS.items() if word in spellings), None)


def hints_at(cell: str, role: str, *, faintly: bool = False) -> bool:
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    known = (*_SPELLINGS[role], *_HINTS.get(role, ()), *(_FAINT_HINTS.get(role, ()) if faintly else ()))
    if role in ENDS and any(word.removesuffix("s") in _QUANTITIES or word in _QUANTITIES for word in words):
        return False
    # A single letter says something only on its own; x and y also beside a unit.
    long = [word for word in words if len(word) > 1 or role in PLANE]
    return any(word in known or word.removesuffix("s") in known for word in (*long, "".join(words)))


def folded(name: str) -> str:
    """Without what people vary by accident. Single letters keep their case: a and A may be two nodes."""
    plain = re.sub(r"(\.0*)?$", "", unicodedata.normalize("NFKC", name))
    return plain.casefold() if len(plain) > 1 else plain


def is_total(name: str) -> bool:
    return folded(name).rstrip(":") in _TOTALS


def drops_total(source: Source, row: Row, name: str, *, adds_up: bool = False) -> bool:
    """For a last row that may be a spreadsheet's summary."""
    if not source.reading.totals and not adds_up:
        raise row.error(f"{name!r} looks like a spreadsheet's summary. Say {way('totals', 'drop', 'node')}")
    if source.reading.totals != "node":
        source.note(f"the totals were dropped: {name}")
    return source.reading.totals != "node"


def check_name(name: str, line: int) -> None:
    if not name or spreadsheet_fault(name):
        raise Row(line, []).error(spreadsheet_fault(name) or "a node's name is missing")


def unique_names(named_rows: Sequence[tuple[int, str]]) -> list[str]:
    seen: dict[str, None] = {}
    for line, name in named_rows:
        check_name(name, line)
        if name in seen:
            raise Row(line, []).error(f"the name {name!r} is used twice")
        seen[name] = None
    return list(seen)


def _numbered_ends(names: Sequence[str]) -> list[int]:
    """Return the places of two names such as bus0 and bus1, or none."""
    stems = {k: found[1] for k, name in enumerate(names) if (found := _NUMBERED_END.fullmatch(name.lower()))}
    return list(stems) if len(stems) == 2 and len(set(stems.values())) == 1 else []


class Roles:
    """Places in a list of names, by role. What the user has said comes first."""

    def __init__(
        self, names: Sequence[str], reading: Reading, note: Callable[[str], None], what: str = "column"
    ) -> None:
        self.names, self.reading, self.note, self.what = list(names), reading, note, what
        self.found: dict[str, int] = {}
        self._withheld: set[str] = set()

    def listed(self) -> str:
        return ", ".join(repr(name) for name in self.names[:30] if name) or "none"

    def place_of(self, name: str) -> int | None:
        for same in (str, lambda text: text.strip().casefold()):
            if same(name) in (names := list(map(same, self.names))):
                return names.index(same(name))
        return (
            int(name) - 1 if name.isascii() and name.isdigit() and 0 < int(name) <= len(self.names) else None
        )

    def take_chosen(self, role: str, name: str | None, *, may_lack: bool = False) -> None:
        if name == "":
            self._withheld.add(role)
        elif name is not None and (place := self.place_of(name)) is not None:
            self.found[role] = place
        elif name is not None and not may_lack:
            raise InputError(
                f"columns: there is no {self.what} {name!r}; {suggest(name, filter(None, self.names))}"
            )

    def _take(self, role: str, fits: Callable[[str], bool]) -> bool:
        if role in self.found or role in self._withheld:
            return False
        rivals = [k for k, name in enumerate(self.names) if k not in self.found.values() and fits(name)]
        if len(rivals) > 1 and role != "name":
            first, second = (self.names[k] for k in rivals[:2])
            ways = (
                columns_way(**{role: self.names[k] if first != second else str(k + 1)}) for k in rivals[:2]
            )
            raise InputError(f"both {first!r} and {second!r} could be the {role}. Say {' or '.join(ways)}")
        if rivals:
            self.found[role] = min(rivals, key=lambda k: self.names[k].lower() == "id")
        return bool(rivals)

    def take_spelled(self, *roles: str) -> None:
        for role in roles:
            self._take(role, lambda name: meaning(name) == role)  # noqa: B023

    def take_hinted(self, *roles: str) -> None:
        for role in roles:
            is_last = len(self.unused()) == 1
            if self._take(role, lambda name: not meaning(name) and hints_at(name, role, faintly=is_last)):  # noqa: B023
                self.note(f"the {role} is the {self.what} {self.names[self.found[role]]!r}")

    def take_numbered_ends(self) -> None:
        """Take two columns such as bus0 and bus1 for an edge's ends, if no others are those."""
        ends = _numbered_ends(self.names)
        if ends and not set(ends) & set(self.found.values()) and not self.found.keys() & set(ENDS):
            self.found |= dict(zip(ENDS, ends, strict=True))
            self.note(
                "the ends of an edge are the columns " + " and ".join(repr(self.names[k]) for k in ends)
            )

    def has(self, roles: Collection[str]) -> bool:
        return all(role in self.found for role in roles)

    def unused(self) -> list[str]:
        return [name for k, name in enumerate(self.names) if name and k not in self.found.values()]


@dataclass(frozen=True)
class Header:
    kind: str  # the format that it suggests
    row: Row
    titles: list[Row]


def _uncommented(row: Row, delimiter: str | None) -> Row:
    first = row.cells[0].lstrip("#").strip()
    return Row(row.line, [first, *row.cells[1:]] if first or delimiter else row.cells[1:])


def comment_above(source: Source, row: Row) -> Row | None:
    """The last comment before a row, without its #: np.savetxt writes a header so."""
    before = [
        r for line, r in sorted(source.comments.items()) if line < row.line and r.cells[0].startswith("#")
    ]
    return _uncommented(before[-1], source.delimiter) if before else None


def _kind(row: Row, reading: Reading, fits: Callable[[str, str], bool]) -> str | None:
    def has(role: str) -> bool:
        chosen = [reading.column(role), reading.column(f"demand_{role}")]
        return any(cell in chosen or fits(cell, role) for cell in row.cells[:_WIDEST_LIST] if cell)

    if all(map(has, ENDS)):
        return "edges"
    return "coordinates" if all(map(has, PLANE)) or all(map(has, GLOBE)) else None


def find_header(source: Source, kinds: Collection[str], *, by_hints: bool) -> Header | None:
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
        is_wide = source.delimiter is not None or not by_hints or len(row.cells) <= len(source.head[-1].cells)
        kind = _kind(row, source.reading, fits)
        if not kind and by_hints and _numbered_ends(row.cells[:_WIDEST_LIST]):
            kind = "edges"
        if is_text and is_wide and kind in kinds:
            return Header(str(kind), row, titles)
    return None


def text_header(source: Source, kind: str) -> Header | None:
    """A row of words, whatever they are, above rows that have numbers."""
    width = len(source.head[len(source.head) // 2].cells)
    for k, row in enumerate(source.head[:TITLE_ROWS]):
        if any(map(looks_numeric, row.cells)):
            break
        if len(row.cells) >= width > 1 and any(
            looks_numeric(c) for below in source.head[k + 1 :] for c in below.cells
        ):
            return Header(kind, row, source.head[:k])
    return None
