"""Lengths of time, units in column names, and dates."""

import re
import unicodedata
from datetime import datetime
from fractions import Fraction

from ..model.errors import InputError

STEPS = "steps"
SECONDS = {
    "ps": Fraction(1, 10**12),
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
}
DAY = 86_400

_PREFIXES = {"pico": "p", "nano": "n", "micro": "u", "μ": "u", "milli": "m"}
_UNIT = re.compile(r"(pico|nano|micro|milli|[pnuμm]?)(?:s|secs?|seconds?)")
_AMOUNT = re.compile(r"([0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(e[+-]?[0-9]{1,2})?\s*([^\W\d]*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOMENT = re.compile(
    r"(?:(?:(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)|(?P<ordinal>\d{4}/\d{3})"
    rf"|(?P<named>{'|'.join(_MONTHS)}) +(?P<named_day>\d\d?), (?P<named_year>\d{{4}}))[ t]+)?"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>[0-5]\d|60)(?:[.,](?P<decimals>\d{1,18}))?"
    r" ?(?:(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?|[a-z]{1,5}(?<![ap]m))?",
    re.ASCII,
)


def unit_named(word: str) -> str | None:
    """The key of `SECONDS`, or `STEPS`, that a word such as `µs`, `(msec)` or `cycles` stands for."""
    word = unicodedata.normalize("NFKC", word).casefold().strip("()[] ")
    if re.fullmatch(r"(step|cycle|clock|clk|cyc|slot)s?", word):
        return STEPS
    match = _UNIT.fullmatch(word)
    return _PREFIXES.get(match[1], match[1]) + "s" if match else None


def amount_and_unit(text: str) -> tuple[Fraction, str] | None:
    """`1.5us` as (3/2, "us"); a bare number counts `STEPS`."""
    match = _AMOUNT.fullmatch(text.strip().lower())
    unit = match and (unit_named(match[3]) if match[3] else STEPS)
    return (Fraction(match[1] + (match[2] or "")), unit) if match and unit else None


def parse_duration(text: str, flag: str = "--step") -> Fraction:
    """The seconds in a text such as `1us` or `6.4 ns`."""
    amount, unit = amount_and_unit(text) or (Fraction(0), STEPS)
    if not amount or unit == STEPS:
        raise InputError(f"{flag} {text!r} is not a length of time; write one such as 1us or 6.4ns (ps, ns, us, ms, s)")
    return amount * SECONDS[unit]


def moment(cell: str) -> Fraction | None:
    """The seconds from 1970 to a date with its year first or its month named, or from midnight to a time of day."""
    match = _MOMENT.fullmatch(cell.lower())
    if not match:
        return None
    try:
        if match["ordinal"]:
            day = datetime.strptime(match["ordinal"], "%Y/%j")
        elif match["named"]:
            day = datetime(int(match["named_year"]), _MONTHS.index(match["named"]) + 1, int(match["named_day"]))
        else:
            day = datetime(int(match["year"] or 1970), int(match["month"] or 1), int(match["day"] or 1))
    except ValueError:
        return None
    zone = int(match["zone_hours"] or 0) * 60 + int(match["zone_minutes"] or 0)
    minutes = int(match["hour"]) * 60 + int(match["minute"]) + (zone if match["sign"] == "-" else -zone)
    seconds = (day.toordinal() - datetime(1970, 1, 1).toordinal()) * DAY + minutes * 60 + int(match["second"])
    decimals = match["decimals"] or "0"
    return seconds + Fraction(int(decimals), 10 ** len(decimals))


def name_and_unit(heading: str) -> tuple[str, str | None]:
    """A column's name in bare lower-case letters and digits, and its unit: `Inject_Time (µs)` is injecttime, us."""
    heading = unicodedata.normalize("NFKC", heading)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading).casefold())
    unit = unit_named(words[-1]) if words else None
    if unit not in (None, STEPS) or (unit and re.search(r"\w\s*[(\[]", heading)):
        words = words[:-2] if words[-2:-1] == ["in"] else words[:-1] or words
    return "".join(words), unit
