"""A matrix of bandwidths: a row a source and a column a destination, with or without labels."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...tables.cells import is_error, is_unlimited, listed, shown, width_of
from ...tables.containers.layout import SPACES
from ...tables.containers.records import KEY
from ...tables.numerals import Numbers, is_number
from ...tables.table import SAMPLE_ROWS, Row, Table, is_total
from ...tables.tally import Tally
from ...tables.units import rate_unit_in
from .flows import Entry
from .headings import STREAMS

MATRIX = "matrix"  # the value of --columns that says so outright
MAX_SIDE = 1_024

_TITLES_TRIED = 10


class _Matrix(NamedTuple):
    """`rows` hold the values alone. `corner` is the cell above the rows' labels."""

    rows: list[Row]
    row_labels: list[str]
    column_labels: list[str]
    corner: str = ""
    unused: str = ""  # the heading of a column of remarks
    titles_used: int = 0


def matrix_entries(table: Table, *, is_certain: bool) -> Iterator[Entry] | None:
    """The filled cells of the table if it is a matrix. If it is none, its rows are left unread."""
    roles = STREAMS.candidates(table.header or ())
    if not is_certain and (not STREAMS.missing(roles) or (table.is_keyed and KEY not in (table.header or ()))):
        return None
    is_wide = any(len(cells) >= SAMPLE_ROWS // 2 for cells in table.sample)
    if not (is_certain or is_wide or _find(table, [(0, cells) for cells in table.sample], False)):
        return None
    rows = list(islice(table.all_rows(), MAX_SIDE + 3))
    if len(rows) == MAX_SIDE + 3:
        raise table.error(rows[-1][0], f"a matrix may have {MAX_SIDE:,} rows; if this is a list, pass --columns")
    if not (matrix := _find(table, rows, is_certain)):
        raise table.ask_for_columns(
            "this is no matrix: each row needs a number for each column", table.likely_order({})
        )
    table.tally.count("title_lines", None, -matrix.titles_used)
    table.comments.append(matrix.corner)  # like a comment, it may name the unit
    return _entries(table, matrix)


def _find(table: Table, rows: list[Row], is_certain: bool) -> _Matrix | None:
    """The labels, and rows without a number, may have been taken for titles: so try each line as the first."""
    above = table.titles[-_TITLES_TRIED:] + ([(table.header_line or 0, table.header)] if table.header else [])
    grid = above + rows
    if table.is_keyed and table.header and KEY in table.header:  # as in {"cam": {"ddr": 200}}
        at = table.header.index(KEY)
        grid = [(place, [cells[at], *cells[:at], *cells[at + 1 :]]) for place, cells in grid]
    for start in range(len(above) + 1):
        lines = _trimmed(grid[start:])
        if len(lines) < 2 or (width_of(lines[0][1]) == 1 and lines[0][1][0].isdigit()):  # a count above the matrix
            continue
        is_named = start > 0 and width_of(grid[start - 1][1]) == width_of(grid[start][1])
        labelled = _with_both_labels(lines, is_certain)
        if not labelled and _has_labels_on_the_right(lines):
            labelled = _with_both_labels([(place, cells[::-1]) for place, cells in lines], is_certain)
        for matrix in filter(None, (labelled and _without_remarks(labelled), _square(lines, is_certain, is_named))):
            width = len(matrix.column_labels)
            has_gaps = table.separator == SPACES and any(len(cells) < width for _, cells in matrix.rows)
            if not has_gaps and all(width_of(cells) <= width for _, cells in matrix.rows) and _holds_numbers(matrix):
                return matrix._replace(titles_used=max(0, len(above) - bool(table.header) - start))
    return None


def _trimmed(lines: list[Row]) -> list[Row]:
    """Without the empty column that a Markdown table starts with."""
    has_margin = all(len(cells) > 2 and not cells[0] and not cells[-1] for _, cells in lines)
    return [(place, cells[1:-1]) for place, cells in lines] if has_margin else lines


def _has_labels_on_the_right(lines: list[Row]) -> bool:
    corner = lines[0][1][-1]
    is_corner = not corner or len(_sides(corner)) == 2 or rate_unit_in(corner) is not None
    return is_corner and not any(_is_value(cells[-1]) for _, cells in lines[1:])


def _with_both_labels(lines: list[Row], is_certain: bool) -> _Matrix | None:
    top = lines[0][1][: width_of(lines[0][1])]
    rows, labels = [(place, cells[1:]) for place, cells in lines[1:]], [cells[0] for _, cells in lines[1:]]
    senders = {label.casefold() for label in labels if not is_total(label)}
    if len(top) < 2 or (len(set(labels)) < len(labels) and any(map(_is_value, labels))):
        return None
    is_full = any(len(cells) >= len(top) for _, cells in rows)
    if is_full and senders == {label.casefold() for label in top if not is_total(label)}:
        return _Matrix(rows, labels, top)  # with spaces between the cells, an empty corner leaves no trace
    corner, *columns = top
    receivers = {label.casefold() for label in columns if not is_total(label)}
    if is_number(corner):
        return None
    is_marked = not corner or _sides(corner) or rate_unit_in(corner)
    are_names = not any(map(is_number, labels)) and len(STREAMS.candidates(columns).keys() - {"src", "dst"}) == 0
    is_sure = is_certain or senders == receivers or (are_names and (is_marked or senders & receivers))
    counts_from_start = columns in ([str(number + first) for number in range(len(columns))] for first in (0, 1))
    return _Matrix(rows, labels, columns, corner) if is_sure or (is_marked and counts_from_start) else None


def _without_remarks(matrix: _Matrix) -> _Matrix:
    """A last column that holds no number, and has no row of its name, is one of remarks."""
    *labels, last = matrix.column_labels
    cells = [cell for _, cells in matrix.rows for cell in cells[len(labels) :] if cell]
    if last in matrix.row_labels or not cells or any(map(_is_value, cells)) or len(labels) < 2:
        return matrix
    rows = [(place, cells[: len(labels)]) for place, cells in matrix.rows]
    return matrix._replace(rows=rows, column_labels=labels, unused=last)


def _square(lines: list[Row], is_certain: bool, is_named: bool) -> _Matrix | None:
    """Labels on one side or none. Unless the diagonal is empty, a few columns or named ones may be a list."""
    top, count = lines[0][1][: width_of(lines[0][1])], len(lines)
    numbers = [str(number) for number in range(max(len(cells) for _, cells in lines))]
    labels = [cells[0] for _, cells in lines]
    if not any(map(_is_value, labels)):
        matrix = _Matrix([(place, cells[1:]) for place, cells in lines], labels, labels)
    elif len(top) == count - 1 and (top == numbers or not any(map(_is_value, top))):
        matrix = _Matrix(lines[1:], top, top)
    elif is_certain:
        return _Matrix(lines, [str(number) for number in range(count)], numbers)
    else:
        matrix = _Matrix(lines, numbers[:count], numbers[:count])
    side = len(matrix.rows)
    if len(matrix.row_labels) != side or max(len(cells) for _, cells in matrix.rows) < side:
        return None
    diagonal = [cell for at, (_, cells) in enumerate(matrix.rows) for cell in cells[at : at + 1]]
    is_plainly_square = side > 4 and not is_named and matrix.row_labels == numbers[:side]
    return matrix if is_certain or is_plainly_square or all(map(_is_nothing, diagonal)) else None


def _sides(corner: str) -> list[str]:
    """What a corner such as `from \\ to` says of the rows and the columns."""
    roles = [next(iter(STREAMS.candidates([word])), "") for word in re.findall(r"[^\W\d_]+", corner)]
    return [role for role in roles if role in ("src", "dst")]


def _is_nothing(cell: str) -> bool:
    return is_unlimited(cell) or cell in ("x", "X", ".") or Numbers(Tally()).read(cell) == 0


def _is_value(cell: str) -> bool:
    return _is_nothing(cell) or is_error(cell) or Numbers(Tally()).amount(cell) is not None


def _holds_numbers(matrix: _Matrix) -> bool:
    """A few faulty cells are left for the reader to name."""
    cells = [cell for _, cells in matrix.rows[:20] for cell in cells]
    return 10 * sum(not _is_value(cell) for cell in cells) <= len(cells) + 1 and any(map(any, cells))


def _entries(table: Table, matrix: _Matrix) -> Iterator[Entry]:
    ends = ("dst", "src") if _sides(matrix.corner)[:1] == ["dst"] else ("src", "dst")
    table.tally.remark(
        f"The table was read as a matrix of bandwidths: each row is a {ends[0]}, each column a {ends[1]}."
    )
    if matrix.unused:
        table.tally.remark(f"Columns not used: {shown(matrix.unused)}.")
    if lone := sorted(set(matrix.row_labels) ^ set(matrix.column_labels)):
        table.tally.remark(f"Labels of only a row or only a column: {listed(lone)}.")
    for labels in (matrix.row_labels, matrix.column_labels):
        if twice := [label for at, label in enumerate(labels) if label in labels[:at] and not is_total(label)]:
            raise table.error(None, f"the matrix has the label {shown(twice[0])} twice; rename one")
    # A task may be called "sum"; then its row and its column meet in an empty cell.
    totals = {label for label in (*matrix.row_labels, *matrix.column_labels) if _is_sum(matrix, label)}
    if totals:
        table.tally.remark(f"The totals under {shown(min(totals))} were passed over.")
    for label, (place, cells) in zip(matrix.row_labels, matrix.rows, strict=True):
        table.refuse_errors(place, [label, *cells])
        for other, cell in zip(matrix.column_labels, cells, strict=False):
            if cell[:1].isalpha() and _is_nothing(cell):
                table.tally.count("no_flow", place)
            elif not totals & {label, other} and not _is_nothing(cell):
                yield place, {ends[0]: label, ends[1]: other, "bandwidth": cell}


def _is_sum(matrix: _Matrix, label: str) -> bool:
    if not is_total(label):
        return False
    if label.lower().startswith("tot") or label not in matrix.row_labels or label not in matrix.column_labels:
        return True
    cells, at = matrix.rows[matrix.row_labels.index(label)][1], matrix.column_labels.index(label)
    return not all(map(_is_nothing, cells[at : at + 1]))
