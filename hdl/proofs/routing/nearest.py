"""Nearest-to-go: a packet gives way, on its link and then in the buffer, only to packets with no further to go."""

from functools import cached_property

from amaranth.hdl import Const, Mux, Value

from gridbar.controller.headers.nearest import NearestSwitch
from gridbar.controller.model.network import AXES, WAIT

from ...fabric.switches.base import any_of
from .base import DestinationRule


class NearestRule(DestinationRule[NearestSwitch]):
    def _links_to_go(self, slot: int) -> Value:
        """Counted from the origin, which adds the same for every packet here, and spares the solver a subtraction."""
        total: Value = Const(0)
        for axis, side in zip(AXES, self.network.destination_sides, strict=False):
            goal = self.header[slot][f"dst_{axis}"]
            total += Mux(goal >= self.node.place[axis], goal, goal + side) if self.network.wraps else goal
        return total

    @cached_property
    def _far(self) -> dict[int, Value]:
        return {slot: self.wire(f"far{slot}", self._links_to_go(slot)) for slot in self.shape.slots}

    @cached_property
    def wishes(self) -> dict[int, dict[str, Value]]:
        """By slot and by link that this node has."""
        return {
            slot: {
                AXES[axis]: self.wire(f"wish{slot}_{axis}", self.valid[slot] & self.heads_along(slot, axis))
                for axis in self.shape.axes
            }
            for slot in self.shape.slots
        }

    def _loses(self, slot: int, move: str) -> Value:
        return self.is_full(move, of=lambda other: self._far[other] <= self._far[slot])

    def is_sound(self, slot: int) -> Value:
        return super().is_sound(slot) & self.has_finished_earlier_axes(slot)

    def may_take(self, slot: int, register: int) -> Value:
        if (move := self.move_to(register)) != WAIT:
            return self.wishes[slot][move]
        lost_its_link = any_of([wish & self._loses(slot, link) for link, wish in self.wishes[slot].items()])
        return lost_its_link & (self.header[slot].slack != 0)

    def may_drop(self, slot: int) -> Value:
        cannot_wait = self.wire(f"cannot_wait{slot}", (self.header[slot].slack == 0) | self._loses(slot, WAIT))
        return ~any_of([wish & ~(self._loses(slot, link) & cannot_wait) for link, wish in self.wishes[slot].items()])

    def changes(self, slot: int, register: int) -> dict[str, Value]:
        slack = self.header[slot].slack
        return {"slack": slack - (slack != self.switch.unlimited)} if self.move_to(register) == WAIT else {}

    def is_nearest(self, slot: int, link: str) -> Value:
        """Whether it wants `link`, and every other packet that does has further to go."""
        far, others = self._far, [other for other in self.wishes if other != slot]
        return self.wishes[slot][link] & ~any_of([self.wishes[s][link] & (far[s] <= far[slot]) for s in others])
