"""The routed switch: a packet makes the next move in its header, and the node picks the lane or buffer register."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Value

from gridbar.controller.headers.routed import RoutedSwitch
from gridbar.controller.model.network import AXES

from .base import Seen, SwitchLogic, named
from .destination import can_claim, has_arrived, heads_along, is_stray


class Logic(SwitchLogic[RoutedSwitch]):
    def priority(self, register: int) -> Sequence[int]:
        """On a link, straight traffic comes first. New packets come last, so no select waits for their decoding."""
        shape, move = self.shape, self.switch.slots.move
        slots = shape.link_slots + shape.buffer_slots + shape.local_slots
        own = move(register) if register in shape.link_registers else None
        able = (slot for slot in slots if self.switch.free or can_claim(self, slot, register))
        return sorted(able, key=lambda slot: move(slot) != own)

    @classmethod
    def decoded_bits(cls, switch: RoutedSwitch) -> int:
        # Without waits, the selects are short as they are, unless a packet can both turn and end here.
        return switch.network.dimensions + 2 if switch.max_wait or switch.has_directed_inputs else 0

    def _route_ends(self, slot: int, seen: Seen) -> Value:
        if slot >= self.switch.slots.first_local or self.switch.network.is_crossbar:
            return Const(0)
        return seen.header.links == 0 if self.switch.network.wraps else seen.header.end == seen.place["level"]

    def decode(self, slot: int, seen: Seen) -> Value:
        switch, header, axes = self.switch, seen.header, range(self.switch.network.dimensions)
        if switch.free:
            arrived = self._route_ends(slot, seen)
            heads = [header.axes[0] == axis for axis in axes]
        else:
            arrived, heads = has_arrived(self, slot, seen), [heads_along(self, slot, axis, seen) for axis in axes]
        pauses = header.waits[0] if switch.max_wait else Const(0)
        return Cat(*(~arrived & ~pauses & along for along in heads), ~arrived & pauses, arrived)

    def _consume_move(self, m: Module, slot: int) -> None:
        header = self.header[slot]
        if self.switch.max_wait:
            rest = Value.cast(header.waits)[1:]
            if self.switch.network.is_crossbar and self.switch.finished_axes(slot) and not self.switch.free:
                # What is left of a route that has turned is shorter than the header allows for, which saves registers.
                rest &= Const(2 ** self.switch.waits_in_column(0) - 1 >> 1) >> self.place.y
            m.d.comb += [Value.cast(after[slot].waits).eq(rest) for after in (self.onward, self.held)]
        if not self.switch.free:
            # The axes that it has finished need no flip-flops on the link, and no comparator.
            finished = AXES[: self.switch.finished_axes(slot)]
            m.d.comb += [self.held[slot][f"dst_{axis}"].eq(self.place[axis]) for axis in finished]
        if self.switch.free:
            m.d.comb += Value.cast(self.onward[slot].axes).eq(Cat(list(header.axes)[1:]))
            if self.switch.network.wraps:
                m.d.comb += self.onward[slot].links.eq(header.links - 1)

    def decide(self, m: Module) -> None:
        shape, wishes = self.shape, {}
        for slot in shape.slots:
            if self.decoded_bits(self.switch) and slot not in shape.local_slots:
                wishes[slot] = self.decoded[slot]
            else:
                heeded = self.valid[slot] if self.switch.free else self.valid[slot] & ~is_stray(self, slot)
                wishes[slot] = named(m, f"wishes{slot}", Mux(heeded, self.decode(slot, self.seen(slot)), 0))
            m.d.comb += self.delivers[slot].eq(wishes[slot][-1])
            self._consume_move(m, slot)
        self.share(m, shape.buffer_registers, {slot: wish[-2] for slot, wish in wishes.items()})
        for axis in shape.axes:
            self.share(m, shape.lanes(axis), {slot: wish[axis] for slot, wish in wishes.items()})
