"""A file or a sheet as every reader sees it: its options, its rows, and notes on what was assumed."""

import itertools
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from sweep.errors import InputError
from sweep.graphs.readers.cells import (
    SEPARATORS,
    Row,
    RowBlock,
    frequent_marks,
    separator_of,
    split,
    spreadsheet_fault,
    to_numpy,
)
from sweep.graphs.readers.content import Content
from sweep.graphs.readers.numbers import Numbers, decimal_mark
from sweep.graphs.readers.options import Reading, as_option
from sweep.sizes import check_matrix_size, check_size

HEAD_ROWS = 60
_AHEAD = 2
_MOST_COMMENTS = 10_000


@dataclass
class Source:
    """A file, or one sheet of a workbook, while it is read. Tables come from it as blocks of rows."""

    content: Content
    reading: Reading
    holds_demands: bool = False  # it is the second file or sheet, and not the network
    has_demands_beside: bool = False  # it is the network, and a second file or sheet has the demands
    sheet: RowBlock | None = None
    sheet_name: str = ""
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)  # sentences for a refusal; a file's sheets share them
    comments: dict[int, Row] = field(default_factory=dict)  # by line, as far as the file has been read

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @cached_property
    def separator(self) -> str | None:
        """The mark between the cells, or None for white space."""
        if self.sheet is not None:
            return ","
        if self.reading.separator:
            return SEPARATORS[self.reading.separator]
        chosen, names = separator_of(self.content.head), {mark: name for name, mark in SEPARATORS.items()}
        if chosen in names and (
            rivals := [mark for mark in frequent_marks(self.content.head) if mark != chosen]
        ):
            ways = as_option("separator", *(names[mark] for mark in rivals))
            self.guesses.append(f"Its cells were split at {names[chosen]!r}; if that is wrong, say {ways}")
        return chosen

    def _without_comments(self, block: RowBlock) -> RowBlock:
        """Move a block's comments to `comments`. Between commas, #1 may be a node, so a space must follow."""
        any_hash = self.reading.comments == "skip" or (self.separator is None and not self.reading.comments)
        first = block.column(0)
        suspects = np.flatnonzero(to_numpy(pc.match_substring_regex(first, "^(#|%|sep=)")))
        is_data = np.ones(len(block), bool)
        for k, cell in zip(suspects.tolist(), first.take(suspects).to_pylist(), strict=True):
            if cell.startswith("%"):
                # Above the table it is a comment. Further down, a name may start so.
                is_above = block.lines[k] == len(self.comments) + 1
                is_comment = self.reading.comments == "skip" or (
                    not self.reading.comments and (re.match(r"%+(\s|$)", cell) or (is_above and any_hash))
                )
            else:
                is_comment = (any_hash and not spreadsheet_fault(cell)) or re.match(r"#+(\s|$)|sep=", cell)
            if is_comment:
                is_data[k] = False
                if len(self.comments) < _MOST_COMMENTS:
                    self.comments[int(block.lines[k])] = block.row(k)
        return block[is_data]

    def _texts(self) -> Iterator[tuple[str, int]]:
        """Yield the pieces of the text, each with the number of its first line."""
        line, waiting = 1, ""
        for text in self.content.texts():
            # A quoted cell may span lines, and so pieces; a stray quote must not join them all.
            if not waiting and self.separator and '"' in text and text.count('"') % 2:
                waiting = text
                continue
            text, waiting = waiting + text, ""
            yield text, line
            line += int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))
        if waiting:
            yield waiting, line

    def _block(self, text: str, line: int) -> RowBlock:
        block = split(text, self.separator, line)
        return self._without_comments(block) if "#" in text or "%" in text or line == 1 else block

    def _later_blocks(self) -> Iterator[RowBlock]:
        """Yield the blocks after the first. Other threads split them ahead, as Arrow releases the GIL."""
        with ThreadPoolExecutor(_AHEAD) as pool:
            coming: deque[Future[RowBlock]] = deque()
            for text, line in self._texts():
                if line > self.first_block.lines[-1]:
                    coming.append(pool.submit(self._block, text, line))
                if len(coming) > _AHEAD:
                    yield coming.popleft().result()
            while coming:
                yield coming.popleft().result()

    @cached_property
    def first_block(self) -> RowBlock:
        pieces = (self._block(*piece) for piece in self._texts())
        for block in pieces if self.sheet is None else [self._without_comments(self.sheet)]:
            if len(block):
                return block
        raise InputError("is empty")

    @cached_property
    def is_one_block(self) -> bool:
        return self.sheet is not None or len(list(itertools.islice(self.content.texts(), 2))) < 2

    def blocks(self, after_line: int = 0) -> Iterator[RowBlock]:
        """Yield the rows after a line, without blank rows and comments."""
        for block in itertools.chain([self.first_block], () if self.is_one_block else self._later_blocks()):
            if len(block := block[block.lines > after_line]):
                yield block

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, by which formats and headers are told."""
        return self.first_block[:HEAD_ROWS].rows()

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers(self.reading.decimal or decimal_mark(self.blocks(), self.separator), self.reading)

    @cached_property
    def plain_numbers(self) -> Numbers:
        """The parser for formats that prescribe the decimal point."""
        return Numbers(self.reading.decimal or ".", self.reading)

    def note_titles(self, rows: list[Row]) -> None:
        for row in rows:
            self.note(f"line {row.line} was skipped as a title")

    def node_count(self, row: Row, cell: str, *, of_matrix: bool = False) -> int:
        """Return the number of nodes that a cell states, if a graph or a matrix may have so many."""
        n = self.plain_numbers.whole(
            row, cell if re.fullmatch(r"\d+,0+", cell) is None else cell.partition(",")[0]
        )
        try:
            (check_matrix_size if of_matrix else check_size)(n)
        except InputError as error:
            raise row.error(str(error)) from None
        return n
