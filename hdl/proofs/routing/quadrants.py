"""The randomized algorithm's detailed routing (section 7.4.2): north is the link, and east is the buffer."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Value

from gridbar.controller.headers.quadrants import QuadrantsSwitch
from gridbar.controller.model.network import WAIT
from gridbar.controller.support.columns import Array

from ...fabric.node import Node
from .base import ALWAYS, NEVER, Rule

_NORTH, _EAST = "x", WAIT


class QuadrantsRule(Rule[QuadrantsSwitch]):
    def __init__(self, m: Module, node: Node, position: Any) -> None:
        super().__init__(m, node, position)
        height, length, x = self.switch.tile_height, self.switch.tile_length, position.x
        step, shifts = getattr(node, "phase", Const(0)), node.settings
        self._row = self.wire("row", (x + height - shifts.row_shift).as_unsigned() % height)
        self._column = self.wire(
            "column", (step + 2 * length - x % length - shifts.column_shift).as_unsigned() % length
        )
        self._sketch = {slot: self.wire(f"sketch{slot}", self._borders_ahead(slot)) for slot in self.shape.slots}
        self._east = {slot: self.wire(f"east{slot}", self._wants_east(slot)) for slot in self.shape.slots}

    @classmethod
    def positions(cls, switch: QuadrantsSwitch) -> dict[str, Array]:
        return {"x": switch.network.coordinates[:, 0]}

    def has_legal_inputs(self) -> Value:
        switch, shifts = self.switch, self.node.settings
        in_range = (shifts.row_shift < switch.tile_height) & (shifts.column_shift < switch.tile_length)
        return super().has_legal_inputs() & in_range

    def _borders_ahead(self, slot: int) -> Value:
        sketch, came_by = Value.cast(self.header[slot].sketch), self.switch.slots.move(slot)
        has_just_entered = {_NORTH: self._row == 0, _EAST: self._column == 0}.get(came_by, NEVER)
        return Mux(has_just_entered, sketch >> 1, sketch)

    def _wants_east(self, slot: int) -> Value:
        header, came_by = self.header[slot], self.switch.slots.move(slot)
        south, west = self._row < self.switch.tile_height // 2, self._column < self.switch.tile_length // 2
        i_routing = south & west & (Const(came_by == _EAST) if came_by else header.i_route)
        t_routing = ~south & west  # and north from the south-east quadrant
        x_routing = ~south & ~west & self._sketch[slot][0]
        return ~header.near & (i_routing | t_routing | x_routing)

    def _wants(self, slot: int, move: str) -> Value:
        return ~self.has_arrived(slot) & (self._east[slot] == (move == _EAST))

    def has_arrived(self, slot: int) -> Value:
        return self.header[slot].dst_x == self.position.x if slot in self.shape.link_slots else NEVER

    def may_take(self, slot: int, register: int) -> Value:
        """The side that it wants, or straight on if packets that are under way fill that side."""
        move = self.move_to(register)
        if self.switch.slots.move(slot) != move:
            return self._wants(slot, move)
        turn = _NORTH if move == _EAST else _EAST
        is_blocked = self.is_full(turn, of=lambda other: Const(other not in self.shape.local_slots))
        return self._wants(slot, move) | self._wants(slot, turn) & is_blocked

    def may_drop(self, slot: int) -> Value:
        """Short of the line's end, only a new packet can be lost."""
        if slot in self.shape.local_slots:
            return Mux(self._east[slot], self.is_full(_EAST), self.is_full(_NORTH))
        return NEVER if self.shape.axes else ALWAYS

    def changes(self, slot: int, register: int) -> dict[str, Value]:
        return {"sketch": self._sketch[slot]}

    def goes_straight(self, slot: int) -> Value:
        came_by = self.switch.slots.move(slot)
        return self.valid[slot] & self._wants(slot, came_by) if came_by else NEVER
