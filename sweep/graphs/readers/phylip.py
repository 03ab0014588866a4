"""PHYLIP distance matrices: a count, then a named row for each node, which may take several lines."""

import re
from collections.abc import Callable

import numpy as np

from sweep.errors import InputError
from sweep.graphs.readers.cells import Row, looks_numeric
from sweep.graphs.readers.headers import unique_names
from sweep.graphs.readers.numbers import is_missing
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.sizes import MAX_MATRIX_NODES

_NAME_WIDTH = 10  # in strict files, whose names may have blanks, and may touch the first number
Layout = Callable[[int, int], range]  # for row k of n, the columns that it has
_LAYOUTS: dict[str, Layout] = {
    "square": lambda k, n: range(n),
    "lower triangle": lambda k, n: range(k),
    "lower triangle and diagonal": lambda k, n: range(k + 1),
    "upper triangle": lambda k, n: range(k + 1, n),
    "upper triangle and diagonal": lambda k, n: range(k, n),
}


class _Misfit(Exception):
    """A sign that the lines do not have a layout. `row` is the first that shows it."""

    def __init__(self, row: Row) -> None:
        self.row = row


def is_phylip(source: Source) -> bool:
    """Return whether a count stands above named rows. Names that are numbers need the whole layout to fit."""
    count, *rows = source.head
    if len(count.cells) != 1 or not count.cells[0].isdecimal() or len(rows) < 2:
        return False
    named = [row for row in rows if not looks_numeric(row.cells[0])]
    if rows[0] in named and len(named) > 1 and any(looks_numeric(row.cells[-1]) for row in named):
        return True
    return _fits_with_numbers_as_names(source, count)


def _fits_with_numbers_as_names(source: Source, count: Row) -> bool:
    """Return whether the rows have a layout and a zero diagonal, and each starts with another name."""
    if not 2 <= (n := int(count.cells[0][:10])) <= MAX_MATRIX_NODES:
        return False
    cells = sum(int(block.widths.sum()) for block in source.blocks(count.line))
    if cells - n not in (n * n, n * (n - 1) // 2, n * (n + 1) // 2):
        return False
    lines = [row for block in source.blocks(count.line) for row in block.rows()]
    if cells == len(lines):  # single numbers fit any layout
        return False
    if cells == n * n and len(lines) != n:  # for n = 3, a bare square has as many numbers as a named triangle
        return False
    for layout in _LAYOUTS.values():
        try:
            records = _records(lines, [len(layout(k, n)) for k in range(n)])
        except _Misfit:
            continue
        names = {row.cells[0] for row in records}
        are_names = len(names) == n and all(name.isdecimal() or not looks_numeric(name) for name in names)
        # A lower triangle with its diagonal and no names has the shape of one with names and no diagonal.
        lacks_names = 0 not in layout(0, n) and len({row.cells[-1] for row in records}) == 1
        if are_names and not lacks_names and _has_zero_diagonal(records, layout):
            source.note("the first number of each row was taken for its node's name")
            return True
    return False


def _records(lines: list[Row], sizes: list[int]) -> list[Row]:
    """Join the lines into a row for each node, of a name and so many numbers."""
    records: list[Row] = []
    for line in lines:
        if records and len(records[-1].cells) <= sizes[len(records) - 1]:
            if not (looks_numeric(line.cells[0]) or is_missing(line.cells[0])):
                raise _Misfit(records[-1])
            records[-1].cells.extend(line.cells)
        elif len(records) < len(sizes):
            records.append(Row(line.line, list(line.cells)))
        else:
            raise _Misfit(line)
        if len(records[-1].cells) > sizes[len(records) - 1] + 1:
            raise _Misfit(records[-1])
    if [len(row.cells) - 1 for row in records] != sizes:
        raise _Misfit(lines[-1])
    return records


def _has_zero_diagonal(records: list[Row], layout: Layout) -> bool:
    columns = [layout(k, len(records)) for k in range(len(records))]
    diagonal = [row.cells[1 + columns[k].index(k)] for k, row in enumerate(records) if k in columns[k]]
    return not any(re.match(r"[0.,]*[1-9]", cell) for cell in diagonal)


def _strict_lines(source: Source, after_line: int) -> list[Row]:
    """Return the lines, with the first ten characters of each as a name, unless it only goes on."""
    lines = []
    for number, text in enumerate(source.content.text.split("\n")[after_line:], after_line + 1):
        if text.strip():
            goes_on = re.fullmatch(r"\s[\s\d.eE+-]*", text)
            cells = text.split() if goes_on else [text[:_NAME_WIDTH].strip(), *text[_NAME_WIDTH:].split()]
            lines.append(Row(number, cells))
    return lines


def read(source: Source) -> Parsed:
    count = source.head[0]
    n = source.node_count(count, count.cells[0], of_matrix=True)
    relaxed = [row for block in source.blocks(count.line) for row in block.rows()]
    if not relaxed:
        raise InputError("has no rows below its count")
    fits, misfits = [], []
    for lines in (relaxed, _strict_lines(source, count.line)):
        for layout in _LAYOUTS.values():
            try:
                fits.append((_records(lines, [len(layout(k, n)) for k in range(n)]), layout))
            except _Misfit as misfit:
                misfits.append(misfit.row)
    if not fits:
        # The first row shows which layout was meant.
        raise next((row for row in misfits if row.line > relaxed[0].line), misfits[0]).error(
            f"the rows do not make a PHYLIP matrix of {n} nodes, square or triangular: an entry or a row is "
            "missing or too many"
        )
    # If names end in numbers, as "Strain 1" does, a triangle also fits as one with a diagonal.
    records, layout = next((fit for fit in fits if _has_zero_diagonal(*fit)), fits[0])
    weights = np.zeros((n, n))
    for k, row in enumerate(records):
        if row.cells[1:]:
            weights[k, layout(k, n)] = source.numbers.of_rows([Row(row.line, row.cells[1:])], absent=True)
    return Parsed(
        weights, names=unique_names([(row.line, row.cells[0]) for row in records]), is_plain_matrix=True
    )
