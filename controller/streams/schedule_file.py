"""A schedule as JSON."""

import json
import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ..headers.routed import RoutedSwitch
from ..model.errors import InputError, whole_number
from ..model.network import Network
from ..support.files import PathLike
from .admission.ledger import SlotLedger
from .stream import Promise, Slot, Stream, check_ends

FORMAT, VERSION = "gridbar-schedule", 1
MAX_BYTES = 256 * 2**20
_KINDS: dict[type, str] = {list: "a list", str: "text"}


class Saveable(Protocol):
    ledger: SlotLedger
    depth: int | None
    width: int | None


Loaded = TypeVar("Loaded", bound=Saveable)


def promise_fields(promise: Promise) -> dict[str, str | float | None]:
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


def switch_flags(switch: RoutedSwitch) -> dict[str, str | int]:
    """The flags that decide the fabric and its header."""
    network = switch.network
    sizes = {"buffer": network.buffer, "capacity": network.capacity, "max_wait": switch.max_wait}
    return {"network": str(network), **sizes, "routes": "free" if switch.free else "xy"}


def schedule_text(schedule: Saveable) -> str:
    ledger = schedule.ledger
    sizes = {"slots": ledger.ring.length, "depth": schedule.depth, "width": schedule.width}
    head = {"format": FORMAT, "version": VERSION, **switch_flags(ledger.ring.switch), **sizes}
    pairs = [
        {"src": src, "dst": dst, "streams": [promise_fields(ledger.promise(s)) for s in held.streams]}
        | {"slots": held.slots}
        for (src, dst), held in sorted(ledger.pairs.items())
    ]
    # A line a pair keeps the file short, and a change to it easy to review.
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}," for key, value in head.items()]
    rows = ",\n".join(f"    {json.dumps(pair)}" for pair in pairs)
    return "\n".join(["{", *lines, '  "pairs": [', rows, "  ]", "}", ""])


def _field(record: Any, key: str, kind: type = object) -> Any:
    if not isinstance(record, dict) or key not in record:
        raise InputError(f"{key!r} is missing")
    if not isinstance(record[key], kind):
        raise InputError(f"{key!r} must be {_KINDS[kind]}, not {json.dumps(record[key])[:40]}")
    return record[key]


def _number(text: str) -> int | float:
    """Some tools write 8 back as 8.0."""
    return int(float(text)) if float(text).is_integer() else float(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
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


def _stream(src: Any, dst: Any, record: Any) -> Stream:
    period = _field(record, "period")
    if isinstance(period, str) and re.fullmatch(r"[0-9]{1,40}/[1-9][0-9]{0,39}", period):
        period = Fraction(period)
    return Stream(src, dst, period, _field(record, "deadline"), _field(record, "beats"), record.get("name", ""))


def _slot(record: Any, length: int) -> Slot:
    if not isinstance(record, list) or len(record) != 2 or not isinstance(record[1], str):
        raise InputError(f"a slot must be [step, moves], not {json.dumps(record)[:40]}")
    return Slot(whole_number("a slot's step", record[0], 0, length - 1), record[1])


def _restore(ledger: SlotLedger, pair: Any) -> None:
    streams = [_stream(_field(pair, "src"), _field(pair, "dst"), record) for record in _field(pair, "streams", list)]
    if not streams:
        raise InputError("it has no stream")
    check_ends(streams[0], ledger.ring.network)
    ledger.restore(streams, [_slot(record, ledger.ring.length) for record in _field(pair, "slots", list)])


def load(kind: Callable[..., Loaded], path: PathLike) -> Loaded:
    try:
        record = _parse(path)
        if not isinstance(record, dict) or record.get("format") != FORMAT:
            raise InputError("is not a gridbar schedule")
        if (version := whole_number("the version", _field(record, "version"), 1, 2**31)) != VERSION:
            raise InputError(f"is a schedule of version {version}, and this gridbar reads version {VERSION}")
        sizes = {key: _field(record, key) for key in ("buffer", "capacity")}
        options = {key: _field(record, key) for key in ("slots", "depth", "width", "max_wait", "routes")}
        schedule = kind(Network.parse(_field(record, "network", str), **sizes), **options)
        for index, pair in enumerate(_field(record, "pairs", list)):
            try:
                _restore(schedule.ledger, pair)
            except InputError as error:
                raise InputError(f"pairs[{index}]: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}; `gridbar streams FILE -o SCHEDULE.json` writes one") from None
    return schedule
