"""What every kind of schedule file shares: its format and version, its endpoints' names, and its streams."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..model.errors import InputError, whole_number
from ..support.files import PathLike
from .endpoints import Endpoints, checked_endpoints
from .stream import Promise, Stream

FORMAT, VERSION = "gridbar-schedule", 2
MAX_BYTES = 256 * 2**20
_KINDS: dict[type, str] = {list: "a list", str: "text", dict: "an object"}

Record = dict[str, Any]


def promise_fields(promise: Promise) -> Record:
    """A stream and what it is promised, ready for JSON. A period that is not whole is a fraction in text."""
    stream = promise.stream
    return {
        "name": stream.name,
        "period": stream.period if isinstance(stream.period, int) else str(stream.period),
        "deadline": stream.deadline,
        "beats": stream.beats,
        "rate": None if promise.rate is None else float(promise.rate),
        "latency": promise.latency,
    }


def saved_promise(promise: Promise) -> Record:
    """What `read_promise` reads. The pair is the caller's to save."""
    return promise_fields(promise) | {"exact_rate": str(promise.rate)}


def envelope_text(interface: str, head: Record, endpoints: Mapping[str, int], key: str, rows: Iterable[Record]) -> str:
    """A whole file: the settings in `head`, then the list of `rows` under `key`."""
    head = {"format": FORMAT, "version": VERSION, "interface": interface, **head, "endpoints": dict(endpoints)}
    # A line a row keeps the file short, and a change to it easy to review.
    lines = [f"  {json.dumps(name)}: {json.dumps(value)}," for name, value in head.items()]
    listed = ",\n".join(f"    {json.dumps(row)}" for row in rows)
    return "\n".join(["{", *lines, f"  {json.dumps(key)}: [", listed, "  ]", "}", ""])


@contextmanager
def open_envelope(path: PathLike, interface: str | None = None) -> Iterator[Record]:
    """The record in a schedule file, which must be for `interface` if that is given.

    It always has `version`, `interface` and `endpoints`. An `InputError` raised inside gains the file's name.
    """
    try:
        record = _parse(path)
        if not isinstance(record, dict) or record.get("format") != FORMAT:
            raise InputError("is not a gridbar schedule")
        if (version := whole_number("the version", field(record, "version"), 1, 2**31)) > VERSION:
            raise InputError(f"is a schedule of version {version}, and this gridbar reads up to version {VERSION}")
        if version == 1:
            record |= {"interface": "axis", "endpoints": {}}
        if interface not in (None, saved := field(record, "interface", str)):
            raise InputError(f"is a schedule for --interface {saved}, not {interface}")
        yield record | {"endpoints": checked_endpoints(field(record, "endpoints", dict))}
    except InputError as error:
        command = "gridbar streams FILE" + (f" --interface {interface}" if interface not in (None, "axis") else "")
        raise InputError(f"{path}: {error}; `{command} -o SCHEDULE.json` writes one") from None


def saved_endpoints(path: PathLike) -> Endpoints:
    """The port of each name in a schedule of any kind."""
    with open_envelope(path) as record:
        return record["endpoints"]


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place`, such as `pairs[3]`, before the message of an `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def field(record: Any, key: str, kind: type = object) -> Any:
    if not isinstance(record, dict) or key not in record:
        raise InputError(f"{key!r} is missing")
    if not isinstance(record[key], kind):
        raise InputError(f"{key!r} must be {_KINDS[kind]}, not {json.dumps(record[key])[:40]}")
    return record[key]


def read_stream(src: Any, dst: Any, record: Any) -> Stream:
    period = field(record, "period")
    period = _fraction(period) or period
    return Stream(src, dst, period, field(record, "deadline"), field(record, "beats"), record.get("name", ""))


def read_promise(src: Any, dst: Any, record: Any) -> Promise:
    """A promise that gives its stream what it asks for. Whether the schedule keeps it is the caller's to check."""
    stream = read_stream(src, dst, record)
    rate = _fraction(field(record, "exact_rate", str))
    if rate is None or rate < stream.rate:
        raise InputError(f"'exact_rate' must be a fraction of at least the stream's own rate, {stream.rate}")
    latency = whole_number("'latency'", field(record, "latency"), 0, 2**63)
    if stream.deadline is not None and latency > stream.deadline:
        raise InputError(f"the latency {latency} is beyond the deadline, {stream.deadline}")
    return Promise(stream, rate, latency)


def _fraction(text: object) -> Fraction | None:
    is_fraction = isinstance(text, str) and re.fullmatch(r"[0-9]{1,99}(/[1-9][0-9]{0,98})?", text)
    return Fraction(str(text)) if is_fraction else None


def _number(text: str) -> int | float:
    """Some tools write 8 back as 8.0."""
    return int(float(text)) if float(text).is_integer() else float(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> Record:
    if len(record := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"{next(key for key in record if keys.count(key) > 1)!r} is given twice")
    return record


def _parse(path: PathLike) -> Any:
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"is larger than any schedule ({MAX_BYTES >> 20} MiB)")
    try:
        return json.loads(content, parse_float=_number, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError:
        raise InputError("is not Unicode text; save the schedule as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not a schedule's JSON ({error})") from None
