"""The nearest switch: of the packets that want a link, those with the fewest links to go get it."""

from collections.abc import Mapping, Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Value

from gridbar.controller.headers.nearest import NearestSwitch
from gridbar.controller.model.network import AXES

from .base import SwitchLogic, any_of, named
from .destination import can_claim, has_arrived, heads_along, is_stray


class Logic(SwitchLogic[NearestSwitch]):
    def priority(self, register: int) -> Sequence[int]:
        return [slot for slot in self.shape.slots if can_claim(self, slot, register)]

    def _farness(self, slot: int) -> Value:
        """The sum of the destination's coordinates, which ranks the packets at one node as the distance does."""
        network, terms = self.switch.network, []
        for axis, side in zip(AXES, network.destination_sides, strict=False):
            goal = self.header[slot][f"dst_{axis}"]
            terms.append(Mux(goal < self.place[axis], goal + side, goal) if network.wraps else goal)
        return sum(terms)

    def _order(self, m: Module) -> dict[tuple[int, int], Value]:
        """For each two slots, whether the first one's packet goes before the other's."""
        shape = self.shape
        far = {slot: named(m, f"far{slot}", self._farness(slot)) for slot in shape.slots}
        ties = shape.buffer_slots + shape.link_slots + shape.local_slots
        before: dict[tuple[int, int], Value] = {}
        for rank, one in enumerate(ties):
            for other in ties[rank + 1 :]:
                before[one, other] = named(m, f"before{one}_{other}", far[one] <= far[other])
                before[other, one] = ~before[one, other]
        return before

    def _serve_nearest(
        self, m: Module, registers: Sequence[int], wants: Mapping[int, Value], before: Mapping[tuple[int, int], Value]
    ) -> None:
        for slot in wants:
            rivals = [wants[other] & before[other, slot] for other in wants if other != slot]
            ahead = named(m, f"ahead{slot}", sum(rivals, Const(0)) if len(registers) > 1 else any_of(rivals))
            m.d.comb += [self.claims[r][slot].eq(wants[slot] & (ahead == lane)) for lane, r in enumerate(registers)]

    def decide(self, m: Module) -> None:
        shape, before = self.shape, self._order(m)
        m.d.comb += [self.delivers[slot].eq(self.valid[slot] & has_arrived(self, slot)) for slot in shape.slots]
        travels = {slot: self.valid[slot] & ~self.delivers[slot] & ~is_stray(self, slot) for slot in shape.slots}
        wishes = [
            {s: named(m, f"wants{s}_{axis}", travels[s] & heads_along(self, s, axis)) for s in shape.slots}
            for axis in shape.axes
        ]
        for axis, wants in zip(shape.axes, wishes, strict=True):
            self._serve_nearest(m, shape.lanes(axis), wants, before)
        if not shape.buffer_registers:
            return
        waits = {}
        for slot in shape.slots:
            slack, linked = self.header[slot].slack, Cat(self.claims[r][slot] for r in shape.link_registers).any()
            # A faulty header that asks for no link of this node would wait for ever.
            has_link = any_of([wants[slot] for wants in wishes])
            waits[slot] = named(m, f"waits{slot}", has_link & ~linked & slack.any())
            m.d.comb += self.held[slot].slack.eq(Mux(slack.all(), slack, slack - 1))
        self._serve_nearest(m, shape.buffer_registers, waits, before)
