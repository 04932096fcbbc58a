"""The names of a fabric's ports, shared by the generator and by whatever drives the result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from amaranth.hdl import Value

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.network import AXES

_BANK_BITS = 2_048  # simulators limit the vectors that they hand to a test bench


@dataclass(frozen=True)
class FabricPorts:
    switch: Switch
    width: int

    @cached_property
    def taps(self) -> list[tuple[int, int]]:
        """The (node, slot) that each bit of `tap_valid`, `tap_delivered` and `tap_dropped` tells of."""
        return [(node, slot) for node, slot in self.switch.slots.taps.tolist()]

    @cached_property
    def inputs(self) -> dict[tuple[int, int], str]:
        """`in{src}_{lane}` by (node, lane)."""
        slots, per_source = self.switch.slots, self.switch.network.source_node(1)
        lanes = ((node, slot - slots.first_local) for node, slot in self.taps if not slots.move(slot))
        return {(node, lane): f"in{node // per_source}_{lane}" for node, lane in lanes}

    @cached_property
    def outputs(self) -> dict[int, str]:
        """`out{dst}_{lane}` by tap. A destination has a lane for each lane of its incoming links."""
        slots, first = self.switch.slots, self.switch.network.destination_node(0)
        names, lanes = {}, dict.fromkeys(range(self.switch.network.nodes), 0)
        for tap, (node, slot) in enumerate(self.taps):
            if slots.delivers(node, slot):
                names[tap] = f"out{node - first}_{lanes[node]}"
                lanes[node] += 1
        return names

    @property
    def taps_a_bank(self) -> int:
        return _BANK_BITS // self.width

    @cached_property
    def banks(self) -> dict[str, range]:
        """The taps whose payloads each `tap_payload{n}` carries, the first in the lowest bits."""
        taps, size = range(len(self.taps)), self.taps_a_bank
        return {f"tap_payload{first // size}": taps[first : first + size] for first in taps[::size]}

    def tap_payloads(self, fabric: Any) -> list[Value]:
        """Each tap's payload, cut from the banks of a fabric with these ports."""
        banks = ((getattr(fabric, name), len(taps)) for name, taps in self.banks.items())
        return [bank.word_select(at, self.width) for bank, count in banks for at in range(count)]

    def offer(self, fabric: Any, src: int, valid: Value, header: Value, payload: Value) -> list[Any]:
        """Statements by which `src` sends at most one packet a step, on whichever local input leads its way."""
        switch, node = self.switch, self.switch.network.source_node(src)
        takes = {0: valid}
        if switch.has_directed_inputs:
            goal, unsent = switch.header(header), valid
            for lane in range(0, switch.slots.local_inputs[node], switch.network.capacity):
                axis = switch.slots.axis_fed(switch.slots.first_local + lane)
                moves = goal[f"dst_{AXES[axis]}"] != int(switch.network.coordinates[node, axis])
                takes[lane], unsent = unsent & moves, unsent & ~moves
        ports = ((getattr(fabric, self.inputs[node, lane]), taken) for lane, taken in takes.items())
        return [[port.valid.eq(taken), port.header.eq(header), port.payload.eq(payload)] for port, taken in ports]

    @property
    def settings_value(self) -> int:
        """What the `settings` port must hold for this switch's controller."""
        return self.switch.settings_layout.const(self.switch.settings).as_bits()
