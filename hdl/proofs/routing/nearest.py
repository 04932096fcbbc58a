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

    def _losers(self, move: str, wants: dict[int, Value]) -> dict[int, Value]:
        """Which packets that want `move` have as many ahead of them as it has registers.

        Of two equally near, one in the buffer is ahead, then one from a link, then a new one.
        """
        far, order = self._far, self.shape.buffer_slots + self.shape.link_slots + self.shape.local_slots
        losers = {}
        for rank, slot in enumerate(order):
            ahead = [wants[other] & (far[other] <= far[slot]) for other in order[:rank]]
            ahead += [wants[other] & ~(far[slot] <= far[other]) for other in order[rank + 1 :]]
            is_crowded_out = sum(ahead, Const(0)) >= len(self.registers_for(move))
            losers[slot] = self.wire(f"loses{slot}_{move}", wants[slot] & is_crowded_out)
        return losers

    @cached_property
    def _lost_its_link(self) -> dict[int, Value]:
        slots, links = self.shape.slots, [AXES[axis] for axis in self.shape.axes]
        losers = [self._losers(link, {slot: self.wishes[slot][link] for slot in slots}) for link in links]
        return {slot: any_of([lost[slot] for lost in losers]) for slot in slots}

    @cached_property
    def _wants_to_wait(self) -> dict[int, Value]:
        lost = self._lost_its_link
        return {slot: self.wire(f"waits{slot}", lost[slot] & (self.header[slot].slack != 0)) for slot in lost}

    @cached_property
    def _lost_the_buffer(self) -> dict[int, Value]:
        return self._losers(WAIT, self._wants_to_wait)

    def is_sound(self, slot: int) -> Value:
        return self.has_finished_earlier_axes(slot)

    def may_take(self, slot: int, register: int) -> Value:
        if (move := self.move_to(register)) == WAIT:
            return self._wants_to_wait[slot] & ~self._lost_the_buffer[slot]
        return self.wishes[slot][move] & ~self._lost_its_link[slot]

    def may_drop(self, slot: int) -> Value:
        has_no_link = ~any_of(list(self.wishes[slot].values()))
        return has_no_link | self._lost_its_link[slot] & ~self._wants_to_wait[slot] | self._lost_the_buffer[slot]

    def changes(self, slot: int, register: int) -> dict[str, Value]:
        slack = self.header[slot].slack
        return {"slack": slack - (slack != self.switch.unlimited)} if self.move_to(register) == WAIT else {}

    def is_nearest(self, slot: int, link: str) -> Value:
        """Whether it wants `link`, and every other packet that does has further to go."""
        far, others = self._far, [other for other in self.wishes if other != slot]
        return self.wishes[slot][link] & ~any_of([self.wishes[s][link] & (far[s] <= far[slot]) for s in others])
