"""What every routing rule says about a node's decision in one step."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic

from amaranth.hdl import Cat, Const, Module, Value

from gridbar.controller.model.network import AXES
from gridbar.controller.support.columns import Array

from ...fabric.node import Node
from ...fabric.switches.base import SwitchT, any_of, named

NEVER, ALWAYS = Const(0), Const(1)


def all_of(bits: Sequence[Value]) -> Value:
    return Cat(*bits).all() if bits else ALWAYS


class Rule(ABC, Generic[SwitchT]):
    """It reads the node's inputs and buffer, and which packet each register takes, but no wire of the switch.

    A move is a letter, as in a route. The methods that take a `slot` speak of the packet there, if there is one.
    """

    switch: SwitchT

    def __init__(self, m: Module, node: Node, position: Any) -> None:
        self.m, self.node, self.position = m, node, position
        self.switch, self.shape, self.network = node.switch, node.shape, node.switch.network  # type: ignore[assignment]
        self.valid = {slot: packet.valid for slot, packet in node.found.items()}
        self.header: dict[int, Any] = {
            slot: self.switch.header(packet.header & node.live) for slot, packet in node.found.items()
        }

    @classmethod
    def positions(cls, switch: SwitchT) -> dict[str, Array]:
        """The fields of `position`, with a value for each node. With none, the rule holds for any `place` at all."""
        return {}

    def wire(self, name: str, value: Value) -> Value:
        return named(self.m, f"rule_{name}", value)

    def move_to(self, register: int) -> str:
        return self.switch.slots.move(self.shape.slot_fed_by(register))

    def registers_for(self, move: str) -> list[int]:
        return [register for register in self.shape.registers if self.move_to(register) == move]

    def takes(self, slot: int, register: int) -> Value:
        return self.node.chosen[register][self.shape.slots.index(slot)]

    def is_full(self, move: str, of: Callable[[int], Value] = lambda slot: ALWAYS) -> Value:
        """Whether each register for `move` takes a packet from a slot that is `of` the right kind."""
        kinds = {slot: of(slot) for slot in self.shape.slots}
        return all_of(
            [any_of([self.takes(slot, r) & kind for slot, kind in kinds.items()]) for r in self.registers_for(move)]
        )

    def is_sound(self, slot: int) -> Value:
        """What the rule takes for granted of a packet that is under way."""
        return ALWAYS

    def stays_sound(self, slot: int, register: int) -> Value:
        """That part of `is_sound` at the next step which `may_take` does not itself imply."""
        return ALWAYS

    def has_legal_inputs(self) -> Value:
        """Whether the phase and the settings are in range."""
        return self.node.phase < self.switch.period if self.switch.period > 1 else ALWAYS

    @abstractmethod
    def has_arrived(self, slot: int) -> Value: ...

    @abstractmethod
    def may_take(self, slot: int, register: int) -> Value: ...

    @abstractmethod
    def may_drop(self, slot: int) -> Value: ...

    @abstractmethod
    def changes(self, slot: int, register: int) -> dict[str, Value]:
        """The fields that the header no longer has as they were, once it is in `register`."""

    def goes_straight(self, slot: int) -> Value:
        """Whether the rule promises it a register in the direction that it came by."""
        return NEVER


class DestinationRule(Rule[SwitchT]):
    """For headers with `dst_*` fields, whose routes finish each axis before the next."""

    def _matches(self, slot: int) -> list[Value]:
        """By axis, whether the packet has reached its destination's coordinate. Nothing ends inside a crossbar."""
        axes = AXES[: len(self.network.destination_sides)]
        matches = [self.header[slot][f"dst_{axis}"] == self.node.place[axis] for axis in axes]
        return matches + [NEVER] * self.network.is_crossbar

    def _names_a_node(self, slot: int) -> Value:
        """On a ring, only a packet for which this holds may enter."""
        if not self.network.wraps or slot not in self.shape.local_slots:
            return ALWAYS
        sides = zip(AXES, self.network.sides, strict=False)
        return all_of([self.header[slot][f"dst_{axis}"] < side for axis, side in sides])

    def heads_along(self, slot: int, axis: int) -> Value:
        is_directed = self.switch.has_directed_inputs and slot in self.shape.local_slots
        if is_directed and axis != self.switch.slots.axis_fed(slot):
            return NEVER
        matches = self._matches(slot)
        return all_of([*matches[:axis], ~matches[axis], self._names_a_node(slot)])

    def has_arrived(self, slot: int) -> Value:
        return all_of(self._matches(slot)) if slot in self.shape.link_slots else NEVER

    def has_finished_earlier_axes(self, slot: int) -> Value:
        """True of whatever a link brings, since `heads_along` lets no other packet onto it."""
        came_along = slot // self.network.capacity if slot in self.shape.link_slots else 0
        return all_of(self._matches(slot)[:came_along])
