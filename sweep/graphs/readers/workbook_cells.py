"""Finding a workbook's cells with an error or an uncalculated formula, and sheets that are too large.

calamine, the library that reads the values, gives such cells as blank: a demand of 0, or no edge.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from sweep.errors import InputError
from sweep.graphs.readers.cells import UNCALCULATED
from sweep.sizes import MAX_MATRIX_NODES
from sweep.text import MAX_FILE_BYTES, TOO_LARGE

_MOST_CELLS = 3 * MAX_MATRIX_NODES**2  # an edge list: two ends and a weight for each pair
_MARGIN = 20  # rows and columns for titles and labels
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_ODS_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
Place = tuple[int, int]  # row and column, from 0


@dataclass
class Flaws:
    """The faults of one sheet, and notes on what it has besides plain values."""

    cells: dict[Place, str] = field(default_factory=dict)  # the text that stands for each faulty cell
    notes: list[str] = field(default_factory=list)
    too_large: str | None = None  # the reason why it must not be loaded


def _place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    column = sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters)))
    return int(reference[len(letters) :]) - 1, column - 1


def _is_too_large(rows: int, columns: int) -> bool:
    """Return whether a sheet spans too many cells. It is loaded as one block, however few are filled."""
    return rows * columns > _MOST_CELLS or min(rows, columns) > MAX_MATRIX_NODES + _MARGIN


def _xlsx_cells(xml: bytes) -> Iterator[tuple[Place, Element]]:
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


def _xlsx_notes(xml: bytes) -> Iterator[str]:
    if re.search(rb"<(\w+:)?(row|col) [^>]*hidden=.(1|true)", xml):
        yield "its hidden rows and columns were read like the others"
    if merged := re.findall(rb"mergeCell ref=.([A-Z\d:]+)", xml):
        ranges = b", ".join(merged[:6]).decode() + (", ..." if merged[6:] else "")
        yield f"of merged cells ({ranges}), the first has the value and the others are blank"


def _xlsx_sheet(xml: bytes, awaits_calculation: bool) -> Flaws:
    """Return a sheet's flaws. `awaits_calculation` is whether the workbook asks for one when opened."""
    flaws = Flaws(notes=list(_xlsx_notes(xml)))
    corner = re.search(rb'dimension ref="\w+:([A-Z]{1,3}\d+)"', xml[:2000])
    may_be_large = not corner or _is_too_large(*(k + 1 for k in _place(corner[1].decode())))
    if not may_be_large and not re.search(rb"""t=["']e["']|<(\w+:)?f[ >/]""", xml):
        return flaws  # which spares a large sheet of plain numbers the slow look at each cell
    rows, columns = set(), set()
    for place, cell in _xlsx_cells(xml):
        rows.add(place[0])
        columns.add(place[1])
        value = cell.findtext("{*}v")
        if cell.get("t") == "e":
            flaws.cells[place] = value or UNCALCULATED
        elif cell.find("{*}f") is not None:
            is_a_stand_in = awaits_calculation and value == "0"  # as XlsxWriter stores
            if value is None or (not value and cell.get("t") != "str") or is_a_stand_in:
                flaws.cells[place] = UNCALCULATED
    if rows and _is_too_large(max(rows) - min(rows) + 1, max(columns) - min(columns) + 1):
        flaws.too_large = (
            f"has values as far as row {max(rows) + 1:,} and column {max(columns) + 1:,}, which are more "
            f"cells than {MAX_MATRIX_NODES} nodes need, the limit. Delete what is not part of the table"
        )
    return flaws


def _xlsx(archive: zipfile.ZipFile) -> dict[str, Flaws]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target")))[1:]
        for link in relations
    }
    awaits_calculation = any(
        setting.get("fullCalcOnLoad") in ("1", "true") for setting in book.iterfind("{*}calcPr")
    )
    sheets = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        relation = next(value for key, value in sheet.items() if key.endswith("}id"))
        sheets[sheet.get("name")] = _xlsx_sheet(archive.read(paths[relation]), awaits_calculation)
    return sheets


def _ods_sheet(sheet: Element) -> Flaws:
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
