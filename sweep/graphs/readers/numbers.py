"""Cells as numbers: one at a time with every check, or by the million where there is nothing to check."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.graphs.graph import MAX_ENTRY, Matrix
from sweep.graphs.readers.cells import NUMERIC, Row, RowBlock, looks_numeric, spreadsheet_fault, to_numpy
from sweep.graphs.readers.options import Reading, as_option
from sweep.types import Mask

_PLAIN = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_IS_PLAIN = re.compile(_PLAIN, re.ASCII)
_THOUSANDS = r"[-+]?[1-9]\d{0,2}([.,]\d{3})+"
_BOTH_MARKS = r"[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+(\.)|(?:\.\d{3})+(,))"
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([ '\u00a0\u202f\u2019]\d{3})+([.,]\d+)?")
_NO_EDGE = ("inf", "+inf", "infinity", "\u221e")
_MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "\u2013", "\u2014", "?", ".")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def _matching(cells: pa.Array, pattern: str) -> Mask:
    return to_numpy(pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True))


def decimal_mark(blocks: Iterable[RowBlock], separator: str | None) -> str | None:
    """Return the decimal mark that the cells prove; None if 1,234 or 1.234 could be a thousand and more."""
    for block in blocks:
        if separator != ";" and b"," not in block.cells.buffers()[2].to_pybytes():
            return "."
        cells = block.flat()[0]
        cells = cells.filter(_matching(cells, NUMERIC))
        if separator != ";" and not to_numpy(pc.match_substring(cells, ",")).any():
            return "."
        clear = cells.filter(~_matching(cells, _THOUSANDS))
        clear = pc.replace_substring_regex(clear, f"^{_BOTH_MARKS}", r"0\1\2")  # the last is the decimal mark
        if marks := [mark for mark in ".," if to_numpy(pc.match_substring(clear, mark)).any()]:
            return marks[0] if len(marks) == 1 else None
    return None


@dataclass(frozen=True)
class Numbers:
    """A parser of one file's numbers, which knows its decimal mark and the user's options.

    In its methods, `negative` allows numbers below zero, and `absent` allows what stands for no edge, which
    gives infinity. `signed` allows a weight below zero.
    """

    mark: str | None
    reading: Reading

    def one(
        self, row: Row, cell: str, *, negative: bool = False, absent: bool = False, signed: bool = False
    ) -> float:
        """Return a cell's number, or refuse it by the line of `row`."""
        if absent and cell.lower() in _NO_EDGE:
            return np.inf
        if is_missing(cell) and not negative:
            return self.missing(row, cell, absent=absent)
        text = cell.replace("\u2212", "-")
        if _SPACED_THOUSANDS.fullmatch(text):
            text = re.sub(r"[^-+\d.,]", "", text)
        if looks_numeric(text) and ("," in text or "." in text):
            text = self._without_marks(row, text)
        if not _IS_PLAIN.fullmatch(text):
            raise row.error(_not_a_number(cell))
        value = float(text)
        if absent and value == self.reading.no_edge:
            return np.inf
        if value < 0 and not (negative or signed):
            marker = int(value) if value.is_integer() else value
            advice = f". If that means no edge, say {as_option('no_edge', marker)}"
            raise row.error(f"{cell} is negative{advice if absent else ''}")
        if abs(value) > MAX_ENTRY:
            raise row.error(f"{cell[:40]} is above the limit of {MAX_ENTRY:g}")
        return value

    def missing(self, row: Row, cell: str, *, absent: bool) -> float:
        """Return what the user says that NA or a blank stands for, or else ask."""
        if self.reading.missing is None:
            meaning, value = ("no edge", "no-edge") if absent else ("0", "zero")
            raise row.error(
                f"{_not_a_number(cell)}. If it means {meaning}, say {as_option('missing', value)}"
            )
        return np.inf if absent and self.reading.missing == "no-edge" else 0.0

    def _without_marks(self, row: Row, text: str) -> str:
        thousands = "." if self.mark == "," else ","
        is_settled = self.reading.decimal or re.match(_BOTH_MARKS, text)
        if self.mark is None or (thousands in text and not is_settled):
            raise row.error(f"{text!r} is ambiguous. Name the decimal mark: {as_option('decimal', ',', '.')}")
        if thousands in text and not re.fullmatch(_THOUSANDS, text.partition(self.mark)[0]):
            raise row.error(f"{text!r} is not a number with the decimal mark {self.mark!r}")
        return text.replace(thousands, "").replace(self.mark, ".")

    def whole(self, row: Row, cell: str) -> int:
        value = self.one(row, cell, negative=True)
        if value < 0 or value != int(value):
            raise row.error(f"{cell} is {'negative' if value < 0 else 'not a whole number'}")
        return int(value)

    def _plain(self, cells: pa.Array) -> Matrix:
        """Return the cells as numbers, with NaN wherever one needs a closer look."""
        if self.mark != ".":
            cells = pc.replace_substring(cells, ".", "!")
            cells = pc.replace_substring(cells, ",", ".") if self.mark else cells
        try:
            return to_numpy(pc.cast(cells, pa.float64()))
        except pa.ArrowInvalid:
            return np.array(
                to_numpy(pc.cast(pc.if_else(_matching(cells, _PLAIN), cells, "nan"), pa.float64()))
            )

    def many(
        self,
        cells: pa.Array,
        line_of: Callable[[int], int],
        *,
        negative: bool = False,
        absent: bool = False,
        signed: bool = False,
        keep_missing: bool = False,
    ) -> Matrix:
        """Return the cells' numbers. With `keep_missing`, NA and blanks give NaN.

        `line_of` gives the line of cell k. Each unusual text goes through `one`, once however often it
        stands.
        """
        values = self._plain(cells)
        if len(values) and self.reading.no_edge is None and 0 <= values.min() <= values.max() <= MAX_ENTRY:
            return values
        is_usual = (values >= (-MAX_ENTRY if negative or signed else 0)) & (values <= MAX_ENTRY)
        odd = np.flatnonzero(~is_usual | (values == self.reading.no_edge))
        if len(odd):
            coded = pc.dictionary_encode(cells.take(odd))
            codes = to_numpy(coded.indices)
            firsts = odd[np.unique(codes, return_index=True)[1]]
            meanings = [
                np.nan
                if keep_missing and is_missing(cell)
                else self.one(
                    Row(int(line_of(first)), []), cell, negative=negative, absent=absent, signed=signed
                )
                for cell, first in zip(coded.dictionary.to_pylist(), firsts.tolist(), strict=True)
            ]
            values = values.copy()
            values[odd] = np.array(meanings)[codes]
        return values

    def of_rows(self, rows: Iterable[Row], *, negative: bool = False, absent: bool = False) -> Matrix:
        block = RowBlock.of_rows(rows)
        cells, row, _ = block.flat()
        return self.many(cells, lambda k: block.lines[row[k]], negative=negative, absent=absent)


def _not_a_number(cell: str) -> str:
    if not cell:
        return "an entry is missing"
    if not is_missing(cell) and (fault := spreadsheet_fault(cell)):
        return fault
    return f"{cell[:40]!r} is not a {'finite ' if looks_numeric(cell) else ''}number"
