"""The quadrants switch: I-, T- and X-routing by where in its tile the node is at this step."""

from collections.abc import Mapping, Sequence

from amaranth.hdl import Const, Module, Mux, Value

from gridbar.controller.headers.quadrants import QuadrantsSwitch
from gridbar.controller.support.bits import width_for
from gridbar.controller.support.columns import Array

from .base import SwitchLogic, named
from .destination import has_arrived


def _minus(m: Module, name: str, one: Value, other: Value, modulus: int) -> Value:
    """`one - other` modulo `modulus`, for operands below it."""
    if modulus == 1:
        return Const(0)
    return named(m, name, (one - other + Mux(one < other, modulus, 0))[: width_for(modulus - 1)])


class Logic(SwitchLogic[QuadrantsSwitch]):
    @classmethod
    def constants(cls, switch: QuadrantsSwitch) -> dict[str, Array]:
        x = switch.network.levels
        return {"x": x, "row": x % switch.tile_height, "tilt": x % switch.tile_length}

    def priority(self, register: int) -> Sequence[int]:
        """A new packet comes last, so that it cannot displace one that is under way."""
        shape = self.shape
        if register in shape.link_registers:
            return shape.link_slots + shape.buffer_slots + shape.local_slots
        return shape.buffer_slots + shape.link_slots + shape.local_slots

    def _within_tile(self, m: Module) -> tuple[Value, Value]:
        """The row and the column of this vertex of the space-time graph, from its tile's south-west corner."""
        height, length = self.switch.tile_height, self.switch.tile_length
        shifted_phase = _minus(m, "shifted_phase", self.phase, self.settings.column_shift, length)
        return (
            _minus(m, "row", self.place.row, self.settings.row_shift, height),
            _minus(m, "column", shifted_phase, self.place.tilt, length),
        )

    def _follow_sketch(self, m: Module, slot: int, row: Value, column: Value) -> Value:
        """Whether the packet leaves this tile eastward. One that has just entered sheds the last tile's bit."""
        sketch = Value.cast(self.header[slot].sketch)
        if slot not in self.shape.local_slots:
            entered = (row if slot in self.shape.link_slots else column) == 0
            sketch = named(m, f"sketch{slot}", Mux(entered, sketch >> 1, sketch))
        m.d.comb += [Value.cast(after[slot].sketch).eq(sketch) for after in (self.onward, self.held)]
        return sketch[0]

    def _wants_east(self, slot: int, south: Value, west: Value, exits_east: Value) -> Value:
        header, shape = self.header[slot], self.shape
        i_routing = header.i_route if slot in shape.local_slots else Const(slot in shape.buffer_slots)
        # T-routing heads for the north-east quadrant: east from the west of it, north from the south.
        return ~header.near & Mux(south, west & i_routing, west | exits_east)

    def _turns(self, m: Module, turning: Mapping[int, Value], straight: Sequence[Value], room: int) -> dict[int, Value]:
        """Which of `turning` find room beside the `straight` traffic of the side that they turn to."""
        ahead, turns = list(straight), {}
        for slot, wish in turning.items():
            turns[slot] = named(m, f"turns{slot}", wish & (sum(ahead, Const(0)) < room))
            ahead.append(wish)
        return turns

    def decide(self, m: Module) -> None:
        shape, switch = self.shape, self.switch
        m.d.comb += [self.delivers[slot].eq(self.valid[slot] & has_arrived(self, slot)) for slot in shape.slots]
        if not shape.registers:
            return
        row, column = self._within_tile(m)
        south = named(m, "south", row < switch.tile_height // 2)
        west = named(m, "west", column < switch.tile_length // 2)
        north, east = {}, {}
        for slot in shape.slots:
            travels = self.valid[slot] & ~self.delivers[slot]
            wish = self._wants_east(slot, south, west, self._follow_sketch(m, slot, row, column))
            east[slot] = named(m, f"wants_east{slot}", travels & wish)
            north[slot] = named(m, f"wants_north{slot}", travels & ~wish)

        going_north, going_east = [north[s] for s in shape.link_slots], [east[s] for s in shape.buffer_slots]
        # A packet that cannot turn here goes straight on. Two that turn at once trade places: a knock-knee.
        to_east = self._turns(m, {s: east[s] for s in shape.link_slots}, going_east, switch.network.buffer)
        to_north = self._turns(m, {s: north[s] for s in shape.buffer_slots}, going_north, switch.network.capacity)
        lanes = north | to_north | {slot: north[slot] | east[slot] & ~turn for slot, turn in to_east.items()}
        buffer = east | to_east | {slot: east[slot] | north[slot] & ~turn for slot, turn in to_north.items()}
        self.share(m, shape.lanes(0), lanes)
        self.share(m, shape.buffer_registers, buffer)
