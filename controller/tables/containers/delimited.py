"""Text whose cells stand between separators, however it was saved."""

import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice

from ..cells import shown, width_of
from ..numerals import Numbers
from ..source import Source
from ..table import SAMPLE_ROWS, Options, Row, Table
from ..tally import Tally
from ..text import MAX_LINE, Lines
from .layout import SPACES, cells_of, end_comment, find_layout, has_numbered_rows, is_blank, is_comment

_EXCEL_SEPARATOR = re.compile(r'"?sep=.?"?', re.IGNORECASE)


class DelimitedTable(Table):
    """The header is the last line above the rows that the vocabulary accepts, a comment if need be."""

    def __init__(self, source: Source, options: Options, tally: Tally, separator: str | None = None) -> None:
        self.lines, self.tally = Lines(source, options.encoding), tally
        self._numbered_rows, self._width = False, 0
        head = self._head()
        layout = find_layout(head, options.vocabulary.is_header, separator)
        self.separator, self._numbered_rows = layout.separator, has_numbered_rows(head)
        super().__init__(source.name, options, tally)
        self.header = layout.header
        rows = [index for index in range(layout.start, len(head)) if not self._other_line(head[index])]
        first = next(iter(rows), None) if layout.header_at is None else layout.header_at
        self.header_line = None if first is None else self.lines.number + first + 1
        self.comments = [line for line in head[: layout.start] if is_comment(line)]
        self.sample = [cells_of(head[index], self.separator) for index in rows]
        self._width = len(self.header or next(iter(self.sample), ()))
        for index, line in enumerate(islice(self.lines, layout.start)):
            if index != layout.header_at and self._is_content(line):
                tally.count("title_lines", self.lines.number)
                if not _EXCEL_SEPARATOR.fullmatch(line.strip()):
                    self.titles.append((self.lines.number, cells_of(line, self.separator)))

    def _head(self) -> list[str]:
        """The lines up to the hundredth that is neither blank nor a comment."""
        while text := self.ahead(2 * MAX_LINE):
            lines = text[:-1].split("\n")
            content = (index for index, line in enumerate(lines) if not self._other_line(line))
            indices = list(islice(content, SAMPLE_ROWS))
            if len(text) < 2 * MAX_LINE or (indices and indices[0] < len(lines) // 2):
                return lines[: indices[-1] + 1] if len(indices) == SAMPLE_ROWS else lines
            for line in islice(self.lines, max(1, len(lines) // 2)):
                self._is_content(line)
        raise self.lines.error(None, "is empty; did the program that wrote it fail?")

    def ahead(self, least: int = 1) -> str:
        """`Lines.ahead`, after any stretch that is all blank."""
        while (text := self.lines.ahead(least)).isspace():
            self.tally.count("blank_lines", self.lines.number + 1, text.count("\n"))
            self.lines.pass_over(text.count("\n"))
        return text

    def _other_line(self, line: str) -> str | None:
        return "blank_lines" if is_blank(line) else "comment_lines" if is_comment(line, self._numbered_rows) else None

    def _is_content(self, line: str) -> bool:
        """Whether a line is neither blank nor a comment; those are counted."""
        if kind := self._other_line(line):
            self.tally.count(kind, self.lines.number)
        if kind == "comment_lines" and self.separator != SPACES and line.count(self.separator) + 1 == self._width:
            self.tally.count("commented_rows", self.lines.number, bool(re.search(r"[,;|\t]\s*[0-9]", line)))
        return not kind

    def all_rows(self, last_line: float = math.inf) -> Iterator[Row]:
        lines, header, width = self.lines, self.header, len(self.header or ())
        while lines.number < last_line and (line := next(lines, None)) is not None:
            number = lines.number
            if not line[:1].isdigit():
                if line.startswith("\0"):
                    raise self.error(number, "holds zero bytes, as a damaged file does; write the file again")
                if not self._is_content(line):
                    continue
            cells = self._quoted(line) if '"' in line else cells_of(line, self.separator, width=width)
            if end_comment(line, self.separator, width):
                self.tally.count("end_comments", number)
            if header and len(cells) > width and width_of(cells) > width:
                raise self.error(
                    number,
                    f"has {width_of(cells)} cells under a header of {width}, the last {shown(cells[-1])}; "
                    "name every column, and put quotes round a cell that holds the separator",
                )
            if cells == header:
                self.tally.count("repeated_headers", number)
            else:
                yield number, cells

    def _quoted(self, line: str) -> list[str]:
        number, taken = self.lines.number, [line]

        def more() -> Iterator[str]:
            for text in self.lines:
                taken.append(text)
                yield text
            raise csv.Error

        try:
            cells = cells_of(line, self.separator, more())
            if len(taken) > 1:
                list(csv.reader(taken, delimiter=self.separator, skipinitialspace=True, strict=True))
                self.tally.count("multiline_rows", number)
        except csv.Error:
            raise self.error(number, "a quote opens here and does not close; is the file cut short?") from None
        return cells

    def finish(self) -> None:
        super().finish()
        self.lines.note_open_end(self.tally)
        self.guessed_encoding = self.lines.note_guess(self.tally)


def grid_table(name: str, grid: list[list[str]], options: Options, tally: Tally) -> Table:
    """Rows of cells, read as their CSV would be, so that titles, headers and totals are found in one way."""
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in grid if any(row)), default=0)
    text = io.StringIO()
    rows = ([" ".join(cell.split()) for cell in row[margin:]] for row in grid)
    csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(rows)
    source = Source(name, io.BytesIO(text.getvalue().encode("utf-8-sig", "replace")))
    table = DelimitedTable(source, options, tally, ",")
    table.numbers = Numbers(tally, options.decimal, None)
    return table
