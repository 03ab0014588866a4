"""Tables with a row for each edge or each point."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.graphs.data import Datum, gathered
from sweep.graphs.graph import MAX_NODES, check_size, euclidean_distances
from sweep.graphs.readers import headers
from sweep.graphs.readers.cells import Block, Row, flags, looks_numeric
from sweep.graphs.readers.geography import great_circle_km
from sweep.graphs.readers.headers import ENDS, GLOBE, PLANE, Roles, folded
from sweep.graphs.readers.options import columns_way, way
from sweep.graphs.readers.pairs import Conflict, Pairs
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source


class _Records:
    def __init__(self, source: Source, kind: str, without_header: tuple[str, ...]) -> None:
        self.source = source
        self.unreadable: dict[int, str] = {}
        self.header = header = (
            headers.find_header(source, [kind], by_hints=False)
            or headers.find_header(source, [kind], by_hints=True)
            or headers.text_header(source, kind)
        )
        if header:
            source.note_titles(header.titles)
        elif source.reading.columns:
            without_header += tuple(map(str, range(len(without_header) + 1, len(source.head[0].cells) + 1)))
        else:
            source.note(f"it has no header, so its columns were taken for: {', '.join(without_header)}")
        self.roles = Roles(header.row.cells if header else without_header, source.reading, source.note)

    def blocks(self) -> Iterator[Block]:
        header, width, is_empty = self.header and self.header.row, len(self.roles.names), True
        if unused := self.roles.unused():
            self.source.note(
                "columns that were not used, unless a plug-in asks for them: " + ", ".join(unused)
            )
        for block in self.source.blocks(header.line if header else 0):
            for k in np.flatnonzero(block.widths > width)[:1]:
                raise block.row(k).error(
                    f"the row has {block.widths[k]} entries, but there are {width} columns"
                )
            for k in (
                np.flatnonzero(flags(pc.equal(block.column(width - 1), header.cells[-1]))) if header else ()
            ):
                if header and block.row(k).cells == header.cells:
                    raise block.row(k).error("the header is repeated")
            is_empty = False
            yield block
        if is_empty:
            raise InputError("has no rows of data")

    def cells(self, block: Block, role: str) -> Any:
        return block.column(self.roles.found[role])

    def numbers(self, block: Block, role: str, **allowed: bool) -> Any:
        return self.source.numbers.many(self.cells(block, role), block.lines.__getitem__, **allowed)

    def further_numbers(self, block: Block) -> dict[int, Any]:
        """By place, for the named columns that have no role."""
        found = {}
        for place, name in enumerate(self.roles.names if self.header else ()):
            if name and place not in (*self.roles.found.values(), *self.unreadable):
                try:
                    found[place] = self.source.numbers.many(
                        block.column(place), block.lines.__getitem__, negative=True
                    )
                except InputError as error:
                    self.unreadable.setdefault(place, str(error))
        return found

    def data(self, columns: dict[int, Any], ends: Any = None) -> dict[str, Datum]:
        data = {place: Datum(values, ends) for place, values in columns.items()}
        data |= {place: Datum(problem=problem) for place, problem in self.unreadable.items()}
        if self.header and "weight" in self.roles.found:
            data[self.roles.found["weight"]] = Datum(is_weight=True)
        return gathered((self.roles.names[place], datum) for place, datum in data.items())

    def check_hashes(self, names: list[str]) -> None:
        """Refuse rows that start with #x or %x, if they may be commented out or be about such a node."""
        if self.source.reading.comments:
            return
        known, width = set(names), len(self.source.head[-1].cells)
        doubtful = [name for name in names if name.startswith(("#", "%")) and name.lstrip("#%") in known]
        for row in self.source.comments.values():
            first = row.cells[0]
            if len(row.cells) == width and looks_numeric(row.cells[-1]):
                self.source.note(f"line {row.line} looks like data, and was skipped as a comment")
                is_name = first.strip("#%") and " " not in first
                doubtful += [first] if is_name and (first in known or first.lstrip("#%") not in known) else []
        if doubtful:
            raise InputError(
                f"rows that start with {doubtful[0]!r} may be commented out, or that may be a node. "
                f"Say {way('comments', 'data', 'skip')}"
            )


def _ask_for(roles: Roles, wanted: tuple[str, ...], more: str = "") -> InputError:
    candidates = sorted(roles.unused(), key=lambda name: name.lower() in ("id", "name"))
    example = dict(zip(wanted, [*candidates, *["NAME"] * len(wanted)], strict=False))
    return InputError(
        f"it is not clear which column is the {' and the '.join(wanted)}. Its columns are {roles.listed()}. "
        f"Choose, as in {columns_way(**example)}{more}"
    )


def _check_guessed_ends(records: _Records) -> None:
    """Refuse ends that were guessed by heading and hold numbers, if two other columns share names."""
    roles, source = records.roles, records.source
    rows = source.first_block[source.first_block.lines > (records.header.row.line if records.header else 0)][
        :1000
    ]
    if not len(rows):
        return
    values = [set(rows.column(k).to_pylist()) - {""} for k in range(len(roles.names))]
    guessed = [roles.found[end] for end in ENDS]
    free = [
        k
        for k in range(len(values))
        if k not in roles.found.values() and not any(map(looks_numeric, values[k]))
    ]
    rivals = [pair for pair in itertools.combinations(free, 2) if len(values[pair[0]] & values[pair[1]]) > 1]
    # Numbered nodes may well have their names beside them, and then both pairs give one graph.
    for pair in rivals if all(looks_numeric(cell) for k in guessed for cell in values[k]) else ():
        numbers, names = (
            [cell for k in ends for cell in rows.column(k).to_pylist()] for ends in (guessed, pair)
        )
        if len(set(zip(numbers, names, strict=True))) > len(set(numbers)):
            ways = (
                columns_way(**{e: roles.names[k] for e, k in zip(ENDS, ends, strict=True)})
                for ends in (pair, guessed)
            )
            raise InputError(f"two pairs of columns could be the ends of an edge. Say {' or '.join(ways)}")


def _edge_roles(records: _Records) -> None:
    source, roles = records.source, records.roles
    reading, is_second = source.reading, source.holds_demands
    for end in ENDS:
        roles.take_chosen(end, reading.column(end), may_lack=is_second or source.has_demands_beside)
        roles.take_chosen(end, reading.column(f"demand_{end}") if is_second else None)
    if not is_second:
        roles.take_chosen("weight", reading.column("weight"))
    if is_second or not source.has_demands_beside:
        roles.take_chosen("demand", reading.column("demand"))
    roles.take_spelled(*ENDS, "demand", *["weight"] * (not is_second and not reading.weights))
    are_ends_stated = roles.has(ENDS)
    roles.take_hinted(*ENDS, *["demand"] if is_second else ["weight"] * (not reading.weights))
    if roles.has(ENDS) and not are_ends_stated:
        _check_guessed_ends(records)
    roles.take_numbered_ends()
    value = "demand" if is_second else "weight"
    is_weight = [k for k, name in enumerate(roles.names) if name.strip().lower() == "weight"]
    if is_second and is_weight and "demand" not in roles.found:
        roles.found["weight"] = is_weight[0]
    has_value = bool(roles.found.keys() & {value, "weight"}) or (not is_second and reading.weights == "unit")
    if has_value and not roles.found.keys() & set(ENDS) and len(ends := roles.unused()) == 2:
        roles.found |= dict(zip(ENDS, map(roles.names.index, ends), strict=True))
        source.note(f"the ends of an edge are the columns {ends[0]!r} and {ends[1]!r}")
    wanted = tuple(f"demand_{end}" if is_second else end for end in ENDS if end not in roles.found)
    if wanted or not has_value:
        more = (
            ""
            if has_value or is_second
            else f"; or give every edge the weight 1 with {way('weights', 'unit')}"
        )
        raise _ask_for(roles, wanted + (value,) * (not has_value), more)


class _Nodes:
    """Numbered in the order of their first mention."""

    def __init__(self) -> None:
        self.index: dict[str, int] = {}
        self._spellings: dict[str, str] = {}

    def _add(self, name: str, row: Row) -> None:
        headers.check_name(name, row.line)
        if (other := self._spellings.setdefault(folded(name), name)) != name:
            raise row.error(f"{name!r} and {other!r} look like one node; spell them alike, or less alike")
        if len(self.index) == MAX_NODES:
            raise row.error(f"there are more than {MAX_NODES} nodes, which is the limit")
        self.index[name] = len(self.index)

    def ends(self, records: _Records, block: Block) -> Any:
        coded = pc.dictionary_encode(pa.concat_arrays([records.cells(block, end) for end in ENDS]))
        if len(coded.dictionary) > MAX_NODES + 1:
            raise InputError(f"has more than {MAX_NODES} nodes, which is the limit")
        codes, names = flags(coded.indices).reshape(2, -1), coded.dictionary.to_pylist()
        new = [code for code, name in enumerate(names) if name not in self.index]
        mentions = np.full(len(names), codes.size)
        if new:
            np.minimum.at(mentions, codes.T.ravel(), np.arange(codes.size))
        for code in sorted(new, key=mentions.__getitem__):
            self._add(names[code], Row(int(block.lines[mentions[code] // 2]), []))
        return np.array([self.index[name] for name in names], np.int16)[codes]


def _without_total(records: _Records, block: Block) -> Block:
    first, second = (records.cells(block[-1:], end)[0].as_py() for end in ENDS)
    is_summary = (headers.is_total(first) and not second) or (headers.is_total(second) and not first)
    if is_summary and headers.drops_total(records.source, block.row(-1), first or second, adds_up=True):
        return block[:-1]
    return block


def _some(ends: Any, rows: Any) -> Any:
    return ends if rows.all() else ends[:, rows]


def edge_list(source: Source) -> Parsed:
    """A row with a demand and no weight is a demand between nodes that have no edge."""
    width = min(4, max(2, len(source.head[0].cells)))
    columns = (
        (*ENDS, "demand") if source.holds_demands and width == 3 else (*ENDS, "weight", "demand")[:width]
    )
    records, nodes = _Records(source, "edges", columns), _Nodes()
    _edge_roles(records)
    found, pairs = records.roles.found, Pairs(source.reading, directed=True, is_table=True)
    further: list[tuple[Any, dict[int, Any]]] = []
    for block in records.blocks():
        if not len(block := _without_total(records, block)):
            continue
        ends = nodes.ends(records, block)
        if not source.holds_demands and (numbers := records.further_numbers(block)):
            further.append((ends, numbers))
        is_filled = {
            role: flags(pc.binary_length(records.cells(block, role))) > 0
            for role in found.keys() & {"weight", "demand"}
        }
        has_demand = is_filled.get("demand", np.zeros(len(block), bool))
        if "weight" in found:
            if not (rows := is_filled["weight"] | ~has_demand).all():
                source.note("rows with a demand and no weight are pairs without an edge")
            pairs.edges.extend(
                *_some(ends, rows), records.numbers(block[rows], "weight", absent=True), block.lines[rows]
            )
        elif not source.holds_demands:
            pairs.edges.extend(*ends, np.ones(len(block)), block.lines)
        if "demand" in found:
            rows = has_demand | source.holds_demands
            pairs.demands.extend(
                *_some(ends, rows), records.numbers(block[rows], "demand"), block.lines[rows]
            )
    if "weight" not in found and not source.holds_demands:
        source.note("every edge has the weight 1")
    names = list(nodes.index)
    records.check_hashes(names)
    is_numbered = all(name.isascii() and name.isdigit() and len(name) < 10 for name in names)
    ordered = sorted(names, key=int) if is_numbered else names
    position = {name: k for k, name in enumerate(ordered)}
    details: dict[str, Any] = {
        "renumbered": np.array([position[name] for name in names], np.int32),
        "has_order": is_numbered,
    }
    places = further[-1][1] if further else {}
    details["data"] = records.data(
        {place: np.concatenate([numbers[place] for _, numbers in further]) for place in places},
        details["renumbered"][np.hstack([ends for ends, _ in further])] if further else None,
    )
    if source.holds_demands and "weight" in found:
        try:
            if not source.reading.both_directions:
                return pairs.parsed(len(names), ordered, **details)
        except Conflict:
            pass  # so these are the demands of the two directions
        pairs.edges, pairs.demands = pairs.demands, pairs.edges
    return pairs.parsed(len(names), ordered, **details)


def _axes(source: Source, roles: Roles) -> tuple[str, ...]:
    for role in ("name", *PLANE, "z", *GLOBE):
        roles.take_chosen(role, source.reading.column(role))
    chosen = [pair for pair in (PLANE, GLOBE) if roles.found.keys() & set(pair)]
    roles.take_spelled("name", *(axis for pair in chosen or (PLANE, GLOBE) for axis in pair))
    if not roles.has(PLANE) and not roles.has(GLOBE):
        roles.take_hinted(*(axis for pair in chosen or (PLANE, GLOBE) for axis in pair))
    if roles.has(PLANE) and roles.has(GLOBE):
        ways = [
            columns_way(**{axis: roles.names[roles.found[axis]] for axis in pair}) for pair in (PLANE, GLOBE)
        ]
        raise InputError(f"it has two pairs of coordinates. Say {ways[0]} or {ways[1]}")
    if roles.has(GLOBE):
        return GLOBE
    if not roles.has(PLANE):
        raise _ask_for(roles, tuple(axis for axis in PLANE if axis not in roles.found))
    roles.take_spelled("z")
    return (*PLANE, "z") if "z" in roles.found else PLANE


def _may_be_degrees(points: Any) -> bool:
    smaller, larger = np.sort(np.abs(points).max(axis=0))[-2:]
    return bool(smaller <= 90 and larger <= 360)


def coordinates(source: Source) -> Parsed:
    records = _Records(source, "coordinates", ("name", *PLANE) if len(source.head[0].cells) > 2 else PLANE)
    axes, rows = _axes(source, records.roles), []  # type: ignore[var-annotated]
    for block in records.blocks():
        if len(rows) + len(block) > MAX_NODES + 1:
            raise InputError(f"has more than {MAX_NODES} points, and that many nodes are the limit")
        rows += block.rows()
    table, names = Block.of_rows(rows), None
    last = records.cells(table, "name")[-1].as_py() if "name" in records.roles.found else rows[-1].cells[0]
    if headers.is_total(last) and headers.drops_total(source, rows[-1], last):
        table = table[:-1]
    check_size(len(table))
    if "name" in records.roles.found:
        names = headers.unique_names(
            list(zip(table.lines.tolist(), records.cells(table, "name").to_pylist(), strict=True))
        )
    records.check_hashes(names or [])
    points = np.column_stack([records.numbers(table, axis, negative=True) for axis in axes])
    data = records.data(records.further_numbers(table))
    if axes == GLOBE:
        return Parsed(
            great_circle_km(points),
            names=names,
            positions=points,
            notes=("weights are great-circle km",),
            data=data,
        )
    notes = ("weights are Euclidean distances in x, y and z",) if len(axes) > 2 else ()
    if not records.header and not source.reading.columns and _may_be_degrees(points):
        first, second = (str(records.roles.found[axis] + 1) for axis in PLANE)
        if np.abs(points[:, 0]).max() > 90:
            first, second = second, first
        notes = (
            "its numbers were taken for points in a plane. If they are degrees of latitude and longitude, "
            f"say which is which, as in {columns_way(latitude=first, longitude=second)}",
        )
    return Parsed(euclidean_distances(points), names=names, positions=points[:, :2], notes=notes, data=data)


def detect_without_header(source: Source) -> str | None:
    """Only where the columns can mean one thing."""
    rows: list[Row] = source.head
    if {len(row.cells) for row in rows} != {3} or not all(looks_numeric(row.cells[2]) for row in rows):
        return None
    firsts, seconds = ([row.cells[k] for row in rows] for k in range(2))
    if not all(map(looks_numeric, seconds)):
        return "edges"
    if not any(map(looks_numeric, firsts)):
        return "coordinates"
    are_whole = all(cell.isdigit() for cell in firsts + seconds)
    # Points have an id each. Edges share theirs, and come back to the same few nodes.
    repeats = len(set(firsts)) < len(firsts) and set(firsts) & set(seconds)
    return (
        "edges" if are_whole and repeats and not any(row.cells[0] == row.cells[1] for row in rows) else None
    )
