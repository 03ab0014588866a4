"""Spreadsheets: Excel's and OpenDocument's. Each sheet is read like a CSV file."""

import io
import re
import struct
import unicodedata
import zipfile
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sweep.errors import InputError, suggest
from sweep.graphs.readers.cells import RowBlock
from sweep.graphs.readers.headers import hints_at
from sweep.graphs.readers.options import as_option
from sweep.graphs.readers.source import Source
from sweep.graphs.readers.workbook_cells import Flaws, Place, flaws_by_sheet

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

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


def _text(value: object, decimal: str) -> str:
    """Return a cell as text. A number gets the decimal mark by which the text will be read back."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    return unicodedata.normalize("NFC", str(value))


def _block(sheet: "CalamineSheet", faulty: Mapping[Place, str], decimal: str) -> RowBlock:
    """Return a sheet's cells without the blank columns on its left, with text in the faulty ones."""
    top, left = sheet.start or (0, 0)
    rows = {top + k: [_text(value, decimal) for value in row] for k, row in enumerate(sheet.to_python())}
    # An uncalculated formula may lie outside the range of the cells that have values.
    margin = max([0, *(left - column for _, column in faulty)])
    if margin:
        rows = {k: [""] * margin + row for k, row in rows.items()}
    for (k, column), text in faulty.items():
        row, place = rows.setdefault(k, []), column - left + margin
        row += [""] * (place + 1 - len(row))
        row[place] = text
    return RowBlock.of_rows((k + 1, rows[k]) for k in sorted(rows))


@dataclass(frozen=True)
class _Sheet:
    block: RowBlock | None  # None if it is too large to be loaded
    flaws: Flaws
    is_hidden: bool


def _sheets(source: Source) -> dict[str, _Sheet]:
    """Return the sheets that are not empty."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    data, decimal, sheets = source.content.data, source.reading.decimal or ".", {}
    try:
        if (flaws := flaws_by_sheet(data)) is None:
            source.note("in this kind of workbook, a cell with an error cannot be told from a blank one")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            its_flaws = (flaws or {}).get(about.name, Flaws())
            block = (
                None
                if its_flaws.too_large
                else _block(book.get_sheet_by_name(about.name), its_flaws.cells, decimal)
            )
            if block is None or len(block):
                sheets[about.name] = _Sheet(block, its_flaws, about.visible != SheetVisibleEnum.Visible)
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, *_OF_A_DAMAGED_FILE) as error:
        raise InputError(f"is not a readable workbook: {error}") from None
    if not sheets:
        raise InputError("is empty")
    return sheets


def _chosen(option: str, stated: str | None, candidates: list[str], sheets: Collection[str]) -> str | None:
    """Return the sheet that the option names, or else the only candidate. An empty name chooses none."""
    if stated and stated not in sheets:
        raise InputError(f"{option}: there is no sheet {stated!r} with data; {suggest(stated, sheets)}")
    if stated is not None:
        return stated or None
    if len(candidates) > 1:
        raise InputError(f"it has several sheets. Say {as_option(option, *candidates[:6])}")
    return candidates[0] if candidates else None


def _is_about_demands(name: str) -> bool:
    return hints_at(name, "demand") or re.match(r"o-?d\b", name, re.IGNORECASE) is not None


def sheet_sources(source: Source) -> tuple[Source, Source | None]:
    """Return the sheet that the file was asked for, and that of a network's demands if there is one.

    A hidden sheet is read only if an option names it, since the file's sender may not know of it.
    """
    sheets, reading = _sheets(source), source.reading
    visible = [name for name, sheet in sheets.items() if not sheet.is_hidden]
    of_demands = [name for name in visible if _is_about_demands(name)]

    def opened(name: str | None, option: str) -> Source:
        if name is None:
            raise InputError(
                f"only hidden sheets have data. To read one, say {as_option(option, *list(sheets)[:6])}"
            )
        if (sheet := sheets[name]).block is None:
            raise InputError(f"the sheet {name!r} {sheet.flaws.too_large}")
        return replace(source, sheet=sheet.block, sheet_name=name, notes=list(sheet.flaws.notes), comments={})

    if source.holds_demands:
        name = _chosen("demand_sheet", reading.demand_sheet or None, of_demands or visible, sheets)
        return opened(name, "demand_sheet"), None
    others = [name for name in visible if name not in (*of_demands, reading.demand_sheet)] or visible
    likely = [name for name in others if hints_at(name, "weight") or _NETWORK_SHEET.search(name)]
    main, second = _chosen("sheet", reading.sheet or None, likely or others, sheets), None
    if not source.has_demands_beside:
        second = _chosen(
            "demand_sheet", reading.demand_sheet, [name for name in of_demands if name != main], sheets
        )
    if unused := [name for name in sheets if name not in (main, second)]:
        names = [name if name in visible else f"{name} (hidden)" for name in unused]
        source.note("sheets that were not used: " + ", ".join(names))
    network = opened(main, "sheet")
    if not second:
        return network, None
    return replace(network, has_demands_beside=True), replace(
        opened(second, "demand_sheet"), holds_demands=True
    )
