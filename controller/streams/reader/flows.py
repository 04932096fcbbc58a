"""From the cells of a row to what it asks for, in steps and beats."""

import math
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from ...model.errors import InputError
from ...tables.cells import is_missing, is_unlimited, items_of, shown, width_of
from ...tables.numerals import Exact, is_number
from ...tables.table import Table
from ...tables.units import STEPS, Kind, Unit, rate_unit_in
from ...tables.vocabulary import parse_heading
from ...traffic.headings import ENDS
from .headings import NATIVE, RATES, STREAMS
from .scale import Scale

MAX_STREAMS = 10_000
KINDS = {
    "left_out": {
        "idle": "rows with a bandwidth of 0 left out",
        "no_flow": "cells such as INF or n/a, read as no stream",
    },
    "changed": {
        "multicast": "rows with several destinations, which became a stream to each (the source sends to each)"
    },
    "noticed": {"overfull": "streams that ask for more than a port carries"},
}

Entry = tuple[int, dict[str, str]]  # a row's place, and its filled cells by role

_ROUNDING = Fraction(101, 100)
_MAX_ROWS = 100_000  # with those that ask for nothing
_TOO_MANY = f"a file holds at most {MAX_STREAMS:,} streams; merge those of one pair"


class Flow(NamedTuple):
    """A stream whose ends are still names."""

    place: int
    src: str
    dst: str
    period: Fraction
    deadline: int | None
    beats: int
    name: str


class Flows:
    """Reads a table whose columns have their roles, or the entries of a matrix."""

    def __init__(self, table: Table, scale: Scale) -> None:
        self._table, self._scale, self._tally = table, scale, table.tally
        self._headings = {role: parse_heading(table.header[at]) for role, at in table.roles.items() if table.header}
        self._units = {role: unit for role, unit in table.units.items() if unit.kind is not Kind.OTHER}
        self._custom = self._customary_unit()
        self._rate_above = rate_unit_in(table.words_above())
        self._names: set[str] = set()
        self.numbers_are_ports = self._custom is None  # the nodes of a TSN network are numbered among its switches

    def _customary_unit(self) -> str | None:
        """The unit of time that goes without saying in the tables of AFDX, of TSN courses, and of tsnkit."""
        stems = {parse_heading(heading).stem for heading in self._table.header or ()}
        lists = any(cell.startswith("[") for cells in self._table.sample for cell in cells)
        if "bag" in stems:
            return "ms"
        if "sourcenode" in stems:
            return "us"
        is_tsnkit = {"src", "dst", "size"} <= stems and (lists or "jitter" in stems) and not self._table.is_keyed
        return "ns" if is_tsnkit else None

    def read(self, entries: Iterable[Entry] | None) -> list[Flow]:
        table = self._table
        entries = list(islice(self._entries() if entries is None else entries, _MAX_ROWS + 1))
        if len(entries) > _MAX_ROWS:
            raise table.error(entries[-1][0], _TOO_MANY)
        self._names = {cells.get(end, "") for _, cells in entries for end in ("src", "dst")}
        flows: list[Flow] = []
        for place, cells in entries:
            try:
                flows += self._flows(place, cells)
            except InputError as error:
                raise table.error(place, error) from None
            if len(flows) > MAX_STREAMS:
                raise table.error(place, _TOO_MANY)
        if not flows and (table.sample or table.header != NATIVE):
            raise table.error(None, "no row asks for any bandwidth; is this the right file?")
        if not flows:
            self._tally.remark("The file has no streams.")
        return flows

    def _entries(self) -> Iterator[Entry]:
        table = self._table
        width = len(table.header or ()) or max(map(width_of, table.sample))
        for place, cells in table.rows():
            if width_of(cells) > width:
                raise table.error(place, f"has {width_of(cells)} cells where others have {width}; correct the row")
            given = {role: cells[column] for role, column in table.roles.items() if column < len(cells)}
            given = {role: cell for role, cell in given.items() if not is_missing(cell)}
            for end, *axes in ENDS:
                if end not in table.roles and all(axis in given for axis in axes if axis in table.roles):
                    given[end] = f"({','.join(given[axis] for axis in axes if axis in given)})"
            yield place, given

    def _flows(self, place: int, cells: dict[str, str]) -> list[Flow]:
        sources, targets = self._ends("src", cells, place), self._ends("dst", cells, place)
        if len(sources) > 1:
            raise InputError(f"src {shown(cells['src'])} is several sources; write a row for each")
        filled, beats = self._frame(cells, place)
        period = self._period(cells, filled, place)
        if period is None:
            self._tally.count("idle", place)
            return []
        self._tally.count("overfull", place, period < beats)
        self._tally.count("multicast", place, len(targets) > 1)
        deadline = None
        if not is_unlimited(cells.get("deadline", "")):
            deadline = math.floor(self._steps("deadline", cells["deadline"], place))
        return [Flow(place, sources[0], dst, period, deadline, beats, cells.get("name", "")) for dst in targets]

    def _ends(self, role: str, cells: dict[str, str], place: int) -> list[str]:
        """The endpoints in a cell. Numbers come back in one spelling."""
        if role not in cells:
            raise InputError(f"{role} has no value; fill it in, or delete the row")
        names = items_of(cells[role])
        if role == "dst" and names == [cells[role]] and not ("," in cells["src"] and is_number(cells["src"])):
            names = self._unbracketed(cells[role])
        if any(map(is_missing, names)):
            raise InputError(f"{role} {shown(cells[role])} does not name a port; correct it")
        return [str(self._table.numbers.whole(role, name, place)) if is_number(name) else name for name in names]

    def _unbracketed(self, cell: str) -> list[str]:
        """`ES1, ES2` is a list and `camera, left` a name: the parts of a list are alike, or stand alone elsewhere."""
        marked = items_of(cell.replace("|", ","), bare=True)
        parts = marked if len(marked) > 1 else cell.split()
        if len(parts) < 2:
            return [cell]
        if len({re.sub("[0-9]+", "", part) for part in parts}) == 1 or self._names.issuperset(parts):
            return parts
        if len(marked) > 1:
            if "dst" in self._headings and self._headings["dst"].stem.endswith("s"):
                return parts
            if self._names.intersection(parts):
                raise InputError(f"dst {shown(cell)} may be a name or a list; write a list in brackets, as in [a, b]")
            self._tally.remark("A destination with a comma in it was read as one name; write a list as [a, b].")
        return [cell]

    def _amount(self, role: str, cell: str, place: int, example: str) -> tuple[Exact, Unit | None]:
        amount, unit = self._table.numbers.amount(cell, place) or (-1, None)
        unit = unit or self._units.get(role)
        if amount < 0 or (unit and unit.kind not in STREAMS.roles[role].units):
            raise InputError(f"{role} {shown(cell)}{f' in {unit.name}' if unit else ''} is not {example}")
        return amount, unit

    def _frame(self, cells: dict[str, str], place: int) -> tuple[Fraction, int]:
        """The beats that a period's data would fill if the last could be shared, and those that it takes."""
        if "beats" in cells and "size" in cells:
            raise InputError("has both beats and a size; leave one empty")
        if "size" in cells:
            size, unit = self._amount("size", cells["size"], place, "a size; write one such as 64 or 2kB")
            filled = self._scale.beats(size if unit else self._table.numbers.whole("size", cells["size"], place), unit)
        else:
            filled = Fraction(self._table.numbers.whole("beats", cells.get("beats", "1"), place))
        frames = self._table.numbers.whole("frames", cells.get("frames", "1"), place)
        return frames * filled, frames * math.ceil(filled)

    def _period(self, cells: dict[str, str], beats: Fraction, place: int) -> Fraction | None:
        """None for a row that asks for nothing."""
        given = [role for role in ("period", *RATES) if role in cells]
        if not given:
            raise InputError("needs a period or a rate; correct it, or delete the row")
        period = self._period_from(given[0], cells, beats, place)
        for other in given[1:]:
            try:
                asked = self._period_from(other, cells, beats, place)
            except InputError:
                asked = Fraction(0)
            # AFDX tables work the bandwidth out from the period and the size, and round it.
            if asked is not None and (period is None or asked * _ROUNDING < period):
                heading = self._table.header[self._table.roles[other]] if self._table.header else other
                raise InputError(
                    f"has both a {given[0]} and a {other}, which may ask for more; leave one empty, "
                    f'or pass a column over, as in --columns "_={heading}"'
                )
            self._tally.remark(f"Where a row has both, its {given[0]} was used, and covers its {other}.")
        return period

    def _period_from(self, role: str, cells: dict[str, str], beats: Fraction, place: int) -> Fraction | None:
        if role == "period":
            return self._steps(role, cells[role], place)
        amount, unit = self._amount(role, cells[role], place, "a rate; write one such as 0.25, 100MB/s or 50Hz")
        if not amount:
            return None
        if role == "frequency" or (unit and unit.kind is Kind.FREQUENCY):
            if not unit:
                self._tally.remark("Frequencies without a unit were read as Hz.")
            hertz = amount * ((unit and unit.scale) or Fraction(1))
            return 1 / (hertz * self._scale.step("the rate is in Hz"))
        if not unit and self._rate_above:
            self._tally.remark(f"Bandwidths were read as {self._rate_above.name}, as the text above the table says.")
        return beats / self._scale.share(role, amount, unit or self._rate_above)

    def _steps(self, role: str, cell: str, place: int) -> Fraction:
        amount, unit = self._amount(role, cell, place, "a length of time; write one such as 8 or 250us")
        name = unit.name if unit else self._scale.time_unit or self._assumed_unit(role)
        if not unit and name == STEPS and 0 < amount < 1:
            raise InputError(f"{role} {shown(cell)} is less than a step; if it is a time, pass --time-unit and --step")
        return self._scale.steps(role, amount, name)

    def _assumed_unit(self, role: str) -> str:
        stated = [unit.name for unit in self._units.values() if unit.kind is Kind.TIME]
        if role == "period" and set(stated) - {STEPS} and not self._custom:
            raise InputError(f"the period has no unit, though the deadline is in {stated[0]}; pass --time-unit")
        unit = self._units["period"].name if "period" in self._units else self._custom or STEPS
        is_native = all(heading.name in (*NATIVE, "name", "beats", "rate") for heading in self._headings.values())
        if unit != STEPS or self._scale.knows_step or not is_native:
            self._tally.remark(f"Times without a unit were read as {unit}; if that is wrong, pass --time-unit.")
        return unit
