"""The claims about one node, whatever its position, its neighbours and its host do.

What a header asks for is spelled out again here, apart from the switch's own decoder.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value

from gridbar.controller.headers.base import Switch
from gridbar.controller.headers.nearest import NearestSwitch
from gridbar.controller.headers.routed import RoutedSwitch
from gridbar.controller.model.network import AXES, WAIT

from ..fabric.node import Node
from ..fabric.shape import NodeShape
from ..fabric.switches import logic_for
from ..fabric.switches.base import Seen, any_of, named
from .conservation import CONSERVATION, NO_INVENTION, ONE_WAY, STILL, DesignHarness, exactly_one, past, was_reset

STRAIGHT = "straight traffic keeps precedence"
NO_DROP = "within capacity, every packet makes the move in its header"
NEAREST = "the nearest packet gets the link"
DECODED = "the move decoded a step early is the header's"
_ARRIVED = "arrived"

Wishes = dict[int, dict[str, Value]]  # by slot, then by move or `_ARRIVED`: whether the packet there asks for it


def claims_for(switch: Switch) -> list[str]:
    if isinstance(switch, NearestSwitch):
        return [*CONSERVATION, NEAREST]
    if isinstance(switch, RoutedSwitch):
        return [*CONSERVATION, STRAIGHT, NO_DROP, *[DECODED] * bool(logic_for(switch).decoded_bits(switch))]
    return [*CONSERVATION, STRAIGHT]


class NodeHarness(DesignHarness):
    def __init__(self, switch: Switch, shape: NodeShape, width: int) -> None:
        self._switch, self._shape = switch, shape
        super().__init__(Node(switch, shape, width), claims_for(switch))

    def _header(self, slot: int) -> Any:
        packet = self.design.found[slot]
        return self._switch.header(packet.header if hasattr(packet, "decoded") else packet.header & self.design.live)

    def _by_destination(self, slot: int) -> dict[str, Value]:
        """A header that has a packet turn back to an earlier axis is faulty, and asks for nothing."""
        network, header = self._switch.network, self._header(slot)
        wishes, finished = {}, Const(1)
        if network.wraps and slot in self._shape.local_slots:  # so is one that names a node that the ring lacks
            finished = Cat(header[f"dst_{axis}"] < side for axis, side in zip(AXES, network.sides, strict=False)).all()
        for axis in AXES[: network.dimensions]:
            here = Const(0) if network.is_crossbar and axis == "y" else header[f"dst_{axis}"] == self.design.place[axis]
            turns_back = AXES.index(axis) < self._switch.finished_axes(slot)
            wishes[axis], finished = finished & ~here & int(not turns_back), finished & here
        return wishes | {_ARRIVED: finished & int(slot in self._shape.link_slots)}

    def _by_route(self, switch: RoutedSwitch, slot: int) -> dict[str, Value]:
        header, network = self._header(slot), switch.network
        if switch.free:
            ends = slot in self._shape.link_slots and not network.is_crossbar
            arrived = Const(0)
            if ends:
                arrived = header.links == 0 if network.wraps else header.end == self.design.place.level
            wishes = {AXES[axis]: (header.axes[0] == axis) & ~arrived for axis in range(network.dimensions)}
        else:
            wishes = self._by_destination(slot)
            arrived = wishes.pop(_ARRIVED)
        pauses = header.waits[0] if switch.max_wait else Const(0)
        travels = any_of(list(wishes.values()))
        return {move: wish & ~pauses for move, wish in wishes.items()} | {WAIT: pauses & travels, _ARRIVED: arrived}

    def _wishes(self, m: Module) -> Wishes:
        switch, wishes = self._switch, {}
        for slot in self._shape.slots:
            asked = self._by_route(switch, slot) if isinstance(switch, RoutedSwitch) else self._by_destination(slot)
            valid = self.design.found[slot].valid
            wishes[slot] = {move: named(m, f"wish{slot}_{move}", valid & wish) for move, wish in asked.items()}
        return wishes

    def _within_capacity(self, wishes: Wishes) -> Value:
        shape = self._shape
        room = {AXES[axis]: shape.network.capacity for axis in shape.axes} | {WAIT: len(shape.buffer_slots)}
        fits = [sum(wishes[slot][move] for slot in shape.slots) <= most for move, most in room.items()]
        possible = [
            ~self.design.found[s].valid | any_of([wishes[s][move] for move in (*room, _ARRIVED)]) for s in wishes
        ]
        return Cat(*fits, *possible).all()

    def _links_to_go(self, slot: int) -> Value:
        network, total = self._switch.network, Const(0)
        for axis, side in zip(AXES, network.destination_sides, strict=False):
            ahead = self._header(slot)[f"dst_{axis}"] - self.design.place[axis]
            total += Mux(ahead < 0, ahead + side, ahead) if network.wraps else ahead
        return total

    def _is_nearest(self, slot: int, move: str, wishes: Wishes) -> Value:
        far = {other: self._links_to_go(other) for other in wishes}
        # A faulty header may ask for any link, so it counts as a rival.
        faulty = {s: self.design.found[s].valid & ~any_of(list(wishes[s].values())) for s in wishes}
        rivals = [(wishes[s][move] | faulty[s]) & (far[s] <= far[slot]) for s in wishes if s != slot]
        return wishes[slot][move] & ~any_of(rivals)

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
            return packet.decoded == Mux(packet.valid, decoded, 0)

        incoming = {slot: node.found[slot] for slot in self._shape.link_slots}
        given = Cat(
            agrees(packet, logic.decode(s, Seen(self._header(s), node.place))) for s, packet in incoming.items()
        )
        place = Value.cast(node.place)
        m.d.comb += self.assumed.eq(given.all() & (~past(m, Const(1)) | (place == past(m, place))))
        kept = Cat(
            agrees(packet, logic.decode_early(r, self._switch.header(packet.header))) for r, packet in registers.items()
        ).all()
        m.d.comb += self.lemmas.eq(kept)
        self.claim(m, DECODED, Cat(packet.valid for packet in registers.values()), kept)

    def _promise(self, m: Module, claim: str, due: Wishes, given: Value | None = None) -> None:
        """Each packet makes the move that it is `due`, if `given` holds."""
        node, shape, owed, broken = self.design, self._shape, [], []
        for at, slot in enumerate(shape.slots):
            for move, wish in due.get(slot, {}).items():
                ways = [node.chosen[r] for r in shape.registers if shape.numbering.move(shape.slot_fed_by(r)) == move]
                ways += [node.tap_delivered] * (move == _ARRIVED)
                if ways:  # at the network's edge there is no link to promise
                    owed.append(wish)
                    broken.append(wish & ~any_of([way[at] for way in ways]))
        self.claim(m, claim, any_of(owed) & (Const(1) if given is None else given), ~any_of(broken))

    def elaborate(self, platform: Any) -> Module:
        m, shape, switch, came_by = self.module(), self._shape, self._switch, self._switch.slots.move
        self._conserve(m)
        if DECODED in self.claims:
            self._decode_early(m)
        if isinstance(switch, RoutedSwitch):
            wishes = self._wishes(m)
            self._promise(
                m, STRAIGHT, {slot: {came_by(slot): wishes[slot][came_by(slot)]} for slot in shape.link_slots}
            )
            self._promise(m, NO_DROP, wishes, self._within_capacity(wishes))
        elif isinstance(switch, NearestSwitch):
            wishes, links = self._wishes(m), [AXES[axis] for axis in shape.axes]
            self._promise(m, NEAREST, {s: {move: self._is_nearest(s, move, wishes) for move in links} for s in wishes})
        else:
            self._promise(
                m, STRAIGHT, {slot: {came_by(slot): self.design.logic.straight[slot]} for slot in shape.slots}
            )
        return m
