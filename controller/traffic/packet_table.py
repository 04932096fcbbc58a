"""Tables with a row a packet: the native trace, home-made logs and Wireshark's export."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..model.errors import InputError
from ..model.requests import NO_DEADLINE
from ..support.columns import Array
from .digits import EMPTY, plain_columns
from .durations import DAY, STEPS, amount_and_unit, moment, name_and_unit, unit_named
from .endpoints import Endpoint
from .headings import DESTINATION_AXES, SOURCE_AXES, unit_in
from .layout import SPACES, width_of
from .names import is_missing
from .numerals import Exact, is_number, shown, thousands_hint
from .rows import Reading, Rows
from .table import Table

_NEVER = re.compile(r"\+?inf(inity)?|∞|na|never|no|-|n/a|nan|null|none|<na>", re.IGNORECASE)
_COORDINATES = re.compile(r"[(\[]\s*([0-9]{1,9}(?:[\s,;]+[0-9]{1,9})*)\s*[)\]]")


class PacketTable:
    """`headings` stand for the table's columns, and `roles` gives the column of each role."""

    def __init__(self, table: Table, reading: Reading, headings: list[str], roles: dict[str, int]) -> None:
        self._table, self._reading, self._roles = table, reading, roles
        self._clock, self._tally = reading.clock, reading.tally
        header = table.header or []
        names = {name_and_unit(heading)[0] for heading in header}
        self._wireshark = {"source", "destination"} <= names and len(names & {"no", "protocol", "info"}) >= 2
        self._lacks_addresses = self._wireshark or "ipsrc" in names
        reading.format = "wireshark" if self._wireshark else "table"
        self._ends = [
            [roles[role] for role in ([end] if end in roles else axes) if role in roles]
            for end, axes in (("src", SOURCE_AXES), ("dst", DESTINATION_AXES))
        ]
        self._width = len(header) or max(len(headings), width_of(table.sample[0]) if table.sample else 0)
        self._least = 1 + max(column for role, column in roles.items() if role != "deadline")
        self._has_full_rows = any(len(cells) >= self._width for cells in table.sample)
        self._codes: dict[str, int] = {}
        self._time_of_day: Exact = 0
        self._units = self._units_of(headings, header, self._unit_row())

    def _unit_row(self) -> list[str]:
        """The units under the header, if they are there."""
        cells, time = next(iter(self._table.sample), []), self._roles["time"]
        if not self._table.header or len(cells) <= time or any(map(is_number, cells)):
            return []
        if not unit_named(cells[time]) and not all(
            is_missing(cells[c]) for c in (time, *self._ends[0]) if c < len(cells)
        ):
            return []
        line, cells = next(self._table.rows())
        self._tally.count("unit_lines", line)
        return cells

    def _units_of(self, *sources: list[str]) -> dict[str, str | None]:
        units: dict[str, str | None] = {}
        for role in ("time", "deadline"):
            column = self._roles.get(role, self._width)
            stated = (unit_in(cells[column]) for cells in sources if column < len(cells))
            fallback = units.get("time") or ("s" if self._wireshark else None)
            units[role] = self._clock.time_unit or next(filter(None, stated), fallback)
        return units

    def __iter__(self) -> Iterator[Rows]:
        lines = self._table.lines
        while text := self._table.ahead():
            count = text.count("\n")
            rows = self._plain_block(text, lines.number + 1, count)
            if rows is None:
                rows = self._row_by_row(lines.number + count)
            else:
                lines.pass_over(count)
                self._reading.rows += count
            if len(rows):
                yield rows

    def _plain_block(self, text: str, first_line: int, count: int) -> Rows | None:
        """None leaves the block to `_row_by_row`, which reads the same and can name a fault."""
        found = plain_columns(text, self._table.separator, self._width, list(self._roles.values()))
        if found is None:
            return None
        columns = dict(zip(self._roles.values(), found, strict=True))
        deadlines = columns.pop(self._roles.get("deadline", -1), np.array([EMPTY]))
        if any(column.min() == EMPTY for column in columns.values()):
            return None
        deadlines = np.where(deadlines == EMPTY, NO_DEADLINE, deadlines)
        try:
            time = self._clock.split_many(columns[self._roles["time"]], self._units["time"])
            deadline: tuple[Array | int, Array | int] = (NO_DEADLINE, 0)
            if deadlines.min() != NO_DEADLINE:
                deadline = self._clock.split_many(deadlines, self._units["deadline"], is_deadline=True)
        except InputError:
            return None
        src, dst = (self._codes_of([columns[column] for column in end]) for end in self._ends)
        size = columns.get(self._roles.get("size", -1), 0)
        return Rows.of(np.arange(first_line, first_line + count), time, src, dst, deadline, size)

    def _codes_of(self, axes: list[Array]) -> Array:
        if len(axes) == 1:
            return axes[0]
        return np.array(list(map(self._reading.endpoints.code, zip(*(axis.tolist() for axis in axes), strict=True))))

    def _row_by_row(self, last_line: int) -> Rows:
        rows = []
        for line, cells in self._table.rows(last_line):
            self._reading.rows += 1
            try:
                if len(cells) != self._width:
                    cells = self._fitted(line, cells)
                if row := self._row(line, cells):
                    rows.append(row)
            except InputError as error:
                raise self._table.error(line, error) from None
        return Rows(*np.fromiter(chain.from_iterable(rows), dtype=np.int64).reshape(-1, 8).T)

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        if width_of(cells) > self._width:
            raise InputError(f"has {width_of(cells)} cells where others have {self._width}; correct the row")
        if len(cells) < self._least:
            raise InputError(f"has {len(cells)} of {self._width} cells; is the file cut short, or a separator lost?")
        missing = set(range(len(cells), self._width))
        if self._table.separator == SPACES and self._roles.get("deadline", self._width) < min(
            self._width - 1, len(cells)
        ):
            raise InputError(f"has {len(cells)} of {self._width} cells, and spaces do not show which is empty; write -")
        if missing and missing != {self._roles.get("deadline")}:
            if self._table.separator == SPACES and not self._has_full_rows:
                raise InputError(f"has {len(cells)} cells for {self._width} names; write each name as one word")
            self._tally.count("short_rows", line)
        return cells + [""] * len(missing)

    def _row(self, line: int, cells: list[str]) -> tuple[int, ...] | None:
        roles = self._roles
        time = self._time("time", cells[roles["time"]], line)
        if self._lacks_addresses and not all(cells[end[0]] for end in self._ends):
            self._tally.count("no_address", line)
            return None
        src, dst = self._code("src", self._ends[0], cells, line), self._code("dst", self._ends[1], cells, line)
        deadline = NO_DEADLINE, 0
        if cell := cells[roles["deadline"]] if "deadline" in roles else "":
            if not cell[0].isdigit() and _NEVER.fullmatch(cell):
                self._tally.count("deadline_word", line)
            else:
                deadline = self._time("deadline", cell, line)
        size = self._table.numbers.whole("size", cells[roles["size"]], line) if "size" in roles else 0
        return line, *time, src, dst, *deadline, size

    def _time(self, role: str, cell: str, line: int) -> tuple[int, int]:
        value, unit = self._table.numbers.read(cell, line), self._units[role]
        if value is None:
            value, unit = self._worded_time(role, cell)
        try:
            return self._clock.split(value, unit, is_deadline=role == "deadline")
        except InputError as error:
            hint = thousands_hint(cell) if unit in (None, STEPS) else ""
            raise InputError(f"{role} {shown(cell)} {error}{hint}") from None

    def _worded_time(self, role: str, cell: str) -> tuple[Exact, str]:
        if with_unit := amount_and_unit(cell):
            return with_unit
        seconds = moment(cell)
        if seconds is None:
            if not cell:
                raise InputError(f"{role} is empty; fill it in, or delete the row")
            if re.match(r"[0-9]{1,2}[-./][0-9]{1,2}[-./][0-9]{2}", cell):
                raise InputError(
                    f"{role} {shown(cell)} may have its day or its month first; write it as 2024-01-31 12:00:00"
                )
            if cell == "*REF*":
                raise InputError("Wireshark restarts its clock at *REF*; unset the time references and export again")
            raise InputError(
                f"{role} {shown(cell)} is not a number, nor a date such as 2024-01-31 12:00:00.5; "
                "correct it, or start the line with # to pass it over"
            )
        if 0 <= seconds < self._time_of_day - DAY // 2:
            raise InputError(f"{role} {shown(cell)} may be on the next day; write the times with their dates")
        if role == "time" and seconds < DAY:
            self._time_of_day = seconds
        self._clock.from_earliest = True
        return seconds, "s"

    def _code(self, role: str, columns: list[int], cells: list[str], line: int) -> int:
        if len(columns) > 1:
            point = tuple(self._table.numbers.whole(f"a coordinate of {role}", cells[c], line) for c in columns)
            return self._reading.endpoints.code(point)
        cell = cells[columns[0]]
        if cell not in self._codes:
            self._codes[cell] = self._reading.endpoints.code(self._endpoint(role, cell, line))
        return self._codes[cell]

    def _endpoint(self, role: str, cell: str, line: int) -> Endpoint:
        if is_missing(cell):
            raise InputError(f"{role} is {shown(cell) if cell else 'empty'}; fill it in, or delete the row")
        if bracketed := _COORDINATES.fullmatch(cell):
            point = tuple(map(int, re.findall("[0-9]+", bracketed[1])))
            return point if len(point) > 1 else point[0]
        if not is_number(cell) or (self._wireshark and cell.lower().startswith("0x")):
            return cell
        value = self._table.numbers.read(cell, line)
        if isinstance(value, int) and 0 <= value <= 2**62:
            return value
        if self._reading.settings.renumber:
            return cell
        raise InputError(
            f"{role} {shown(cell)} is not a port's number; correct it, write coordinates as (1,2), "
            f"or pass --renumber to take it as a name{thousands_hint(cell)}"
        )
