"""A slot table as JSON."""

import json
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from ..headers.routed import RoutedSwitch
from ..model.errors import InputError, whole_number
from ..model.network import Network
from ..support.files import PathLike
from .admission.ledger import Booking, Member, SlotLedger
from .endpoints import Endpoints
from .envelope import Record, envelope_text, field, located, open_envelope, read_promise, read_stream, saved_promise
from .stream import Pair, Slot, check_ends

INTERFACE = "axis"


class Saveable(Protocol):
    ledger: SlotLedger
    depth: int | None
    width: int | None
    endpoints: Endpoints


Loaded = TypeVar("Loaded", bound=Saveable)


def switch_flags(switch: RoutedSwitch) -> dict[str, str | int]:
    """The flags that decide the fabric and its header."""
    network = switch.network
    sizes = {"buffer": network.buffer, "capacity": network.capacity, "max_wait": switch.max_wait}
    return {"network": str(network), **sizes, "routes": "free" if switch.free else "xy"}


def _pair_record(pair: Pair, held: Booking) -> Record:
    streams = [saved_promise(member.promise) for member in held.members]
    for record, member in zip(streams[:-1], held.members, strict=False):  # the last brought all the others
        if member.brought:
            record["brought"] = sorted(member.brought)
    return {"src": pair[0], "dst": pair[1], "streams": streams, "slots": held.slots}


def schedule_text(schedule: Saveable) -> str:
    ledger = schedule.ledger
    sizes = {"slots": ledger.ring.length, "depth": schedule.depth, "width": schedule.width}
    pairs = [_pair_record(pair, held) for pair, held in sorted(ledger.pairs.items())]
    return envelope_text(INTERFACE, switch_flags(ledger.ring.switch) | sizes, schedule.endpoints, "pairs", pairs)


def _step(value: Any, length: int) -> int:
    return whole_number("a slot's step", value, 0, length - 1)


def _slot(record: Any, length: int) -> Slot:
    if not isinstance(record, list) or len(record) != 2 or not isinstance(record[1], str):
        raise InputError(f"a slot must be [step, moves], not {json.dumps(record)[:40]}")
    return Slot(_step(record[0], length), record[1])


def _member(src: int, dst: int, record: Record, length: int) -> Member:
    brought = field(record, "brought", list) if "brought" in record else []
    return Member(read_promise(src, dst, record), frozenset(_step(step, length) for step in brought))


def _restore(ledger: SlotLedger, pair: Any, version: int) -> None:
    src, dst, records = field(pair, "src"), field(pair, "dst"), field(pair, "streams", list)
    streams, length = [read_stream(src, dst, record) for record in records], ledger.ring.length
    if not streams:
        raise InputError("it has no stream")
    check_ends(streams[0], ledger.ring.network)
    slots = [_slot(record, length) for record in field(pair, "slots", list)]
    # Version 1 did not remember promises, so its streams are promised afresh what their slots give.
    ledger.restore(streams, slots, [_member(src, dst, record, length) for record in records] if version > 1 else [])


def load(kind: Callable[..., Loaded], path: PathLike) -> Loaded:
    with open_envelope(path, INTERFACE) as record:
        sizes = {key: field(record, key) for key in ("buffer", "capacity")}
        options = {key: field(record, key) for key in ("slots", "depth", "width", "max_wait", "routes", "endpoints")}
        schedule = kind(Network.parse(field(record, "network", str), **sizes), **options)
        for index, pair in enumerate(field(record, "pairs", list)):
            with located(f"pairs[{index}]"):
                _restore(schedule.ledger, pair, record["version"])
    return schedule
