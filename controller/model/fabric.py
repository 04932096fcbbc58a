"""The seam between the host and the hardware, which every back end offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from heapq import heappop, heappush
from types import TracebackType
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from ..support.bits import from_words, rows_of_words, words_for
from ..support.columns import Array, Columns
from .decisions import Decision
from .errors import InputError, ToolError, whole_number
from .requests import MAX_TIME

if TYPE_CHECKING:
    from ..headers.base import Switch

MAX_WIDTH = 1_024


class EventKind(StrEnum):
    DELIVERED = "delivered"
    DROPPED = "dropped"
    PASSED = "passed"

    __repr__ = str.__repr__

    @cached_property
    def code(self) -> int:
        """Its number in a column of events, and on a board's link."""
        return KINDS.index(self)


KINDS = tuple(EventKind)


@dataclass(frozen=True)
class Event:
    """At `step`, the packet with `payload` was `"delivered"` or `"dropped"` at `node`, whose `slot` it was in.

    `dst` is the endpoint that it was delivered at, else None. A fabric opened with `watch` also reports every
    packet that is `"passed"` on.
    """

    step: int
    kind: EventKind
    node: int
    slot: str
    dst: int | None
    payload: int


class Packet(NamedTuple):
    """It enters at step `time`, by local input `lane` of `node`."""

    time: int
    node: int
    lane: int
    header: int
    payload: int


@dataclass(eq=False)
class Packets(Columns):
    """Packets as columns. `header` and `payload` are rows of 32-bit words."""

    time: Array
    node: Array
    lane: Array
    header: Array
    payload: Array

    def __iter__(self) -> Iterator[Packet]:
        places = (column.tolist() for column in (self.time, self.node, self.lane))
        return map(Packet, *places, map(from_words, self.header), map(from_words, self.payload))


@dataclass(eq=False)
class Events(Columns):
    """Events as int64 columns, but for `payload`, which is rows of 32-bit words. `slot` is numbered by `Slots`."""

    step: Array
    node: Array
    slot: Array
    kind: Array
    payload: Array

    def exits(self) -> Self:
        """The deliveries and drops."""
        leaves = self.kind != EventKind.PASSED.code
        return self if leaves.all() else self.take(np.flatnonzero(leaves))


def describe_events(switch: Switch, events: Events) -> list[Event]:
    first_output = switch.network.destination_node(0)
    rows = zip(*(column.tolist() for column in events.columns()[:4]), map(from_words, events.payload), strict=True)
    return [
        Event(step, KINDS[kind], node, switch.slots.name(slot), None if kind else node - first_output, payload)
        for step, node, slot, kind, payload in rows
    ]


def check_width(width: int) -> int:
    return whole_number("--width", width, 1, MAX_WIDTH)


def _no_input_left(switch: Switch, time: int, node: int) -> InputError:
    return InputError(
        f"step {time}: {switch.network.place(node)} has {switch.slots.local_inputs[node]} local input(s), "
        "and more packets were injected there; spread them over several steps"
    )


def _places_among_equals(*keys: Array) -> Array:
    """For each row, how many earlier ones have the same `keys`."""
    order = np.lexsort(keys)
    rows = np.arange(len(order))
    opens_group = np.logical_or.reduce([np.diff(key[order], prepend=-1) != 0 for key in keys])
    places = np.empty_like(rows)
    places[order] = rows - np.maximum.accumulate(rows * opens_group)
    return places


def assign_lanes(switch: Switch, time: Array, node: Array) -> Array:
    """Give the packets of one step and node the local inputs in order, and refuse those for which there is none."""
    lane = _places_among_equals(node, time)
    if (surplus := lane >= switch.slots.local_inputs[node]).any():
        raise _no_input_left(switch, time[surplus][0], node[surplus][0])
    return lane


def direct_inputs(switch: Switch, packets: Packets) -> Packets:
    """`packets` on local inputs that feed the links by which they start."""
    if not switch.has_directed_inputs:
        return packets
    network, time, node = switch.network, packets.time, packets.node
    axis = switch.first_axes(node, packets.header)
    place = _places_among_equals(axis, node, time)
    fits = (place < network.capacity) & network.links[node, axis]
    lane = np.where(fits, (network.links[0].cumsum() - 1)[axis] * network.capacity + place, -1)
    for row in np.flatnonzero(~fits):  # only a faulty host sends these; the node will report them dropped
        taken = lane[(time == time[row]) & (node == node[row])]
        lane[row] = np.setdiff1d(np.arange(len(taken)), taken)[0]
    return replace(packets, lane=lane)


def packets_of(switch: Switch, width: int, rows: Sequence[Packet]) -> Packets:
    time, node, lane = (np.array([packet[field] for packet in rows], dtype=np.int64) for field in range(3))
    header = rows_of_words([packet.header for packet in rows], switch.codec.words)
    return Packets(time, node, lane, header, rows_of_words([packet.payload for packet in rows], words_for(width)))


class PacketQueue:
    """Packets waiting for their step, checked as they are added."""

    def __init__(self, switch: Switch, width: int) -> None:
        self._switch, self._width = switch, check_width(width)
        self.waiting: list[Packet] = []  # a heap
        self._lanes_taken: Counter[tuple[int, int]] = Counter()  # by step and node

    def add_decision(self, decision: Decision, payload: int, now: int) -> None:
        if not isinstance(decision, Decision):
            raise InputError(f"decision must be one Decision from a Controller, not a {type(decision).__name__}")
        if not decision.admitted:
            raise InputError(f"this request was rejected ({decision.reason}); inject only admitted ones")
        if made_for := decision.switch:  # type: ignore[attr-defined]  # mypy hides an InitVar
            self._switch.check_same(made_for, "this decision")
        if decision.header is not None:
            self.add(decision.time, decision.src, decision.header, payload, now)

    def add(self, time: int, src: int, header: int, payload: int, now: int) -> None:
        switch = self._switch
        time = whole_number("the step to inject at", time, now, MAX_TIME)
        node = switch.network.source_node(whole_number("src", src, 0, switch.network.inputs - 1))
        header = whole_number("the header", header, 0, 2**switch.header.size - 1)
        payload = whole_number("the payload", payload, 0, 2**self._width - 1)
        lane = self._lanes_taken[time, node]
        if lane == switch.slots.local_inputs[node]:
            raise _no_input_left(switch, time, node)
        self._lanes_taken[time, node] += 1
        heappush(self.waiting, Packet(time, node, lane, header, payload))

    def pop_before(self, until: int) -> list[Packet]:
        due = []
        while self.waiting and self.waiting[0].time < until:
            packet = heappop(self.waiting)
            del self._lanes_taken[packet.time, packet.node]
            due.append(packet)
        if self._switch.has_directed_inputs:
            return list(direct_inputs(self._switch, packets_of(self._switch, self._width, due)))
        return due


class Fabric(ABC):
    """Inject packets, advance some steps, read the events. Get one from `gridbar.sim.open_fabric`.

    A back end works out where packets go from their headers alone. Use it in a `with` block, or `close` it.
    """

    can_watch: ClassVar[bool] = True

    def __init__(self, switch: Switch, width: int = 32, watch: bool = False) -> None:
        self.switch, self.width, self.watch = switch, check_width(width), watch
        self._resources = ExitStack()  # what `close` releases
        self._start_over()

    def _start_over(self) -> None:
        self.now = 0
        self._inside = 0
        self._queue = PacketQueue(self.switch, self.width)
        self._unread: list[Events] = []

    def inject(self, decision: Decision, payload: int = 0) -> None:
        """Have an admitted request enter at its step. One whose source is its destination has nothing to inject."""
        self._queue.add_decision(decision, payload, self.now)

    def inject_header(self, time: int, src: int, header: int, payload: int = 0) -> None:
        """Have a packet enter with any header at all, with no controller to vouch for it."""
        self._queue.add(time, src, header, payload, self.now)

    def advance(self, steps: int = 1) -> None:
        """Run steps `now` to `now + steps - 1`."""
        until = self.now + whole_number("steps", steps, 0, MAX_TIME)
        due = packets_of(self.switch, self.width, self._queue.pop_before(until))
        self._unread.append(self.exchange(due, until))

    def drain(self) -> None:
        """Advance until every injected packet has left."""
        if self._queue.waiting:
            self.advance(max(self._queue.waiting).time + 1 - self.now)
        while self._inside > 0:
            before = self._inside
            self.advance(self.switch.lifetime + 1)
            if self._inside == before:  # only broken hardware keeps a packet for so long
                break

    def events(self) -> list[Event]:
        """What has happened since the last call, in the order of step, node and slot."""
        unread, self._unread = self._unread, []
        return [event for events in unread for event in describe_events(self.switch, events)]

    def reset(self) -> None:
        """Empty the fabric, without events, and go back to step 0."""
        self._reset()
        self._start_over()

    def close(self) -> None:
        """Release the simulator or the port, and finish the waves."""
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            # Waves are kept when they show a mismatch or a failed assertion, but not when they were cut short.
            if isinstance(error, KeyboardInterrupt | OSError | InputError | ToolError):
                self._resources.__exit__(kind, error, trace)
        finally:
            self.close()

    def stands_at(self, step: int) -> bool:
        """Whether `step` is next, with no injected packet waiting for its turn."""
        return self.now == step and not self._queue.waiting

    def exchange(self, packets: Packets, until: int) -> Events:
        """The whole interface in one call over arrays: inject in time order, advance to `until`, give the events."""
        events = self._run(direct_inputs(self.switch, packets), until)
        self.now = until
        self._inside += len(packets) - int(np.count_nonzero(events.kind != EventKind.PASSED.code))
        return events

    @abstractmethod
    def _run(self, packets: Packets, until: int) -> Events:
        """Run from step `now` up to `until`, injecting `packets`. Events are in the order of step, node and slot."""

    @abstractmethod
    def _reset(self) -> None: ...


class HardwareFabric(Fabric):
    """A fabric that pays for every clock cycle, so idle steps are left out here, by whole periods of the switch.

    Only the hardware's own events say when it is empty: as many packets have left as entered, or nothing has
    happened for `switch.lifetime` steps.
    """

    _longest_piece = MAX_TIME  # the most steps in one call of `_clock`
    _shortest_skip = 0  # a shorter pause costs less to clock through than another call does
    _held = _last_change = 0
    _closed = False

    def _run(self, packets: Packets, until: int) -> Events:
        self._check_open()
        period, lifetime = self.switch.period, self.switch.lifetime
        tail = max(self.switch.network.diameter + 1, period)  # enough for a packet that does not wait to leave
        pause = max(tail, self._shortest_skip)
        times = np.append(packets.time, until)
        burst_ends = np.append(np.flatnonzero(np.diff(packets.time) > pause) + 1, len(packets))
        now, done, none = self.now, 0, times[:0]
        pieces = [Events(none, none, none, none, packets.payload[:0])]
        while True:
            upcoming = int(times[done])
            if self._held <= 0 or now - self._last_change > lifetime:
                self._held, now = 0, upcoming - (upcoming - now) % period
            if now == until:
                return Events.join(pieces)
            limit, end = min(until, now + self._longest_piece), done
            if done < len(packets) and upcoming - now <= pause:
                end = int(min(burst_ends[burst_ends.searchsorted(done, "right")], packets.time.searchsorted(limit)))
            if end > done:
                self._last_change = int(times[end - 1])
            stop = min(limit, max(now, self._last_change) + tail)
            pieces.append(self._clock(packets.take(slice(done, end)), now, stop))
            if len(exits := pieces[-1].exits().step):
                self._last_change = max(self._last_change, int(exits[-1]))
            self._held += end - done - len(exits)
            now, done = stop, end

    @abstractmethod
    def _clock(self, packets: Packets, now: int, stop: int) -> Events:
        """Run every step from `now` up to `stop`, injecting `packets` on the way."""

    def _check_open(self) -> None:
        if self._closed:
            raise ToolError("this fabric is closed; open another")

    def reset(self) -> None:
        self._check_open()
        super().reset()
        self._held = self._last_change = 0

    def close(self) -> None:
        self._closed = True
        super().close()
