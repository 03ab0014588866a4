"""Tables with a row for each edge or each point."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.graphs.data import UNUSED_NOTE, Datum, gathered
from sweep.graphs.graph import euclidean_distances, every_pair
from sweep.graphs.readers import headers
from sweep.graphs.readers.cells import Row, RowBlock, looks_numeric, to_numpy
from sweep.graphs.readers.geography import great_circle_km
from sweep.graphs.readers.headers import ENDS, GLOBE, PLANE, Roles, folded
from sweep.graphs.readers.options import as_columns, as_option
from sweep.graphs.readers.pairs import Conflict, PairList, Pairs
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.sizes import MAX_MATRIX_NODES, MAX_NODES, check_matrix_size
from sweep.types import Floats, Integers, Mask


class _Records:
    """A table with a role for each column. `without_header` names the columns if the file does not."""

    def __init__(self, source: Source, kind: str, without_header: tuple[str, ...]) -> None:
        self.source = source
        self.unreadable: dict[int, str] = {}  # by place, why a further column holds no numbers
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

    def blocks(self) -> Iterator[RowBlock]:
        """Yield the rows below the header. One that is too long, or repeats the header, is refused."""
        header, width, is_empty = self.header.row if self.header else None, len(self.roles.names), True
        if unused := self.roles.unused():
            self.source.note("columns" + UNUSED_NOTE + ", ".join(unused))
        for block in self.source.blocks(header.line if header else 0):
            if (is_too_long := block.widths > width).any():
                row = block.row(int(is_too_long.argmax()))
                raise row.error(f"the row has {len(row.cells)} entries, but there are {width} columns")
            if header:
                for k in np.flatnonzero(to_numpy(pc.equal(block.column(width - 1), header.cells[-1]))):
                    if (row := block.row(int(k))).cells == header.cells:
                        raise row.error("the header is repeated")
            is_empty = False
            yield block
        if is_empty:
            raise InputError("has no rows of data")

    def cells(self, block: RowBlock, role: str) -> pa.Array:
        return block.column(self.roles.places[role])

    def numbers(self, block: RowBlock, role: str, *, negative: bool = False, absent: bool = False) -> Floats:
        cells = self.cells(block, role)
        is_weight = role == "weight" and not self.source.holds_demands
        return self.source.numbers.many(
            cells, block.lines.__getitem__, negative=negative, absent=absent, signed=is_weight
        )

    def further_numbers(self, block: RowBlock) -> dict[int, Floats]:
        """Return, by place, the numbers in the named columns that have no role."""
        columns = {}
        for place, name in enumerate(self.roles.names if self.header else ()):
            if name and place not in (*self.roles.places.values(), *self.unreadable):
                try:
                    columns[place] = self.source.numbers.many(
                        block.column(place), block.lines.__getitem__, negative=True
                    )
                except InputError as error:
                    self.unreadable.setdefault(place, str(error))
        return columns

    def data(self, columns: dict[int, Floats], ends: Integers | None = None) -> dict[str, Datum]:
        """Return the further columns, and that of the weights, as data for plug-ins."""
        data = {place: Datum(values, ends) for place, values in columns.items()}
        data |= {place: Datum(problem=problem) for place, problem in self.unreadable.items()}
        if self.header and "weight" in self.roles.places:
            data[self.roles.places["weight"]] = Datum(is_weight=True)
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
                if is_name and (first in known or first.lstrip("#%") not in known):
                    doubtful.append(first)
        if doubtful:
            raise InputError(
                f"rows that start with {doubtful[0]!r} may be commented out, or that may be a node. "
                f"Say {as_option('comments', 'data', 'skip')}"
            )


def _ask_for(roles: Roles, wanted: tuple[str, ...], more: str = "") -> InputError:
    candidates = sorted(roles.unused(), key=lambda name: name.lower() in ("id", "name"))
    example = dict(zip(wanted, [*candidates, *["NAME"] * len(wanted)], strict=False))
    return InputError(
        f"it is not clear which column is the {' and the '.join(wanted)}. Its columns are {roles.listed()}. "
        f"Choose, as in {as_columns(**example)}{more}"
    )


def _check_guessed_ends(records: _Records) -> None:
    """Refuse ends that were guessed by heading and hold numbers, if two other columns share names."""
    roles, source = records.roles, records.source
    header_line = records.header.row.line if records.header else 0
    rows = source.first_block[source.first_block.lines > header_line][:1000]
    if not len(rows):
        return
    values = [set(rows.column(k).to_pylist()) - {""} for k in range(len(roles.names))]
    guessed = [roles.places[end] for end in ENDS]
    if not all(looks_numeric(cell) for k in guessed for cell in values[k]):
        return
    free = [
        k
        for k in range(len(values))
        if k not in roles.places.values() and not any(map(looks_numeric, values[k]))
    ]
    rivals = [pair for pair in itertools.combinations(free, 2) if len(values[pair[0]] & values[pair[1]]) > 1]
    # Numbered nodes may well have their names beside them, and then both pairs give one graph.
    for pair in rivals:
        numbers, names = (
            [cell for k in ends for cell in rows.column(k).to_pylist()] for ends in (guessed, pair)
        )
        if len(set(zip(numbers, names, strict=True))) > len(set(numbers)):
            ways = (
                as_columns(**{end: roles.names[k] for end, k in zip(ENDS, ends, strict=True)})
                for ends in (pair, guessed)
            )
            raise InputError(f"two pairs of columns could be the ends of an edge. Say {' or '.join(ways)}")


def _edge_roles(records: _Records) -> None:
    """Find the columns of the ends, the weight and the demand, or ask for those that are not clear."""
    source, roles = records.source, records.roles
    reading, holds_demands = source.reading, source.holds_demands
    for end in ENDS:
        roles.take_chosen(end, reading.column(end), may_lack=holds_demands or source.has_demands_beside)
        roles.take_chosen(end, reading.column(f"demand_{end}") if holds_demands else None)
    if not holds_demands:
        roles.take_chosen("weight", reading.column("weight"))
    if holds_demands or not source.has_demands_beside:
        roles.take_chosen("demand", reading.column("demand"))
    needs_weight = not holds_demands and not reading.weights
    roles.take_spelled(*ENDS, "demand")
    if needs_weight:
        roles.take_spelled("weight")
    are_ends_stated = roles.has(ENDS)
    roles.take_hinted(*ENDS)
    if holds_demands:
        roles.take_hinted("demand")
    elif needs_weight:
        roles.take_hinted("weight")
    if roles.has(ENDS) and not are_ends_stated:
        _check_guessed_ends(records)
    roles.take_numbered_ends()
    value = "demand" if holds_demands else "weight"
    is_weight = [k for k, name in enumerate(roles.names) if name.strip().lower() == "weight"]
    if holds_demands and is_weight and "demand" not in roles.places:
        roles.places["weight"] = is_weight[0]
    has_value = bool(roles.places.keys() & {value, "weight"}) or (
        not holds_demands and reading.weights == "unit"
    )
    if has_value and not roles.places.keys() & set(ENDS) and len(ends := roles.unused()) == 2:
        roles.places |= dict(zip(ENDS, map(roles.names.index, ends), strict=True))
        source.note(f"the ends of an edge are the columns {ends[0]!r} and {ends[1]!r}")
    wanted = tuple(f"demand_{end}" if holds_demands else end for end in ENDS if end not in roles.places)
    if not has_value:
        unit = f"; or give every edge the weight 1 with {as_option('weights', 'unit')}"
        raise _ask_for(roles, (*wanted, value), "" if holds_demands else unit)
    if wanted:
        raise _ask_for(roles, wanted)


class _Nodes:
    """An edge list's nodes, numbered in the order of their first mention."""

    def __init__(self) -> None:
        self.index: dict[str, int] = {}
        self._spellings: dict[str, str] = {}

    def _add(self, name: str, row: Row) -> None:
        headers.check_name(name, row.line)
        if (other := self._spellings.setdefault(folded(name), name)) != name:
            raise row.error(f"{name!r} and {other!r} look like one node; spell them alike, or less alike")
        if len(self.index) == MAX_NODES:
            raise row.error(f"there are more than {MAX_NODES:,} nodes, which is the limit")
        self.index[name] = len(self.index)

    def ends(self, records: _Records, block: RowBlock) -> Integers:
        """Return the sources and the targets of a block's edges, as two rows of node numbers."""
        coded = pc.dictionary_encode(pa.concat_arrays([records.cells(block, end) for end in ENDS]))
        if len(coded.dictionary) > MAX_NODES + 1:
            raise InputError(f"has more than {MAX_NODES:,} nodes, which is the limit")
        codes, names = to_numpy(coded.indices).reshape(2, -1), coded.dictionary.to_pylist()
        new = [code for code, name in enumerate(names) if name not in self.index]
        mentions = np.full(len(names), codes.size)
        if new:
            np.minimum.at(mentions, codes.T.ravel(), np.arange(codes.size))
        for code in sorted(new, key=mentions.__getitem__):
            self._add(names[code], Row(int(block.lines[mentions[code] // 2]), []))
        return np.array([self.index[name] for name in names], np.int32)[codes]


def _without_total(records: _Records, block: RowBlock) -> RowBlock:
    first, second = (records.cells(block[-1:], end)[0].as_py() for end in ENDS)
    is_summary = (headers.is_total(first) and not second) or (headers.is_total(second) and not first)
    if is_summary and headers.drops_total(records.source, block.row(-1), first or second, adds_up=True):
        return block[:-1]
    return block


def _without_units(records: _Records, block: RowBlock) -> RowBlock:
    """Drop a row right below the header that has no nodes and no numbers, as one of units has."""
    if not (len(block) and records.header and block.lines[0] == records.header.row.line + 1):
        return block
    row = block.row(0)
    if any(map(looks_numeric, row.cells)) or any(records.cells(block[:1], end)[0].as_py() for end in ENDS):
        return block
    records.source.note(f"line {row.line} was skipped as a row of units")
    return block[1:]


def _add_pairs(records: _Records, block: RowBlock, ends: Integers, pairs: Pairs) -> None:
    """Add a block's edges and demands. A row with a demand and no weight is a pair without an edge."""
    source, places = records.source, records.roles.places

    def is_filled(role: str) -> Mask:
        return to_numpy(pc.binary_length(records.cells(block, role))) > 0

    def add(listed: PairList, role: str, rows: Mask) -> None:
        u, v = ends if rows.all() else ends[:, rows]
        listed.extend(u, v, records.numbers(block[rows], role, absent=role == "weight"), block.lines[rows])

    has_demand = is_filled("demand") if "demand" in places else np.zeros(len(block), bool)
    if "weight" in places:
        if not (is_edge := is_filled("weight") | ~has_demand).all():
            source.note("rows with a demand and no weight are pairs without an edge")
        add(pairs.edges, "weight", is_edge)
    elif not source.holds_demands:
        pairs.edges.extend(ends[0], ends[1], np.ones(len(block)), block.lines)
    if "demand" in places:
        add(pairs.demands, "demand", has_demand | source.holds_demands)


def _as_demands(pairs: Pairs, names: list[str], renumbered: Integers) -> Parsed:
    """Return a file of demands whose column is called "weight". Two values for a pair are its directions."""
    if not pairs.reading.both_directions:
        with suppress(Conflict):
            return pairs.parsed(len(names), names, renumbered=renumbered)
    pairs.edges, pairs.demands = pairs.demands, pairs.edges
    return pairs.parsed(len(names), names, renumbered=renumbered)


def edge_list(source: Source) -> Parsed:
    """Read a table of edges or demands. Numbered nodes are sorted, and others stay as first mentioned."""
    width = min(4, max(2, len(source.head[0].cells)))
    columns = (
        (*ENDS, "demand") if source.holds_demands and width == 3 else (*ENDS, "weight", "demand")[:width]
    )
    records, nodes = _Records(source, "edges", columns), _Nodes()
    _edge_roles(records)
    has_weights, pairs = "weight" in records.roles.places, Pairs(source.reading, directed=True, is_table=True)
    further: list[tuple[Integers, dict[int, Floats]]] = []
    for block in records.blocks():
        if not len(block := _without_units(records, _without_total(records, block))):
            continue
        ends = nodes.ends(records, block)
        if not source.holds_demands and (numbers := records.further_numbers(block)):
            further.append((ends, numbers))
        _add_pairs(records, block, ends, pairs)
    if not has_weights and not source.holds_demands:
        source.note("every edge has the weight 1")
    mentioned = list(nodes.index)
    records.check_hashes(mentioned)
    is_numbered = all(name.isascii() and name.isdigit() and len(name) < 10 for name in mentioned)
    names = sorted(mentioned, key=int) if is_numbered else mentioned
    position = {name: k for k, name in enumerate(names)}
    renumbered = np.array([position[name] for name in mentioned], np.int32)
    readable = further[-1][1] if further else {}  # a column that fails in one block is in no later one
    data = records.data(
        {place: np.concatenate([numbers[place] for _, numbers in further]) for place in readable},
        renumbered[np.hstack([ends for ends, _ in further])] if further else None,
    )
    if source.holds_demands and has_weights:
        parsed = _as_demands(pairs, names, renumbered)
    else:
        parsed = pairs.parsed(len(names), names, renumbered=renumbered)
    return replace(parsed, has_order=is_numbered, data=data)


def _axes(source: Source, roles: Roles) -> tuple[str, ...]:
    """Find the columns of the coordinates, and return their roles."""
    for role in ("name", *PLANE, "z", *GLOBE):
        roles.take_chosen(role, source.reading.column(role))
    chosen = [pair for pair in (PLANE, GLOBE) if roles.places.keys() & set(pair)]
    roles.take_spelled("name", *(axis for pair in chosen or (PLANE, GLOBE) for axis in pair))
    if not roles.has(PLANE) and not roles.has(GLOBE):
        roles.take_hinted(*(axis for pair in chosen or (PLANE, GLOBE) for axis in pair))
    if roles.has(PLANE) and roles.has(GLOBE):
        ways = [
            as_columns(**{axis: roles.names[roles.places[axis]] for axis in pair}) for pair in (PLANE, GLOBE)
        ]
        raise InputError(f"it has two pairs of coordinates. Say {ways[0]} or {ways[1]}")
    if roles.has(GLOBE):
        return GLOBE
    if not roles.has(PLANE):
        raise _ask_for(roles, tuple(axis for axis in PLANE if axis not in roles.places))
    roles.take_spelled("z")
    return (*PLANE, "z") if "z" in roles.places else PLANE


def _may_be_degrees(points: Floats) -> bool:
    smaller, larger = np.sort(np.abs(points).max(axis=0))[-2:]
    return bool(smaller <= 90 and larger <= 360)


def coordinates(source: Source) -> Parsed:
    records = _Records(source, "coordinates", ("name", *PLANE) if len(source.head[0].cells) > 2 else PLANE)
    axes = _axes(source, records.roles)
    rows: list[Row] = []
    for block in records.blocks():
        if len(rows) + len(block) > MAX_MATRIX_NODES + 1:
            raise InputError(
                f"has more than {MAX_MATRIX_NODES} points, and that many nodes are the limit of a complete "
                "graph. Give a larger graph as a list of its edges"
            )
        rows += block.rows()
    table, names = RowBlock.of_rows(rows), None
    last = records.cells(table, "name")[-1].as_py() if "name" in records.roles.places else rows[-1].cells[0]
    if headers.is_total(last) and headers.drops_total(source, rows[-1], last):
        table = table[:-1]
    check_matrix_size(len(table))
    if "name" in records.roles.places:
        names = headers.unique_names(
            list(zip(table.lines.tolist(), records.cells(table, "name").to_pylist(), strict=True))
        )
    records.check_hashes(names or [])
    points = np.column_stack([records.numbers(table, axis, negative=True) for axis in axes])
    data = records.data(records.further_numbers(table))
    if axes == GLOBE:
        return Parsed(
            great_circle_km(points, *every_pair(len(points))),
            names=names,
            positions=points,
            notes=("weights are great-circle km",),
            data=data,
        )
    notes = ("weights are Euclidean distances in x, y and z",) if len(axes) > 2 else ()
    if not records.header and not source.reading.columns and _may_be_degrees(points):
        first, second = (str(records.roles.places[axis] + 1) for axis in PLANE)
        if np.abs(points[:, 0]).max() > 90:
            first, second = second, first
        notes = (
            "its numbers were taken for points in a plane. If they are degrees of latitude and longitude, "
            f"say which is which, as in {as_columns(latitude=first, longitude=second)}",
        )
    return Parsed(euclidean_distances(points), names=names, positions=points[:, :2], notes=notes, data=data)


def detect_without_header(source: Source) -> str | None:
    """Return the format of three columns without a header, if they can mean only one thing."""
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
