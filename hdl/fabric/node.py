"""The paper's Model 1 node: buffer registers, link registers, and a replaceable switch between them."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.headers.base import Switch
from gridbar.controller.support.bits import width_for

from .shape import NodeShape
from .switches import logic_for
from .switches.base import SwitchLogic, any_of, named


def packet_signature(header: ShapeLike, width: int, decoded_bits: int = 0) -> wiring.Signature:
    """A packet, seen from the sender. There is no `ready`: a node takes every packet that it is offered."""
    members = {"valid": Out(1), "header": Out(header), "payload": Out(width)}
    return wiring.Signature(members | ({"decoded": Out(decoded_bits)} if decoded_bits else {}))


def link_signature(switch: Switch, width: int) -> wiring.Signature:
    """A packet in a register. Its header is plain bits, since a layout would add a Verilog wire for each field."""
    return packet_signature(switch.header.size, width, logic_for(switch).decoded_bits(switch))


def timing_members(switch: Switch) -> dict[str, wiring.Member]:
    """The inputs that all nodes of a fabric share, as far as the switch has use for them."""
    members = {"step": In(1)}
    if switch.period > 1:
        members["phase"] = In(width_for(switch.period - 1))
    if switch.settings_layout.size:
        members["settings"] = In(switch.settings_layout)
    return members


def node_signature(switch: Switch, shape: NodeShape, width: int) -> wiring.Signature:
    link, name, count = link_signature(switch, width), switch.slots.name, len(shape.slots)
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


def _first(choices: Sequence[tuple[Value, Value]]) -> Value:
    """The value of the first choice whose condition holds, or else the last value."""
    result = choices[-1][1]
    for condition, value in reversed(choices[:-1]):
        result = Mux(condition, value, result)
    return result


def _first_by_gates(choices: Sequence[tuple[Value, Value]]) -> Value:
    """`_first`, in a form from which Yosys derives no reset and no clock enable.

    A flip-flop with a reset of its own shares a slice with no other, and gets placed far away. An enable saves LUTs,
    but puts two long nets in a row.
    """
    result = choices[-1][1]
    for condition, value in reversed(choices[:-1]):
        mask = Mux(condition, 2 ** len(value) - 1, 0)
        result = mask & value | ~mask & result
    return result


class Node(wiring.Component):
    """One node. On a clock edge with `step` high, each packet moves to a register, is delivered or is dropped.

    `from_*` are the lanes of the incoming links and the local inputs; `to_*` are the registers of the outgoing
    links. `place` and `live` (the header bits that can matter here) are constants. Bit i of `tap_valid`,
    `tap_delivered` and `tap_dropped` tells, before that edge, of the packet in slot `shape.slots[i]`.
    Reset empties the registers, whatever `step` is.
    """

    def __init__(self, switch: Switch, shape: NodeShape, width: int) -> None:
        self.switch, self.shape = switch, shape
        self.logic: SwitchLogic[Any] = logic_for(switch)(switch, shape)
        super().__init__(node_signature(switch, shape, width))
        name, packet = switch.slots.name, link_signature(switch, width)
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

    def _load(self, m: Module, register: int) -> None:
        """Fill `register` from its strongest claimant."""
        logic, stored = self.logic, self.stored[register]
        order = logic.priority(register)
        if not order:
            return
        asking = named(m, f"asking{register}", Cat(logic.claims[register][slot] for slot in order))
        headers = logic.onward if register in self.shape.link_registers else logic.held
        header = _first_by_gates([(asking[rank], Value.cast(headers[slot])) for rank, slot in enumerate(order)])
        first = _first_by_gates if logic.decoded_bits(self.switch) else _first
        payload = first([(asking[rank], self.found[slot].payload) for rank, slot in enumerate(order)])
        with m.If(self.step):
            m.d.sync += [stored.valid.eq(asking.any()), stored.header.eq(header), stored.payload.eq(payload)]
            if logic.decoded_bits(self.switch):
                moves = [(asking[rank], logic.decode_early(register, headers[slot])) for rank, slot in enumerate(order)]
                m.d.sync += stored.decoded.eq(_first_by_gates([*moves, (Const(1), Const(0))]))
        for rank, slot in enumerate(order):
            outranked = any_of(list(asking[:rank]))
            m.d.comb += self.chosen[register][self.shape.slots.index(slot)].eq(asking[rank] & ~outranked)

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
            self._load(m, register)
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
