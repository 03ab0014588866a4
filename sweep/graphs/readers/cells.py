"""Text as rows of cells. Large tables stay in Arrow arrays, a block of rows at a time."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sweep.errors import InputError
from sweep.sizes import MAX_MATRIX_NODES
from sweep.types import Integers, Mask

NUMERIC = r"[-+\x{2212}]?([\d.,]*\d[\d.,]*([eE][-+]?\d+)?|nan|inf|infinity)"
_LOOKS_NUMERIC = re.compile(NUMERIC.replace(r"\x{2212}", "\u2212"), re.IGNORECASE | re.ASCII)
_MOST_CELLS = 3 * MAX_MATRIX_NODES**2 + MAX_MATRIX_NODES
_NARROW, _LONG = 64, 10_000  # columns, and characters
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
# A comment line, in which quotes mean nothing, or a cell in quotes, which may span lines.
_COMMENT_OR_QUOTED = re.compile(r'^(?:#|%+ ).*|(?<![^\s,;|])("[^"]*(?:""[^"]*)*")(?![^\s,;|])', re.MULTILINE)
_SAMPLE_CHARACTERS = 200_000
UNCALCULATED = "#UNCALCULATED!"  # stands in a workbook's cell whose formula has no stored value
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)")
SEPARATORS = {",": ",", ";": ";", "|": "|", "tab": "\t", "space": None}


class Row(NamedTuple):
    """The cells of one row, with the number of its line for messages."""

    line: int
    cells: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}: {problem}")


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell) is not None


def spreadsheet_fault(cell: str) -> str | None:
    """Return what is wrong with a cell that a spreadsheet could not calculate, or None for any other."""
    if cell == UNCALCULATED:
        return "a formula has no stored value. Open the workbook in a spreadsheet program, and save it"
    return (
        f"a cell holds the spreadsheet's error {cell}. Mend it there"
        if _SPREADSHEET_ERROR.fullmatch(cell)
        else None
    )


def to_numpy(array: pa.Array) -> np.ndarray:
    return array.to_numpy(zero_copy_only=False)


@dataclass(frozen=True)
class RowBlock:
    """Many rows of text cells in one Arrow array, without the blank rows.

    Row k is cells[starts[k] :: stride][: widths[k]], so the cells may lie row by row or column by column.
    """

    cells: pa.Array
    starts: Integers
    widths: Integers  # each row's number of cells, without the empty ones at its end
    slots: Integers  # the same, with those
    lines: Integers  # the number of each row's line in the file
    stride: int = 1

    @classmethod
    def of(cls, cells: pa.Array, offsets: Integers, lines: Integers) -> Self:
        """Return the block whose row k is cells[offsets[k] : offsets[k + 1]]."""
        starts, slots = offsets[:-1].astype(np.int64), np.diff(offsets)
        widths, lengths = slots, to_numpy(pc.binary_length(cells))
        if not lengths.all():
            filled = np.concatenate([[-1], np.flatnonzero(lengths)])
            widths = filled[np.searchsorted(filled, offsets[1:]) - 1] + 1 - starts
        return cls(cells, starts, widths, slots, lines)[widths > 0]

    @classmethod
    def of_rows(cls, rows: Iterable[tuple[int, Sequence[str]]]) -> Self:
        lines, offsets = [], [0]
        cells: list[str] = []
        for line, row in rows:
            cells += row
            lines.append(line)
            offsets.append(len(cells))
        trimmed = pc.utf8_trim_whitespace(pa.array(cells, pa.string()))
        return cls.of(trimmed, np.array(offsets), np.array(lines, np.int64))

    @classmethod
    def of_columns(cls, columns: list[pa.Array], lines: Integers) -> Self:
        widths = np.full(len(lines), len(columns))
        for k in reversed(range(len(columns))):
            if not (is_short := (widths == k + 1) & (to_numpy(pc.binary_length(columns[k])) == 0)).any():
                break
            widths[is_short] = k
        slots = np.full(len(lines), len(columns))
        block = cls(pa.concat_arrays(columns), np.arange(len(lines)), widths, slots, lines, len(lines))
        return block[widths > 0]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | Mask) -> Self:
        if not isinstance(rows, slice) and rows.all():
            return self
        return replace(
            self,
            starts=self.starts[rows],
            widths=self.widths[rows],
            slots=self.slots[rows],
            lines=self.lines[rows],
        )

    def row(self, k: int) -> Row:
        cells = self.at(np.full(self.widths[k], k), np.arange(self.widths[k]))
        return Row(int(self.lines[k]), cells.to_pylist())

    def rows(self) -> list[Row]:
        return [self.row(k) for k in range(len(self))]

    def column(self, k: int) -> pa.Array:
        """Return cell k of each row, or "" where a row is too short."""
        places = self.starts + k * self.stride
        if (self.widths <= k).any():
            return self.cells.take(pa.array(places, mask=self.widths <= k)).fill_null("")
        is_contiguous = len(places) and places[-1] - places[0] == len(places) - 1
        return self.cells.slice(places[0], len(places)) if is_contiguous else self.cells.take(places)

    def at(self, rows: Integers | Mask, columns: Integers) -> pa.Array:
        return self.cells.take(self.starts[rows] + columns * self.stride)

    def flat(self, skipped: int = 0) -> tuple[pa.Array, Integers, Integers]:
        """Return the cells after each row's first `skipped`, with each one's row and place among those."""
        counts = np.maximum(self.widths - skipped, 0)
        row = np.repeat(np.arange(len(self)), counts)
        place = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
        return self.at(row, skipped + place), row, place


def _sample(text: str) -> list[str]:
    """Return the first rows that are no comments, without what they have in quotes."""
    if '"' in (start := text[:_SAMPLE_CHARACTERS]):
        text = (
            _COMMENT_OR_QUOTED.sub(lambda match: '""' if match[1] else match[0], start) + text[len(start) :]
        )
    lines = [
        line for line in text.split("\n", 2000)[:2000] if line.strip() and not re.match(r"#|%+(\s|$)", line)
    ]
    return [re.sub(r'"[^"]*"', "", line[:5000]) for line in lines[:50]]


def frequent_marks(text: str) -> list[str]:
    """Return the marks that could separate the cells, as at least half of the lines have them."""
    sample = _sample(text)
    return [
        mark for mark in ";\t|," if 2 * sum(mark in line.strip(" ") for line in sample) >= len(sample) > 0
    ]


def separator_of(text: str) -> str | None:
    """Return the mark that separates the cells; None stands for white space."""
    if declared := re.match(r'"?sep=(.)"?\s*\n', text):
        return declared[1]
    if not (marks := frequent_marks(text)):
        return None
    sample = _sample(text)

    def has_equal_rows(mark: str) -> bool:
        # The commas of a file with semicolons may all be decimal marks.
        is_a_separator = mark != "," or any(re.search(r"(?<!\d),|,(?!\d)", line) for line in sample)
        return is_a_separator and len({line.count(mark) for line in sample[start:]}) == 1

    # A mark that every row has equally often goes before one that merely stands in some cells.
    start = next(k for k, line in enumerate(sample) if any(mark in line for mark in marks))
    mark = next((mark for mark in marks if mark == marks[0] == "\t" or has_equal_rows(mark)), marks[0])
    marked = [line for line in sample if mark in line.strip(" ")]
    spaced_decimals = all(re.search(r"\d,\d", line) and re.search(r"\d +\d", line) for line in marked)
    numbers_only = all(looks_numeric(word) for line in marked for word in line.split())
    return None if mark == "," and spaced_decimals and numbers_only else mark


def _check_quotes_pair(lines: list[str], separator: str, first_line: int) -> None:
    """Refuse the lines of one row if a stray quote joined them, since it would hide the rows that follow."""
    first, last = ([cell.strip() for cell in line.split(separator)] for line in (lines[0], lines[-1]))
    are_ditto_marks = len(first) == len(last) > 1 and ('"', '"') in zip(first, last, strict=True)
    tight = (re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line) + "\n" for line in lines)
    try:
        next(csv.reader(tight, delimiter=separator, skipinitialspace=True, strict=True))
        is_stray = are_ditto_marks
    except csv.Error:
        is_stray = True
    if is_stray:
        raise InputError(
            f"line {first_line}: a quote opens a cell that would take in the rows below. "
            "Close the quote, or remove it"
        )


def _with_quotes(text: str, separator: str | None, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line and cells, by the slow parser that knows every use of quotes."""
    lines = text.split("\n")
    if separator is None:
        for number, line in enumerate(lines, first_line):
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            end = reader.line_num
            if end > start + 1 and any(map(str.strip, lines[start + 1 : end])):
                _check_quotes_pair(lines[start:end], separator, first_line + start)
            yield first_line + end - 1, cells
            start = end
    except csv.Error as error:
        raise InputError(f"line {first_line + reader.line_num - 1}: {error}") from None


def _trimmed(cells: pa.Array, text: str, separator: str) -> pa.Array:
    is_tight = text.isascii() and not any(blank in text for blank in " \t\f\v".replace(separator, ""))
    return cells if is_tight else pc.utf8_trim_whitespace(cells)


def _split_regular(text: str, separator: str, first_line: int) -> RowBlock | None:
    """Split by Arrow's CSV parser, which is fastest. Return None unless all rows are equally long."""
    width = text.count(separator, 0, text.find("\n")) + 1
    if not 1 < width <= _NARROW or not separator.isascii() or ('"' in text and f'{separator} "' in text):
        return None
    names, data = list(map(str, range(width))), text.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if '"' in text and len(table) != text.count("\n"):  # a cell spans lines
        return None
    columns = [
        _trimmed(column.chunk(0) if column.num_chunks == 1 else column.combine_chunks(), text, separator)
        for column in table.columns
    ]
    return RowBlock.of_columns(columns, np.arange(len(table)) + first_line)


def split(text: str, separator: str | None, first_line: int) -> RowBlock:
    """Split text, which starts at `first_line` of its file, into rows of cells."""
    if len(text) > _MOST_CELLS and sum(map(text.count, separator or " \t")) > _MOST_CELLS:
        raise InputError(
            f"line {first_line}: has more entries than {MAX_MATRIX_NODES} nodes need, which is the limit"
        )
    if separator and len(text) > _LONG and (block := _split_regular(text, separator, first_line)) is not None:
        return block
    lines = pc.split_pattern(pa.array([text]), "\n").flatten()
    if separator is None:
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
        cells = rows.flatten()
    else:
        rows = pc.split_pattern(lines, separator)
        cells = _trimmed(rows.flatten(), text, separator)
    if '"' in text:
        # Quotes that all enclose whole cells can just be trimmed.
        whole = pc.and_(pc.starts_with(cells, '"'), pc.ends_with(cells, '"'))
        if 2 * (to_numpy(whole) & (to_numpy(pc.binary_length(cells)) > 1)).sum() != text.count('"'):
            return RowBlock.of_rows(_with_quotes(text, separator, first_line))
        cells = pc.utf8_trim_whitespace(pc.utf8_trim(cells, '"'))
    return RowBlock.of(cells, to_numpy(rows.offsets), np.arange(len(lines)) + first_line)
