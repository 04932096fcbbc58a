# amaranth: UnusedElaboratable=no
"""The switch that the flags describe."""

import re
from dataclasses import fields
from itertools import product
from typing import TYPE_CHECKING

from .common import Flags, width_from

if TYPE_CHECKING:
    from gridbar.controller import Network
    from gridbar.hdl.axis import StreamSwitch

_NUMBER = r"\s*(0x[0-9a-f]{1,16}|[0-9]{1,20})\s*"
_EXAMPLES = {"--tdest-map": "0-15:0, 0x20:1 or 255:0,1,2", "--connect": "0:1, 0-2:1,3 or all:0"}


def _refusal(name: str, text: str, why: str) -> Exception:
    from gridbar.controller import InputError

    return InputError(f"{name} {text!r}: {why}; write, for example, {_EXAMPLES.get(name, _EXAMPLES['--connect'])}")


def _ranges(name: str, text: str, listed: str) -> list[range]:
    """Numbers and inclusive ranges between commas, such as `0,4-7`."""
    ranges = []
    for item in listed.lower().split(","):
        if not (match := re.fullmatch(f"{_NUMBER}(?:-{_NUMBER})?", item)):
            raise _refusal(name, text, f"{item.strip()!r} is not a number or a range")
        low, high = (int(end, 16 if "x" in end else 10) for end in (match[1], match[2] or match[1]))
        if high < low:
            raise _refusal(name, text, f"{item.strip()} counts down")
        ranges.append(range(low, high + 1))
    return ranges


def _ports(name: str, text: str, listed: str, side: str, count: int) -> list[int]:
    if listed.strip().lower() in ("all", "*"):
        return list(range(count))
    ranges = _ranges(name, text, listed)
    if (highest := max(numbers[-1] for numbers in ranges)) >= count:
        raise _refusal(name, text, f"there is no {side} {highest}, since they are numbered from 0 to {count - 1}")
    return [number for numbers in ranges for number in numbers]


def _halves(name: str, text: str) -> list[str]:
    if text.count(":") != 1:
        raise _refusal(name, text, "it needs one colon")
    return text.split(":")


def _dest_map(texts: tuple[str, ...], outputs: int) -> dict[int | range, list[int]]:
    dest_map: dict[int | range, list[int]] = {}
    for text in texts:
        values, named = _halves("--tdest-map", text)
        for span in _ranges("--tdest-map", text, values):
            if span in dest_map:
                raise _refusal(
                    "--tdest-map", text, "these values are mapped twice, and multicast is one list of outputs"
                )
            dest_map[span] = _ports("--tdest-map", text, named, "output", outputs)
    return dest_map


def _pairs(name: str, texts: tuple[str, ...], inputs: int, outputs: int) -> set[tuple[int, int]]:
    pairs: set[tuple[int, int]] = set()
    for text in texts:
        sources, named = _halves(name, text)
        pairs.update(
            product(_ports(name, text, sources, "input", inputs), _ports(name, text, named, "output", outputs))
        )
    return pairs


def _weights(text: str | None) -> list[int] | None:
    from gridbar.controller import InputError

    if text is None:
        return None
    if not re.fullmatch(r"\s*[0-9]{1,9}(\s*[,:]\s*[0-9]{1,9})*\s*", text):
        raise InputError(f"--weights {text!r} is not a list of whole numbers; write one for each input, as in 1,2,5")
    return [int(weight) for weight in re.split("[,:]", text)]


def shape_from(network: str | None) -> "Network":
    from gridbar.controller import Network
    from gridbar.controller.streams.priorities.schedule import check_shape

    return check_shape(Network.parse(network) if network else None)


def refuse_fabric_flags(flags: Flags) -> None:
    """Whichever of the fabric's flags the command has."""
    from gridbar.controller import InputError
    from gridbar.controller.model.options import Options, flag

    defaults = {"buffer": None, "capacity": 1, "algorithm": "reserve", "slots": None}
    unused = [name for name, default in defaults.items() if flags.get(name) not in (None, (), default)]
    options = Options(**{field.name: flags[field.name] for field in fields(Options) if field.name in flags})
    if unused := unused + sorted(options.given()):
        advice = "size its queues with --depth" if unused[0] == "buffer" else "leave it out"
        raise InputError(f"{flag(unused[0])} means nothing to --interface switch; {advice}")


def switch_from(flags: Flags) -> "StreamSwitch":
    from gridbar.controller.streams import SwitchSchedule
    from gridbar.hdl.axis import StreamSwitch

    refuse_fabric_flags(flags)
    schedule = SwitchSchedule.load(flags["schedule"]) if flags["schedule"] else None
    shape = schedule.network if schedule and not flags["network"] else shape_from(flags["network"])
    inputs, outputs = shape.inputs, shape.outputs
    connected = _pairs("--connect", flags["connect"] or ("all:all",), inputs, outputs)
    return StreamSwitch(
        inputs,
        outputs,
        width=width_from(flags, schedule.width if schedule else None),
        queues=flags["queues"] or "crosspoint",
        depth=flags["depth"],
        ram=flags["ram"],
        last=not flags["no_tlast"],
        keep=flags["tkeep"],
        user_width=flags["tuser"] or 0,
        id_width=flags["tid"] or 0,
        dest_width=flags["tdest_width"],
        dest_map=_dest_map(flags["tdest_map"], outputs) or None,
        connect=connected - _pairs("--disconnect", flags["disconnect"], inputs, outputs),
        arbiter=flags["arbiter"] or "round-robin",
        weights=_weights(flags["weights"]),
        max_frame=flags["max_frame"],
        bad_user=flags["bad_tuser"] or 0,
        control=flags["axi_lite"],
        schedule=schedule,
        stream_pairs=_pairs("--stream-pairs", flags["stream_pairs"], inputs, outputs) or None,
    )
