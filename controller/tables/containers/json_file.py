"""JSON and JSON Lines."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...model.errors import InputError
from ..cells import shown
from ..numerals import unmistakable
from ..source import Source
from ..table import Options, Table
from ..tally import Tally
from ..text import Lines, first_lines
from .delimited import grid_table
from .layout import is_comment
from .records import Finder, Record, RecordTable, check_counts, too_deep

_ONE_RECORD = re.compile(r"\s*\{.*\}\s*")
_SPACE = re.compile(r"\s*")


def json_table(source: Source, options: Options, tally: Tally) -> Table:
    start = [line for line in first_lines(source, options.encoding) if line.strip() and not is_comment(line)]
    by_line = len(start) > 1 and bool(_ONE_RECORD.fullmatch(start[0]))
    lines = Lines(source, options.encoding, whole=not by_line)
    parser = _Parser(lines, options)
    if by_line:
        table: Table = RecordTable(source.name, parser.line_records(tally), options, tally)
    else:
        tally.unit = "record"
        values = parser.document()
        if grid := _grid_in(values[0] if len(values) == 1 else values, parser.finder):
            table = grid_table(source.name, grid, options, tally)
        else:
            table = RecordTable(source.name, parser.records(values), options, tally)
    table.guessed_encoding = lines.note_guess(tally)
    return table


class _Parser:
    """Every number stays text, so that it is read as exactly as a cell is."""

    def __init__(self, lines: Lines, options: Options) -> None:
        self._lines, self.finder = lines, Finder(options.vocabulary)
        self._decoder = json.JSONDecoder(
            object_pairs_hook=_object,
            parse_float=lambda text: unmistakable(text, options.decimal),
            parse_int=str,
            parse_constant=str,
        )

    def line_records(self, tally: Tally) -> Iterator[Record]:
        for line in self._lines:
            if is_comment(line):
                tally.count("comment_lines", self._lines.number)
            else:
                yield from self.records(self._values(line, self._lines.number), self._lines.number)

    def document(self) -> list[Any]:
        text = re.sub(r"(?m)^[ \t]*(?:#|//|```|~~~).*", "", self._lines.ahead()).rstrip()
        try:
            check_counts(text.count("{") + text.count("["), text.count(","))
        except InputError as error:
            raise self._lines.error(None, error) from None
        return self._values(text, 1)

    def _values(self, text: str, first_line: int) -> list[Any]:
        values, at = [], 0
        try:
            while (space := _SPACE.match(text, at)) and space.end() < len(text):
                value, at = self._decoder.raw_decode(text, space.end())
                values.append(value)
        except json.JSONDecodeError as error:
            cause = f"this is not JSON ({error.msg} at column {error.colno}); correct it, or is the file cut short?"
            raise self._lines.error(first_line + error.lineno - 1, cause) from None
        except (RecursionError, InputError) as error:
            place = self._lines.number or None
            raise self._lines.error(place, too_deep() if isinstance(error, RecursionError) else error) from None
        return values

    def records(self, values: list[Any], line: int | None = None) -> Iterator[Record]:
        try:
            for value in values:
                yield from (record._replace(place=line) for record in self.finder.records(value))
        except InputError as error:
            raise self._lines.error(line, error) from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = {key: _scalars_as_text(value) for key, value in pairs}
    if len(fields) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"an object has the key {shown(twice)} twice, and one would be lost; rename one")
    return fields


def _scalars_as_text(value: Any) -> Any:
    if isinstance(value, str | dict):
        return value
    return list(map(_scalars_as_text, value)) if isinstance(value, list) else "" if value is None else str(value)


def _is_row(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not any(isinstance(item, list | dict) for item in value)


def _is_grid(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_row, value))


def _grid_in(value: Any, finder: Finder) -> list[list[str]] | None:
    """A list of lists: alone, or under a key, beside at most a list of the columns' names."""
    if isinstance(value, dict) and not finder.has_end(value):
        nested = [child for child in value.values() if not isinstance(child, str) and not _is_row(child)]
        if len(nested) == 1 and _is_grid(nested[0]):
            keys = ("columns", "header", "labels", "names", "nodes")
            names = [value[key] for key in keys if _is_row(value.get(key)) and len(value[key]) == len(nested[0][0])]
            return names[:1] + nested[0]
    grid = [value] if _is_row(value) else value
    return _scalars_as_text(grid) if _is_grid(grid) else None
