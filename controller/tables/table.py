"""A table, however it was saved: rows of cells with their places, and the role of each column."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from ..model.errors import InputError
from .cells import UNCALCULATED, is_error, is_missing, listed, shown, width_of
from .numerals import Numbers, is_amount, is_number
from .tally import Tally
from .units import Kind, Unit, unit_of
from .vocabulary import PASS_OVER, Vocabulary, parse_heading

Row = tuple[int, list[str]]  # its place in the file, and its cells

SAMPLE_ROWS = 100

_TOTAL = re.compile(
    r"(grand |sub-?)?totals?(\W.*)?|(sum|summe|gesamt|average|mean|count|σ|合计|总计)\W*", re.IGNORECASE
)
_BADLY_SPLIT = re.compile(r"^\W*[0-9]|[,;\t|].*[,;\t|]|\S\s+\S+\s+[0-9.]+$|->")


@dataclass(frozen=True)
class Options:
    """How a table is to be read: the caller's vocabulary, and the user's flags."""

    vocabulary: Vocabulary
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None


class Table(ABC):
    """`header` holds the columns' names if the file has any, and `header_line` its place or else the first row's.

    Above the rows stand `titles`, as rows of cells, and `comments`. `sample` holds the first rows. Call `assign` to
    get `roles` and `units`, read the cells of `rows` with `numbers`, and call `finish` after the last.
    """

    separator = ","
    is_keyed = False  # whether each row names its own fields

    def __init__(self, name: str, options: Options, tally: Tally) -> None:
        self.name, self.vocabulary, self.tally = name, options.vocabulary, tally
        self.header: list[str] | None = None
        self.header_line: int | None = None
        self.titles: list[Row] = []
        self.comments: list[str] = []
        self.sample: list[list[str]] = []
        self.numbers = Numbers(tally, options.decimal, self.separator)
        self.roles: dict[str, int] = {}
        self.units: dict[str, Unit] = {}
        self.unit_columns: dict[int, list[str]] = {}  # columns such as period_unit, and the roles that they serve
        self.guessed_encoding = False

    @abstractmethod
    def all_rows(self, last_line: float = math.inf) -> Iterator[Row]:
        """The rows not yet read, with trimmed cells. No row is wider than the header; a short one is left short."""

    def error(self, place: int | None, cause: object) -> InputError:
        return InputError(f"{self.name}{'' if place is None else f', {self.tally.unit} {place}'}: {cause}")

    def ask_for_columns(self, cause: str, likely: Collection[str]) -> InputError:
        """A refusal that shows the first row, and the `--columns` that may suit it."""
        cells = next(iter(self.sample), [])
        first = f"The first row is {listed(cells[: width_of(cells)])}. " if any(cells) else ""
        value = ",".join(likely)
        quote = "" if re.fullmatch(r"[\w,=.-]*", value) else '"'
        advice = f"Say what the columns hold, such as --columns {quote}{value}{quote} (_ passes a column over)"
        return self.error(self.header_line, f"{cause}. {first}{advice}")

    def unknown_names(self) -> str | None:
        """The line above a table with no known header, if it seems to name the columns."""
        names = self.titles[-1][1] if self.titles and self.sample else []
        return listed(names) if names and width_of(names) >= min(map(width_of, self.sample[:5])) > 1 else None

    def assign(self, headings: list[str], ignored: Collection[str] = (), empty: Collection[int] = ()) -> None:
        """Give the columns their roles, but for the `ignored` roles and the `empty` columns. Note the rest."""
        vocabulary, header = self.vocabulary, self.header or []
        if header and len(vocabulary.order or ()) > len(header):
            raise self.error(
                self.header_line, f"--columns names {len(headings)} columns, but the header has {len(header)}"
            )
        found = vocabulary.candidates(headings)
        found = {role: [c for c in columns if c not in empty] or columns[:1] for role, columns in found.items()}
        self.roles = {role: columns[0] for role, columns in found.items() if role not in ignored}
        self._find_unit_columns(headings)
        used = {*self.roles.values(), *self.unit_columns}
        unused = [text for column, text in enumerate(headings) if column not in used and column not in empty]
        for role, (first, *others) in found.items():
            if others and role in self.roles and not vocabulary.roles[role].label:
                cause = f"columns {shown(headings[first])} and {shown(headings[others[0]])} could both be the {role}"
                raise self.ask_for_columns(cause, self._renames(f"_={headings[column]}" for column in others))
        if missing := vocabulary.missing(self.roles):
            cause = f"none of the columns {listed(headings)} is the {missing}"
            raise self.ask_for_columns(cause, self.likely_order(found))
        for text in unused:
            if looks := vocabulary.lookalike(text):
                cause = f"column {shown(text)} looks like a {looks}, and leaving it out could change the answer"
                use = PASS_OVER if looks in self.roles else looks
                raise self.ask_for_columns(cause, self._renames([f"{use}={text}"]))
        for role, column in self.roles.items():
            spellings = (vocabulary.heading_for(headings[column]), *header[column : column + 1])
            if unit := next(filter(None, (parse_heading(text).unit for text in spellings)), None):
                self.units[role] = unit
        self._read_unit_row()
        if not header and self.unknown_names():
            self._read_units_of_unknown_names()
        for role, unit in self.units.items():
            self._note_if_unknown(role, unit)
        if others_named := [text for column, text in enumerate(header) if text and column not in used]:
            self.tally.remark(f"Columns not used: {listed(others_named)}.")
        if not header and (spare := max(map(width_of, self.sample), default=0) - len(self.roles)) > 0:
            self.tally.remark(f"Columns without a name, not used: {spare}.")

    def _find_unit_columns(self, headings: list[str]) -> None:
        for column, text in enumerate(headings):
            heading = parse_heading(self.vocabulary.heading_for(text))
            cells = [row[column] for row in self.sample if column < len(row) and row[column]]
            if heading.names_units and any(map(unit_of, cells)):
                named = [
                    role for role in self.vocabulary.candidates([" ".join(heading.words[:-1])]) if role in self.roles
                ]
                self.unit_columns[column] = named or list(self.roles)

    def _add_units(self, place: int, cells: list[str]) -> None:
        """Write the unit from a column of units behind each bare number that it can measure."""
        for column, roles in sorted(self.unit_columns.items(), key=lambda item: len(item[1])):
            if column >= len(cells) or is_missing(cells[column]):
                continue
            if not (unit := unit_of(cells[column])):
                raise self.error(place, f"{shown(cells[column])} is no unit that gridbar knows; correct it")
            for role in roles:
                at, fits = self.roles[role], unit.kind in self.vocabulary.roles[role].units
                if fits and role not in self.units and at < len(cells) and cells[at][-1:].isdigit():
                    cells[at] += f" {cells[column]}"

    def _renames(self, more: Iterable[str]) -> list[str]:
        return [*(f"{role}={name}" for name, role in self.vocabulary.renamed.items()), *more]

    def likely_order(self, found: Mapping[str, list[int]], *wanted: str) -> list[str]:
        """The `found` roles in their places, and the missing and `wanted` ones in the first free places that suit."""
        roles, more = {columns[0]: role for role, columns in found.items()}, list(wanted)
        cells = next(iter(self.sample), [])
        free = [column for column in range(len(self.header or cells)) if column not in roles]
        while free and (role := self.vocabulary.missing(roles.values()) or (more.pop() if more else None)):
            numeric = [column for column in free if any(map(is_amount, cells[column : column + 1]))]
            alike = [column for column in free if self.header and self.vocabulary.hints_at(self.header[column], role)]
            column = (alike + ([] if self.vocabulary.count_ends([role]) else numeric) + free)[0]
            roles[column] = role
            free.remove(column)
        return [roles.get(column, PASS_OVER) for column in range(min(len(self.header or cells), 40))]

    def words_above(self) -> str:
        return " ".join([*self.comments, *(" ".join(cells) for _, cells in self.titles)])

    def _read_unit_row(self) -> None:
        cells = next(iter(self.sample), [])
        if not self.header or not cells or self.is_keyed or any(map(is_number, cells)):
            return
        stated = {role: unit_of(cells[column]) for role, column in self.roles.items() if column < len(cells)}
        units = {role: unit for role, unit in stated.items() if unit and unit.kind in self.vocabulary.roles[role].units}
        if units or all(map(is_missing, cells)):
            self.units |= units
            self.pass_over_row("unit_lines")

    def _read_units_of_unknown_names(self) -> None:
        """A header in other words was taken for a title, but its units hold: behind the names, or in a row below."""
        width = len(self.titles[-1][1])
        for place, cells in [row for row in self.titles[-2:] if len(row[1]) == width]:
            for role, column in self.roles.items():
                unit = parse_heading(cells[column]).unit if column < width and role not in self.units else None
                if unit and unit.kind in self.vocabulary.roles[role].measures:
                    self.units[role] = unit
                    self.tally.remark(f"The {role} was read in {unit.name}, as {self.tally.unit} {place} says.")
                elif unit:
                    self._note_if_unknown(role, unit)

    def _note_if_unknown(self, role: str, unit: Unit) -> None:
        if unit.kind is Kind.OTHER and self.vocabulary.roles[role].measures:
            self.tally.remark(f"{shown(unit.name)} in the heading of the {role} is no known unit, and was not used.")

    def pass_over_row(self, kind: str) -> None:
        """Count the first row as a line of another kind, and go on after it."""
        self.tally.count(kind, next(self.all_rows())[0])
        del self.sample[0]

    def rows(self, last_line: float = math.inf) -> Iterator[Row]:
        """`all_rows`, less those of another kind. A broken formula in a column with a role is refused."""
        for place, cells in self.all_rows(last_line):
            if not cells[0][:1].isdigit() and (kind := self._other_kind(cells)):
                self.tally.count(kind, place)
                continue
            text = "".join(cells)
            if "#" in text or "Err:" in text:
                self.refuse_errors(place, [cells[column] for column in self.roles.values() if column < len(cells)])
            if self.unit_columns:
                self._add_units(place, cells)
            yield place, cells

    def refuse_errors(self, place: int, cells: list[str]) -> None:
        if UNCALCULATED in cells:
            raise self.error(
                place, "a formula was saved without its result; open it in a spreadsheet, and save it again"
            )
        if broken := next(filter(is_error, cells), None):
            raise self.error(place, f"{shown(broken)} is a spreadsheet's error value; repair the formula behind it")

    def _other_kind(self, cells: list[str]) -> str | None:
        filled = [column for column, cell in enumerate(cells) if not is_missing(cell)]
        if not filled or self.is_keyed:
            return None
        first = cells[filled[0]]
        if is_total(first):
            ends = [role for role, at in self.roles.items() if at in filled and self.vocabulary.count_ends([role])]
            # A stream or a task may be called "sum" or "average" too; its row has both ends, as no row of sums has.
            are_sums = all(is_number(cells[self.roles[role]]) for role in ends) and "total" in first.lower()
            if are_sums or self.vocabulary.count_ends(ends) < 2:
                return "totals"
        is_caption = len(filled) == 1 and not _BADLY_SPLIT.search(first) and not is_error(first)
        return "captions" if is_caption else None

    def finish(self) -> None:
        """Refuse a number that the whole file left ambiguous."""
        if doubt := self.numbers.doubt():
            raise self.error(*doubt)


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))
