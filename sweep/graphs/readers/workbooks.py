"""Spreadsheets: Excel's and OpenDocument's. Each sheet is read like a CSV file."""

import io
import re
import unicodedata
import zipfile
from dataclasses import replace
from typing import Any

from sweep.errors import InputError, suggest
from sweep.graphs.graph import MAX_NODES
from sweep.graphs.readers.cells import Block
from sweep.graphs.readers.headers import hints_at
from sweep.graphs.readers.options import way
from sweep.graphs.readers.source import Source
from sweep.text import MAX_FILE_BYTES, TOO_LARGE

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 3 * MAX_NODES**2
_NETWORK_SHEET = re.compile(r"edge|link|network|road|matrix|graph", re.IGNORECASE)


def is_workbook(source: Source) -> bool:
    if not source.content.start.startswith(b"PK"):
        return source.content.start.startswith(_OLD_EXCEL)
    try:
        with zipfile.ZipFile(io.BytesIO(source.content.data)) as archive:
            return any(name.startswith(("xl/", "content.xml")) for name in archive.namelist())
    except zipfile.BadZipFile:
        return False


def _check_limits(data: bytes) -> None:
    """A sheet is held as one dense block, however few of its cells are filled."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{TOO_LARGE} when it is unpacked")
        for name in archive.namelist():
            start = archive.open(name).read(2000) if name.startswith("xl/worksheets/") else b""
            if corner := re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d+)"', start):
                columns = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(corner[1])))
                if columns * int(corner[2]) > _MOST_CELLS or min(columns, int(corner[2])) > MAX_NODES + 20:
                    raise InputError(
                        f"a sheet has more cells than {MAX_NODES} nodes need, which is the limit"
                    )


def _text(value: Any) -> str:
    return (
        repr(value).removesuffix(".0")
        if isinstance(value, float)
        else unicodedata.normalize("NFC", str(value))
    )


def _sheets(source: Source) -> dict[str, Block]:
    """Those that are not empty, without the blank columns on their left."""
    from python_calamine import CalamineError, CalamineWorkbook

    data, sheets = source.content.data, {}
    try:
        if data.startswith(b"PK"):
            _check_limits(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows = enumerate(sheet.to_python(), (sheet.start or (0, 0))[0] + 1)
            if len(block := Block.of_rows((line, list(map(_text, row))) for line, row in rows)):
                sheets[name] = block
    except (CalamineError, zipfile.BadZipFile, OSError, EOFError, RuntimeError) as error:
        raise InputError(f"is not a readable workbook: {error}") from None
    if not sheets:
        raise InputError("is empty")
    return sheets


def _chosen(option: str, given: str | None, candidates: list[str], sheets: dict[str, Block]) -> str | None:
    if given and given not in sheets:
        raise InputError(f"{option}: there is no sheet {given!r} with data; {suggest(given, sheets)}")
    if given is None and len(candidates) > 1:
        raise InputError(f"it has several sheets. Say {way(option, *candidates[:6])}")
    return (candidates[0] if candidates else None) if given is None else given or None


def _is_about_demands(name: str) -> bool:
    return hints_at(name, "demand") or re.match(r"o-?d\b", name, re.IGNORECASE) is not None


def sheet_sources(source: Source) -> tuple[tuple[str, Source], tuple[str, Source] | None]:
    """The sheet that the file was asked for, and the sheet of a network's demands; each with its name."""
    sheets, reading = _sheets(source), source.reading
    of_demands = [name for name in sheets if _is_about_demands(name)]

    def opened(name: str, **changes: Any) -> tuple[str, Source]:
        return name, replace(source, sheet=sheets[name], notes=[], comments={}, **changes)

    if source.holds_demands:
        return opened(
            str(_chosen("demand_sheet", reading.demand_sheet or None, of_demands or list(sheets), sheets))
        ), None
    others = [name for name in sheets if name not in (*of_demands, reading.demand_sheet)] or list(sheets)
    likely = [name for name in others if hints_at(name, "weight") or _NETWORK_SHEET.search(name)]
    main = str(_chosen("sheet", reading.sheet or None, likely or others, sheets))
    second = None
    if not source.has_demands_beside:
        second = _chosen(
            "demand_sheet", reading.demand_sheet, [name for name in of_demands if name != main], sheets
        )
    if unused := [name for name in sheets if name not in (main, second)]:
        source.note("sheets that were not used: " + ", ".join(unused))
    return opened(main, has_demands_beside=source.has_demands_beside or bool(second)), opened(
        second, holds_demands=True
    ) if second else None
