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
from sweep.graphs.graph import check_size
from sweep.graphs.readers.cells import (
    SEPARATORS,
    Block,
    Row,
    delimiter_of,
    flags,
    frequent_marks,
    split,
    spreadsheet_fault,
)
from sweep.graphs.readers.content import Content
from sweep.graphs.readers.numbers import Numbers, decimal_mark
from sweep.graphs.readers.options import Reading, way

HEAD_ROWS = 60
_AHEAD = 2
_MOST_COMMENTS = 10_000


@dataclass
class Source:
    content: Content
    reading: Reading
    holds_demands: bool = False  # it is the second file or sheet, and not the network
    has_demands_beside: bool = False
    sheet: Block | None = None
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)  # sentences for a refusal; a file's sheets share them
    comments: dict[int, Row] = field(default_factory=dict)  # by line, as far as the file has been read

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @cached_property
    def delimiter(self) -> str | None:
        if self.sheet is not None:
            return ","
        if self.reading.separator:
            return SEPARATORS[self.reading.separator]
        chosen, names = delimiter_of(self.content.head), {mark: name for name, mark in SEPARATORS.items()}
        if chosen in names and (rivals := [m for m in frequent_marks(self.content.head) if m != chosen]):
            ways = way("separator", *(names[mark] for mark in rivals))
            self.guesses.append(f"Its cells were split at {names[chosen]!r}; if that is wrong, say {ways}")
        return chosen

    def _without_comments(self, block: Block) -> Block:
        """Between commas, only a # or % that stands apart starts a comment: #1 may be a node."""
        any_hash = self.reading.comments == "skip" or (self.delimiter is None and not self.reading.comments)
        first = block.column(0)
        suspects = np.flatnonzero(flags(pc.match_substring_regex(first, "^(#|%|sep=)")))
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
        """Each with the number of its first line."""
        line, waiting = 1, ""
        for text in self.content.texts():
            # A quoted cell may span lines, and so pieces; a stray quote must not join them all.
            if not waiting and self.delimiter and '"' in text and text.count('"') % 2:
                waiting = text
                continue
            text, waiting = waiting + text, ""
            yield text, line
            line += int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))
        if waiting:
            yield waiting, line

    def _block(self, text: str, line: int) -> Block:
        block = split(text, self.delimiter, line)
        return self._without_comments(block) if "#" in text or "%" in text or line == 1 else block

    def _later_blocks(self) -> Iterator[Block]:
        """Split ahead of their use by other threads, as Arrow needs no interpreter lock."""
        with ThreadPoolExecutor(_AHEAD) as pool:
            coming: deque[Future[Block]] = deque()
            for text, line in self._texts():
                if line > self.first_block.lines[-1]:
                    coming.append(pool.submit(self._block, text, line))
                if len(coming) > _AHEAD:
                    yield coming.popleft().result()
            while coming:
                yield coming.popleft().result()

    @cached_property
    def first_block(self) -> Block:
        pieces = (self._block(*piece) for piece in self._texts())
        for block in pieces if self.sheet is None else [self._without_comments(self.sheet)]:
            if len(block):
                return block
        raise InputError("is empty")

    @cached_property
    def is_one_block(self) -> bool:
        return self.sheet is not None or sum(1 for _ in zip(range(2), self.content.texts(), strict=False)) < 2

    def blocks(self, after_line: int = 0) -> Iterator[Block]:
        """Without blank rows and comments."""
        for block in itertools.chain([self.first_block], () if self.is_one_block else self._later_blocks()):
            if len(block := block[block.lines > after_line]):
                yield block

    @cached_property
    def head(self) -> list[Row]:
        return self.first_block[:HEAD_ROWS].rows()

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers(self.reading.decimal or decimal_mark(self.blocks(), self.delimiter), self.reading)

    @cached_property
    def plain_numbers(self) -> Numbers:
        """For formats that prescribe the decimal point."""
        return Numbers(self.reading.decimal or ".", self.reading)

    def note_titles(self, rows: list[Row]) -> None:
        for row in rows:
            self.note(f"line {row.line} was skipped as a title")

    def node_count(self, row: Row, cell: str) -> int:
        n = self.plain_numbers.whole(
            row, cell if re.fullmatch(r"\d+,0+", cell) is None else cell.partition(",")[0]
        )
        try:
            check_size(n)
        except InputError as error:
            raise row.error(str(error)) from None
        return n
