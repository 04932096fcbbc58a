"""The tracks switch: interval packing on tracks 1 and 3, knock-knee bends on track 2.

A direction is a link's axis, or the number of axes for the buffer.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from operator import and_

from amaranth.hdl import Cat, Const, Module, Mux, Value

from gridbar.controller.headers.tracks import FINAL, INTERNAL, SPECIAL, TRACKS, TracksSwitch
from gridbar.controller.model.network import AXES
from gridbar.controller.support.columns import Array

from .base import SwitchLogic, any_of, named
from .tracks_sketch import Sketch

Wishes = Mapping[tuple[int, int], Value]  # by where a packet is, and the side that it leaves by
Ends = Mapping[int, Sequence[Value]]  # by slot, where a packet's interval ends


class Logic(SwitchLogic[TracksSwitch]):
    @classmethod
    def constants(cls, switch: TracksSwitch) -> dict[str, Array]:
        network, side = switch.network, switch.tile_side
        depths = dict(zip(AXES, network.coordinates.T % side, strict=False))
        return (
            {f"offset_{axis}": depths[axis] for axis in AXES[: len(network.destination_sides)]}
            | {f"first_{axis}": (depth == 0).astype(int) for axis, depth in depths.items()}
            | {f"last_{axis}": (depth == side - 1).astype(int) for axis, depth in depths.items()}
            | {"first_phase": network.levels % switch.period, "last_phase": (network.levels - 1) % switch.period}
        )

    @property
    def _wait(self) -> int:
        return self.switch.network.dimensions

    @cached_property
    def _exits(self) -> list[int]:
        return [*self.shape.axes, *[self._wait] * bool(self.shape.buffer_registers)]

    def _register(self, direction: int, track: int) -> int:
        return direction * self.switch.network.capacity + track

    def _arrivals(self, track: int) -> dict[int, int]:
        """The slots that `track` leads to, by heading. Nothing waits on track 3."""
        slots = self.switch.slots
        arrivals = {axis: self._register(axis, track) for axis in range(self._wait)}
        if track != FINAL:
            arrivals[self._wait] = slots.first_buffer + track
        return {heading: slot for heading, slot in arrivals.items() if slot in self.shape.slots}

    @cached_property
    def _headings(self) -> dict[int, int]:
        return {slot: heading for track in range(TRACKS) for heading, slot in self._arrivals(track).items()}

    def _at_side(self, side: str, direction: int) -> Value:
        """Whether this vertex is the `"first"` or the `"last"` of its tile along `direction`."""
        if direction == self._wait:
            return self.phase == self.place[f"{side}_phase"]
        return self.place[f"{side}_{AXES[direction]}"]

    def _claimants(self, direction: int, track: int) -> list[int]:
        """On tracks 1 and 3 the newest interval wins a tie. On track 2 the straight packet comes first."""
        special, internal, final = map(self._arrivals, range(TRACKS))
        straight = [slot for heading, slot in self._arrivals(track).items() if heading == direction]
        joining = [slot for heading, slot in [*internal.items(), *special.items()] if heading != direction]
        if track == INTERNAL:
            return straight + joining
        if track == FINAL:
            joining += [slot for heading, slot in special.items() if heading == direction]
            joining += [slot for heading, slot in final.items() if heading != direction]
        elif self._wait == 1:  # on a line, only a first segment runs on track 1
            joining = []
        return sorted(joining + self.shape.local_slots, reverse=True) + straight

    @cached_property
    def _priorities(self) -> dict[int, list[int]]:
        lines = [(side, track) for side in self._exits for track in range(TRACKS)]
        return {self._register(*line): self._claimants(*line) for line in lines if line != (self._wait, FINAL)}

    def priority(self, register: int) -> Sequence[int]:
        return self._priorities.get(register, [])

    def _read_sketch(self, m: Module, slot: int) -> Sketch:
        """The borders ahead of a packet. One that has just crossed a border sheds it."""
        planes, heading = [], self._headings.get(slot)
        for axis in AXES[: self._wait]:
            field = f"sketch_{axis}"
            plane = Value.cast(self.header[slot][field])
            if heading is not None:
                plane = named(m, f"{field}{slot}", Mux(self._at_side("first", heading), plane >> 1, plane))
                m.d.comb += [Value.cast(after[slot][field]).eq(plane) for after in (self.onward, self.held)]
            planes.append(plane)
        return Sketch(m, str(slot), planes)

    def _bends(self, m: Module, track: int, sketches: Mapping[int, Sketch]) -> Wishes:
        """By heading and exit side, which packets on `track` want to leave on track 2."""
        wishes = {}
        for heading, slot in self._arrivals(track).items():
            for side in self._exits:
                if side != heading or track == INTERNAL:
                    wish = self.valid[slot] & sketches[slot].leaves_by(side) & sketches[slot].crosses(heading)
                    wishes[heading, side] = named(m, f"bends{slot}_{side}", wish)
        return wishes

    def _next_crossing(self, heading: int, wishes: Wishes, turns: Wishes) -> Value:
        """Whether a packet that could not bend here goes straight on, which it may until its tile ends."""
        blocked = [wishes[heading, side] & ~turns[heading, side] for side in self._exits if side != heading]
        return any_of(blocked) & ~self._at_side("last", heading)

    def _knock_knee(self, wishes: Wishes, heading: int, side: int) -> Value:
        """Whether the packet that came along `side` bends the other way, so that the two swap lines."""
        return wishes.get((side, heading), Const(0))

    def _null_path(self, wishes: Wishes, heading: int, side: int) -> Value:
        """Whether the line towards `side` is empty: no packet came along it, and none bends into it first."""
        crossing = [wish for (other, _), wish in wishes.items() if other == side]
        earlier = [wish for (other, towards), wish in wishes.items() if towards == side and other < heading]
        return ~any_of(crossing + earlier)

    def _internal_segments(self, m: Module, wishes: Wishes) -> dict[int, Value]:
        """Track 2: straight traffic first, and a bend takes a knock-knee or a null path. Returns the exits taken."""
        arrivals, turns = self._arrivals(INTERNAL), {}
        for (heading, side), wish in wishes.items():
            may_bend = self._knock_knee(wishes, heading, side) | self._null_path(wishes, heading, side)
            turns[heading, side] = named(m, f"turns{heading}_{side}", wish if side == heading else wish & may_bend)
        for heading in arrivals:
            if heading in self._exits:
                onward = wishes[heading, heading] | self._next_crossing(heading, wishes, turns)
                turns[heading, heading] = named(m, f"goes_on{heading}", onward)
        for (heading, side), turn in turns.items():
            m.d.comb += self.claims[self._register(side, INTERNAL)][arrivals[heading]].eq(turn)
        return {side: any_of([turns[heading, side] for heading in arrivals]) for side in self._exits}

    def _first_bends(self, m: Module, wishes: Wishes, taken: Mapping[int, Value]) -> dict[int, Value]:
        """From track 1 onto track 2, where that is left free. Returns, by heading, which packets go on instead."""
        arrivals, turns = self._arrivals(SPECIAL), {}
        for (heading, side), wish in wishes.items():
            earlier = [wishes[other, side] for other in arrivals if side != other < heading]
            null_path = ~taken[side] & ~any_of(earlier)
            turns[heading, side] = named(m, f"joins{heading}_{side}", wish & null_path)
            m.d.comb += self.claims[self._register(side, INTERNAL)][arrivals[heading]].eq(turns[heading, side])
        return {heading: self._next_crossing(heading, wishes, turns) for heading in arrivals}

    def _pack_intervals(self, m: Module, register: int, wants: Mapping[int, Value], ends: Ends) -> None:
        """Let only the intervals that end first claim `register`.

        An end is a list of digits, the most significant first. Each is a run of ones, so the least is the AND of all.
        """
        ahead = {slot: named(m, f"wants{register}_{slot}", wish) for slot, wish in wants.items()}
        for place, column in enumerate(zip(*(ends[slot] for slot in wants), strict=True)):
            digits, name = dict(zip(wants, column, strict=True)), f"{register}_digit{place}"
            ones = 2 ** len(column[0]) - 1
            contending = [Mux(ahead[slot], digits[slot], ones) for slot in wants]
            least = named(m, f"least{name}", reduce(and_, contending))
            ahead = {slot: named(m, f"ahead{name}_{slot}", ahead[slot] & (digits[slot] == least)) for slot in wants}
        m.d.comb += [self.claims[register][slot].eq(wish) for slot, wish in ahead.items()]

    def _turns_at_entry(self, slot: int, side: int, sketch: Sketch) -> Value:
        """A packet that is done with its heading turns at once, so as not to pass its destination or deadline."""
        return self.valid[slot] & sketch.leaves_by(side) & ~sketch.crosses(self._headings[slot])

    def _special_segments(self, m: Module, side: int, sketches: Mapping[int, Sketch], goes_on: Value) -> None:
        """Track 1: the first segment, and any but the last that begins with a turn at the entry side."""
        register, wants = self._register(side, SPECIAL), {}
        for slot in self.priority(register):
            sketch, heading = sketches[slot], self._headings.get(slot)
            if heading is None:
                wants[slot] = self.valid[slot] & sketch.leaves_by(side)
            elif heading == side:
                wants[slot] = (self.valid[slot] & sketch.leaves_by(side)) | goes_on
            else:
                wants[slot] = self._turns_at_entry(slot, side, sketch) & ~sketch.last_segment(side)
        self._pack_intervals(m, register, wants, {slot: sketches[slot].interval_end(side) for slot in wants})

    def _last_tile(self, m: Module, sketches: Mapping[int, Sketch]) -> Wishes:
        """Deliver packets, and tell by slot and axis which others are in their last tile and go that way next."""
        network, wishes = self.switch.network, {}
        midway = {*self._arrivals(INTERNAL).values(), *self.shape.buffer_slots}  # no sketch path ends in these
        for slot in sorted(sketches.keys() - midway):
            aligned = self.valid[slot] & sketches[slot].is_empty
            for axis in range(len(network.destination_sides)):
                matches = self.header[slot][f"offset_{AXES[axis]}"] == self.place[f"offset_{AXES[axis]}"]
                wishes[slot, axis] = aligned & ~matches
                aligned = named(m, f"aligned{slot}_{axis}", aligned & matches)
            if network.is_crossbar:
                wishes[slot, 1] = aligned
            elif slot in self.shape.link_slots:
                m.d.comb += self.delivers[slot].eq(aligned)
        return wishes

    def _final_track(self, m: Module, axis: int, sketches: Mapping[int, Sketch], in_last_tile: Wishes) -> None:
        """Track 3: the last segment and the last tile. The closest destination along `axis` wins."""
        register, wants, ends = self._register(axis, FINAL), {}, {}
        final = self._arrivals(FINAL)
        for slot in self.priority(register):
            sketch, wish = sketches[slot], in_last_tile.get((slot, axis), Const(0))
            borders = sketch.planes[axis]
            if slot == final.get(axis):
                wish |= self.valid[slot] & ~sketch.is_empty
            elif self._headings.get(slot, axis) != axis and slot not in final.values():
                wish |= self._turns_at_entry(slot, axis, sketch) & sketch.last_segment(axis)
            else:
                borders = Const(0, len(borders))
            has_offset = axis < len(self.switch.network.destination_sides)
            offset = self.header[slot][f"offset_{AXES[axis]}"] if has_offset else Cat()
            wants[slot], ends[slot] = wish, [borders, *reversed(offset)]
        self._pack_intervals(m, register, wants, ends)

    def decide(self, m: Module) -> None:
        sketches = {slot: self._read_sketch(m, slot) for slot in [*self._headings, *self.shape.local_slots]}
        taken = self._internal_segments(m, self._bends(m, INTERNAL, sketches))
        goes_on = self._first_bends(m, self._bends(m, SPECIAL, sketches), taken)
        for side in self._exits:
            self._special_segments(m, side, sketches, goes_on.get(side, Const(0)))
        in_last_tile = self._last_tile(m, sketches)
        for axis in self.shape.axes:
            self._final_track(m, axis, sketches, in_last_tile)
