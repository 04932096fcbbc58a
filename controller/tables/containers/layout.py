"""Finding out, from a table's first lines, what separates its cells and where its header is."""

import csv
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import mode

from ..cells import ERROR_VALUE, width_of
from ..numerals import is_amount, is_number
from ..units import moment

SPACES = " "
HeaderTest = Callable[[list[str]], bool]

_COMMENTS_TRIED = 20
_SEPARATORS = (";", "\t", "|", ",")
_PADDING = " \t\0\x0c\xa0\u200b\u202f\u3000"
_BLANK = re.compile(r"""[\s,;|"]*""")
# A spreadsheet's #N/A or #REF! in the first column is a bad row, never a comment.
_BROKEN_CELL = rf"""(?:{ERROR_VALUE})"?(?:\s*[,;|]|\t|\s+[0-9]|$)"""
_RULE = r"[\s|:+]*+[-=_]{3}[-=_\s|:+,;]*$"
_COMMENT = re.compile(rf"""\s*"?(?:(?!{_BROKEN_CELL})#|%|//|```|~~~)|{_RULE}""")
_NUMBERED_ROW = re.compile(r"""\s*"?#[0-9][^,;\t|]*([,;\t|])[^,;\t|]*\1""")
_COMMENT_MARK = re.compile(r"^\s*[#%/]+\s*(?:(?:columns|fields|format)\s*:)?", re.IGNORECASE)
_END_COMMENT = re.compile(r"\s(?:#|%|//)\s.*|(?<=[0-9])\s+(?:#|%|//)[A-Za-z][a-z ].*")
_SECOND_WORD = re.compile(r" (?=(?:id|no|num|number|node|port)\b)", re.IGNORECASE)
_OPEN_BRACKET = re.compile(r"[(\[]\s*[0-9]+,?")
_BRACKETED = re.compile(r"[(\[]\s*[0-9]+(?:[\s,;]+[0-9]+)+\s*[)\]]")
_ENCLOSED = re.compile(rf'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])|{_BRACKETED.pattern}')


@dataclass(frozen=True)
class Layout:
    """`start` is the index of the line from which rows are read, and `header_at` that of the header."""

    separator: str
    start: int
    header: list[str] | None = None
    header_at: int | None = None


def is_blank(line: str) -> bool:
    return bool(_BLANK.fullmatch(line))


def is_comment(line: str, numbered_rows: bool = False) -> bool:
    return bool(_COMMENT.match(line)) and not (numbered_rows and _NUMBERED_ROW.match(line))


def has_numbered_rows(lines: list[str]) -> bool:
    """Whether `#1 camera,0,2,4` is a row with a label. Where other rows start with a digit, it is one put aside."""
    return any(map(_NUMBERED_ROW.match, lines)) and not any(line.lstrip(' "')[:1].isdigit() for line in lines)


def end_comment(line: str, separator: str, width: int = 0) -> str:
    """The comment that ends a row, if any. It is none if the row needs its separators to have `width` cells."""
    found = _END_COMMENT.search(line) if ("#" in line or "%" in line or "/" in line) and '"' not in line else None
    if not found or (separator != SPACES and separator in found[0] and line.count(separator) + 1 == width):
        return ""
    return found[0]


def cells_of(line: str, separator: str, more: Iterable[str] = (), width: int = 0) -> list[str]:
    """The trimmed cells of a row. An open quote takes further lines from `more`; `width` is the header's."""
    if '"' in line:
        first = line.replace("\t", " ").strip() if separator == SPACES else line
        lines = (text + "\n" for part in ([first], more) for text in part)
        cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    else:
        line = line.removesuffix(end_comment(line, separator, width))
        cells = line.split() if separator == SPACES else line.split(separator)
    cells = [cell.strip(_PADDING) for cell in cells]
    return _rejoined(cells) if "(" in line or "[" in line else cells


def _rejoined(cells: list[str]) -> list[str]:
    """Coordinates such as (1,2), written without quotes, as one cell."""
    for start, cell in enumerate(cells):
        if _OPEN_BRACKET.fullmatch(cell):
            for stop in range(start + 2, start + 7):
                if _BRACKETED.fullmatch(joined := ",".join(part.rstrip(",") for part in cells[start:stop])):
                    cells[start:stop] = [joined]
                    break
    return cells


def find_layout(lines: list[str], is_header: HeaderTest, separator: str | None = None) -> Layout:
    numbered = has_numbered_rows(lines)
    rows = {index: line for index, line in enumerate(lines) if not is_blank(line) and not is_comment(line, numbered)}
    separator = separator or _separator_of(list(rows.values()))
    table = {index: cells_of(line, separator) for index, line in rows.items()}
    usual = mode([width_of(cells) for cells in table.values()][::-1] or [0])
    layout = None
    for index, cells in table.items():
        below = [row for later, row in rows.items() if later > index]
        if found := _as_header(rows[index], below, separator, is_header):
            # A title such as "from cpu to memory" passes for a header, so the last one above the rows counts.
            layout = Layout(found[0], index + 1, found[1], index)
        elif _ends_titles(cells, usual, layout is not None):
            break
    if layout:
        return layout
    start = next((index for index, cells in table.items() if _is_row(cells, usual)), len(lines))
    below = [row for index, row in rows.items() if index >= start]
    for index in [index for index in range(start) if is_comment(lines[index])][:-_COMMENTS_TRIED:-1]:
        for text in (_COMMENT_MARK.sub("", lines[index]), lines[index]):
            if found := _as_header(text, below, separator, is_header):
                return Layout(found[0], start, found[1], index)
    return Layout(separator, start)


def _ends_titles(cells: list[str], usual_width: int, below_header: bool) -> bool:
    """Whether no header can follow this line. A title may start with a number, but then has words to spare."""
    width = width_of(cells)
    if width < max(3, usual_width - 1):
        return False
    if below_header:
        return _is_row(cells, usual_width)
    return is_number(cells[0]) and (width <= usual_width or 2 * sum(map(is_number, cells)) > width)


def _is_row(cells: list[str], usual_width: int) -> bool:
    if width_of(cells) == 1 and cells[0].isdigit() and usual_width >= 3:
        return False  # a count of nodes or rows, above the table
    numbers = [is_amount(cell) or moment(cell) is not None or bool(_BRACKETED.fullmatch(cell)) for cell in cells]
    starts_with_digit, width = cells[0][:1].isdigit() and len(cells) > 1, width_of(cells)
    lacks_last_cell = width == usual_width - 1 >= 3 and numbers[width - 1]
    return starts_with_digit or lacks_last_cell or (any(numbers) and width == usual_width) or 2 * sum(numbers) > width


def _as_header(line: str, rows: list[str], likely: str, is_header: HeaderTest) -> tuple[str, list[str]] | None:
    """The separator of `rows` and the names in `line`, if that is their header."""
    for separator in _SEPARATORS:
        if is_header(names := _names(line, separator)):
            if not rows or _fits(names, rows, separator) or not _fits(names, rows, likely, True):
                return separator, names
            return likely, names
    line = re.sub(r" (?=[(\[])", "", line)
    words = _names(line, SPACES)
    columns, joined = re.split(r"\s{2,}|\t", line.strip()), _names(_SECOND_WORD.sub("_", line), SPACES)
    for names in (words, cells_of(line, SPACES), columns, joined):
        if is_header(names) and (not rows or _fits(names, rows, likely, True)):
            return likely, names
    # With neither split as wide as the rows, only a last name may lack its cells; a title has more to spare.
    if is_header(words) and likely == SPACES and len(words) <= len(cells_of(rows[0], SPACES)) + 1:
        return SPACES, words
    return None


def _names(line: str, separator: str) -> list[str]:
    """As `cells_of`, but a # may be part of a name, as in `Packet #`."""
    if separator not in (comment := end_comment(line, separator)):
        line = line.removesuffix(comment)
    return cells_of(line.replace("#", "") if "#" in line.lstrip()[1:] and '"' not in line else line, separator)


def _fits(names: list[str], rows: list[str], separator: str, exactly: bool = False) -> bool:
    table = [cells_of(row, separator) for row in rows]
    if exactly:
        return not table or any(width_of(cells) <= len(names) <= len(cells) for cells in table)
    return any(len(cells) > 1 for cells in table) and all(width_of(cells) <= len(names) for cells in table)


def _separator_of(rows: list[str]) -> str:
    """The rarest separator that cuts most rows into three cells, or else into two."""
    rows = [_ENCLOSED.sub("0", row) for row in rows[len(rows) // 2 :]]
    for least in (3, 2):
        for separator in _SEPARATORS:
            table = [cells_of(row, separator) for row in rows]
            if 2 * sum(len(cells) >= least for cells in table) > len(rows) and not _spaced(rows, table, separator):
                return separator
    return SPACES


def _spaced(rows: list[str], table: list[list[str]], separator: str) -> bool:
    """Whether spaces separate the cells after all: the tabs only align them, or the commas only mark decimals."""
    if separator == "\t":
        gaps = any("" in cells[: width_of(cells)] or any(" " in cell for cell in cells) for cells in table)
        words = [row.split() for row in rows]
        return gaps and len(set(map(len, words))) == 1 and not any(moment(cell) for cell in table[0])
    words = [cells_of(row, SPACES) for row in rows]
    return separator == "," and all(
        len(cells) > 1 and all("," not in cell or (is_number(cell) and cell[-1] != ",") for cell in cells)
        for cells in words
    )
