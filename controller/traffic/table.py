"""A text table, however it was saved, as rows of cells with their line numbers."""

import csv
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from ..model.errors import InputError
from ..support.files import PathLike
from .layout import HeaderTest, cells_of, end_comment, find_layout, is_blank, is_comment, width_of
from .numerals import Numbers, shown
from .source import Source, open_source
from .tally import Tally
from .text import MAX_LINE, Lines

_SAMPLE_LINES = 100
_EXCEL_SEPARATOR = re.compile(r'"?sep=.?"?', re.IGNORECASE)


class Table:
    """`header` holds the cells of the first line that `is_header` accepts, a comment if need be, or None.

    `header_line` is its line, or else the first row's. Above the rows stand `titles` and `comments`, and `sample`
    holds the first rows. Read cells with `numbers`, and call `finish` after the last row.
    """

    def __init__(
        self,
        source: Source,
        is_header: HeaderTest,
        tally: Tally,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        self.name, self.tally = source.name, tally
        self.lines = Lines(source, encoding)
        self.error = self.lines.error
        head = self._head()
        layout = find_layout(head, is_header)
        self.separator, self.header = layout.separator, layout.header
        self.numbers = Numbers(tally, decimal, self.separator)
        self.header_line = self.lines.number + (layout.start if layout.header_at is None else layout.header_at) + 1
        self.titles: list[str] = []
        self.comments = [line for line in head[: layout.start] if is_comment(line)]
        for index, line in enumerate(islice(self.lines, layout.start)):
            if index != layout.header_at and self._is_content(line):
                tally.count("title_lines", self.lines.number)
                self.titles += [] if _EXCEL_SEPARATOR.fullmatch(line.strip()) else [line]
        rest = (line for line in head[layout.start :] if not is_blank(line) and not is_comment(line))
        self.sample = [cells_of(line, self.separator) for line in rest]

    def _head(self) -> list[str]:
        """The lines up to the hundredth that is neither blank nor a comment."""
        while text := self.ahead(2 * MAX_LINE):
            lines = text[:-1].split("\n")
            content = (index for index, line in enumerate(lines) if not is_blank(line) and not is_comment(line))
            indices = list(islice(content, _SAMPLE_LINES))
            if len(text) < 2 * MAX_LINE or (indices and indices[0] < len(lines) // 2):
                return lines[: indices[-1] + 1] if indices else lines
            for line in islice(self.lines, max(1, len(lines) // 2)):
                self._is_content(line)
        raise InputError(f"{self.name}: is empty; did the program that wrote it fail?")

    def ahead(self, least: int = 1) -> str:
        """`Lines.ahead`, after any stretch that is all blank."""
        while (text := self.lines.ahead(least)).isspace():
            self.tally.count("blank_lines", self.lines.number + 1, text.count("\n"))
            self.lines.pass_over(text.count("\n"))
        return text

    def _is_content(self, line: str) -> bool:
        """Whether a line is neither blank nor a comment; those are counted."""
        kind = "blank_lines" if is_blank(line) else "comment_lines" if is_comment(line) else None
        if kind:
            self.tally.count(kind, self.lines.number)
        return not kind

    def rows(self, last_line: float = math.inf) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and trimmed cells. No row is wider than the header; a short one is left short."""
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
        """Refuse a number that the whole file left ambiguous, and note what else is in doubt."""
        if doubt := self.numbers.doubt():
            raise self.error(*doubt)
        if self.lines.ends_in_digit:
            self.tally.remark(
                f"Line {self.lines.number} has no line end: if the file was cut short, so is its last cell."
            )
        if self.lines.guessed_at:
            self.tally.remark(
                f"Line {self.lines.guessed_at} is not UTF-8 and was read as Windows-1252; "
                "if names look wrong, pass --encoding."
            )


@contextmanager
def open_table(
    path: PathLike, is_header: HeaderTest, *, encoding: str | None = None, decimal: str | None = None
) -> Iterator[Table]:
    """Open a file, compressed or not, or `-` for standard input. Leaving the block calls `finish`."""
    with open_source(path) as source:
        table = Table(source, is_header, Tally(), encoding=encoding, decimal=decimal)
        yield table
        table.finish()
