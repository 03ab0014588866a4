"""Spreadsheets: Excel's and OpenDocument's. Each sheet is read like a CSV file."""

import io
import re
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sweep.errors import InputError, suggest
from sweep.graphs.readers.cells import Block
from sweep.graphs.readers.headers import hints_at
from sweep.graphs.readers.options import way
from sweep.graphs.readers.source import Source
from sweep.graphs.readers.workbook_cells import Flaws, Place, flaws_by_sheet

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_OF_A_DAMAGED_FILE = (
    OSError,
    EOFError,
    RuntimeError,
    KeyError,
    ValueError,
    SyntaxError,
    struct.error,
    zlib.error,
)
_NETWORK_SHEET = re.compile(r"edge|link|network|road|matrix|graph", re.IGNORECASE)


def is_workbook(source: Source) -> bool:
    if not source.content.start.startswith(b"PK"):
        return source.content.start.startswith(_OLD_EXCEL)
    try:
        with zipfile.ZipFile(io.BytesIO(source.content.data)) as archive:
            return any(name.startswith(("xl/", "content.xml")) for name in archive.namelist())
    except zipfile.BadZipFile:
        return False


def _text(value: Any) -> str:
    return (
        repr(value).removesuffix(".0")
        if isinstance(value, float)
        else unicodedata.normalize("NFC", str(value))
    )


def _block(sheet: Any, faulty: Mapping[Place, str]) -> Block:
    """Return a sheet's cells without the blank columns on its left, with text in the faulty ones."""
    top, left = sheet.start or (0, 0)
    rows = {top + k: list(map(_text, row)) for k, row in enumerate(sheet.to_python())}
    # An uncalculated formula may lie outside the range of the cells that have values.
    margin = max([0, *(left - column for _, column in faulty)])
    if margin:
        rows = {k: [""] * margin + row for k, row in rows.items()}
    for (k, column), text in faulty.items():
        row, place = rows.setdefault(k, []), column - left + margin
        row += [""] * (place + 1 - len(row))
        row[place] = text
    return Block.of_rows((k + 1, rows[k]) for k in sorted(rows))


@dataclass(frozen=True)
class _Sheet:
    block: Block | None  # None if it is too large to be loaded
    flaws: Flaws
    is_hidden: bool


def _sheets(source: Source) -> dict[str, _Sheet]:
    """Return the sheets that are not empty."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    data, sheets = source.content.data, {}
    try:
        if (flaws := flaws_by_sheet(data)) is None:
            source.note("in this kind of workbook, a cell with an error cannot be told from a blank one")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            own = (flaws or {}).get(about.name, Flaws())
            block = None if own.too_large else _block(book.get_sheet_by_name(about.name), own.cells)
            if block is None or len(block):
                sheets[about.name] = _Sheet(block, own, about.visible != SheetVisibleEnum.Visible)
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, *_OF_A_DAMAGED_FILE) as error:
        raise InputError(f"is not a readable workbook: {error}") from None
    if not sheets:
        raise InputError("is empty")
    return sheets


def _chosen(option: str, given: str | None, candidates: list[str], sheets: Collection[str]) -> str | None:
    if given and given not in sheets:
        raise InputError(f"{option}: there is no sheet {given!r} with data; {suggest(given, sheets)}")
    if given is None and len(candidates) > 1:
        raise InputError(f"it has several sheets. Say {way(option, *candidates[:6])}")
    return (candidates[0] if candidates else None) if given is None else given or None


def _is_about_demands(name: str) -> bool:
    return hints_at(name, "demand") or re.match(r"o-?d\b", name, re.IGNORECASE) is not None


def sheet_sources(source: Source) -> tuple[tuple[str, Source], tuple[str, Source] | None]:
    """Return the sheet that the file was asked for, and that of a network's demands; each with its name.

    A hidden sheet is read only if an option names it, since the file's sender may not know of it.
    """
    sheets, reading = _sheets(source), source.reading
    visible = [name for name, sheet in sheets.items() if not sheet.is_hidden]
    of_demands = [name for name in visible if _is_about_demands(name)]

    def opened(name: str | None, option: str, **changes: Any) -> tuple[str, Source]:
        if name is None:
            raise InputError(
                f"only hidden sheets have data. To read one, say {way(option, *list(sheets)[:6])}"
            )
        if (sheet := sheets[name]).block is None:
            raise InputError(f"the sheet {name!r} {sheet.flaws.too_large}")
        return name, replace(source, sheet=sheet.block, notes=list(sheet.flaws.notes), comments={}, **changes)

    if source.holds_demands:
        name = _chosen("demand_sheet", reading.demand_sheet or None, of_demands or visible, sheets)
        return opened(name, "demand_sheet"), None
    others = [name for name in visible if name not in (*of_demands, reading.demand_sheet)] or visible
    likely = [name for name in others if hints_at(name, "weight") or _NETWORK_SHEET.search(name)]
    main, second = _chosen("sheet", reading.sheet or None, likely or others, sheets), None
    if not source.has_demands_beside:
        second = _chosen("demand_sheet", reading.demand_sheet, [n for n in of_demands if n != main], sheets)
    if unused := [name for name in sheets if name not in (main, second)]:
        names = [name if name in visible else f"{name} (hidden)" for name in unused]
        source.note("sheets that were not used: " + ", ".join(names))
    network = opened(main, "sheet", has_demands_beside=source.has_demands_beside or bool(second))
    return network, opened(second, "demand_sheet", holds_demands=True) if second else None
