"""Workbooks of the three kinds."""

import io
import tracemalloc
import zipfile

import openpyxl
import pytest
import xlwt

TABLE = [["Run 7"], [], [None, "Time", "From", "To", "Deadline"], [None, 0, 1, 2, 9], [None, 5.0, 2, 1]]
ROWS = [(0, 1, 2, 9), (5, 2, 1)]
BROKEN = "#REF!"


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return data.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def xls(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for at, row in enumerate(rows):
            for column, value in enumerate(row):
                (sheet.row(at).set_cell_error if value == BROKEN else sheet.row(at).write)(column, value)
    return saved(book)


def ods_of(tables):
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": f"<d>{tables}</d>"})


def ods(**sheets):
    def cell(value):
        number = f' office:value="{value}"' * isinstance(value, int | float)
        return f"<table:table-cell{number}><text:p>{'' if value is None else value}</text:p></table:table-cell>"

    def table(name, rows):
        padding = '<table:table-cell table:number-columns-repeated="16000"/>'
        lines = "".join(f"<table:table-row>{''.join(map(cell, row))}{padding}</table:table-row>" for row in rows)
        return f'<table:table table:name="{name}">{lines}</table:table>'

    return ods_of("".join(table(*sheet) for sheet in sheets.items()))


kinds = pytest.mark.parametrize("book", [xlsx, xls, ods])


@kinds
def test_the_one_sheet_with_a_table_is_found(files, book):
    assert files.read(book(Notes=[["Read me", 1, 2]], Data=TABLE)) == ROWS
    assert "Sheet 'Data' was read, and not 'Notes'" in files.notes


@kinds
def test_sheet_settles_a_tie(files, book):
    data = book(Old=TABLE[:-1], New=TABLE)
    assert "'Old', 'New' could each be the table; pass --sheet" in files.refusal(data)
    assert files.read(data, sheet="new") == ROWS
    assert "has no sheet 'x'" in files.refusal(data, sheet="x")


@kinds
def test_a_broken_formula_is_no_empty_cell(files, book):
    assert "row 6: '#REF!' is a spreadsheet's error" in files.refusal(book(Data=[*TABLE, [None, 6, 1, 2, BROKEN]]))


def test_a_formula_without_its_result_is_no_empty_cell(files):
    assert "row 6: a formula was saved without" in files.refusal(xlsx(Data=[*TABLE, [None, 6, 1, 2, "=B6+4"]]))


def test_a_merged_cell_holds_for_each_of_its_rows(files):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Data=TABLE)))
    book["Data"].merge_cells("C4:C5")
    assert files.read(saved(book)) == [(0, 1, 2, 9), (5, 1, 1)]


def test_a_number_is_never_in_doubt_and_a_text_may_be(files):
    rows = [["time_ms", "src", "dst"], [1.234, 0, 1]]
    assert files.read(xlsx(Data=rows), step="1us") == [(1234, 0, 1)]
    assert "may mark decimals or thousands" in files.refusal(xlsx(Data=[*rows, ["2.500", 0, 1]]), step="1us")


def repeated(rows, text):
    cell = f'<table:table-cell table:number-columns-repeated="1000"><text:p>{text}</text:p></table:table-cell>'
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    return ods_of(f"<table:table>{row}</table:table>")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: zipped({"xl/workbook.xml": bytes(65 << 20)}), "unpacks to over 64 MiB"),
        (lambda: zipped({"xl/worksheets/a.xml": "<c/>" * 800_001}), "over 800,000 XML elements"),
        (lambda: zipped({"xl/styles.xml": "<xf/>" * 100_001}), "100,000 of styles"),
        (lambda: zipped({"xl/workbook.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}), "declares entities"),
        (lambda: repeated(10**9, "x"), "over 1,000,000 cells"),
        (lambda: repeated(900, "x" * 100_000), "over 1,000,000 cells"),
    ],
)
def test_a_small_file_that_swells_is_refused_in_little_memory(files, make, words):
    data = make()
    tracemalloc.start()
    try:
        assert words in files.refusal(data)
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()
