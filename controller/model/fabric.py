"""The seam between the host and the hardware, which every back end offers."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ..headers.base import Switch
from ..support.bits import from_words, to_words, words_for
from ..support.columns import Array, Columns
from .decisions import Decision
from .errors import InputError, ToolError, whole_number
from .requests import MAX_TIME

MAX_WIDTH = 1_024
DELIVERED, DROPPED, PASSED = range(3)
KINDS = ("delivered", "dropped", "passed")


@dataclass(frozen=True)
class Event:
    """At `step`, the packet with `payload` was `"delivered"` or `"dropped"` at `node`, whose `slot` it was in.

    `dst` is the endpoint that it was delivered at, else None. A fabric opened with `watch` also reports every
    packet that is `"passed"` on.
    """

    step: int
    kind: str
    node: int
    slot: str
    dst: int | None
    payload: int


@dataclass(eq=False)
class Packets(Columns):
    """Packets to inject at local input `lane` of `node`. `header` and `payload` are rows of 32-bit words."""

    time: Array
    node: Array
    lane: Array
    header: Array
    payload: Array


@dataclass(eq=False)
class Events(Columns):
    """Events as int64 columns, but for `payload`, which is rows of 32-bit words. `slot` is numbered by `Slots`."""

    step: Array
    node: Array
    slot: Array
    kind: Array
    payload: Array


def describe_events(switch: Switch, events: Events) -> list[Event]:
    first_output = switch.network.destination_node(0)
    rows = zip(*(column.tolist() for column in events.columns()[:4]), map(from_words, events.payload), strict=True)
    return [
        Event(step, KINDS[kind], node, switch.slots.name(slot), None if kind else node - first_output, payload)
        for step, node, slot, kind, payload in rows
    ]


def check_width(width: int) -> int:
    return whole_number("--width", width, 1, MAX_WIDTH)


def assign_lanes(switch: Switch, time: Array, node: Array) -> Array:
    """Give the packets of one step and node the local inputs in order, and refuse those for which there is none."""
    order = np.lexsort((node, time))
    rows = np.arange(len(order))
    opens_group = (np.diff(time[order], prepend=-1) != 0) | (np.diff(node[order], prepend=-1) != 0)
    lane = np.empty_like(rows)
    lane[order] = rows - np.maximum.accumulate(rows * opens_group)
    inputs = switch.slots.local_inputs[node]
    if (lane >= inputs).any():
        row = (lane >= inputs).argmax()
        raise InputError(
            f"step {time[row]}: {switch.network.place(node[row])} has {inputs[row]} local input(s), "
            "and more packets were injected there; spread them over several steps"
        )
    return lane


class PacketQueue:
    """Packets waiting for their step, checked as they are added."""

    def __init__(self, switch: Switch, width: int) -> None:
        self._switch, self._width = switch, check_width(width)
        self._by_step: dict[int, list[tuple[int, int, int, int]]] = {}

    def __len__(self) -> int:
        return sum(map(len, self._by_step.values()))

    def add_decision(self, decision: Decision, payload: int, now: int) -> None:
        if not decision.admitted:
            raise InputError(f"this request was rejected ({decision.reason}); inject only admitted ones")
        if decision.header is not None:
            self.add(decision.time, decision.src, decision.header, payload, now)

    def add(self, time: int, src: int, header: int, payload: int, now: int) -> None:
        switch = self._switch
        time = whole_number("the step to inject at", time, now, MAX_TIME)
        node = switch.network.source_node(whole_number("src", src, 0, switch.network.endpoints - 1))
        header = whole_number("the header", header, 0, 2**switch.header.size - 1)
        payload = whole_number("the payload", payload, 0, 2**self._width - 1)
        nodes = np.array([row[0] for row in self._by_step.get(time, [])] + [node])
        lane = int(assign_lanes(switch, np.full(len(nodes), time), nodes)[-1])
        self._by_step.setdefault(time, []).append((node, lane, header, payload))

    def pop_step(self, step: int) -> list[tuple[int, int, int, int]]:
        """The (node, lane, header, payload) of that step's packets."""
        return self._by_step.pop(step, [])

    def last_step(self) -> int:
        return max(self._by_step, default=-1)

    def pop_before(self, until: int) -> Packets:
        steps = sorted(step for step in self._by_step if step < until)
        rows = [(step, *row) for step in steps for row in self.pop_step(step)]
        time, node, lane = (np.array([row[column] for row in rows], dtype=np.int64) for column in range(3))
        header, payload = (
            np.array([to_words(row[column], words) for row in rows], dtype=np.uint32).reshape(-1, words)
            for column, words in ((3, self._switch.codec.words), (4, words_for(self._width)))
        )
        return Packets(time, node, lane, header, payload)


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
        self._unread.append(self._exchange(self._queue.pop_before(until), until))

    def drain(self) -> None:
        """Advance until every injected packet has left."""
        self.advance(max(0, self._queue.last_step() + 1 - self.now))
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

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: Any) -> None:
        try:
            # Waves are kept when they show a mismatch or a failed assertion, but not when they were cut short.
            if isinstance(error, KeyboardInterrupt | OSError | InputError | ToolError):
                self._resources.__exit__(kind, error, trace)
        finally:
            self.close()

    def _exchange(self, packets: Packets, until: int) -> Events:
        """The whole interface in one call over arrays: inject, advance to step `until`, return the events."""
        events = self._run(packets, until)
        self.now = until
        self._inside += len(packets) - int(np.count_nonzero(events.kind != PASSED))
        return events

    @abstractmethod
    def _run(self, packets: Packets, until: int) -> Events:
        """Run from step `now` up to `until`, injecting `packets` (in time order) on the way.

        Events are in the order of step, node and slot. While the fabric is empty, a back end skips idle steps by
        whole multiples of `switch.period`; it takes the fabric for empty once as many packets have left as
        entered, or nothing has happened for `switch.lifetime` steps.
        """

    @abstractmethod
    def _reset(self) -> None: ...
