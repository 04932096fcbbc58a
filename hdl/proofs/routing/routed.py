"""The routed switch's rule: make the move in the header, or be dropped for want of room."""

from functools import cached_property

from amaranth.hdl import Cat, Const, Value

from gridbar.controller.headers.routed import RoutedSwitch
from gridbar.controller.model.network import AXES, WAIT, move_letters

from ...fabric.switches.base import any_of
from .base import ALWAYS, NEVER, DestinationRule, all_of


class RoutedRule(DestinationRule[RoutedSwitch]):
    def has_arrived(self, slot: int) -> Value:
        header = self.header[slot]
        if not self.switch.free:
            return super().has_arrived(slot)
        if slot not in self.shape.link_slots or self.network.is_crossbar:
            return NEVER
        return header.links == 0 if self.network.wraps else header.end == self.node.place.level

    def _wishes_of(self, slot: int) -> dict[str, Value]:
        header, free = self.header[slot], self.switch.free
        travels = self.valid[slot] & ~self.has_arrived(slot) & (ALWAYS if free else self._names_a_node(slot))
        pauses = header.waits[0] if self.switch.max_wait else NEVER
        wishes = {WAIT: pauses}
        for axis in range(self.network.dimensions):
            wishes[AXES[axis]] = ~pauses & (header.axes[0] == axis if free else self.heads_along(slot, axis))
        return {move: self.wire(f"wish{slot}_{move}", travels & wish) for move, wish in wishes.items()}

    @cached_property
    def wishes(self) -> dict[int, dict[str, Value]]:
        """By slot and move. A faulty header may wish for nothing."""
        return {slot: self._wishes_of(slot) for slot in self.shape.slots}

    def is_sound(self, slot: int) -> Value:
        facts = [~(self.node.found[slot].header & ~self.node.live).any()]  # early decoding sees dead bits too
        if not self.switch.free:
            facts.append(self.has_finished_earlier_axes(slot))
            if self.network.is_crossbar and self.switch.max_wait and self.switch.slots.move(slot) == "y":
                carried = Const(2 ** self.switch.waits_in_column(0) - 1) >> self.node.place.y
                facts.append((Value.cast(self.header[slot].waits) | carried) == carried)
        return all_of(facts)

    def may_take(self, slot: int, register: int) -> Value:
        return self.wishes[slot][self.move_to(register)]

    def may_drop(self, slot: int) -> Value:
        return ~any_of([wish & ~self.is_full(move) for move, wish in self.wishes[slot].items()])

    def changes(self, slot: int, register: int) -> dict[str, Value]:
        header, changes = self.header[slot], {}
        if self.switch.max_wait:
            changes["waits"] = Cat(list(header.waits)[1:])
        if self.switch.free and self.move_to(register) != WAIT:
            changes["axes"] = Cat(list(header.axes)[1:])
            if self.network.wraps:
                changes["links"] = header.links - 1
        return changes

    def goes_straight(self, slot: int) -> Value:
        return self.wishes[slot][self.switch.slots.move(slot)] if slot in self.shape.link_slots else NEVER

    def is_within_capacity(self) -> Value:
        """Whether every packet asks for a move, and no move is asked for more often than it has registers."""
        wishes, moves = self.wishes, move_letters(self.network)
        fits = [sum(wishes[slot][move] for slot in wishes) <= len(self.registers_for(move)) for move in moves]
        asks = [~self.valid[slot] | self.has_arrived(slot) | any_of(list(wishes[slot].values())) for slot in wishes]
        return all_of(fits + asks)
