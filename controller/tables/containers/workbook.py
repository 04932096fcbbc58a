"""Workbooks: .xlsx, .xls and .ods. Each sheet becomes a grid of texts, and the one that has a table is read.

A broken formula must not pass for an empty cell. That rules out calamine, which reads all three kinds but gives
`#REF!` as an empty text.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date, time, timedelta
from typing import NamedTuple

from ...model.errors import InputError
from ..cells import UNCALCULATED, is_error, listed, width_of
from ..numerals import is_number, unmistakable
from ..source import Source
from ..table import Options, Table
from ..tally import Tally
from ..text import MAX_DOCUMENT
from .delimited import grid_table
from .xml_file import parse_xml

MAX_CELLS = 1_000_000  # in all sheets, with the empty ones above and to the left of a filled one
MAX_ELEMENTS = 800_000  # of XML; a cell takes two or three
MAX_STYLE_ELEMENTS = 100_000  # openpyxl is ten times slower over these
MAX_PARTS = 2_000  # files in the archive

_LETTERS_A_CELL = 32  # a longer text counts as several cells
_XML_PARTS = (".xml", ".rels")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Span = tuple[int, int, int]  # a merged cell's column, first row and last row, from 0


class _Sheet(NamedTuple):
    name: str
    hidden: bool
    rows: list[list[str]]


def is_workbook(source: Source) -> bool:
    return source.peek(4) in (_ZIP, _OLD_EXCEL)


def workbook_table(source: Source, options: Options, tally: Tally) -> Table:
    try:
        sheets = _sheets(source.read(MAX_DOCUMENT + 1), _Grids(options.decimal))
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = f"cannot be read as a workbook ({str(error)[:80]})"
        raise InputError(f"{source.name}: {cause}; if it is damaged or has a password, save the sheet as CSV") from None
    sheet = _chosen(source.name, sheets, options)
    if others := [other.name for other in sheets if other is not sheet and other.rows]:
        tally.remark(f"Sheet {sheet.name!r} was read, and not {listed(others)}; --sheet picks another.")
    tally.unit = "row"
    return grid_table(f"{source.name}, sheet {sheet.name!r}", sheet.rows, options, tally)


def _chosen(name: str, sheets: list[_Sheet], options: Options) -> _Sheet:
    if options.sheet is not None:
        named = [sheet for sheet in sheets if sheet.name.strip().casefold() == options.sheet.strip().casefold()]
        if not named:
            raise InputError(f"{name}: has no sheet {options.sheet!r}; it has {listed(sheet.name for sheet in sheets)}")
        return named[0]
    ranks = [_rank(sheet, options) for sheet in sheets]
    best = [sheet for sheet, rank in zip(sheets, ranks, strict=True) if sheet.rows and rank == max(ranks)]
    if len(best) > 1:
        raise InputError(f"{name}: the sheets {listed(s.name for s in best)} could each be the table; pass --sheet")
    if not best:
        raise InputError(f"{name}: every sheet is empty; is this the right file?")
    return best[0]


def _rank(sheet: _Sheet, options: Options) -> tuple[bool, bool, bool, bool]:
    """A sheet in view beats a hidden one; then one whose header has all that is needed; then one with numbers."""
    vocabulary, rows = options.vocabulary, [row for row in sheet.rows if row][:100]
    headers = [row for row in rows[:-1] if vocabulary.is_header(row)]
    is_whole = any(not vocabulary.missing(vocabulary.candidates(row)) for row in headers)
    has_numbers = any(len(row) >= 3 and any(map(is_number, row)) for row in rows)
    return bool(rows), not sheet.hidden, is_whole, has_numbers


class _Grids:
    """Turns the values of sheets into texts, and counts the cells against the limit."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal, self._cells = decimal, 0

    def spend(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_CELLS:
            raise InputError(f"its sheets span over {MAX_CELLS:,} cells, the limit; save the sheet as CSV")

    def text(self, value: object) -> str:
        if isinstance(value, float):  # a spreadsheet keeps 15 digits; the rest is binary noise
            return str(int(value)) if value.is_integer() else unmistakable(f"{value:.15g}", self._decimal)
        if isinstance(value, timedelta):
            return f"{value // timedelta(microseconds=1)} us"
        if isinstance(value, date | time):
            return value.isoformat()
        self.spend(len(str(value)) // _LETTERS_A_CELL)  # many cells may share one long text
        return "" if value is None else str(value).strip()

    def grid(self, rows: Iterable[Iterable[object]], merged: Iterable[Span], counted: bool = False) -> list[list[str]]:
        """A cell that is merged downwards holds for each of its rows."""
        grid = []
        for values in rows:
            cells = list(map(self.text, values))
            self.spend(0 if counted else len(cells) or 1)
            grid.append(cells[: width_of(cells)])
        for column, first, last in merged:
            if first < len(grid) and column < len(grid[first]):
                below = [row for row in grid[first + 1 : last + 1] if row]
                self.spend(len(grid[first + 1 : last + 1]))
                for row in below:
                    self.spend(max(0, column + 1 - len(row)) + len(grid[first][column]) // _LETTERS_A_CELL)
                    row += [""] * (column + 1 - len(row))
                    row[column] = grid[first][column]
        while grid and not grid[-1]:
            grid.pop()
        return grid


def _sheets(data: bytes, grids: _Grids) -> list[_Sheet]:
    if len(data) > MAX_DOCUMENT:
        raise InputError(f"is over {MAX_DOCUMENT >> 20} MiB, the limit for a workbook; save the sheet as CSV")
    if data.startswith(_OLD_EXCEL):
        return list(_xls_sheets(data, grids))
    parts = _unpacked(data)
    if parts.get("mimetype", b"").startswith(b"application/vnd.oasis.opendocument.spreadsheet"):
        return _OpenDocument(grids).sheets(parts["content.xml"])
    if not any(name.endswith("workbook.xml") for name in parts):
        raise InputError("is a zip archive, but no .xlsx or .ods workbook; unpack it, or save the sheet as CSV")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
        return list(_xlsx_sheets(parts, grids))


def _unpacked(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > MAX_PARTS or sum(member.file_size for member in members) > MAX_DOCUMENT:
            limit = f"{MAX_DOCUMENT >> 20} MiB or {MAX_PARTS:,} parts"
            raise InputError(f"unpacks to over {limit}, the limit for a workbook; save the sheet as CSV")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError("is a zip archive, but not packed as a workbook is; unpack it")
        # Asking for the stated size bounds the work even where the archive lies about it.
        parts = {member.filename: archive.open(member).read(member.file_size) for member in members}
    counts = {name: part.count(b"<") - part.count(b"</") for name, part in parts.items() if name.endswith(_XML_PARTS)}
    beside_cells = sum(count for name, count in counts.items() if not re.search("sheets/|Strings|Chain|^content", name))
    if sum(counts.values()) > MAX_ELEMENTS or beside_cells > MAX_STYLE_ELEMENTS:
        limit = f"{MAX_ELEMENTS:,} XML elements, or {MAX_STYLE_ELEMENTS:,} of styles"
        raise InputError(f"has over {limit}, the limit for a workbook; save the sheet as CSV")
    return parts


def _xlsx_sheets(parts: dict[str, bytes], grids: _Grids) -> Iterator[_Sheet]:
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    checked = io.BytesIO()
    with zipfile.ZipFile(checked, "w") as archive:
        for name, part in parts.items():
            if name.endswith(_XML_PARTS):  # openpyxl sees only what passed the checks of `parse_xml`
                parse_xml(part or b"<empty/>")
                archive.writestr(name, _mark_uncalculated(part))
    reader = ExcelReader(checked, read_only=True, data_only=True, keep_links=False)
    reader.read()
    paths = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
    for sheet in reader.wb.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        ranges = re.findall(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"', parts[paths[sheet.title]])
        corners = (range_boundaries(text.decode()) for text in ranges)
        merged = [(left - 1, top - 1, bottom - 1) for left, top, _, bottom in corners]
        yield _Sheet(sheet.title, sheet.sheet_state != "visible", grids.grid(sheet.iter_rows(values_only=True), merged))


def _mark_uncalculated(part: bytes) -> bytes:
    bare_formula = rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<]*+(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
    return re.sub(bare_formula, rb'<c \1 t="e"><v>%s</v></c>' % UNCALCULATED.encode(), part)


def _xls_sheets(data: bytes, grids: _Grids) -> Iterator[_Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    )
    decoders: dict[int, Callable[[float], object]] = {
        xlrd.XL_CELL_ERROR: lambda code: xlrd.error_text_from_code.get(code, "#VALUE!"),
        xlrd.XL_CELL_DATE: lambda days: xlrd.xldate_as_datetime(days, book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
    }
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        rows = ([decoders[c.ctype](c.value) if c.ctype in decoders else c.value for c in row] for row in sheet)
        merged = [(left, top, below - 1) for top, below, left, _ in sheet.merged_cells]
        yield _Sheet(sheet.name, bool(sheet.visibility), grids.grid(rows, merged))
        book.unload_sheet(index)


class _OpenDocument:
    """A cell or row may say that it repeats, and the empty ones that pad a sheet do so a million times."""

    def __init__(self, grids: _Grids) -> None:
        self._grids = grids
        self._sheets: list[_Sheet] = []
        self._rows: list[list[object]] = []
        self._row: list[object] = []
        self._merged: list[Span] = []
        self._row_at = self._column_at = 0
        self._open: dict[str, dict[str, str]] = {}  # the attributes of the open elements, by tag
        self._words: list[str] = []
        self._hidden_styles: set[str] = set()

    def sheets(self, content: bytes) -> list[_Sheet]:
        parse_xml(content, self._start, self._text, self._end)
        return self._sheets

    def _start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self._open[tag] = attributes
        if tag == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._open["style:style"]["style:name"])
        elif tag in ("text:p", "text:s", "text:tab", "text:line-break"):
            self._text(" ")

    def _text(self, text: str) -> None:
        if "table:table-cell" in self._open and "office:annotation" not in self._open:
            self._words.append(text)

    def _end(self, tag: str) -> None:
        attributes = self._open.pop(tag, {})
        if tag in ("table:table-cell", "table:covered-table-cell"):
            if (span := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                self._merged.append((self._column_at, self._row_at, self._row_at + span - 1))
            count, value = max(1, int(attributes.get("table:number-columns-repeated", 1))), self._value(attributes)
            if value != "":
                self._grids.spend(self._column_at + count - len(self._row))
                self._row += [None] * (self._column_at - len(self._row)) + [value] * count
            self._column_at, self._words = self._column_at + count, []
        elif tag == "table:table-row":
            count = max(1, int(attributes.get("table:number-rows-repeated", 1)))
            if self._row:
                self._grids.spend(self._row_at - len(self._rows) + (count - 1) * len(self._row))
                self._rows += [[]] * (self._row_at - len(self._rows)) + [self._row] * count
            self._row_at, self._column_at, self._row = self._row_at + count, 0, []
        elif tag == "table:table":
            grid = self._grids.grid(self._rows, self._merged, counted=True)
            hidden = attributes.get("table:style-name") in self._hidden_styles
            self._sheets.append(_Sheet(attributes.get("table:name", ""), hidden, grid))
            self._rows, self._merged, self._row_at = [], [], 0

    def _value(self, attributes: dict[str, str]) -> object:
        text = "".join(self._words).strip()
        if attributes.get("calcext:value-type") == "error":
            return text if is_error(text) else "#VALUE!"
        if "office:value" in attributes and not is_error(text):
            return float(attributes["office:value"])
        is_bare_formula = "table:formula" in attributes and "office:value-type" not in attributes and not self._words
        return attributes.get("office:date-value") or (UNCALCULATED if is_bare_formula else text)
