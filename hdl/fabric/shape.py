"""What sets one node's circuit apart from another's: the slots and links that it has."""

from dataclasses import dataclass
from typing import Self

from gridbar.controller.model.network import AXES, WAIT, Network
from gridbar.controller.model.slots import Slots


@dataclass(frozen=True)
class NodeShape:
    """Nodes of one shape share a Verilog module. Slots and registers are numbered as `Slots` says."""

    network: Network
    slots: tuple[int, ...]
    axes: tuple[int, ...]  # along which a link leaves

    @classmethod
    def of(cls, numbering: Slots, node: int) -> Self:
        slots, axes = numbering.present[node].nonzero()[0], numbering.network.links[node].nonzero()[0]
        return cls(numbering.network, tuple(slots.tolist()), tuple(axes.tolist()))

    @property
    def numbering(self) -> Slots:
        return Slots(self.network)

    @property
    def link_slots(self) -> list[int]:
        return [slot for slot in self.slots if slot < self.numbering.first_local]

    @property
    def local_slots(self) -> list[int]:
        return [slot for slot in self.slots if self.numbering.first_local <= slot < self.numbering.first_buffer]

    @property
    def buffer_slots(self) -> list[int]:
        return [slot for slot in self.slots if slot >= self.numbering.first_buffer]

    def lanes(self, axis: int) -> list[int]:
        """The registers of the link that leaves along `axis`; none if there is no such link."""
        capacity = self.network.capacity
        return list(range(axis * capacity, (axis + 1) * capacity)) if axis in self.axes else []

    @property
    def link_registers(self) -> list[int]:
        return [register for axis in self.axes for register in self.lanes(axis)]

    @property
    def buffer_registers(self) -> list[int]:
        return [self.numbering.first_local + place for place in range(len(self.buffer_slots))]

    @property
    def registers(self) -> list[int]:
        return self.link_registers + self.buffer_registers

    def slot_fed_by(self, register: int) -> int:
        """Where that register's packet is found a step later: at the next node for a lane, else at this one."""
        numbering = self.numbering
        return register + (numbering.first_buffer - numbering.first_local) * (register >= numbering.first_local)

    @property
    def name(self) -> str:
        """Such as `node_from_xy_to_x`."""
        incoming = "".join(dict.fromkeys(map(self.numbering.move, self.link_slots)))
        outgoing = "".join(AXES[axis] for axis in self.axes) + WAIT * bool(self.buffer_slots)
        return "node" + f"_from_{incoming}" * bool(incoming) + f"_to_{outgoing}" * bool(outgoing)
