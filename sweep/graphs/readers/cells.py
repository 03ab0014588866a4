"""Text as rows of cells. Large tables stay in Arrow arrays, a block of rows at a time."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sweep.errors import InputError
from sweep.graphs.graph import MAX_NODES

NUMERIC = r"[-+\x{2212}]?([\d.,]*\d[\d.,]*([eE][-+]?\d+)?|nan|inf|infinity)"
_LOOKS_NUMERIC = re.compile(NUMERIC.replace(r"\x{2212}", "\u2212"), re.IGNORECASE | re.ASCII)
_MOST_CELLS = 3 * MAX_NODES**2 + MAX_NODES
_NARROW, _LONG = 64, 10_000  # columns, and characters
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
UNCALCULATED = "#UNCALCULATED!"  # stands in a workbook's cell whose formula has no stored value
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)")
SEPARATORS = {",": ",", ";": ";", "|": "|", "tab": "\t", "space": None}


class Row(NamedTuple):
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


def flags(mask: Any) -> Any:
    return mask.to_numpy(zero_copy_only=False)


@dataclass(frozen=True)
class Block:
    """Row k is cells[starts[k] :: stride][: widths[k]]. Blank rows are left out."""

    cells: Any
    starts: Any
    widths: Any  # without the empty cells at a row's end
    slots: Any  # with them
    lines: Any
    stride: int = 1

    @classmethod
    def of(cls, cells: Any, offsets: Any, lines: Any) -> Self:
        starts, slots = offsets[:-1].astype(np.int64), np.diff(offsets)
        widths, lengths = slots, flags(pc.binary_length(cells))
        if not lengths.all():
            filled = np.concatenate([[-1], np.flatnonzero(lengths)])
            widths = filled[np.searchsorted(filled, offsets[1:]) - 1] + 1 - starts
        return cls(cells, starts, widths, slots, lines)[widths > 0]

    @classmethod
    def of_rows(cls, rows: Iterable[tuple[int, Sequence[str]]]) -> Self:
        lines, offsets, cells = [], [0], []  # type: ignore[var-annotated]
        for line, row in rows:
            cells += row
            lines.append(line)
            offsets.append(len(cells))
        trimmed = pc.utf8_trim_whitespace(pa.array(cells, pa.string()))
        return cls.of(trimmed, np.array(offsets), np.array(lines, np.int64))

    @classmethod
    def of_columns(cls, columns: list[Any], lines: Any) -> Self:
        widths = np.full(len(lines), len(columns))
        for k in reversed(range(len(columns))):
            if not (is_short := (widths == k + 1) & (flags(pc.binary_length(columns[k])) == 0)).any():
                break
            widths[is_short] = k
        slots = np.full(len(lines), len(columns))
        return cls(pa.concat_arrays(columns), np.arange(len(lines)), widths, slots, lines, len(lines))[
            widths > 0
        ]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Any) -> Self:
        if getattr(rows, "dtype", None) == np.bool_ and rows.all():
            return self
        return replace(
            self, **{name: getattr(self, name)[rows] for name in ("starts", "widths", "slots", "lines")}
        )

    def row(self, k: Any) -> Row:
        return Row(
            int(self.lines[k]), self.at(np.full(self.widths[k], k), np.arange(self.widths[k])).to_pylist()
        )

    def rows(self) -> list[Row]:
        return [self.row(k) for k in range(len(self))]

    def column(self, k: int) -> Any:
        """With "" where a row is too short."""
        places = self.starts + k * self.stride
        if (self.widths <= k).any():
            return self.cells.take(pa.array(places, mask=self.widths <= k)).fill_null("")
        in_a_row = len(places) and places[-1] - places[0] == len(places) - 1
        return self.cells.slice(places[0], len(places)) if in_a_row else self.cells.take(places)

    def at(self, rows: Any, columns: Any) -> Any:
        return self.cells.take(self.starts[rows] + columns * self.stride)

    def flat(self, skipped: int = 0) -> tuple[Any, Any, Any]:
        """The cells after each row's first `skipped`, with each one's row and place among those."""
        counts = np.maximum(self.widths - skipped, 0)
        row = np.repeat(np.arange(len(self)), counts)
        place = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
        return self.at(row, skipped + place), row, place


def _sample(text: str) -> list[str]:
    """Return the first lines that are no comments, without what they have in quotes."""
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


def delimiter_of(text: str) -> str | None:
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


def _with_quotes(text: str, delimiter: str | None, first_line: int) -> Iterator[tuple[int, list[str]]]:
    lines = text.split("\n")
    if delimiter is None:
        for number, line in enumerate(lines, first_line):
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from ((first_line + reader.line_num - 1, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(f"line {first_line + reader.line_num - 1}: {error}") from None


def _trimmed(cells: Any, text: str, delimiter: str) -> Any:
    is_tight = text.isascii() and not any(blank in text for blank in " \t\f\v".replace(delimiter, ""))
    return cells if is_tight else pc.utf8_trim_whitespace(cells)


def _split_regular(text: str, delimiter: str, first_line: int) -> Block | None:
    """By Arrow's CSV parser, for the long run of equal rows that a large list is."""
    width = text.count(delimiter, 0, text.find("\n")) + 1
    if not 1 < width <= _NARROW or not delimiter.isascii() or ('"' in text and f'{delimiter} "' in text):
        return None
    names, data = list(map(str, range(width))), text.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if '"' in text and len(table) != text.count("\n"):  # a cell spans lines
        return None
    columns = [
        _trimmed(column.chunk(0) if column.num_chunks == 1 else column.combine_chunks(), text, delimiter)
        for column in table.columns
    ]
    return Block.of_columns(columns, np.arange(len(table)) + first_line)


def split(text: str, delimiter: str | None, first_line: int) -> Block:
    if len(text) > _MOST_CELLS and sum(map(text.count, delimiter or " \t")) > _MOST_CELLS:
        raise InputError(
            f"line {first_line}: has more entries than {MAX_NODES} nodes need, which is the limit"
        )
    if delimiter and len(text) > _LONG and (block := _split_regular(text, delimiter, first_line)) is not None:
        return block
    lines = pc.split_pattern(pa.array([text]), "\n").flatten()
    if delimiter is None:
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
        cells = rows.flatten()
    else:
        rows = pc.split_pattern(lines, delimiter)
        cells = _trimmed(rows.flatten(), text, delimiter)
    if quotes := '"' in text and text.count('"'):
        whole = pc.and_(pc.starts_with(cells, '"'), pc.ends_with(cells, '"'))
        if 2 * (flags(whole) & (flags(pc.binary_length(cells)) > 1)).sum() != quotes:
            return Block.of_rows(_with_quotes(text, delimiter, first_line))
        cells = pc.utf8_trim_whitespace(pc.utf8_trim(cells, '"'))
    return Block.of(cells, flags(rows.offsets), np.arange(len(lines)) + first_line)
