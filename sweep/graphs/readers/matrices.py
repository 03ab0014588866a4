"""Square tables, with or without names along the top and down the side."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from sweep.errors import InputError, suggest
from sweep.graphs.graph import Matrix
from sweep.graphs.readers import headers
from sweep.graphs.readers.cells import Row, RowBlock, looks_numeric, to_numpy
from sweep.graphs.readers.headers import TITLE_ROWS, folded, is_total, unique_names
from sweep.graphs.readers.numbers import is_missing
from sweep.graphs.readers.options import as_option
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.sizes import MAX_MATRIX_NODES, check_matrix_size
from sweep.types import Integers

_MARGINS = 2  # for labels and totals
_FEWEST_NUMERIC_LABELS = 4


def title_count(source: Source) -> int:
    """Count the titles above a matrix: rows of text that are not as wide as the table."""
    widest = int(source.first_block.widths.max())
    for k, row in enumerate(source.head[:TITLE_ROWS]):
        if all(looks_numeric(cell) or not cell for cell in row.cells) or len(row.cells) >= max(2, widest - 1):
            return k
        if len(row.cells) == 2 and row.cells[1] == "0":  # a labelled triangle starts so
            return k
    return 0


def _counts_up(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    return any(list(map(folded, cells)) == [str(k + start) for k in range(len(cells))] for start in starts)


def _are_placeholders(cells: list[str]) -> bool:
    """Return whether these are the headings that R, pandas or MATLAB give to columns without names."""
    return _counts_up([re.sub(r"^(V|X|Var|Column ?|col_?)", "", cell) for cell in cells])


def _is_name(cell: str) -> bool:
    return not looks_numeric(cell) and not is_missing(cell)


@dataclass
class _MatrixCells:
    """All rows of a matrix below its titles, with any labels and totals."""

    source: Source
    blocks: list[RowBlock]

    def __post_init__(self) -> None:
        self.top = self.blocks[0].row(0)
        self.firsts: list[str] = [cell for block in self.blocks for cell in block.column(0).to_pylist()]
        self.lines, self.widths, self.slots = (
            np.concatenate([getattr(block, name) for block in self.blocks])
            for name in ("lines", "widths", "slots")
        )

    def row(self, k: int) -> Row:
        line = self.lines[k]
        block = next(block for block in self.blocks if block.lines[-1] >= line)
        return block.row(int(np.searchsorted(block.lines, line)))

    def diagonal(self) -> list[str]:
        cells: list[str] = []
        start = 0
        for block in self.blocks:
            places = start + np.arange(len(block))
            inside = places < block.widths
            of_block = np.full(len(block), "", object)
            of_block[inside] = block.at(inside, places[inside]).to_pylist()
            cells, start = cells + of_block.tolist(), start + len(block)
        return cells

    def values(self, has_top: bool, has_side: bool, width: int, diagonal: Integers) -> Matrix:
        """Return the numbers, with NaN where there is none.

        `diagonal` has each row's column on the diagonal, where a dash or any other text counts as 0.
        """
        values, start = np.full((len(self.firsts) - has_top, width), np.nan), 0
        for block in self.blocks:
            body = block[block.lines > self.top.line] if has_top else block
            cells, row, place = body.flat(has_side)
            if len(on_diagonal := np.flatnonzero(place == diagonal[start + row])):
                unread = np.zeros(len(row), bool)
                unread[on_diagonal] = [
                    not looks_numeric(cell) or cell[0] == "-" for cell in cells.take(on_diagonal).to_pylist()
                ]
                cells = pc.if_else(unread, "0", cells) if unread.any() else cells
            line_of = body.lines[row].__getitem__
            values[start + row, place] = self.source.numbers.many(
                cells, line_of, absent=True, signed=not self.source.holds_demands, keep_missing=True
            )
            start += len(body)
        return values


def _without_units(source: Source, block: RowBlock) -> RowBlock:
    """Drop a second row that has no name and no numbers, as one of units has, if named rows follow."""
    if len(block) < 4 or (row := block.row(1)).cells[0] or any(map(looks_numeric, row.cells)):
        return block
    if not all(map(_is_name, block[2:].column(0).to_pylist())):
        return block
    source.note(f"line {row.line} was skipped as a row of units")
    return block[np.arange(len(block)) != 1]


def _matrix_cells(source: Source) -> _MatrixCells:
    titles = source.head[: title_count(source)]
    source.note_titles(titles)
    blocks: list[RowBlock] = []
    for block in source.blocks(titles[-1].line if titles else 0):
        blocks.append(block)
        if max(sum(map(len, blocks)), block.widths.max()) > MAX_MATRIX_NODES + _MARGINS:
            raise InputError(
                f"the matrix has more than {MAX_MATRIX_NODES} rows or columns, and that many nodes are the "
                "limit. Give a larger graph as a list of its edges"
            )
    if blocks:
        blocks[0] = _without_units(source, blocks[0])
    return _MatrixCells(source, [tidied(source, blocks[0])] if len(blocks) == 1 else blocks)


def tidied(source: Source, block: RowBlock) -> RowBlock:
    """Return the block with its column of names first, and without columns of remarks or of nothing."""
    top, body = block.row(0).cells, block[1:]
    if len(body) and set(map(folded, body.column(len(top)).to_pylist())) <= set(map(folded, top)) - {""}:
        top = [*top, ""]  # the names are on the right, below a blank corner
    if len(body) < 2 or block.widths.max() > len(top) or not any(map(_is_name, top)):
        return block
    wordy = [k for k in range(len(top)) if not any(map(looks_numeric, body[:3].column(k).to_pylist()))]
    columns = {k: cells for k in wordy if not any(map(looks_numeric, cells := body.column(k).to_pylist()))}
    labels = set(map(folded, top)) - {""}
    side = next((k for k, cells in columns.items() if labels >= set(map(folded, cells))), None)
    if side is None:
        return block
    rows = set(map(folded, columns[side]))
    idle = [k for k in columns if k != side and folded(top[k]) not in rows]
    if not idle and not side:
        return block
    if named := [top[k] for k in idle if top[k]]:
        source.note("columns that were not used: " + ", ".join(named))
    order = [side, *(k for k in range(len(top)) if k != side and k not in idle)]
    return RowBlock.of_columns([block.column(k) for k in order], block.lines)


def _check_numeric_labels(table: _MatrixCells) -> None:
    """Refuse a first row and column that may be the nodes' numbers, and are as symmetric as weights."""
    labels, corner = table.top.cells[1:], table.top.cells[0]
    if list(map(folded, labels)) != list(map(folded, table.firsts[1:])) or not all(
        folded(label).isdigit() for label in labels
    ):
        return
    numbers = np.array([int(folded(cell)) for cell in labels], float)
    counts_up = len(numbers) > 1 and (np.diff(numbers) == 1).all()
    if len(numbers) < _FEWEST_NUMERIC_LABELS - (not corner):
        if counts_up:
            table.source.note(
                "its first row and column count up, and were read as weights, "
                f"not {as_option('labels', 'both')}"
            )
        return
    # Points on a line, one apart, also begin so.
    is_a_line = table.row(1).cells[2:] == labels[:-1] and labels[0] == "1"
    if (counts_up and not is_a_line) or (not corner and not counts_up and (np.diff(numbers) > 0).all()):
        raise table.top.error(
            f"{', '.join(labels[:4])}, ... may be labels of the nodes, or weights. Say "
            f"{as_option('labels', 'both', 'none')}"
        )


def _where_labels_are(table: _MatrixCells) -> tuple[bool, bool]:
    """Return whether the matrix has names along the top, and whether it has them down the side."""
    if stated := table.source.reading.labels:
        return stated in ("both", "top"), stated in ("both", "side")
    top, side, corner = table.top.cells, table.firsts[1:], table.top.cells[0]
    widest = int(table.widths[1:].max(initial=0))
    if all(map(_is_name, table.firsts)) and all(looks_numeric(cell) or is_missing(cell) for cell in top[1:]):
        is_corner = sorted(map(folded, top[1:])) == sorted(map(folded, side)) or (
            _counts_up(top[1:]) and len(top) == len(side) + 1
        )
        return is_corner, True
    if side and all(map(_is_name, side)):
        return True, True
    if side and all(map(looks_numeric, [*top[1:], *side])) and top[1:] == side and not _counts_up(side):
        if _is_name(corner) and (re.search(r"\d|^#", corner) or not all(map(str.isdigit, side))):
            raise table.top.error(
                f"{corner[:40]!r} is not a number. "
                f"If it heads the nodes' names, say {as_option('labels', 'both')}"
            )
        if _is_name(corner) or (not corner and not all(map(is_missing, table.diagonal()))):
            table.source.note(
                f"its first row and column were read as names; otherwise say {as_option('labels', 'none')}"
            )
    if any(map(_is_name, top)):
        has_corner = not corner or len(top) > len(side)
        return True, has_corner or widest > len(top)
    if not corner and not all(is_missing(cell) for cell in table.diagonal()) and all(side):
        return True, True
    if _counts_up(top) and len(top) == len(side):
        return True, widest > len(top)
    if _counts_up(table.firsts) and widest == len(table.firsts) + 1:
        return False, True
    _check_numeric_labels(table)
    return False, False


def _ends_in_total(source: Source, row: Row, labels: list[str] | None, values: Matrix) -> bool:
    """Return whether the last row of `values` is a total, and is to be dropped."""
    sums = np.nansum(np.where(np.isinf(values[:-1]), 0, values[:-1]), axis=0)
    known = ~np.isnan(values[-1])
    adds_up = (
        len(values) > 2 and known.sum() > 2 and bool(np.allclose(sums[known], values[-1, known], rtol=1e-3))
    )
    if labels:
        is_named = is_total(labels[-1]) or (not labels[-1] and adds_up)
        return is_named and headers.drops_total(source, row, labels[-1] or "the last", adds_up=adds_up)
    return adds_up and values[-1, -1] > 0 and headers.drops_total(source, row, "the last row and column")


def _mirrored(values: Matrix) -> Matrix:
    """Return the matrix with a blank triangle filled from the other, or else the same object."""
    blank = np.isnan(values)
    below = np.tri(len(values), k=-1, dtype=bool)
    for side in (below, below.T):
        if blank[side].all() and not blank[side.T].all():
            return np.where(side, values.T, values)
    return values


def _check_lengths(table: _MatrixCells, has_top: bool, has_side: bool, width: int) -> None:
    """Refuse a row that is too long or too short. Rows may stop at the diagonal if all do."""
    widths, slots = table.widths[has_top:] - has_side, table.slots[has_top:] - has_side
    is_triangle = (widths <= np.arange(len(widths)) + 1).all()
    slots[-1:] += 1  # the last row may leave out its diagonal
    if (is_faulty := (widths > width) | ((slots < width) & ~is_triangle)).any():
        k = is_faulty.argmax()
        problem = "an entry or a row is missing" if widths[k] < width else "a row is missing or too long"
        raise Row(int(table.lines[has_top + k]), []).error(
            f"{problem}: the row has {widths[k]} entries, and the matrix has {width} columns. "
            f"If it has names that are numbers, say where, as in {as_option('labels', 'both')}"
        )


def _top_labels(table: _MatrixCells, has_side: bool) -> list[str]:
    top = table.top.cells
    has_corner = has_side and (not top[0] or len(top) >= table.widths[1:].max(initial=0))
    has_corner &= sorted(map(folded, top)) != sorted(map(folded, table.firsts[1:]))
    return top[int(has_corner) :]


def _as_triangle(table: _MatrixCells) -> Matrix | None:
    """Return the matrix of bare rows that grow or shrink by one entry, with or without the diagonal."""
    count, widths = len(table.widths), table.widths.tolist()
    is_lower = widths == list(range(1, count + 1))
    if (
        count < 3
        or not (is_lower or widths == list(range(count, 0, -1)))
        or (table.slots != table.widths).any()
    ):
        return None
    rows = table.values(False, False, count, np.full(count, -1))
    entries = rows[np.arange(count) < table.widths[:, None]]
    n = count + bool((np.diagonal(rows) if is_lower else rows[:, 0]).any())
    values = np.zeros((n, n))
    values[np.tril_indices(n, count - n) if is_lower else np.triu_indices(n, n - count)] = entries
    table.source.note(f"it holds one triangle of a matrix of {n} nodes")
    return values


def _aligned(
    table: _MatrixCells, values: Matrix, top: list[str], side: list[str]
) -> tuple[Matrix, list[str], Integers]:
    """Return the values with rows and columns in one order, their names, and each one's row in the table.

    Only demands may have other nodes down the side than along the top.
    """
    rows, columns = list(map(folded, side)), list(map(folded, top))
    only_counted = len(rows) == len(columns) and _are_placeholders(top) and sorted(rows) != sorted(columns)
    if rows == columns or only_counted:
        return values, side, np.arange(len(rows))
    if sorted(rows) == sorted(columns):
        order = np.array([rows.index(label) for label in columns])
        return values[order], [side[k] for k in order], order
    if len(rows) == len(columns) and _counts_up(side) and not any(map(looks_numeric, top)):
        return values, top, np.arange(len(rows))
    if not table.source.holds_demands:
        for line, name in zip(table.lines[1:].tolist(), side, strict=False):
            if folded(name) not in columns:
                raise Row(line, []).error(
                    f"the row is named {name!r}, but no column is; {suggest(name, top)}"
                )
        raise table.top.error(f"a row is missing: there are {len(top)} columns and {len(side)} rows")
    names = dict(zip(columns, top, strict=True)) | dict(zip(rows, side, strict=True))
    place = {label: k for k, label in enumerate(names)}
    whole, origin = np.zeros((len(names), len(names))), np.zeros(len(names), int)
    whole[np.ix_([place[label] for label in rows], [place[label] for label in columns])] = values
    origin[[place[label] for label in rows]] = np.arange(len(rows))
    return whole, list(names.values()), origin


def matrix(source: Source) -> Parsed:
    """Read a matrix: find its labels, read its numbers, drop its totals, and match rows to columns."""
    table = _matrix_cells(source)
    has_top, has_side = map(bool, _where_labels_are(table))
    if not has_top and not has_side and (triangle := _as_triangle(table)) is not None:
        rows = np.minimum(np.arange(len(triangle)), len(table.lines) - 1)
        return _parsed(table, triangle, None, rows, has_side=False)
    top = _top_labels(table, has_side) if has_top else None
    side = table.firsts[has_top:] if has_side else None
    height = len(table.firsts) - has_top
    has_total_row = bool(side and is_total(side[-1]) and table.widths[0] < height + 1)
    width = len(top) if top else height - has_total_row
    _check_lengths(table, has_top, has_side, width)
    column_of = {folded(label): k for k, label in enumerate(top or ())}
    by_label = top is not None and side is not None and bool(column_of.keys() & set(map(folded, side)))
    diagonal = (
        np.array([column_of.get(folded(name), -1) for name in side])
        if by_label and side
        else np.arange(height)
    )
    values = table.values(has_top, has_side, width, diagonal)
    if not values.size:
        raise table.top.error("there are no numbers below this row")
    same_shape = height == width
    drop_row = _ends_in_total(source, table.row(-1), side or (top if same_shape else None), values)
    drop_column = _ends_in_total(source, table.top, top, values.T) if top else drop_row and same_shape
    values = values[: height - drop_row, : width - drop_column]
    top, side = top and top[: width - drop_column], side and side[: height - drop_row]
    top = top and unique_names([(table.top.line, name) for name in top])
    side = side and unique_names(list(zip(table.lines[has_top:].tolist(), side, strict=False)))
    names = side or top
    origin: Integers = np.arange(len(values))
    if top and side:
        values, names, origin = _aligned(table, values, top, side)
    if values.shape[0] != values.shape[1]:
        raise table.top.error(f"a row is missing or too many: there are {width} columns and {height} rows")
    return _parsed(table, values, names, origin + has_top, has_side=has_side)


def _parsed(
    table: _MatrixCells, values: Matrix, names: list[str] | None, origin: Integers, *, has_side: bool
) -> Parsed:
    """Settle a matrix's diagonal, its blank entries and its names. `origin` is each row's in the table."""
    source = table.source
    check_matrix_size(len(values))
    np.fill_diagonal(values, np.nan_to_num(np.diagonal(values), posinf=0))
    if np.diagonal(values).any() and not source.holds_demands:
        source.note("the diagonal is not zero, and was not used")
    is_half = (whole := _mirrored(values)) is not values
    if (blank := np.isnan(whole)).any():
        u, v = np.argwhere(
            np.isnan(values) & blank & ((not is_half) | np.isfinite(values).any(axis=1, keepdims=True))
        )[0]
        row = table.row(origin[u])
        marks = [cell for cell in row.cells[has_side:] if cell and is_missing(cell)]
        whole[blank] = source.numbers.missing(row, marks[0] if marks else "", absent=not source.holds_demands)
        source.note(
            f"{blank.sum():,} entries that are NA or blank stand for {'0' if whole[u, v] == 0 else 'no edge'}"
        )
    if is_half and source.holds_demands:
        whole = np.triu(whole)
    comment = None if names else headers.comment_above(source, table.top)
    words = [word for word in comment.cells if word] if comment else []
    aliases = words if len(set(words)) == len(words) == len(whole) else None
    if aliases and source.separator not in (None, "\t") and not any(map(looks_numeric, aliases)):
        source.note("the nodes' names are those in the comment above the matrix")
        names = aliases
    return Parsed(whole, names=names, aliases=aliases, is_plain_matrix=True)


def _is_triangle(block: RowBlock) -> bool:
    steps = set(np.diff(block.widths[1:]).tolist())
    return len(block) > 2 and abs(block.widths.max() - len(block)) <= 1 and steps in ({1}, {-1})


def is_nearly_square(source: Source) -> bool:
    """Return whether the table is square or nearly so. A damaged matrix can then be reported by line."""
    block = tidied(source, source.first_block[title_count(source) :])
    count, widest, slots = len(block), int(block.widths.max()), int(np.median(block.slots))
    if not source.is_one_block:
        return widest > 100
    if _is_triangle(block):
        return True
    return any(
        abs(width - count) <= 1 and width > 1 for width in (int(np.median(block.widths)), min(slots, widest))
    )


def has_empty_diagonal(source: Source, *, labelled: bool) -> bool:
    rows = source.head[title_count(source) + labelled :]
    return all(re.fullmatch(r"[0.,]*", "".join(row.cells[k : k + 1])) for k, row in enumerate(rows))


def detect(source: Source) -> bool:
    """Return whether the table's layout is that of a matrix."""
    block = tidied(source, source.first_block[title_count(source) :])
    top, firsts = block.row(0).cells, block.column(0)[1:].to_pylist()
    if source.holds_demands and not top[0] and firsts and all(map(_is_name, [*firsts, *top[1:]])):
        return True
    if block.widths.max() > MAX_MATRIX_NODES or (len(block) > MAX_MATRIX_NODES and block.widths.min() > 100):
        return True
    # A few rows of points or edges without a header are as square; a matrix starts with a zero or a name.
    named = not looks_numeric(top[0]) and not any(map(looks_numeric, top[1:]))
    has_names_inside = len(block) > 1 and bool(
        to_numpy(pc.match_substring_regex(block[1:].column(1), r"^\pL\pL\pL\pL|^\pL$")).all()
    )
    is_likely = (
        np.median(block.widths) > 4 or has_empty_diagonal(source, labelled=False) or named or not top[0]
    )
    return is_nearly_square(source) and bool(is_likely or _is_triangle(block)) and not has_names_inside
