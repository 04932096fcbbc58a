"""The deterministic algorithm's detailed routing (sections 5.2 and 6), with the repairs of docs/deterministic.md."""

from functools import partial, reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value

from gridbar.controller.headers.tracks import FINAL, INTERNAL, SPECIAL, TRACKS, TracksSwitch
from gridbar.controller.model.network import AXES, WAIT, move_letters
from gridbar.controller.support.columns import Array

from ...fabric.node import Node
from ...fabric.switches.base import any_of
from .base import ALWAYS, NEVER, Rule, all_of
from .sketch import Borders

Line = tuple[str, int]  # a move and a track


class TracksRule(Rule[TracksSwitch]):
    def __init__(self, m: Module, node: Node, position: Any) -> None:
        super().__init__(m, node, position)
        shape, period = self.shape, self.switch.period
        self._moves = move_letters(self.network)
        self._depth = {axis: position[axis] for axis in self._moves[:-1]}
        self._depth[WAIT] = self.wire("depth", (getattr(node, "phase", 0) + position.lag) % period)
        self._registers = {self._line_to(shape.slot_fed_by(register)): register for register in shape.registers}
        self._came = {slot: self._line_to(slot) for slot in shape.link_slots + shape.buffer_slots}
        self._planes = {slot: self._planes_ahead(slot) for slot in shape.slots}
        self._ahead = {slot: Borders(partial(self._wire_of, slot), self._planes[slot]) for slot in shape.slots}
        self._wishes = {slot: self._wishes_of(slot) for slot in shape.slots}
        self._goes_on = {slot: self.wire(f"goes_on{slot}", self._must_go_on(slot)) for slot in self._came}
        self._lost = {line: self._losers(line) for line in self._registers if line[1] in (SPECIAL, FINAL)}

    @classmethod
    def positions(cls, switch: TracksSwitch) -> dict[str, Array]:
        """How deep the node lies in its tile along each axis; and along waits, in step 0."""
        depths = dict(zip(AXES, switch.network.coordinates.T % switch.tile_side, strict=False))
        return depths | {"lag": -switch.network.coordinates.sum(axis=1) % switch.period}

    def _wire_of(self, slot: int, name: str, value: Value) -> Value:
        return self.wire(f"slot{slot}_{name}", value)

    def _line_to(self, slot: int) -> Line:
        slots = self.switch.slots
        return slots.move(slot), slot % self.network.capacity if slot < slots.first_local else slot - slots.first_buffer

    def _ends_tile(self, move: str) -> Value:
        """Whether `move` would cross a border."""
        return self._depth[move] == (self.switch.period if move == WAIT else self.switch.tile_side) - 1

    def _planes_ahead(self, slot: int) -> dict[str, Value]:
        has_just_entered = self._depth[self._came[slot][0]] == 0 if slot in self._came else NEVER
        planes = {axis: Value.cast(self.header[slot][f"sketch_{axis}"]) for axis in self._moves[:-1]}
        return {axis: self._wire_of(slot, axis, plane >> has_just_entered) for axis, plane in planes.items()}

    def _aligned(self, slot: int) -> list[Value]:
        """By axis, whether the packet is as deep in its tile as its destination. Nothing ends inside a crossbar."""
        axes = AXES[: len(self.network.destination_sides)]
        aligned = [self.header[slot][f"offset_{axis}"] == self._depth[axis] for axis in axes]
        return aligned + [NEVER] * self.network.is_crossbar

    def _tracks_towards(self, slot: int, side: str) -> dict[int, Value]:
        """The track on which a packet heads for its next border, given that this lies towards `side`."""
        if slot not in self._came:
            return {SPECIAL: ALWAYS}
        (heading, track), ahead = self._came[slot], self._ahead[slot]
        if side == heading:
            return {track: ALWAYS}
        resumes, bends_again = ahead.along[heading].any(), ahead.any_but(side)
        return {INTERNAL: resumes, SPECIAL: ~resumes & bends_again, FINAL: ~bends_again}

    def _wishes_of(self, slot: int) -> dict[Line, Value]:
        ahead, aligned = self._ahead[slot], self._aligned(slot)
        wishes: dict[Line, Value] = {}
        for side in self._moves:
            tracks = self._tracks_towards(slot, side)
            wishes |= {(side, track): ahead.next_is(side) & tracks.get(track, NEVER) for track in range(TRACKS)}
        for axis, side in enumerate(self._moves[:-1]):  # the last tile
            wishes[side, FINAL] |= all_of([ahead.is_empty, *aligned[:axis], ~aligned[axis]])
        return {
            (side, track): self._wire_of(slot, f"wish_{side}{track}", self.valid[slot] & wish)
            for (side, track), wish in wishes.items()
            if (side, track) in self._registers
        }

    def _cannot_bend(self, slot: int) -> Value:
        """Whether it wants to bend onto track 2, and there is neither a null path nor a knock-knee."""
        (heading, track), blocked = self._came[slot], []
        crossing = {line[0]: other for other, line in self._came.items() if line[1] == INTERNAL}
        for (side, wished), wish in self._wishes[slot].items():
            if wished == INTERNAL and side != heading:
                register = self._registers[side, INTERNAL]
                is_taken = any_of([self.takes(other, register) for other in self.shape.slots if other != slot])
                if track == INTERNAL and side in crossing:
                    knock_knee = self._wishes[crossing[side]].get((heading, INTERNAL), NEVER)
                    is_taken = (is_taken | self.valid[crossing[side]]) & ~knock_knee
                blocked.append(wish & is_taken)
        return any_of(blocked)

    def _must_go_on(self, slot: int) -> Value:
        """Whether it is to try the next crossing instead, which it may only within its tile."""
        line = self._came[slot]
        return self._cannot_bend(slot) & ~self._ends_tile(line[0]) if line in self._registers else NEVER

    def _interval_end(self, slot: int, line: Line) -> Value:
        (side, track), ahead = line, self._ahead[slot]
        run = ahead.run(side)
        if track == SPECIAL:  # at a tile's entry side, or anywhere in that tile if the packet must wait for its bend
            return Cat(run != ahead.along[side], run)
        has_offset = side in AXES[: len(self.network.destination_sides)]
        return Cat(self.header[slot][f"offset_{side}"] if has_offset else 0, run)

    def _losers(self, line: Line) -> dict[int, Value]:
        """By slot, whether `line` goes to a packet whose interval ends no later."""
        register, name = self._registers[line], "".join(map(str, line))
        ends = {slot: self._wire_of(slot, f"end_{name}", self._interval_end(slot, line)) for slot in self.shape.slots}
        best = self.wire(f"best_{name}", reduce(or_, (Mux(self.takes(s, register), end, 0) for s, end in ends.items())))
        return {slot: self.node.chosen[register].any() & (best <= end) for slot, end in ends.items()}

    def _suits(self, slot: int, line: Line, skip: Value | int) -> Value:
        """Whether the borders ahead of a packet, less the next one if `skip`, are fit for `line`."""
        (move, track), bends = line, self._ahead[slot].any_but(line[0], skip)
        if track >= TRACKS or line == (WAIT, FINAL):
            return NEVER
        if track == FINAL:
            return ~bends
        return bends if track == INTERNAL or move == WAIT else ALWAYS

    def is_sound(self, slot: int) -> Value:
        return self._suits(slot, self._came[slot], 0)

    def stays_sound(self, slot: int, register: int) -> Value:
        line = self._line_to(self.shape.slot_fed_by(register))
        return self._suits(slot, line, self._ends_tile(line[0]))

    def has_arrived(self, slot: int) -> Value:
        return self._ahead[slot].is_empty & all_of(self._aligned(slot)) if slot in self.shape.link_slots else NEVER

    def may_take(self, slot: int, register: int) -> Value:
        line = self._line_to(self.shape.slot_fed_by(register))
        return self._wishes[slot].get(line, NEVER) | (self._goes_on[slot] if self._came.get(slot) == line else NEVER)

    def may_drop(self, slot: int) -> Value:
        """If it has no way on, if it is preempted, or if its last chance to bend is blocked."""
        wishes = self._wishes[slot]
        excuses = [~any_of(list(wishes.values())), *(wishes[line] & lost[slot] for line, lost in self._lost.items())]
        if slot in self._came:
            is_preempted = self._lost[self._came[slot]][slot] if self._came[slot] in self._lost else NEVER
            excuses.append(self._cannot_bend(slot) & (~self._goes_on[slot] | is_preempted))
        return any_of(excuses)

    def changes(self, slot: int, register: int) -> dict[str, Value]:
        return {f"sketch_{axis}": plane for axis, plane in self._planes[slot].items()}

    def goes_straight(self, slot: int) -> Value:
        line = self._came.get(slot)
        return self._wishes[slot].get(line, NEVER) if line and line[1] == INTERNAL else Const(0)
