"""An input: a register that sorts beats by destination, and a queue for each."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..memory import queue_memory


def chosen(one_hot: Value, values: list[Value]) -> Value:
    """The value that a one-hot word picks, or 0: shallower than a tree of multiplexers."""
    return reduce(or_, (Mux(one_hot[index], value, 0) for index, value in enumerate(values)))


class Ingress(wiring.Component):
    """Takes beats from `i` and queues each by its `dest`, or discards it if that bit of `open` is low.

    `want` is one-hot or 0, and names the queue whose slot it is. Its oldest beat is on `launch` in the next cycle,
    if the queue has a permit. A cycle of `grant` gives a queue a permit, which lasts until it is used.
    `i.ready` comes from a register, and is low only in reset and while a beat stands before a full queue.
    """

    def __init__(self, ports: int, beat_bits: int, dest_bits: int, depth: int, ram: str) -> None:
        self._ports, self._depth, self._ram = ports, depth, ram
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"beat": beat_bits, "dest": dest_bits}))),
                "open": In(ports),
                "want": In(ports),
                "grant": In(ports),
                "launch_valid": Out(1),
                "launch": Out(beat_bits),
                "waiting": Out(ports),
                "discarded": Out(1),
            }
        )

    def _sort(self, m: Module, full: Signal) -> tuple[Signal, Signal]:
        """The beat that is next to be queued, and a bit for its queue. A spare register keeps `ready` early."""
        beat, spare_beat = (Signal(len(self.launch), name=name, reset_less=True) for name in ("beat", "spare_beat"))
        queue, spare_queue, offered = (Signal(self._ports, name=name) for name in ("queue", "spare_queue", "offered"))
        taken, blocked = self.i.valid & self.i.ready, Signal()
        m.d.comb += [
            offered.eq(Cat(self.i.valid & (self.i.p.dest == port) for port in range(self._ports)) & self.open),
            blocked.eq((queue & full).any()),
        ]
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
        m.d.comb += self.waiting.eq(queue | Mux(self.i.ready, 0, spare_queue) | self._occupied)
        return beat, queue

    def _store_apart(self, m: Module, beat: Signal, push: Signal, tails: list[Value], heads: list[Value]) -> None:
        """A small memory for each queue, so that no address waits on a multiplexer."""
        oldest = []
        for port in range(self._ports):
            m.submodules[f"queue{port}"] = memory = queue_memory(len(beat), self._depth, self._ram)
            write, read = memory.write_port(), memory.read_port(domain="comb")
            m.d.comb += [write.en.eq(push[port]), write.addr.eq(tails[port]), write.data.eq(beat)]
            m.d.comb += read.addr.eq(heads[port])
            oldest.append(read.data)
        launch = Signal.like(beat, name="launching")
        m.d.sync += launch.eq(chosen(self.want, oldest))
        m.d.comb += self.launch.eq(launch)

    def _store_together(self, m: Module, beat: Signal, push: Signal, tails: list[Value], heads: list[Value]) -> None:
        """One memory for all queues, with the registered read that block RAM needs."""
        m.submodules.queues = memory = queue_memory(len(beat), self._ports * self._depth, self._ram)
        write, read = memory.write_port(), memory.read_port()

        def address(one_hot: Value, pointers: list[Value]) -> Value:
            return chosen(one_hot, [pointer | port * self._depth for port, pointer in enumerate(pointers)])

        m.d.comb += [write.en.eq(push.any()), write.addr.eq(address(push, tails)), write.data.eq(beat)]
        m.d.comb += [read.addr.eq(address(self.want, heads)), self.launch.eq(read.data)]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        full, permit, push, take = (Signal(self._ports, name=name) for name in ("full", "permit", "push", "take"))
        occupied = self._occupied = Signal(self._ports, name="occupied")
        beat, queue = self._sort(m, full)
        m.d.comb += [push.eq(queue & ~full), take.eq(self.want & occupied & permit)]
        m.d.sync += [permit.eq(self.grant | permit & ~take), self.launch_valid.eq(take.any())]

        tails: list[Value] = []
        heads: list[Value] = []
        for port in range(self._ports):
            tail, head = (Signal(exact_log2(self._depth), name=f"{name}{port}") for name in ("tail", "head"))
            after_tail, after_head = (tail + 1)[:-1], (head + 1)[:-1]
            with m.If(push[port]):
                m.d.sync += tail.eq(after_tail)
            with m.If(take[port]):
                m.d.sync += head.eq(after_head)
            with m.If(push[port] != take[port]):
                m.d.sync += [
                    full[port].eq(push[port] & (after_tail == head)),
                    occupied[port].eq(push[port] | (after_head != tail)),
                ]
            tails.append(tail)
            heads.append(head)
        (self._store_together if self._ram == "block" else self._store_apart)(m, beat, push, tails, heads)
        return m
