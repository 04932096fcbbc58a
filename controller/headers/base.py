"""What every switch declares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from amaranth.lib import data

from ..model.decisions import Reason
from ..model.errors import InputError
from ..model.network import AXES, Network
from ..model.slots import Slots
from ..support.bits import Codec, width_for
from ..support.columns import Array


@dataclass(frozen=True)
class Switch(ABC):
    """A network with one kind of switching logic: all that a back end or an export needs to know.

    Get one from `Controller.switch`. The logic is `sim/backends/model/rules/NAME.py` in the model and
    `hdl/fabric/switches/NAME.py` in hardware. Fields that only feed `settings` are declared with
    `repr=False`, so that `repr` identifies the hardware.
    """

    name: ClassVar[str]
    drop_reasons: ClassVar[tuple[Reason, ...]]  # indexed by the cause that the model's rule gives

    network: Network

    @property
    @abstractmethod
    def header(self) -> data.StructLayout:
        """The header's fields, each unsigned and of 1 to 62 bits, or an array of such."""

    @property
    @abstractmethod
    def meanings(self) -> dict[str, str]:
        """A sentence on each field of `header` and `settings_layout`, for the exported description."""

    @property
    @abstractmethod
    def lifetime(self) -> int:
        """While no packet enters, one leaves within this many steps, or the fabric is empty."""

    @property
    def period(self) -> int:
        """The nodes see the step's number modulo this, as the tile phase."""
        return 1

    @property
    def settings_layout(self) -> data.StructLayout:
        """Inputs that the host sets at run time and holds still while packets are in flight."""
        return data.StructLayout({})

    @property
    def settings(self) -> dict[str, int]:
        return {}

    @property
    def tiling(self) -> tuple[int, int, int, int] | None:
        """If the switch has tiles: their extents along links and along waits, then the shift along each."""
        return None

    @property
    def model_only(self) -> str | None:
        """Why there is no hardware for this switch, if there is none."""
        return None

    @property
    def has_directed_inputs(self) -> bool:
        """Whether each local input feeds just one link, as `Slots.axis_fed` says, which saves multiplexers."""
        return False

    def first_axes(self, node: Array, header: Array) -> Array:
        """If `has_directed_inputs`: the axis along which each packet leaves the `node` that it enters."""
        raise NotImplementedError

    def finished_axes(self, slot: int) -> int:
        """How many axes a packet that is steered by its destination must have finished to be in `slot`."""
        slots = self.slots
        if slot < slots.first_local:
            return slot // self.network.capacity
        return slots.axis_fed(slot) if self.has_directed_inputs else 0

    def live_header_bits(self, node: int) -> int:
        """A mask of the header bits that a packet entering at `node` can need. The fabric clears the others."""
        return (1 << self.header.size) - 1

    def check_same(self, other: "Switch", owner: str) -> None:
        """Refuse `owner`, which was made for `other`, on a fabric of this switch."""
        if other is not self and other != self:
            theirs, ours = (f"{switch!r}{switch.settings or ''}" for switch in (other, self))
            raise InputError(f"{owner} is for {theirs}, but the fabric is {ours}; open it with that controller.switch")

    @cached_property
    def codec(self) -> Codec:
        return Codec(self.header)

    @cached_property
    def slots(self) -> Slots:
        return Slots(self.network)


def destination_fields(network: Network) -> dict[str, int]:
    """The widths of `dst_x`, `dst_y` and so on."""
    return {f"dst_{axis}": width_for(side - 1) for axis, side in zip(AXES, network.destination_sides, strict=False)}


def destination_meanings(network: Network) -> dict[str, str]:
    if network.is_crossbar:
        return {"dst_x": "The output's number."}
    return {name: f"The destination's {name[-1]} coordinate." for name in destination_fields(network)}
