"""Stream files: our own `src,dst,period,deadline`, and the tables of TSN scheduling tools."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ..model.errors import InputError
from ..model.fabric import check_width
from ..model.network import MAX_NODES, Network
from ..support.files import PathLike
from ..traffic.durations import SECONDS, STEPS, amount_and_unit, name_and_unit, parse_duration, unit_named
from ..traffic.names import NAME_RULE, is_missing, ports_by_name
from ..traffic.numerals import is_number, shown
from ..traffic.table import Table, open_table
from .stream import Stream, check_ends

MAX_STREAMS = 10_000
_MOST_PORTS = math.isqrt(MAX_NODES)

_HEADINGS = {
    "src": ("src", "source", "sourcenode", "talker", "from"),
    "dst": ("dst", "dest", "destination", "destinationnode", "listener", "to"),
    "period": ("period", "interval"),
    "rate": ("rate",),
    "deadline": ("deadline",),
    "beats": ("beats",),
    "size": ("size", "bytes", "sizebytes", "framesize"),
    "name": ("name", "streamname", "stream", "streamid", "id"),
}
_ROLES = {heading: role for role, headings in _HEADINGS.items() for heading in headings}
_NATIVE = ("src", "dst", "period", "deadline")
_MULTICAST = "A stream with several destinations became a stream to each; the source must send to each."


class StreamFile(NamedTuple):
    """`endpoints` gives the port of each name or number in the file; `width` is None unless sizes were read."""

    streams: list[Stream]
    endpoints: dict[str, int]
    width: int | None
    notes: list[str]


class _Row(NamedTuple):
    line: int
    src: str
    dst: str
    period: Fraction
    deadline: int | None
    beats: int
    name: str


def _role(heading: str) -> str | None:
    return _ROLES.get(re.sub(r"(steps|cycles|slots)$", "", name_and_unit(heading)[0]))


def _is_header(cells: list[str]) -> bool:
    return {"src", "dst"} <= set(map(_role, cells))


class _Reader:
    def __init__(self, table: Table, step: Fraction | None, unit: str | None, width: int) -> None:
        self.table, self.step, self.width = table, step, width
        self.notes: list[str] = []
        self.header = table.header or self._assumed_header()
        self.columns = self._find_columns()
        headings = {name_and_unit(heading)[0] for heading in self.header}
        lists = any(cell.startswith("[") for row in table.sample for cell in row[self.columns["dst"] :][:1])
        tsnkit = "size" in headings and (lists or "jitter" in headings)
        custom = "us" if "sourcenode" in headings else "ns" if tsnkit else STEPS
        self.is_native = custom == STEPS
        stated = {role: name_and_unit(self.header[column])[1] for role, column in self.columns.items()}
        self.units = {role: stated.get(role) or unit or stated.get("period") or custom for role in _NATIVE[2:]}
        if not (unit or stated.get("period")) and (step or not self.is_native):
            self.notes.append(f"Times without a unit were read as {custom}; if that is wrong, pass --time-unit.")

    def _assumed_header(self) -> list[str]:
        first = self.table.sample[0] if self.table.sample else []
        if len(first) not in (3, 4) or not is_number(first[2]):
            raise self.table.error(self.table.header_line, f"no header names the columns; write {','.join(_NATIVE)}")
        self.notes.append(f"There is no header, so the columns were read as {', '.join(_NATIVE)}.")
        return list(_NATIVE)

    def _find_columns(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        unused = []
        for column, heading in enumerate(self.header):
            role = _role(heading)
            if role in columns and role != "name":
                twins = f"{shown(self.header[columns[role]])} and {shown(heading)}"
                raise self.table.error(self.table.header_line, f"{twins} both give the {role}; rename one")
            if role is None or role in columns:
                unused += [shown(heading)] * bool(heading)
            else:
                columns[role] = column
        if not {"period", "rate"} & set(columns):
            hint = "this looks like a trace, which `gridbar run` takes" if "'time'" in unused else "add one"
            raise self.table.error(self.table.header_line, f"there is no period or rate column; {hint}")
        if unused:
            self.notes.append(f"These columns were not used: {', '.join(unused)}.")
        return columns

    def _steps(self, role: str, cell: str, line: int) -> Fraction:
        amount, unit = self.table.numbers.read(cell, line), self.units[role]
        if amount is None:
            amount, unit = amount_and_unit(cell) or (None, unit)
            if re.match(r"[1-9][0-9]{0,2}\.[0-9]{3}\D", cell):
                self.table.numbers.read(cell[: cell.index(".") + 4], line)  # it may be a thousands mark
        if amount is None or amount < 0:
            raise InputError(f"{role} {shown(cell)} is not a length of time; write one such as 8 or 250us")
        if unit == STEPS:
            return Fraction(amount)
        if self.step is None:
            raise InputError(f"the {role} is in {unit}; say how long a clock cycle is, such as --step 1us")
        return amount * SECONDS[unit] / self.step

    def _beats(self, cells: dict[str, str], line: int) -> int:
        if "beats" in cells and "size" in cells:
            raise InputError("has both beats and a size; leave one empty")
        if "size" in cells:
            return math.ceil(Fraction(8 * self.table.numbers.whole("size", cells["size"], line), self.width))
        return self.table.numbers.whole("beats", cells.get("beats", "1"), line)

    def _period(self, cells: dict[str, str], beats: int, line: int) -> Fraction:
        if ("period" in cells) == ("rate" in cells):
            raise InputError("needs a period or a rate, and not both; correct it, or delete the row")
        if "period" in cells:
            return self._steps("period", cells["period"], line)
        rate = self.table.numbers.read(cells["rate"], line)
        if rate is None or not 0 < rate <= 1:
            raise InputError(f"rate {shown(cells['rate'])} is not above 0 and at most 1; give it in beats a step")
        return beats / Fraction(rate)

    def _ends(self, role: str, cells: dict[str, str], line: int) -> list[str]:
        """The endpoints in a cell, which tsnkit writes as a list. Numbers come back in one spelling."""
        if role not in cells:
            raise InputError(f"{role} has no value; fill it in, or delete the row (units belong in the headings)")
        cell = cells[role]
        listed = cell.startswith("[") and cell.endswith("]")
        names = [name.strip(" '\"") for name in re.split("[,;]", cell[1:-1])] if listed else [cell]
        if any(map(is_missing, names)) or (role == "src" and len(names) > 1):
            raise InputError(f"{role} {shown(cell)} does not name a port; correct it")
        return [str(self.table.numbers.whole(role, name, line)) if is_number(name) else name for name in names]

    def _parse(self, line: int, row: list[str]) -> list[_Row]:
        if len(row) > len(self.header) and any(row[len(self.header) :]):
            raise InputError(f"has more cells than {','.join(self.header)}; add a header that names them all")
        cells = {role: row[at] for role, at in self.columns.items() if at < len(row) and not is_missing(row[at])}
        if re.fullmatch(r"(grand |sub)?totals?:?|sum:?", cells.get("name", ""), re.IGNORECASE):
            raise InputError(f"{shown(cells['name'])} looks like a row of totals; delete it, or rename the stream")
        (src,), targets = self._ends("src", cells, line), self._ends("dst", cells, line)
        beats = self._beats(cells, line)
        period = self._period(cells, beats, line)
        deadline = math.floor(self._steps("deadline", cells["deadline"], line)) if "deadline" in cells else None
        if len(targets) > 1 and _MULTICAST not in self.notes:
            self.notes.append(_MULTICAST)
        return [_Row(line, src, dst, period, deadline, beats, cells.get("name", "")) for dst in targets]

    def rows(self) -> Iterator[_Row]:
        count = 0
        for line, cells in self.table.rows():
            try:
                rows = self._parse(line, cells)
                if (count := count + len(rows)) > MAX_STREAMS:
                    raise InputError(f"a file holds at most {MAX_STREAMS:,} streams; merge those of one pair")
            except InputError as error:
                raise self.table.error(line, str(error)) from None
            yield from rows

    def ports(self, rows: list[_Row], network: Network | None) -> dict[str, int]:
        names = {name for row in rows for name in (row.src, row.dst)}
        numbers = {name for name in names if name.isascii() and name.isdigit()}
        if numbers and numbers != names:
            line, name = next((r.line, name) for r in rows for name in (r.src, r.dst) if name not in numbers)
            raise self.table.error(line, f"{shown(name)} is a name among port numbers; use numbers or names throughout")
        if numbers and (self.is_native or (network and max(map(int, numbers)) < network.endpoints)):
            return {name: int(name) for name in sorted(numbers, key=int)}
        ports = ports_by_name(names, guessed_encoding=bool(self.table.lines.guessed_at))
        count = len(set(ports.values()))
        if network and count > network.endpoints:
            raise InputError(f"{self.table.name}: has {count} endpoints, more than {network}; use crossbar:{count}")
        rule = "in ascending order" if numbers else NAME_RULE
        self.notes += [f"The {count} endpoints became ports from 0, {rule}."] * bool(ports)
        return ports


def read_streams(
    path: PathLike,
    network: Network | None = None,
    *,
    step: str | None = None,
    time_unit: str | None = None,
    width: int = 32,
    encoding: str | None = None,
    decimal: str | None = None,
) -> StreamFile:
    """Read a table of streams. `step`, such as "1us", turns times into steps, and `width` turns bytes into beats."""
    unit = None if time_unit is None else unit_named(time_unit)
    if time_unit is not None and unit is None:
        raise InputError(f"--time-unit {time_unit!r} is no unit; use steps, {', '.join(SECONDS)}")
    seconds = None if step is None else parse_duration(step)
    with open_table(path, _is_header, encoding=encoding, decimal=decimal) as table:
        reader = _Reader(table, seconds, unit, check_width(width))
        rows = list(reader.rows())
    ports, streams = reader.ports(rows, network), []
    for row in rows:
        try:
            streams.append(Stream(ports[row.src], ports[row.dst], row.period, row.deadline, row.beats, row.name))
            if network:
                check_ends(streams[-1], network)
            elif (port := max(streams[-1].pair)) >= _MOST_PORTS:
                raise InputError(f"no crossbar has a port {port}; number the ports from 0, or name a --network")
        except InputError as error:
            raise table.error(row.line, str(error)) from None
    sized = "size" in reader.columns
    reader.notes += [f"Sizes were read as bytes, and counted in beats of --width {width}."] * sized
    return StreamFile(streams, ports, width if sized else None, [*table.tally.notes(), *reader.notes])
