"""Where inside the switch a beat can be: what the induction must know, and no claim depends on."""

from typing import NamedTuple

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from gridbar.controller.streams.stream import Pair

from ...axis.switch.datapath import Datapath
from ...axis.switch.egress import Egress
from ...axis.switch.fork import Fork
from ...axis.switch.ingress import last_of, routed_layout
from ...axis.switch.queue import Queue


class Place(NamedTuple):
    """A register or a row of memory. What it `holds` is `released` once its frame can no longer be dropped."""

    holds: Value
    content: Value
    released: Value
    aborts: Value


def _settled(holds: Value, content: Value) -> Place:
    return Place(holds, content, Const(1), Const(0))


def named(m: Module, value: Value) -> Signal:
    """Amaranth copies an expression wherever it is used, and a signal only once."""
    signal = Signal(len(value))
    m.d.comb += signal.eq(value)
    return signal


def egress_places(egress: Egress) -> list[Place]:
    """Oldest first, like every list of places."""
    return [
        _settled(egress.o.valid, Value.cast(egress.o.payload)),
        _settled(~egress.flowing, egress.spare),
        _settled(egress.chosen_valid, egress.chosen),
    ]


class Places:
    """The places of a switch's `parts`. Finding them adds to `lemmas` what must hold for them to make sense."""

    def __init__(self, m: Module, parts: Datapath) -> None:
        self._m, self._parts, self._settings = m, parts, parts.settings
        self.lemmas: list[Value] = []
        queues = {id(queue): queue for queue in parts.queues.values()}
        self._in_queue = {key: self._queue_places(queue) for key, queue in queues.items()}
        self.lemmas += [egress.flowing | egress.o.valid for egress in parts.egresses.values()]

    def _queue_places(self, queue: Queue) -> list[Place]:
        m, kind = self._m, queue.kind
        addresses = [queue.read_at]
        while len(addresses) < kind.depth:
            addresses.append(named(m, kind.after(addresses[-1])))

        def rows_before(pointer: Value, all_of_them: Value) -> list[Value]:
            reached = Cat(address == pointer for address in addresses)
            return [named(m, all_of_them | ~reached[: row + 1].any()) for row in range(kind.depth)]

        written = rows_before(queue.write_at, queue.full)
        released = rows_before(queue.released_to, queue.readable & (queue.released_to == queue.read_at))
        self.lemmas += [~queue.full | (queue.write_at == queue.read_at), queue.readable == released[0]]
        self.lemmas.append(queue.holds == queue.o.valid)
        self.lemmas += [~r | w if kind.whole_frames else r == w for r, w in zip(released, written, strict=True)]
        rows = []
        for address in range(kind.depth):
            port = queue.memory.read_port(domain="comb")
            m.d.comb += port.addr.eq(address)
            rows.append(port.data)
        contents = [named(m, Value.cast(Array(rows)[address])) for address in addresses]
        places = [Place(*row, Const(0)) for row in zip(written, contents, released, strict=True)]
        if kind.whole_frames:
            self.lemmas += [~(row.holds & ~row.released & self.ends_frame(row)) for row in places]
        fetched = [_settled(queue.fetched_valid, Value.cast(queue.fetched))] if kind.ram == "block" else []
        return [_settled(queue.o.valid, Value.cast(queue.o.payload)), *fetched, *places]

    def _fork_places(self, fork: Fork, may_drop: bool) -> list[Place]:
        return [
            Place(holds & routed.targets.any(), Value.cast(routed), Const(not may_drop), routed.abort & may_drop)
            for holds, routed in ((Const(1), fork.head), (~fork.i.ready, fork.spare))
        ]

    def routed(self, place: Place) -> data.View:
        layout = routed_layout(self._settings.queued_layout, self._settings.outputs)
        return layout(Cat(place.content, Const(0))[: layout.size])

    def of_input(self, src: int) -> list[Place]:
        """The places that all of an input's beats pass, each with its `targets`."""
        parts, may_drop = self._parts, self._settings.max_frame is not None
        queue = next((queue for pair, queue in parts.queues.items() if pair[0] == src), None)
        if src not in parts.first_forks or queue is None:
            return self._fork_places(parts.forks[src], may_drop)
        last_fork, first_fork = parts.forks[src], parts.first_forks[src]
        return self._fork_places(last_fork, False) + self._in_queue[id(queue)] + self._fork_places(first_fork, may_drop)

    def of_pair(self, pair: Pair) -> list[Place]:
        """The places of the beats from one input to one output, each with a queued beat as its content."""
        (src, dst), settings = pair, self._settings
        beat_bits = settings.queued_layout.size
        places = [
            place._replace(holds=place.holds & (place.content[beat_bits:] == src), content=place.content[:beat_bits])
            for place in egress_places(self._parts.egresses[dst])
        ]
        if settings.crosspoint:
            places += self._in_queue[id(self._parts.queues[pair])]
        return places + [
            place._replace(holds=place.holds & self.routed(place).targets[dst], content=place.content[:beat_bits])
            for place in self.of_input(src)
        ]

    def ends_frame(self, place: Place) -> Value:
        beat = self._settings.queued_layout
        return last_of(beat(place.content[: beat.size]))

    def surviving(self, places: list[Place]) -> list[Value]:
        """Whether each place holds a beat that no abort, on its way behind it, is going to erase."""
        doomed, survivors = Const(0), []
        for place in reversed(places):
            doomed = named(self._m, Mux(place.holds, place.aborts | doomed & ~self.ends_frame(place), doomed))
            survivors.append(named(self._m, place.holds & ~doomed))
        return survivors[::-1]

    def unfinished(self, places: list[Place], holding: list[Value]) -> Value:
        """How many of the newest beats that are `holding` come after the last end of a frame."""
        count = Const(0)
        for place, holds in zip(places, holding, strict=True):
            count = named(
                self._m, Mux(holds, Mux(self.ends_frame(place), 0, count + 1), count)[: len(places).bit_length()]
            )
        return count
