"""The registers behind the AXI4-Lite port."""

from functools import partial
from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.streams.control import registers as reg
from gridbar.controller.streams.control.identity import Identity
from gridbar.controller.streams.control.image import TableImage
from gridbar.controller.support.bits import width_for

from ..circuits import event_counter, serve_reads, write_hit
from ..lite import AXI_LITE, LiteBridge
from .tables import change_signature


class Control(wiring.Component):
    """`accepted`, `discarded` and `delivered` have a bit a port, high for a cycle with each beat."""

    def __init__(self, identity: Identity, built_in: TableImage) -> None:
        self._identity, self._built_in = identity, built_in
        inputs = self._inputs = identity.switch.network.inputs
        outputs = self._outputs = identity.switch.network.outputs
        super().__init__(
            {
                "bus": In(AXI_LITE),
                "change": Out(change_signature(identity.switch, identity.max_slots)),
                "open": Out(outputs).array(inputs),
                "waiting": In(outputs).array(inputs),
                "accepted": In(inputs),
                "discarded": In(inputs),
                "delivered": In(outputs),
                "collided": In(1),
            }
        )

    def _block_values(self, m: Module) -> dict[int, Value]:
        constants = self._identity.words() | {reg.BOOT.offset: self._built_in.checksum}
        values = {address: Const(word, reg.WORD_BITS) for address, word in constants.items()}
        values[reg.STATUS.offset] = Value.cast(self.change.status)
        return values | {reg.COLLISIONS.offset: event_counter(m, "collisions", self.collided)}

    def _readable(self, m: Module) -> list[dict[int, Value]]:
        """The values by address, in groups that each make one multiplexer."""
        groups = [self._block_values(m), *({} for _ in range(max(self._inputs, self._outputs)))]
        for port in range(self._inputs):
            groups[1 + port] |= {reg.OPEN.at(port): self.open[port], reg.WAITING.at(port): self.waiting[port]}
        events = ((reg.ACCEPTED, self.accepted), (reg.DISCARDED, self.discarded), (reg.DELIVERED, self.delivered))
        for register, bits in events:
            for port, event in enumerate(bits):
                groups[1 + port][register.at(port)] = event_counter(m, f"{register.name.lower()}{port}", event)
        return groups

    def _serve_writes(self, m: Module, bridge: LiteBridge) -> None:
        change, word, max_slots = self.change, bridge.write_data, self._identity.max_slots
        place, idle = reg.STORE.layout(word), ~self.change.status.busy
        aimed = partial(write_hit, m, bridge)
        entry = aimed("entry", reg.ENTRY.offset)
        store = aimed("store", reg.STORE.offset, idle, _below(place.row, max_slots), _below(place.port, self._inputs))
        commit = aimed("commit", reg.COMMIT.offset, idle, word.any(), _below(word, max_slots + 1))
        opens = [aimed(f"open{port}", reg.OPEN.at(port)) for port in range(self._inputs)]
        m.d.comb += bridge.write_allowed.eq(Cat(entry, store, commit, opens).any())

        port_number = place.port[: width_for(self._inputs - 1)]
        with m.If(bridge.write & entry):
            m.d.sync += change.entry.eq(Cat(word, change.entry))
        m.d.sync += [
            change.store.eq(Cat(bridge.write & store & (port_number == port) for port in range(self._inputs))),
            change.row.eq(place.row),
            change.commit.eq(bridge.write & commit),
            change.last_row.eq(word - 1),
        ]
        for port, hit in enumerate(opens):
            mask = Signal(self._outputs, name=f"mask{port}", init=self._built_in.open[port])
            m.d.comb += self.open[port].eq(mask)
            with m.If(bridge.write & hit):
                m.d.sync += mask.eq(word)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bridge = bridge = LiteBridge()
        wiring.connect(m, wiring.flipped(self.bus), bridge.bus)
        serve_reads(m, bridge, self._readable(m))
        self._serve_writes(m, bridge)
        return m


def _below(value: Value, limit: int) -> Value:
    """`value < limit`, without a carry chain through the high bits."""
    bits = limit.bit_length()
    return ~value[bits:].any() & (value[:bits] < limit)
