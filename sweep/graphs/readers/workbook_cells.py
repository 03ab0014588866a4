"""What calamine does not tell of a workbook: cells with an error or an uncalculated formula, and its size.

It reads such cells as blank, which would make a demand 0 or an edge absent.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from defusedxml import ElementTree

from sweep.errors import InputError
from sweep.graphs.graph import MAX_NODES
from sweep.graphs.readers.cells import UNCALCULATED
from sweep.text import MAX_FILE_BYTES, TOO_LARGE

_MOST_CELLS = 3 * MAX_NODES**2
_MARGIN = 20  # rows and columns for titles and labels
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_ODS_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
Place = tuple[int, int]  # row and column, from 0


@dataclass
class Flaws:
    """Of one sheet."""

    cells: dict[Place, str] = field(default_factory=dict)  # the text that stands for each faulty cell
    notes: list[str] = field(default_factory=list)
    too_large: str | None = None  # the reason why it must not be loaded


def _place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    column = sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters)))
    return int(reference[len(letters) :]) - 1, column - 1


def _is_too_large(rows: int, columns: int) -> bool:
    """A sheet is held as one dense block, however few of its cells are filled."""
    return rows * columns > _MOST_CELLS or min(rows, columns) > MAX_NODES + _MARGIN


def _xlsx_cells(xml: bytes) -> Iterator[tuple[Place, Any]]:
    """Yield the cells that have content, and not merely a format."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column = _place(cell.get("r"))[1] if cell.get("r") else column + 1
                if len(cell):
                    yield (row, column), cell
            element.clear()


def _xlsx_sheet(xml: bytes, is_never_calculated: bool) -> Flaws:
    flaws = Flaws()
    if re.search(rb"<(\w+:)?(row|col) [^>]*hidden=.(1|true)", xml):
        flaws.notes.append("its hidden rows and columns were read like the others")
    if b"mergeCell " in xml:
        flaws.notes.append("of merged cells, only the first has the value")
    corner = re.search(rb'dimension ref="\w+:([A-Z]{1,3}\d+)"', xml[:2000])
    may_be_large = not corner or _is_too_large(*(k + 1 for k in _place(corner[1].decode())))
    if not may_be_large and not re.search(rb"""t=["']e["']|<(\w+:)?f[ >/]""", xml):
        return flaws  # which spares a large sheet of plain numbers the slow look at each cell
    rows, columns, formulas = set(), set(), {}
    for place, cell in _xlsx_cells(xml):
        rows.add(place[0])
        columns.add(place[1])
        value = cell.findtext("{*}v")
        if cell.get("t") == "e":
            flaws.cells[place] = value or UNCALCULATED
        elif cell.find("{*}f") is not None:
            formulas[place] = value
            if value is None or (not value and cell.get("t") != "str"):
                flaws.cells[place] = UNCALCULATED
    if is_never_calculated and set(formulas.values()) == {"0"}:  # XlsxWriter's stand-in for a value
        flaws.cells |= dict.fromkeys(formulas, UNCALCULATED)
    if rows and _is_too_large(max(rows) - min(rows) + 1, max(columns) - min(columns) + 1):
        flaws.too_large = (
            f"has values as far as row {max(rows) + 1:,} and column {max(columns) + 1:,}, which are more "
            f"cells than {MAX_NODES} nodes need, the limit. Delete what is not part of the table"
        )
    return flaws


def _xlsx(archive: zipfile.ZipFile) -> dict[str, Flaws]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {r.get("Id"): posixpath.normpath(posixpath.join("/xl", r.get("Target")))[1:] for r in relations}
    is_never_calculated = any(e.get("fullCalcOnLoad") in ("1", "true") for e in book.iterfind("{*}calcPr"))
    sheets = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        relation = next(value for key, value in sheet.items() if key.endswith("}id"))
        sheets[sheet.get("name")] = _xlsx_sheet(archive.read(paths[relation]), is_never_calculated)
    return sheets


def _ods_sheet(sheet: Any) -> Flaws:
    table, office, flaws, row = _ODS % "table", _ODS % "office", Flaws(), 0
    for line in sheet.iter(table + "table-row"):
        column = 0
        for cell in line:
            text = "".join(cell.itertext()).strip()
            is_formula = table + "formula" in cell.attrib
            if cell.get(_ODS_ERROR) == "error" or (is_formula and re.match(r"#[A-Z]|Err:\d", text)):
                flaws.cells[row, column] = text if text.startswith("#") else "#VALUE!"
            elif is_formula and office + "value-type" not in cell.attrib and not len(cell):
                flaws.cells[row, column] = UNCALCULATED
            column += int(cell.get(table + "number-columns-repeated", 1))
        row += int(line.get(table + "number-rows-repeated", 1))
    return flaws


def _ods(archive: zipfile.ZipFile) -> dict[str, Flaws]:
    xml, table = archive.read("content.xml"), _ODS % "table"
    if b":formula=" not in xml:
        return {}
    return {
        sheet.get(table + "name"): _ods_sheet(sheet)
        for sheet in ElementTree.fromstring(xml).iter(table + "table")
    }


def _xls(data: bytes) -> dict[str, Flaws]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, IndexError, AssertionError) as error:
        raise ValueError(str(error)) from None
    return {
        sheet.name: Flaws(
            {
                (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            }
        )
        for sheet in book.sheets()
    }


def flaws_by_sheet(data: bytes) -> dict[str, Flaws] | None:
    """Return what is wrong with each sheet, or None for a kind of workbook in which that cannot be told."""
    if not data.startswith(b"PK"):
        return _xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{TOO_LARGE} when it is unpacked")
        if "content.xml" in archive.namelist():
            return _ods(archive)
        return _xlsx(archive) if "xl/workbook.xml" in archive.namelist() else None
