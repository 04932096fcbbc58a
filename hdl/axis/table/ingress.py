"""An input: a register that sorts beats by destination, and a queue for each."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..circuits import chosen
from ..memory import queue_memory


class InputShape(NamedTuple):
    """`queues` are the outputs that have one. Unless the input is `closable`, all of them are open for good."""

    outputs: int
    queues: tuple[int, ...]
    closable: bool
    beat_bits: int
    dest_bits: int
    depth: int
    ram: str


class Ingress(wiring.Component):
    """Takes beats from `i` and queues each by its `dest`, or discards it if that bit of `admitting` is low.

    A bit of `admitting` follows that of `open`, but never changes between a frame's first beat and the one with
    `last`. `waiting` has a bit for each output for which a beat is held, or an admitted frame is yet to end.

    `want` is one-hot or 0, and names the output whose slot it is. Its oldest beat is on `launch` in the next cycle,
    if the queue has a permit. A cycle of `grant` gives a queue a permit, which lasts until it is used.
    `i.ready` comes from a register, and is low only in reset and while a beat stands before a full queue.
    """

    def __init__(self, shape: InputShape) -> None:
        self._shape, self._count = shape, len(shape.queues)
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"beat": shape.beat_bits, "dest": shape.dest_bits}))),
                "last": In(1),
                **dict.fromkeys(("open", "want", "grant"), In(shape.outputs)),
                **dict.fromkeys(("admitting", "waiting"), Out(shape.outputs)),
                "launch_valid": Out(1),
                "launch": Out(shape.beat_bits),
                "discarded": Out(1),
            }
        )

    def _of_queues(self, by_output: Value) -> Value:
        return Cat(by_output[output] for output in self._shape.queues)

    def _gate(self, m: Module, addressed: Value) -> tuple[Value, Value]:
        """For each queue: whether it takes beats, and whether a frame for it has begun and not ended."""
        if not self._shape.closable:
            return Const(2**self._count - 1), Const(0, self._count)
        admitting, in_frame, goes_on = (Signal(self._count, name=name) for name in ("admits", "in_frame", "goes_on"))
        taken = Mux(self.i.ready, addressed, 0)
        m.d.comb += goes_on.eq(Mux(self.last, in_frame & ~taken, in_frame | taken))
        m.d.sync += [in_frame.eq(goes_on), admitting.eq(goes_on & admitting | ~goes_on & self._of_queues(self.open))]
        return admitting, in_frame

    def _sort(self, m: Module, full: Signal, occupied: Signal) -> tuple[Signal, Signal]:
        """The beat that is next to be queued, and a bit for its queue. A spare register keeps `ready` early."""
        beat, spare_beat = (Signal(len(self.launch), name=name, reset_less=True) for name in ("beat", "spare_beat"))
        queue, spare_queue, offered = (Signal(self._count, name=name) for name in ("queue", "spare_queue", "offered"))
        taken, blocked = self.i.valid & self.i.ready, Signal()
        addressed = Cat(self.i.valid & (self.i.p.dest == output) for output in self._shape.queues)
        admitting, in_frame = self._gate(m, addressed)
        m.d.comb += [offered.eq(addressed & admitting), blocked.eq((queue & full).any())]
        with m.If(self.i.ready):
            m.d.sync += [spare_beat.eq(self.i.p.beat), spare_queue.eq(offered)]
        with m.If(~blocked):
            m.d.sync += [
                beat.eq(Mux(self.i.ready, self.i.p.beat, spare_beat)),
                queue.eq(Mux(self.i.ready, offered, spare_queue)),
            ]
        m.d.sync += [
            self.i.ready.eq(~blocked | self.i.ready & ~self.i.valid),
            self.discarded.eq(taken & ~offered.any()),
        ]
        waiting = queue | Mux(self.i.ready, 0, spare_queue) | occupied | in_frame & admitting
        m.d.comb += [self._of_queues(self.admitting).eq(admitting), self._of_queues(self.waiting).eq(waiting)]
        return beat, queue

    def _store_apart(self, m: Module, beat: Signal, push: Signal, tails: list[Value], heads: list[Value]) -> None:
        """A small memory for each queue, so that no address waits on a multiplexer."""
        oldest = []
        for number in range(self._count):
            m.submodules[f"queue{number}"] = memory = queue_memory(len(beat), self._shape.depth, self._shape.ram)
            write, read = memory.write_port(), memory.read_port(domain="comb")
            m.d.comb += [write.en.eq(push[number]), write.addr.eq(tails[number]), write.data.eq(beat)]
            m.d.comb += read.addr.eq(heads[number])
            oldest.append(read.data)
        launch = Signal.like(beat, name="launching")
        m.d.sync += launch.eq(chosen(self._of_queues(self.want), oldest))
        m.d.comb += self.launch.eq(launch)

    def _store_together(self, m: Module, beat: Signal, push: Signal, tails: list[Value], heads: list[Value]) -> None:
        """One memory for all queues, with the registered read that block RAM needs."""
        depth = self._shape.depth
        m.submodules.queues = memory = queue_memory(len(beat), self._count * depth, self._shape.ram)
        write, read = memory.write_port(), memory.read_port()

        def address(one_hot: Value, pointers: list[Value]) -> Value:
            return chosen(one_hot, [pointer | number * depth for number, pointer in enumerate(pointers)])

        m.d.comb += [write.en.eq(push.any()), write.addr.eq(address(push, tails)), write.data.eq(beat)]
        m.d.comb += [read.addr.eq(address(self._of_queues(self.want), heads)), self.launch.eq(read.data)]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if not self._count:
            m.d.sync += [self.i.ready.eq(1), self.discarded.eq(self.i.valid & self.i.ready)]
            return m
        full, permit, push, take = (Signal(self._count, name=name) for name in ("full", "permit", "push", "take"))
        occupied = Signal(self._count, name="occupied")
        beat, queue = self._sort(m, full, occupied)
        m.d.comb += [push.eq(queue & ~full), take.eq(self._of_queues(self.want) & occupied & permit)]
        m.d.sync += [permit.eq(self._of_queues(self.grant) | permit & ~take), self.launch_valid.eq(take.any())]

        tails: list[Value] = []
        heads: list[Value] = []
        for number in range(self._count):
            tail, head = (Signal(exact_log2(self._shape.depth), name=f"{name}{number}") for name in ("tail", "head"))
            after_tail, after_head = (tail + 1)[:-1], (head + 1)[:-1]
            with m.If(push[number]):
                m.d.sync += tail.eq(after_tail)
            with m.If(take[number]):
                m.d.sync += head.eq(after_head)
            with m.If(push[number] != take[number]):
                m.d.sync += [
                    full[number].eq(push[number] & (after_tail == head)),
                    occupied[number].eq(push[number] | (after_head != tail)),
                ]
            tails.append(tail)
            heads.append(head)
        (self._store_together if self._shape.ram == "block" else self._store_apart)(m, beat, push, tails, heads)
        return m
