"""Numbers as people write them, read exactly."""

import re
from fractions import Fraction

from ..model.errors import InputError
from .cells import shown
from .tally import Tally
from .units import Unit, unit_of

Exact = int | Fraction
MARKS = {"point": ".", "comma": ","}

_LONGEST = 80
_NARROW = {0xFEE0 + code: code for code in range(33, 127)} | str.maketrans("\xa0\u2009\u202f−", "   -")
_PLAIN = re.compile(r"([+-]?)(?=[.,]?[0-9])([0-9]*)(?:([.,])([0-9]*))?(?:[eE]([+-]?0?[0-9]{1,2}))?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([.,' _’])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]*)?")
_WITH_UNIT = re.compile(r"(.*[0-9.])\s*([^\W\d][^0-9]*|%)")
_HEX = re.compile(r"0[xX][0-9a-fA-F]{1,16}")


def is_number(cell: str) -> bool:
    """Whether a cell is a number without thousands marks (with them, an IP address would be one)."""
    cell = _narrow(cell)
    return len(cell) <= _LONGEST and bool(_PLAIN.fullmatch(cell) or _HEX.fullmatch(cell))


def is_amount(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    parts = _WITH_UNIT.fullmatch(cell) if len(cell) <= _LONGEST else None
    return is_number(cell) or bool(parts and is_number(parts[1]) and unit_of(parts[2]))


def _narrow(cell: str) -> str:
    """Full-width digits, no-break spaces and typeset minus signs, in ASCII."""
    if cell.isascii():
        return cell
    return cell.translate(_NARROW)


class Numbers:
    """Reads the numbers of one file.

    `1,234` and `1.234` may each be a thousand or about one. They are read as decimals, and `doubt` returns the first
    such cell unless `decimal` (point or comma) is given or another number, such as `0,5`, proves the mark. Cells
    with no `separator` are a workbook's, whose true numbers have a point wherever it was typed, and so prove nothing.
    """

    def __init__(self, tally: Tally, decimal: str | None = None, separator: str | None = " ") -> None:
        if decimal not in (None, *MARKS):
            raise InputError(f"--decimal must be {' or '.join(MARKS)}, not {decimal!r}")
        self._tally = tally
        self._mark = MARKS[decimal] if decimal else None
        self._separator = separator
        self._proved: set[str] = set()
        self._doubts: dict[str, tuple[int, str]] = {}

    def read(self, cell: str, line: int = 0) -> Exact | None:
        """The value of a cell, or None if it is no number."""
        if len(cell) > _LONGEST:
            return None
        if cell.isascii() and cell.isdigit():
            return int(cell)
        cell = _narrow(cell)
        plain = _PLAIN.fullmatch(cell)
        if grouped := _GROUPED.fullmatch(cell):
            if not plain or self._mark not in (None, grouped[2]):
                plain = _PLAIN.fullmatch(grouped[1].replace(grouped[2], "") + (grouped[3] or ""))
                grouped = None
            elif not self._mark:
                self._doubts.setdefault(grouped[2], (line, cell))
        if not plain:
            return int(cell, 16) if _HEX.fullmatch(cell) else None
        sign, whole, mark, decimals, exponent = plain.groups("")
        if mark and self._mark not in (None, mark):
            raise InputError(f"{shown(cell)} does not have the decimal mark that --decimal names; correct one of them")
        # Where points group thousands, commas mark decimals and so seldom separate cells.
        is_plain_mark = not grouped or ((self._separator, mark) == (",", ".") and decimals != "000")
        if mark and is_plain_mark and (self._separator or mark == ","):
            self._proved.add(mark)
        digits, power = int(sign + whole + decimals), int(exponent or 0) - len(decimals)
        if power >= 0:
            if len(decimals) >= 2 and power >= 6:
                self._tally.count("coarse_numbers", line)
            return digits * 10**power
        quotient, remainder = divmod(digits, 10**-power)
        return Fraction(digits, 10**-power) if remainder else quotient

    def amount(self, cell: str, line: int = 0) -> tuple[Exact, Unit | None] | None:
        """The value of a cell such as `8` or `0,2 Gb/s`, and its unit if it has one."""
        if (value := self.read(cell, line)) is not None:
            return value, None
        parts = _WITH_UNIT.fullmatch(_narrow(cell)) if len(cell) <= _LONGEST else None
        if parts and (unit := unit_of(parts[2])) and (value := self.read(parts[1], line)) is not None:
            return value, unit
        return None

    def whole(self, what: str, cell: str, line: int = 0) -> int:
        """The value of a cell that must be a whole number from 0 to 2^62."""
        value = self.read(cell, line)
        if isinstance(value, int) and 0 <= value <= 2**62:
            return value
        if not cell:
            raise InputError(f"{what} is empty; fill it in, or delete the row")
        raise InputError(f"{what} {shown(cell)} is not a whole number from 0 to 2^62; correct it{thousands_hint(cell)}")

    def doubt(self) -> tuple[int, str] | None:
        """Once every number is read: the line of one that can be read in two ways, and the message."""
        doubts = [place for mark, place in self._doubts.items() if mark not in self._proved]
        if not doubts:
            return None
        line, cell = min(doubts)
        decimal, thousands = ("point", "comma") if "." in cell else ("comma", "point")
        return line, (
            f"the {decimal} in {shown(cell)} may mark decimals or thousands; "
            f"pass --decimal {decimal} for decimals, or --decimal {thousands} for thousands"
        )


def unmistakable(number: str, decimal: str | None) -> str:
    """A number that a program wrote, such as 1.234, as a cell that `Numbers` cannot take for one in the thousands."""
    return (number + "0" * bool(_GROUPED.fullmatch(number))).replace(".", MARKS[decimal or "point"])


def thousands_hint(cell: str) -> str:
    """What to add to a message about a fraction that may be a number in the thousands."""
    if not (_GROUPED.fullmatch(cell) and _PLAIN.fullmatch(cell)):
        return ""
    return f", or pass --decimal {'comma' if '.' in cell else 'point'} if that mark groups thousands"
