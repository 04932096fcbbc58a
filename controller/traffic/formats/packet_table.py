"""Tables with a row a packet: the native trace, home-made logs and Wireshark's export."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ...model.errors import InputError
from ...model.requests import NO_DEADLINE
from ...support.columns import Array
from ...tables.cells import is_missing, is_unlimited, items_of, shown, width_of
from ...tables.containers.delimited import DelimitedTable
from ...tables.containers.digits import EMPTY, plain_columns
from ...tables.containers.layout import SPACES
from ...tables.numerals import Exact, is_number, thousands_hint
from ...tables.table import Row, Table
from ...tables.units import DAY, STEPS, Kind, moment
from ...tables.vocabulary import parse_heading
from ..endpoints import Endpoint, coordinates_in
from ..headings import DESTINATION_AXES, SOURCE_AXES
from ..rows import BATCH, Reading, Rows

_IN_SECONDS = ("frametimeepoch", "frametimerelative", "timeepoch")


class PacketTable:
    """Reads a table whose columns have their roles. `width` is the number of those that have a heading."""

    def __init__(self, table: Table, reading: Reading, width: int) -> None:
        self._table, self._reading = table, reading
        self._roles = roles = table.roles
        self._clock, self._tally = reading.clock, reading.tally
        header = table.header or []
        names = [parse_heading(heading).name for heading in header]
        self._wireshark = {"source", "destination"} <= set(names) and len(set(names) & {"no", "protocol", "info"}) >= 2
        self._lacks_addresses = self._wireshark or "ipsrc" in names or table.is_keyed
        reading.format = "wireshark" if self._wireshark else "table"
        self._ends = [
            [roles[role] for role in ([end] if end in roles else axes) if role in roles]
            for end, axes in (("src", SOURCE_AXES), ("dst", DESTINATION_AXES))
        ]
        self._width = len(header) or max(width, width_of(table.sample[0]) if table.sample else 0)
        self._least = 1 + max(column for role, column in roles.items() if role != "deadline")
        self._has_full_rows = any(len(cells) >= self._width for cells in table.sample)
        self._codes: dict[tuple[str, bool], list[int]] = {}
        self._time_of_day: Exact = 0
        in_seconds = self._wireshark or (bool(names) and names[roles["time"]] in _IN_SECONDS)
        stated = {role: unit.name for role, unit in table.units.items() if unit.kind is Kind.TIME}
        if "ph" in names and names[roles["time"]] == "ts":  # Chrome's and Perfetto's trace events
            stated.setdefault("time", "us")
        time_unit = self._clock.time_unit or stated.get("time") or ("s" if in_seconds else None)
        self._units = {"time": time_unit, "deadline": self._clock.time_unit or stated.get("deadline") or time_unit}
        is_in_bytes = "size" not in table.units or table.units["size"].scale == 8
        self._may_be_plain = is_in_bytes and not table.unit_columns

    def __iter__(self) -> Iterator[Rows]:
        table = self._table
        return filter(len, self._blocks(table) if isinstance(table, DelimitedTable) else self._records())

    def _records(self) -> Iterator[Rows]:
        rows = self._table.rows()
        while batch := list(islice(rows, BATCH // 4)):
            yield self._row_by_row(batch)

    def _blocks(self, table: DelimitedTable) -> Iterator[Rows]:
        while text := table.ahead():
            count = text.count("\n")
            rows = self._plain_block(text, table.lines.number + 1, count) if self._may_be_plain else None
            if rows is None:
                rows = self._row_by_row(table.rows(table.lines.number + count))
            else:
                table.lines.pass_over(count)
                self._reading.rows += count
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

    def _row_by_row(self, found: Iterable[Row]) -> Rows:
        rows = []
        for line, cells in found:
            self._reading.rows += 1
            try:
                if len(cells) != self._width:
                    cells = self._fitted(line, cells)
                rows += self._packets(line, cells)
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

    def _packets(self, line: int, cells: list[str]) -> list[tuple[int, ...]]:
        roles = self._roles
        if self._lacks_addresses and any(cells[end[0]] in ("", "-1") for end in self._ends):
            self._tally.count("no_address", line)
            return []
        time = self._time("time", cells[roles["time"]], line)
        (src,) = self._end("src", self._ends[0], cells, line)
        # Beside a source such as (0,1), [2,1] is a place too; beside any other it is a list.
        is_list = len(self._ends[0]) == 1 and not coordinates_in(cells[self._ends[0][0]])
        targets = self._end("dst", self._ends[1], cells, line, is_list)
        if len(targets) > 1:
            self._tally.count("multicast", line)
        deadline = NO_DEADLINE, 0
        if cell := cells[roles["deadline"]] if "deadline" in roles else "":
            if not cell[0].isdigit() and is_unlimited(cell):
                self._tally.count("deadline_word", line)
            else:
                deadline = self._time("deadline", cell, line)
        size = self._size(cells[roles["size"]], line) if "size" in roles else 0
        return [(line, *time, src, dst, *deadline, size) for dst in targets]

    def _size(self, cell: str, line: int) -> int:
        amount, unit = self._table.numbers.amount(cell, line) or (-1, None)
        if (unit := unit or self._table.units.get("size")) is None or not 0 <= amount <= 2**40:
            return self._table.numbers.whole("size", cell, line)
        if unit.kind is not Kind.SIZE or unit.scale is None:
            raise InputError(f"the size is in {shown(unit.name)}; give it in bytes, bits, kB or the like")
        return min(2**62, math.ceil(amount * unit.scale / 8))

    def _time(self, role: str, cell: str, line: int) -> tuple[int, int]:
        value, unit = self._table.numbers.read(cell, line), self._units[role]
        if value is None:
            value, unit = self._worded_time(role, cell, line)
        try:
            return self._clock.split(value, unit, is_deadline=role == "deadline")
        except InputError as error:
            hint = thousands_hint(cell) if unit in (None, STEPS) else ""
            raise InputError(f"{role} {shown(cell)} {error}{hint}") from None

    def _worded_time(self, role: str, cell: str, line: int) -> tuple[Exact, str]:
        amount, unit = self._table.numbers.amount(cell, line) or (0, None)
        if unit and unit.kind is Kind.TIME:
            return amount, unit.name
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

    def _end(self, role: str, columns: list[int], cells: list[str], line: int, is_list: bool = False) -> list[int]:
        """The codes of the endpoints that a row has at one end."""
        code = self._reading.endpoints.code
        if len(columns) > 1:
            return [code(tuple(self._table.numbers.whole(f"a coordinate of {role}", cells[c], line) for c in columns))]
        key = cell, _ = cells[columns[0]], is_list
        if key not in self._codes:
            names = items_of(cell)
            names = names if is_list or len(names) == 1 else [cell]
            self._codes[key] = [code(self._endpoint(role, name, line)) for name in names]
        return self._codes[key]

    def _endpoint(self, role: str, cell: str, line: int) -> Endpoint:
        if is_missing(cell):
            raise InputError(f"{role} is {shown(cell) if cell else 'empty'}; fill it in, or delete the row")
        if point := coordinates_in(cell):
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
