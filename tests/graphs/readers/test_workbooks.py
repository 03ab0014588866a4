"""Nothing in a workbook becomes a number, or the network, that its author did not mean."""

import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt
from openpyxl.styles import Font

from sweep import InputError, read_graph
from tests.graphs.readers.support import following_advice

EDGES = [["source", "target", "weight", "demand"], ["p", "q", 2, 1], ["q", "r", 3, 1], ["p", "r", 9, 1]]
MATRIX = [[None, "p", "q", "r"], ["p", 0, 2, 9], ["q", 2, 0, 3], ["r", 9, 3, 0]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize(("rows", "cell"), [(EDGES, "C3"), (EDGES, "D3"), (EDGES, "A3"), (MATRIX, "D3")])
@pytest.mark.parametrize(("value", "cause"), [("#REF!", "error #REF!"), ("=1+2", "no stored value")])
def test_a_faulty_cell_is_refused_by_its_line(tmp_path, rows, cell, value, cause):
    book = workbook(data=rows)
    book["data"][cell] = value
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        read_graph(tmp_path / "a.xlsx")


@pytest.mark.parametrize("stored", [3, None])
def test_a_formula_counts_only_with_its_value(tmp_path, stored):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for k, row in enumerate(EDGES):
            sheet.write_row(k, 0, row)
        sheet.write_formula("C3", "=1+2", None, stored or 0)
        sheet.write_formula("C2", "=1+1", None, 2)
    if stored:
        assert read_graph(tmp_path / "a.xlsx").mst_weight() == 5
    else:
        with pytest.raises(InputError, match="no stored value"):
            read_graph(tmp_path / "a.xlsx")


def test_the_decimal_mark_of_text_cells_leaves_number_cells_alone(tmp_path):
    workbook(data=[EDGES[0][:3], ["p", "q", "2,5"], ["q", "r", 1.125]]).save(path := tmp_path / "a.xlsx")
    assert following_advice("--decimal ,", "inspect", path)["mst_weight"] == 3.625


def test_an_error_in_an_old_excel_file(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for k, row in enumerate(EDGES):
        for column, value in enumerate(row):
            if (k, column) != (2, 3):
                sheet.write(k, column, value)
    sheet.row(2).set_cell_error(3, "#DIV/0!")
    book.save(tmp_path / "a.xls")
    with pytest.raises(InputError, match=r"line 3.*#DIV/0!"):
        read_graph(tmp_path / "a.xls")


def test_an_error_in_an_open_document(tmp_path):
    def cell(value):
        formula = 'table:formula="of:=1/0"' if value == "#DIV/0!" else ""
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string" {formula}>{text}</table:table-cell>'

    rows = [*EDGES[:2], ["q", "r", 3, "#DIV/0!"]]
    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    with pytest.raises(InputError, match=r"line 3.*#DIV/0!"):
        read_graph(tmp_path / "a.ods")


def test_a_hidden_sheet_is_read_only_if_it_is_named(tmp_path):
    book = workbook(Current=EDGES, network=[EDGES[0], ["p", "q", 50, 1]])
    book["network"].sheet_state = "hidden"
    book.save(path := tmp_path / "a.xlsx")
    graph = read_graph(path)
    assert graph.mst_weight() == 5
    assert "sheets that were not used: network (hidden)" in graph.notes
    assert read_graph(path, sheet="network").mst_weight() == 50


def test_data_on_hidden_sheets_alone_are_asked_about(tmp_path):
    book = workbook(cover=[], data=EDGES)
    book["data"].sheet_state = "veryHidden"
    book.save(path := tmp_path / "a.xlsx")
    assert following_advice("--sheet data", "inspect", path)


def test_a_far_cell_makes_a_sheet_too_large_only_with_a_value(tmp_path):
    book = workbook(data=EDGES)
    book["data"]["ZZ900000"].font = Font(bold=True)
    book.save(path := tmp_path / "a.xlsx")
    assert read_graph(path).mst_weight() == 5
    book["data"]["ZZ900000"] = 1
    book.save(path)
    with pytest.raises(InputError, match="as far as row 900,000"):
        read_graph(path)


def test_a_matrix_may_have_its_names_in_a_last_column_without_a_heading(tmp_path):
    workbook(data=[row[::-1] for row in MATRIX]).save(path := tmp_path / "a.xlsx")
    (text := tmp_path / "a.csv").write_text("r,q,p,\n9,2,0,p\n3,0,2,q\n0,3,9,r\n")
    for graph in map(read_graph, (path, text)):
        assert list(graph.node_names) == ["r", "q", "p"]
        assert graph.weights.tolist() == [[0, 3, 9], [3, 0, 2], [9, 2, 0]]
