"""A first-in, first-out queue whose oldest entry waits in a register."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ...exporting.verilog import kept_apart
from ..circuits import gated_mux, kept
from ..memory import queue_memory
from .ingress import last_of

# For each width, the bits whose sum is fed back in a shift register of the longest period.
_FEEDBACK = {
    1: (0,),
    2: (1, 0),
    3: (2, 1),
    4: (3, 2),
    5: (4, 2),
    6: (5, 4),
    7: (6, 5),
    8: (7, 5, 4, 3),
    9: (8, 4),
    10: (9, 6),
    11: (10, 8),
    12: (11, 5, 3, 0),
    13: (12, 3, 2, 0),
    14: (13, 4, 2, 0),
}


class QueueKind(NamedTuple):
    """`whole_frames` hides entries until their frame is complete. `measured` adds the `level` port."""

    depth: int
    ram: str
    whole_frames: bool = False
    measured: bool = False

    @property
    def capacity(self) -> int:
        """The memory's entries, and those in registers after it. A block RAM's own is too slow to decide from."""
        return self.depth + (2 if self.ram == "block" else 1)

    def after(self, address: Value) -> Value:
        """The next address. Any order that visits them all will do, and a shift register's takes one LUT."""
        if self.measured:
            return (address + 1)[:-1]
        feedback = Cat(address[bit] for bit in _FEEDBACK[len(address)]).xor()
        return Cat(feedback ^ (address[:-1] == 0), address[:-1])


class Queue(wiring.Component):
    """Passes entries from `i` to `o`, one a cycle. `i.ready`, `o.valid` and the payload come from registers.

    `follows` says that when the entry in `o` is taken, another is there in the next cycle. `at_end` says that the
    latest entry to have reached `o` ends a frame.

    With `whole_frames`, an entry written with `commit` releases itself and those before it, and one written with
    `abort` erases itself and those that are not released. It is `empty` while it has no released entry.
    `level` counts all the entries held, a cycle late.
    """

    def __init__(self, entry: data.StructLayout, kind: QueueKind) -> None:
        self.kind = kind
        self.memory = queue_memory(entry.size, kind.depth, kind.ram)
        self.write_at, self.read_at = (Signal(exact_log2(kind.depth), name=name) for name in ("write_at", "read_at"))
        self.released_to = Signal.like(self.write_at, name="released_to") if kind.whole_frames else self.write_at
        self.full, self.readable, self.holds = Signal(), Signal(), Signal()
        self.fetched_valid, self.fetched = Signal(), Signal(entry)  # a block RAM's own register
        members = {"i": In(stream.Signature(entry)), "o": Out(stream.Signature(entry))}
        members |= {"follows": Out(1), "at_end": Out(1, init=1)}
        if kind.whole_frames:
            members |= {"commit": In(1), "abort": In(1), "empty": Out(1)}
        if kind.measured:
            members |= {"level": Out(range(kind.capacity + 1))}
        super().__init__(members)

    def _read(self, m: Module, platform: Any) -> Value:
        """Move entries up from the memory to `o`, and return whether one leaves the memory."""
        port = self.memory.read_port(domain="sync" if self.kind.ram == "block" else "comb")
        free = self.o.ready | ~self.holds
        # One LUT from the distant grant to many enables; left alone, synthesis makes it two.
        moves_up = kept_apart(m, platform, "moves_up", self.follows & free)
        m.d.comb += [port.addr.eq(self.read_at), self.fetched.eq(port.data)]
        if self.kind.ram == "block":
            stays = self.fetched_valid & ~free
            fetch = self.readable & ~stays
            m.d.comb += [port.en.eq(fetch), self.follows.eq(self.fetched_valid)]
            m.d.sync += self.fetched_valid.eq(self.readable | stays)
        else:
            fetch = moves_up
            m.d.comb += self.follows.eq(self.readable)

        oldest = Signal.like(self.fetched, name="oldest", reset_less=True)
        m.d.comb += self.o.payload.eq(oldest)
        m.d.sync += self.holds.eq(self.follows | ~free)
        with m.If(moves_up):
            m.d.sync += oldest.eq(self.fetched)
        return fetch

    def _announce(self, m: Module) -> None:
        """`o.valid` repeats `holds`, so that the placer can put it and `at_end` beside the arbiter that they feed."""
        stays = self.o.valid & ~self.o.ready
        m.d.sync += [
            self.o.valid.eq(self.follows | stays),
            self.at_end.eq(gated_mux(self.follows & ~stays, last_of(self.fetched), self.at_end)),
        ]

    def _write(self, m: Module) -> tuple[Value, Value]:
        """Returns whether an entry is added to the memory, and whether entries are released."""
        port, next_at = self.memory.write_port(), self.kind.after(self.write_at)
        m.d.comb += [
            self.i.ready.eq(~self.full),
            port.en.eq(self.i.valid & ~self.full),
            port.addr.eq(self.write_at),
            port.data.eq(self.i.payload),
        ]
        abort = self.abort if self.kind.whole_frames else Const(0)
        with m.If(port.en):
            m.d.sync += self.write_at.eq(Mux(abort, self.released_to, next_at))
        added = port.en & ~abort
        if not self.kind.whole_frames:
            return added, added
        with m.If(added & self.commit):
            m.d.sync += self.released_to.eq(next_at)
        return added, added & self.commit

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.memory = self.memory
        fetch, (added, released) = self._read(m, platform), self._write(m)
        self._announce(m)
        with m.If(fetch):
            m.d.sync += self.read_at.eq(self.kind.after(self.read_at))
        fills = added & kept(m, "one_free", self.kind.after(self.write_at) == self.read_at)
        empties = fetch & kept(m, "one_left", self.kind.after(self.read_at) == self.released_to)
        m.d.sync += [self.full.eq(~fetch & (self.full | fills)), self.readable.eq(released | self.readable & ~empties)]
        if self.kind.whole_frames:
            m.d.comb += self.empty.eq(~self.readable & ~self.fetched_valid & ~self.o.valid)
        if self.kind.measured:
            in_memory = Cat((self.write_at - self.read_at)[:-1], self.full)
            m.d.sync += self.level.eq(in_memory + self.fetched_valid + self.o.valid)
        return m
