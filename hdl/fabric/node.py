"""The paper's Model 1 node: buffer registers, link registers, and a replaceable switch between them."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.headers.base import Switch
from gridbar.controller.support.bits import width_for

from ..exporting.verilog import kept_apart
from .multiplexers import first, first_by_gates, in_parts, load_first
from .shape import NodeShape
from .switches import logic_for
from .switches.base import SwitchLogic, any_of, named


def packet_signature(header: ShapeLike, width: int, **extras: int) -> wiring.Signature:
    """A packet, seen from the sender. There is no `ready`: a node takes every packet that it is offered."""
    members = {"valid": Out(1), "header": Out(header), "payload": Out(width)}
    return wiring.Signature(members | {name: Out(bits) for name, bits in extras.items() if bits})


def link_signature(switch: Switch, width: int, spares: int) -> wiring.Signature:
    """A packet in a register. Its header is plain bits, since a layout would add a Verilog wire for each field."""
    decoded = logic_for(switch).decoded_bits(switch)
    return packet_signature(switch.header.size, width, decoded=decoded, spares=decoded * spares)


def timing_members(switch: Switch) -> dict[str, wiring.Member]:
    """The inputs that all nodes of a fabric share, as far as the switch has use for them."""
    members = {"step": In(1)}
    if switch.period > 1:
        members["phase"] = In(width_for(switch.period - 1))
    if switch.settings_layout.size:
        members["settings"] = In(switch.settings_layout)
    return members


def node_signature(switch: Switch, shape: NodeShape, width: int, spares: int) -> wiring.Signature:
    link, name, count = link_signature(switch, width, spares), switch.slots.name, len(shape.slots)
    members = timing_members(switch)
    members |= {"place": In(logic_for(switch).place_layout(switch)), "live": In(switch.header.size)}
    members |= {f"from_{name(slot)}": In(link) for slot in shape.link_slots}
    members |= {f"from_{name(slot)}": In(packet_signature(switch.header.size, width)) for slot in shape.local_slots}
    members |= {f"to_{name(register)}": Out(link) for register in shape.link_registers}
    members |= {f"tap_{flag}": Out(count) for flag in ("valid", "delivered", "dropped")}
    members |= {f"tap_payload_{name(slot)}": Out(width) for slot in shape.buffer_slots}
    return wiring.Signature(members)


def copy_packet(sink: Any, source: Any) -> list[Any]:
    return [getattr(sink, field).eq(getattr(source, field)) for field in sink.signature.members]


class Node(wiring.Component):
    """One node. On a clock edge with `step` high, each packet moves to a register, is delivered or is dropped.

    `from_*` are the lanes of the incoming links and the local inputs; `to_*` are the registers of the outgoing
    links. `place` and `live` (the header bits that can matter here) are constants. Bit i of `tap_valid`,
    `tap_delivered` and `tap_dropped` tells, before that edge, of the packet in slot `shape.slots[i]`.
    Reset empties the registers, whatever `step` is.

    Each register keeps that many `spares` of its decoded move, which shorten the select nets of a bufferless fabric.
    """

    def __init__(self, switch: Switch, shape: NodeShape, width: int, spares: int = 0) -> None:
        self.switch, self.shape, self._spares = switch, shape, spares
        self.logic: SwitchLogic[Any] = logic_for(switch)(switch, shape)
        super().__init__(node_signature(switch, shape, width, spares))
        name, packet = switch.slots.name, link_signature(switch, width, spares)
        self.stored = {
            register: self._register(name(shape.slot_fed_by(register)), packet) for register in shape.registers
        }
        self.found = {slot: getattr(self, f"from_{name(slot)}") for slot in shape.link_slots + shape.local_slots}
        self.found |= {shape.slot_fed_by(register): self.stored[register] for register in shape.buffer_registers}
        # Bit i tells that the packet in `shape.slots[i]` is the one that goes into that register.
        self.chosen = {register: Signal(len(shape.slots), name=f"chosen{register}") for register in shape.registers}

    @staticmethod
    def _register(name: str, packet: wiring.Signature) -> wiring.PureInterface:
        register = packet.create(path=(name,))
        for field, member in packet.members.items():
            is_data = field in ("header", "payload")
            setattr(register, field, Signal(member.shape, name=f"{name}_{field}", reset_less=is_data))
        return register

    def _load(self, m: Module, platform: Any, register: int) -> None:
        """Fill `register` from its strongest claimant."""
        logic, stored = self.logic, self.stored[register]
        order = logic.priority(register)
        if not order:
            return
        asking = named(m, f"asking{register}", Cat(logic.claims[register][slot] for slot in order))
        headers = [(logic.onward if register in self.shape.link_registers else logic.held)[slot] for slot in order]
        payloads = [self.found[slot].payload for slot in order]
        # Each spare steers a part of the bits.
        selects = [asking, *(self._asking_by_spare(register, asking, spare) for spare in range(self._spares))]
        for_header = len(selects) * len(stored.header) // (len(stored.header) + len(stored.payload))
        parts = in_parts(selects[: for_header or 1], list(map(Value.cast, headers)))
        header = named(m, f"header{register}", Cat(first_by_gates(select, values) for _, select, values in parts))
        decodes, is_directed = logic.decoded_bits(self.switch), self.switch.has_directed_inputs
        if decodes and not is_directed:
            # Not under `step`, which would take one of the four inputs of the pace's LUT.
            decoded = self._decode_winner(register, header, self._pace(m, platform, register, asking, headers))
            with m.If(self.step):
                self._load_decoded(m, platform, register, decoded)
        with m.If(self.step):
            m.d.sync += [stored.valid.eq(asking.any()), stored.header.eq(header)]
            if is_directed:
                self._load_decoded(m, platform, register, self._decode_each(m, platform, register, asking, headers))
            if decodes:
                fed = self.shape.slot_fed_by(register)
                own = order.index(fed) if fed in self.shape.buffer_slots else None
                for bits, select, values in in_parts(selects[for_header:], payloads):
                    load_first(m, stored.payload[bits], select, values, own)
            else:
                m.d.sync += stored.payload.eq(first(asking, payloads))
        for rank, slot in enumerate(order):
            outranked = any_of(list(asking[:rank]))
            m.d.comb += self.chosen[register][self.shape.slots.index(slot)].eq(asking[rank] & ~outranked)

    def _load_decoded(self, m: Module, platform: Any, register: int, decoded: Value) -> None:
        stored = self.stored[register]
        m.d.sync += stored.decoded.eq(decoded)
        if self._spares:
            m.d.sync += stored.spares.eq(kept_apart(m, platform, f"spares{register}", decoded.replicate(self._spares)))

    def _decode_each(self, m: Module, platform: Any, register: int, asking: Value, headers: list[Any]) -> Value:
        """The winner's next move, chosen from those of all the claimants. That is quick, and small without buffers."""
        *moves, entering = (self.logic.decode_early(register, header) for header in headers)
        # Without the barrier, synthesis would let every other path grow as long as the new packet's.
        entering = kept_apart(m, platform, f"entry{register}", Mux(asking[-1], entering, 0))
        return first_by_gates(asking, [*moves, entering])

    def _pace(self, m: Module, platform: Any, register: int, asking: Value, headers: list[Any]) -> Value:
        """Two bits: that there is a winner and it moves next, and that there is one and it waits next.

        They are settled for the first two claimants in one LUT, and a third takes one more. Synthesis would rather
        take them from the winner's header, which puts three LUTs after the long wires of `asking`.
        """
        pauses = (Value.cast(header)[self.logic.pause_bit] for header in headers)
        paces, nobody = [Cat(~pause, pause) for pause in pauses], Const(0, 2)
        pace = kept_apart(m, platform, f"pace{register}", first_by_gates(asking[:2], [*paces[:2], nobody]))
        if len(paces) <= 2:
            return pace
        return pace | first_by_gates(asking[2:], [*paces[2:], nobody]) & ~pace[::-1]

    def _decode_winner(self, register: int, winner: Value, pace: Value) -> Value:
        """The next move of the header `winner`, with `pace` in place of its own bit for waiting."""
        at = self.logic.pause_bit
        variants = (self.switch.header(Cat(winner[:at], Const(pause, 1), winner[at + 1 :])) for pause in (0, 1))
        moving, waiting = (self.logic.decode_early(register, header) for header in variants)
        return moving & pace[0].replicate(len(moving)) | waiting & pace[1].replicate(len(waiting))

    def _asking_by_spare(self, register: int, asking: Value, spare: int) -> Value:
        """`asking` again. Where there are spares, a direction has one register, so a decoded move is a claim to it."""
        at = spare * self.logic.decoded_bits(self.switch) + register
        packets = (self.found[slot] for slot in self.logic.priority(register))
        return Cat(p.spares[at] if hasattr(p, "spares") else asks for p, asks in zip(packets, asking, strict=True))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.switch = logic = self.logic
        shape, name = self.shape, self.switch.slots.name
        m.d.comb += logic.place.eq(self.place)
        m.d.comb += [
            getattr(logic, port).eq(getattr(self, port)) for port in ("phase", "settings") if hasattr(self, port)
        ]
        for slot, packet in self.found.items():
            m.d.comb += [
                logic.valid[slot].eq(packet.valid),
                logic.header[slot].eq(packet.header & self.live),
                logic.decoded[slot].eq(getattr(packet, "decoded", 0)),
            ]

        for register in shape.registers:
            self._load(m, platform, register)
        for register in shape.link_registers:
            link, stored = getattr(self, f"to_{name(register)}"), self.stored[register]
            m.d.comb += copy_packet(link, stored)

        kept = Cat(any_of([chosen[at] for chosen in self.chosen.values()]) for at in range(len(shape.slots)))
        m.d.comb += [
            self.tap_valid.eq(Cat(logic.valid[slot] for slot in shape.slots)),
            self.tap_delivered.eq(Cat(logic.delivers[slot] for slot in shape.slots) & self.tap_valid),
            self.tap_dropped.eq(self.tap_valid & ~self.tap_delivered & ~kept),
        ]
        m.d.comb += [getattr(self, f"tap_payload_{name(s)}").eq(self.found[s].payload) for s in shape.buffer_slots]
        return m
