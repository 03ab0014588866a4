"""A file as rows of cells and as numbers, each with its line, for every reader."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.graphs.graph import MAX_ENTRY, Graph, Matrix, check_size, checked_graph
from sweep.text import decode

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_LOOKS_NUMERIC = re.compile(r"[-+\u2212]?([\d.,]*\d[\d.,]*([eE][-+]?\d+)?|nan|inf|infinity)", re.I | re.ASCII)
_PLAIN_CHARACTERS = re.compile(r"[-+\d.eE ]*", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_NO_EDGE = ("inf", "+inf", "infinity")


@dataclass(frozen=True)
class Parsed:
    """What a reader found, before the checks that all formats share."""

    weights: Matrix
    demands: Matrix | None = None
    names: Sequence[str] | None = None
    positions: Matrix | None = None
    notes: tuple[str, ...] = ()

    def graph(self) -> Graph:
        return checked_graph(
            self.weights, self.demands, names=self.names, positions=self.positions, notes=self.notes
        )


class Row(NamedTuple):
    line: int
    cells: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}: {problem}")


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell) is not None


def _delimiter(lines: list[str]) -> str | None:
    """None stands for white space."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip() and line[0] != "#"][:50]
    for mark in ";\t|,":
        marked = [line for line in sample if mark in line.strip(" ")]
        if 2 * len(marked) >= len(sample) > 0:
            spaced_decimals = all(re.search(r"\d,\d", line) and re.search(r"\d +\d", line) for line in marked)
            numbers_only = all(looks_numeric(word) for line in marked for word in line.split())
            return None if mark == "," and spaced_decimals and numbers_only else mark
    return None


@dataclass
class Source:
    name: str
    data: bytes
    encoding: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        advice = 'Save it as UTF-8, or name its code page, such as encoding = "cp1252" (--encoding)'
        return unicodedata.normalize("NFC", decode(self.data, self.encoding, advice=advice))

    @property
    def is_xml(self) -> bool:
        return self.data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")

    @cached_property
    def delimiter(self) -> str | None:
        declared = re.match(r'"?sep=(.)"?\s*\n', self.text)
        return declared[1] if declared else _delimiter(self.text[:2_000_000].split("\n"))

    @cached_property
    def rows(self) -> list[Row]:
        """Without blank rows, comments, and empty cells at the end of a row."""
        lines = self.text.split("\n")
        if self.delimiter is None:
            numbered: Iterable[tuple[int, list[str]]] = enumerate(map(str.split, lines), 1)
        else:
            reader = csv.reader(
                (line + "\n" for line in lines), delimiter=self.delimiter, skipinitialspace=True
            )
            numbered = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
        rows = []
        try:
            for line, cells in numbered:
                while cells and not cells[-1]:
                    cells.pop()
                is_comment = cells and re.match(r"#( |$)|sep=", cells[0] if self.delimiter else cells[0][0])
                if cells and not is_comment:
                    rows.append(Row(line, cells))
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
        return rows

    def skip_titles(self, rows: list[Row], count: int) -> list[Row]:
        self.notes.extend(f"line {row.line} was skipped as a title" for row in rows[:count])
        return rows[count:]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the file proves it uses; None if 1,234 or 1.234 could mean a thousand and more."""
        if self.decimal:
            return self.decimal
        if self.delimiter != ";" and "," not in self.text:
            return "."
        cells = [c for row in self.rows for c in row.cells if ("," in c or "." in c) and looks_numeric(c)]
        clear = {mark for c in cells if not _COULD_BE_THOUSANDS.fullmatch(c) for mark in ".," if mark in c}
        if len(clear) == 1:
            return clear.pop()
        return "." if self.delimiter != ";" and not any("," in c for c in cells) else None

    def number(self, row: Row, cell: str, *, negative: bool = False, absent: bool = False) -> float:
        """`negative` allows numbers below zero, and `absent` allows "inf" for an edge that is not there."""
        if not cell:
            raise row.error("an entry is missing")
        if absent and cell.lower() in _NO_EDGE:
            return np.inf
        text = cell.replace("\u2212", "-")
        if looks_numeric(text) and ("," in text or "." in text):
            mark = self._decimal_mark
            thousands = "." if mark == "," else ","
            if mark is None or (thousands in text and not self.decimal):
                raise row.error(
                    f'{cell!r} is ambiguous. Name the decimal mark: decimal = "," or "." (--decimal)'
                )
            if thousands in text and not _COULD_BE_THOUSANDS.fullmatch(text.partition(mark)[0]):
                raise row.error(f"{cell!r} is not a number with the decimal mark {mark!r}")
            text = text.replace(thousands, "").replace(mark, ".")
        if not _PLAIN.fullmatch(text):
            raise row.error(f"{cell[:40]!r} is not a {'finite ' if looks_numeric(text) else ''}number")
        value = float(text)
        if value < 0 and not negative:
            raise row.error(f"{cell} is negative")
        if abs(value) > MAX_ENTRY:
            raise row.error(f"{cell[:40]} is above the limit of {MAX_ENTRY:g}")
        return value

    def numbers(self, rows: Iterable[Row], *, negative: bool = False, absent: bool = False) -> Matrix:
        parts = [np.zeros(0)]
        for row in rows:
            values = self._plain_numbers(row)
            if values is None:
                values = np.array([self.number(row, c, negative=negative, absent=absent) for c in row.cells])
            parts.append(values)
        return np.concatenate(parts)

    def _plain_numbers(self, row: Row) -> Matrix | None:
        """A quick way for the usual row, which has nothing to interpret or to report."""
        joined = " ".join(row.cells)
        if not _PLAIN_CHARACTERS.fullmatch(joined) or ("." in joined and self._decimal_mark != "."):
            return None
        try:
            values = np.array(row.cells, dtype=np.float64)
        except ValueError:
            return None
        return values if ((values >= 0) & (values <= MAX_ENTRY)).all() else None

    def integer(self, row: Row, cell: str) -> int:
        value = self.number(row, cell)
        if value != int(value):
            raise row.error(f"{cell} is not a whole number")
        return int(value)

    def node_count(self, row: Row, cell: str) -> int:
        n = self.integer(row, cell)
        try:
            check_size(n)
        except InputError as error:
            raise row.error(str(error)) from None
        return n


class PairLists:
    """Matrices from lists of edges and demands between numbered nodes."""

    def __init__(self, n: int) -> None:
        check_size(n)
        self.weights = np.full((n, n), np.inf)
        self.demands: Matrix | None = None
        self._repeated_pair = False

    def add_edge(self, u: int, v: int, weight: float, where: str) -> None:
        if u != v and self.weights[u, v] not in (np.inf, weight):
            raise InputError(f"{where}: this edge already has the weight {self.weights[u, v]:g}")
        self.weights[u, v] = self.weights[v, u] = weight

    def add_demand(self, u: int, v: int, demand: float) -> None:
        if self.demands is None:
            self.demands = np.zeros_like(self.weights)
        self._repeated_pair |= u != v and self.demands[u, v] > 0
        self.demands[u, v] = self.demands[v, u] = self.demands[u, v] + demand

    def parsed(self, names: Sequence[str] | None = None, positions: Matrix | None = None) -> Parsed:
        notes = ("asymmetric or repeated demands were summed per pair",) if self._repeated_pair else ()
        return Parsed(self.weights, self.demands, names, positions, notes)
