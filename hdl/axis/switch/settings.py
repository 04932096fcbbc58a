"""What a switch is to be, checked, and all that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from amaranth.lib import data
from amaranth.utils import ceil_log2

from gridbar.controller.model.errors import InputError, whole_number
from gridbar.controller.model.fabric import MAX_WIDTH
from gridbar.controller.streams.priorities.bounds import Policing
from gridbar.controller.streams.priorities.schedule import SwitchSchedule
from gridbar.controller.streams.stream import MAX_DEPTH, Pair

from ..memory import RAM_STYLES
from .arbitration.arbiter import Policy
from .arbitration.policer import policing_layout
from .arbitration.precedence import Policers
from .arbitration.weights import MAX_WEIGHT
from .ingress import Rules
from .queue import QueueKind
from .routes import Route

QUEUES = ("crosspoint", "input")
ARBITERS = ("round-robin", "priority")
DEFAULT_DEPTH = 16
DEEPEST_DISTRIBUTED = 32
MAX_QUEUE_BEATS = 2**19  # in all queues together


@dataclass(frozen=True)
class Settings:
    """`queue` is None for a switch that has none. `connected` holds only the pairs that some route leads to."""

    inputs: int
    outputs: int
    fields: dict[str, int]  # the widths of an input's signals, by their names without the `t`
    routes: tuple[Route, ...]
    connected: frozenset[Pair]
    crosspoint: bool
    queue: QueueKind | None
    max_frame: int | None
    bad_user: int
    priority: bool
    weights: tuple[int, ...]
    policing: dict[Pair, Policing]  # after reset, for each pair that has a policer

    @cached_property
    def input_layout(self) -> data.StructLayout:
        return _layout(self.fields)

    @cached_property
    def output_layout(self) -> data.StructLayout:
        return _layout(self.fields | {"id": self.fields["id"] + ceil_log2(self.inputs)})

    def lowest_dest(self, dst: int) -> int:
        return min((route.low for route in self.routes if dst in route.outputs), default=0)

    @cached_property
    def queued_layout(self) -> data.StructLayout:
        """A beat on its way. The high bits of `tdest` that its output implies are left out."""
        differences = (route.high ^ self.lowest_dest(dst) for route in self.routes for dst in route.outputs)
        return _layout(self.fields | {"dest": max(differences, default=0).bit_length()})

    @cached_property
    def chosen_layout(self) -> data.StructLayout:
        """A queued beat with the number of its input."""
        widths = {name: field.width for name, field in self.queued_layout}
        return _layout(widths | {"source": ceil_log2(self.inputs)})

    def sources(self, dst: int) -> list[int]:
        return [src for src in range(self.inputs) if (src, dst) in self.connected]

    def rules(self, src: int) -> Rules:
        reached = (r._replace(outputs=tuple(d for d in r.outputs if (src, d) in self.connected)) for r in self.routes)
        return Rules(tuple(route for route in reached if route.outputs), self.outputs, self.max_frame, self.bad_user)

    def unconnected(self, src: int) -> tuple[int, ...]:
        return tuple(dst for dst in range(self.outputs) if (src, dst) not in self.connected)

    def multicasts(self, src: int) -> bool:
        return any(len(route.outputs) > 1 for route in self.rules(src).routes)

    def policy(self, dst: int) -> Policy:
        sources = self.sources(dst)
        weighed = self.weights and len(sources) > 1
        weights = tuple(self.weights[src] for src in sources) if weighed else ()
        policed = tuple(number for number, src in enumerate(sources) if (src, dst) in self.policing)
        return Policy(len(sources), self.priority, weights, streams=policed if self.policers(dst) else ())

    @cached_property
    def policing_layout(self) -> data.StructLayout:
        return policing_layout(self.max_frame or 1, self.queue.depth if self.queue else 1, self.inputs)

    def policers(self, dst: int) -> Policers | None:
        """None if the output has no stream, or only one input, which then has nobody to go before."""
        built_in = tuple(self.policing.get((src, dst)) for src in self.sources(dst))
        if not (self.queue and self.max_frame and len(built_in) > 1 and any(built_in)):
            return None
        return Policers(built_in, self.max_frame, self.queue.depth, self.policing_layout)


def _layout(widths: dict[str, int]) -> data.StructLayout:
    return data.StructLayout({name: width for name, width in widths.items() if width})


def one_of(name: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}")
    return value


def checked_fields(
    width: int, keep: bool, last: bool, user_width: int, id_width: int, dest_width: int
) -> dict[str, int]:
    width = whole_number("--width", width, 1, MAX_WIDTH)
    if keep and width % 8:
        raise InputError(f"--tkeep has a bit a byte, so --width must be a multiple of 8, not {width}")
    return {
        "data": width,
        "keep": width // 8 if keep else 0,
        "last": 1 if last else 0,
        "user": whole_number("--tuser", user_width, 0, MAX_WIDTH),
        "id": whole_number("--tid", id_width, 0, 32),
        "dest": dest_width,
    }


def checked_bad_user(mask: int, user_width: int, max_frame: int | None) -> int:
    if mask and max_frame is None:
        raise InputError("a bad frame can be dropped only if it is stored whole; add --max-frame to --bad-tuser")
    if mask and not user_width:
        raise InputError("--bad-tuser names bits of tuser, and there is none; add --tuser 1")
    return whole_number("--bad-tuser", mask, 0, 2**user_width - 1)


def checked_weights(weights: Sequence[int] | None, inputs: int, priority: bool) -> tuple[int, ...]:
    if weights is None:
        return ()
    if priority:
        raise InputError("under --arbiter priority the first input takes all that it wants; leave it or --weights out")
    if not isinstance(weights, Sequence) or len(weights) != inputs:
        raise InputError(f"--weights needs one number for each of the {inputs} inputs, not {weights!r}")
    return tuple(whole_number("each of --weights", weight, 1, MAX_WEIGHT) for weight in weights)


def default_depth(max_frame: int | None, needed: int = 0) -> int:
    """Two frames, one leaving and one coming, or what streams need if that is more."""
    return min(MAX_DEPTH, 1 << ceil_log2(max(DEFAULT_DEPTH, 2 * (max_frame or 0), needed)))


def checked_policing(
    schedule: SwitchSchedule | None, changeable: frozenset[Pair], connected: frozenset[Pair]
) -> dict[Pair, Policing]:
    """The settings after reset of each policer: those of `schedule`, and idle ones for other `changeable` pairs."""
    built_in = schedule.policing if schedule else {}
    if missing := sorted(set(built_in) - connected):
        raise InputError(
            f"the schedule has a stream from {missing[0][0]} to {missing[0][1]}, which are not connected; "
            "check --connect, --disconnect and --tdest-map"
        )
    return dict.fromkeys(sorted(changeable & connected), Policing()) | built_in


def checked_queue(
    crosspoint: bool, count: int, depth: int | None, ram: str | None, max_frame: int | None, measured: bool
) -> QueueKind | None:
    """The kind of the switch's `count` queues."""
    if not crosspoint and depth is None and max_frame is None:
        if ram is not None:
            raise InputError("--queues input has no memory unless it is given --depth or --max-frame; leave --ram out")
        return None
    if depth is None:
        depth = default_depth(max_frame)
    depth = whole_number("--depth", depth, 2, MAX_DEPTH)
    if depth & (depth - 1):
        raise InputError(f"--depth must be a power of two, such as {1 << ceil_log2(depth)}, not {depth}")
    if max_frame and depth < max_frame:
        raise InputError(
            f"a queue must hold a whole frame; raise --depth to {1 << ceil_log2(max_frame)}, or leave it out"
        )
    if depth * count > MAX_QUEUE_BEATS:
        raise InputError(
            f"{count} queues of {depth:,} beats would hold {depth * count:,}, and the limit is {MAX_QUEUE_BEATS:,}; "
            "lower --depth or --max-frame, or use --queues input"
        )
    ram = one_of("--ram", ram or ("distributed" if depth <= DEEPEST_DISTRIBUTED else "block"), RAM_STYLES)
    return QueueKind(depth, ram, whole_frames=max_frame is not None, measured=measured)
