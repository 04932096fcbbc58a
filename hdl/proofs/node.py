"""The claims about one node, whatever its position, its neighbours and its host do."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In

from gridbar.controller.headers.base import Switch
from gridbar.controller.support.bits import width_for

from ..fabric.node import Node
from ..fabric.shape import NodeShape
from ..fabric.switches import logic_for
from ..fabric.switches.base import Seen, any_of, named
from .conservation import CONSERVATION, NO_INVENTION, ONE_WAY, STILL, DesignHarness, exactly_one, past, was_reset
from .routing import rule_for
from .routing.base import Rule, all_of
from .routing.nearest import NearestRule
from .routing.routed import RoutedRule

SIDE = "a packet leaves only by the side that its header and the rule demand"
DELIVERY = "a packet is delivered at its destination, and only there"
DROPS = "a packet is dropped only where the rule allows"
HEADER = "a packet keeps its header, less the moves made"
STRAIGHT = "straight traffic keeps precedence"
NO_DROP = "within capacity, every packet makes the move in its header"
NEAREST = "the nearest packet gets the link"
DECODED = "the move decoded a step early is the header's"

Wishes = Mapping[int, Mapping[str, Value]]  # by slot and move: whether the packet there asks for it


def claims_for(switch: Switch) -> list[str]:
    own = {"nearest": [NEAREST], "routed": [STRAIGHT, NO_DROP]}.get(switch.name, [STRAIGHT])
    own += [DECODED] * bool(logic_for(switch).decoded_bits(switch))
    return [*CONSERVATION, SIDE, DELIVERY, DROPS, HEADER, *own]


class NodeHarness(DesignHarness):
    def __init__(self, switch: Switch, shape: NodeShape, width: int, spares: int = 0) -> None:
        self._switch, self._shape, self._positions = switch, shape, rule_for(switch).positions(switch)
        position = data.StructLayout({name: width_for(values.max()) for name, values in self._positions.items()})
        own = {"position": In(position)} if self._positions else {}
        super().__init__(Node(switch, shape, width, spares), claims_for(switch), own)

    def _registers(self) -> dict[int, Any]:
        """The link registers as their ports show them, and the buffer's."""
        node, shape, name = self.design, self._shape, self._switch.slots.name
        links = {register: getattr(node, f"to_{name(register)}") for register in shape.link_registers}
        return links | {register: node.stored[register] for register in shape.buffer_registers}

    def _conserve(self, m: Module) -> None:
        """The node's `chosen` says where each packet went. It is not trusted: the registers must bear it out."""
        node, registers = self.design, self._registers()
        packets = [node.found[slot] for slot in self._shape.slots]
        present = Cat(packet.valid for packet in packets)
        ways = [node.tap_delivered, node.tap_dropped, *node.chosen.values()]
        single = Cat(~present[at] | exactly_one(Cat(way[at] for way in ways)) for at in range(len(packets)))
        unmerged = Cat(~chosen.any() | exactly_one(chosen) for chosen in node.chosen.values())
        chosen = {register: past(m, bits) for register, bits in node.chosen.items()}
        payloads = [past(m, packet.payload) for packet in packets]
        landed = Cat(
            ~chosen[register][at] | stored.valid & (stored.payload == payload)
            for register, stored in registers.items()
            for at, payload in enumerate(payloads)
        )
        stepped = past(m, node.step & present.any())
        self.claim(m, ONE_WAY, stepped, past(m, Cat(single, unmerged).all()) & landed.all())

        idle_ways = Cat(way & ~present for way in ways)
        unfed = Cat(stored.valid & ~chosen[register].any() for register, stored in registers.items())
        self.claim(m, NO_INVENTION, past(m, node.step) | was_reset(m), ~past(m, idle_ways.any()) & ~unfed.any())

        state = Cat(getattr(stored, field) for stored in registers.values() for field in stored.signature.members)
        self.claim(m, STILL, past(m, ~node.step), state == past(m, state))

    def _decode_early(self, m: Module) -> None:
        """Assume of the incoming links what is proved of the outgoing ones, and that the node stays in its place."""
        node, logic, registers = self.design, self.design.logic, self._registers()

        def agrees(packet: Any, decoded: Value) -> Value:
            copies = Cat(packet.decoded, getattr(packet, "spares", Cat()))
            due = Mux(packet.valid, decoded, 0)
            return copies == Cat([due] * (len(copies) // len(packet.decoded)))

        incoming = {slot: node.found[slot] for slot in self._shape.link_slots}
        given = Cat(
            agrees(packet, logic.decode(slot, Seen(self._switch.header(packet.header), node.place)))
            for slot, packet in incoming.items()
        )
        place = Value.cast(node.place)
        m.d.comb += self.assumed.eq(given.all() & (~past(m, Const(1)) | (place == past(m, place))))
        kept = Cat(
            agrees(packet, logic.decode_early(r, self._switch.header(packet.header))) for r, packet in registers.items()
        ).all()
        m.d.comb += self.lemmas.eq(kept)
        self.claim(m, DECODED, Cat(packet.valid for packet in registers.values()), kept)

    def _stands_in_the_network(self) -> Value:
        """Whether `place` and the rule's `position` are those of one node."""
        if not self._positions:
            return Const(1)
        fields = [self.position[name] for name in self._positions]
        constants = self.design.logic.constants(self._switch)
        fields += [self.design.place[name] for name in constants]
        nodes = set(zip(*(values.tolist() for values in (*self._positions.values(), *constants.values())), strict=True))
        rows = (
            Cat(Const(value, len(field)) for value, field in zip(row, fields, strict=True)) for row in sorted(nodes)
        )
        return Cat(fields).matches(*rows)

    def _route(self, m: Module, rule: Rule[Any], given: Value) -> None:
        """The claims that hold each packet to its switch's rule."""
        node, slots, registers = self.design, self._shape.slots, self._shape.registers
        ways = [(slot, register) for slot in slots for register in registers]
        moves = given & any_of([rule.takes(*way) for way in ways])
        self.claim(m, SIDE, moves, all_of([~rule.takes(*way) | rule.may_take(*way) for way in ways]))
        arrived = Cat(rule.valid[slot] & rule.has_arrived(slot) for slot in slots)
        self.claim(m, DELIVERY, given & node.tap_valid.any(), node.tap_delivered == arrived)
        excused = Cat(rule.may_drop(slot) for slot in slots)
        self.claim(m, DROPS, given & node.tap_valid.any(), ~(node.tap_dropped & ~excused).any())

        kept = [past(m, all_of([~rule.takes(*way) | rule.stays_sound(*way) for way in ways]))]
        for register, stored in self._registers().items():
            due = Signal(self._switch.header, name=f"due{register}")
            for slot in slots:
                with m.If(rule.takes(slot, register)):
                    m.d.comb += due.eq(rule.header[slot])
                    m.d.comb += [Value.cast(due[name]).eq(new) for name, new in rule.changes(slot, register).items()]
            kept.append(~stored.valid | (stored.header == past(m, Value.cast(due))))
        self.claim(m, HEADER, past(m, moves & node.step), all_of(kept))

    def _promise(self, m: Module, rule: Rule[Any], claim: str, due: Wishes, given: Value) -> None:
        """Each packet makes the move that it is `due`, if `given` holds and the node has such a link."""
        owed, broken = [], []
        for slot, wishes in due.items():
            for move, wish in wishes.items():
                if registers := rule.registers_for(move):
                    owed.append(wish)
                    broken.append(wish & ~any_of([rule.takes(slot, register) for register in registers]))
        self.claim(m, claim, given & any_of(owed), ~any_of(broken))

    def elaborate(self, platform: Any) -> Module:
        m, shape, came_by = self.module(), self._shape, self._switch.slots.move
        self._conserve(m)
        if DECODED in self.claims:
            self._decode_early(m)
        rule = rule_for(self._switch)(m, self.design, getattr(self, "position", None))
        sound = [~rule.valid[slot] | rule.is_sound(slot) for slot in shape.link_slots + shape.buffer_slots]
        given = named(m, "given", all_of([self._stands_in_the_network(), rule.has_legal_inputs(), *sound]))
        self._route(m, rule, given)
        if isinstance(rule, NearestRule):
            nearest = {s: {link: rule.is_nearest(s, link) for link in links} for s, links in rule.wishes.items()}
            self._promise(m, rule, NEAREST, nearest, given)
        else:
            self._promise(m, rule, STRAIGHT, {s: {came_by(s): rule.goes_straight(s)} for s in shape.slots}, given)
        if isinstance(rule, RoutedRule):
            self._promise(m, rule, NO_DROP, rule.wishes, given & rule.is_within_capacity())
        return m
