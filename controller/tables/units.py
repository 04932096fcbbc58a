"""Units of time, size and rate, and dates."""

import re
import unicodedata
from datetime import datetime
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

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
_UNIT = re.compile(r"(pico|nano|micro|milli|[pnuμm]?)[_ ]?(?:s|secs?|seconds?)")
_DATA = re.compile(r"(?:(kilo|mega|giga|tera|[kmgt])(i)?)? ?(bits?|bytes?|octets?|b)", re.IGNORECASE)
_BEATS = re.compile(r"(beat|flit)s?", re.IGNORECASE)
_AMOUNT = re.compile(r"([0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(e[+-]?[0-9]{1,2})?\s*([^\W\d]*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOMENT = re.compile(
    r"(?:(?:(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)|(?P<ordinal>\d{4}/\d{3})"
    rf"|(?P<named>{'|'.join(_MONTHS)}) +(?P<named_day>\d\d?), (?P<named_year>\d{{4}}))[ t]+)?"
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>[0-5]\d|60)(?:[.,](?P<decimals>\d{1,18}))?"
    r" ?(?:(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?|[a-z]{1,5}(?<![ap]m))?",
    re.ASCII,
)


class Kind(Enum):
    TIME = auto()
    SIZE = auto()
    BEATS = auto()
    RATE = auto()
    SHARE = auto()  # of a port: beats a step, or per cent
    FREQUENCY = auto()
    OTHER = auto()


class Unit(NamedTuple):
    """`scale` is in bits, bits a second, hertz or whole ports; it is None where `name` may mean bits or bytes.

    The name of a unit of time is as `unit_named` gives it.
    """

    kind: Kind
    name: str
    scale: Fraction | None = Fraction(1)


@lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit | None:
    """The unit that a text such as `µs`, `bytes`, `Mbps`, `(MB/s)` or `kHz` stands for."""
    text = unicodedata.normalize("NFKC", text).strip("()[] ")
    if len(text) > 30:
        return None
    if time := unit_named(text):
        return Unit(Kind.TIME, time)
    if text.lower() in ("%", "percent"):
        return Unit(Kind.SHARE, text, Fraction(1, 100))
    if hertz := re.fullmatch(r"([kmg]?)hz|fps", text.lower()):
        return Unit(Kind.FREQUENCY, text, Fraction(1000 ** "_kmg".index(hertz[1] or "_")))
    if _BEATS.fullmatch(text):
        return Unit(Kind.BEATS, text)
    if data := _DATA.fullmatch(text):
        return Unit(Kind.SIZE, text, _bits(data, text))
    return next(filter(None, (_per(text, cut) for cut in range(len(text) - 1, 0, -1))), None)


def _per(text: str, cut: int) -> Unit | None:
    """The rate whose amount is `text[:cut]` and whose time follows, as in MB/s, Mbps or flits per cycle."""
    amount, time = text[:cut], unit_named(re.sub(r"(?i)^ ?(/|per |p(?=s))", "", text[cut:]))
    if time == STEPS and _BEATS.fullmatch(amount):
        return Unit(Kind.SHARE, text)
    data = _DATA.fullmatch(amount)
    if not data or time not in SECONDS or text.lower() == "bs":
        return None
    bits = _bits(data, text)
    return Unit(Kind.RATE, text, bits and bits / SECONDS[time])


def _bits(data: re.Match[str], text: str) -> Fraction | None:
    """B is a byte and b a bit, but a text in one letter case may have lost that: mb/s, MBPS, size_kb."""
    prefix, binary, word = data.groups("")
    scale = Fraction(1024 if binary else 1000) ** "_kmgt".index(prefix[:1].lower() or "_")
    if len(word) > 1:
        return scale if word.lower().startswith("bit") else 8 * scale
    if text in ("b", "B"):
        return 8 * scale  # nobody counts a frame in bits and writes only b
    if (text.islower() and not text.endswith("bps")) or (text.isupper() and text.endswith("PS")):
        return None
    return scale if word == "b" else 8 * scale


def unit_named(word: str) -> str | None:
    """The key of `SECONDS`, or `STEPS`, that a word such as `µs`, `(msec)` or `cycles` stands for."""
    word = unicodedata.normalize("NFKC", word).casefold().strip("()[] ")
    if re.fullmatch(r"(step|cycle|clock|clk|cyc|slot)s?", word):
        return STEPS
    match = _UNIT.fullmatch(word)
    return _PREFIXES.get(match[1], match[1]) + "s" if match else None


def parse_time_unit(text: str | None) -> str | None:
    unit = None if text is None else unit_named(str(text))
    if text is not None and not unit:
        raise InputError(f"--time-unit must be one of {', '.join(SECONDS)} or {STEPS}, not {text!r}")
    return unit


def rate_unit_in(text: str) -> Unit | None:
    """The unit of rate that a text such as `bandwidths in MB/s` names, if it names one alone and no amount of it."""
    words = re.findall(r"([0-9] ?)?([^\W\d_]+(?:/[a-zA-Z]+)?)", text[:10_000])
    units = {unit for amount, word in words if not amount and (unit := unit_of(word)) and unit.kind is Kind.RATE}
    return units.pop() if len(units) == 1 else None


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
