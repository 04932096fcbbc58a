"""The headers of the local policies, whose nodes decide everything from the destination."""

from dataclasses import dataclass
from functools import cached_property

from amaranth.lib import data

from ..model.decisions import Reason
from ..support.bits import width_for
from .base import Switch, destination_fields, destination_meanings

DEFAULT_MAX_SLACK = 254


@dataclass(frozen=True)
class NearestSwitch(Switch):
    """The packet with the fewest links to go wins. `node_model` picks the paper's Model 1 or Model 2."""

    name = "nearest"
    drop_reasons = (Reason.NO_ROOM, Reason.LATE, Reason.NO_SUCH_LINK)

    max_slack: int
    node_model: int = 1

    @property
    def unlimited(self) -> int:
        """The `slack` of a packet without a deadline: all ones."""
        return (1 << width_for(self.max_slack + 1)) - 1

    def _fields(self) -> dict[str, int]:
        return {"slack": width_for(self.unlimited)} | destination_fields(self.network)

    @cached_property
    def header(self) -> data.StructLayout:
        return data.StructLayout(self._fields())

    @property
    def meanings(self) -> dict[str, str]:
        slack = "How many more steps the packet can wait and be on time; all ones for no deadline."
        return destination_meanings(self.network) | {"slack": slack}

    @property
    def lifetime(self) -> int:
        return self.network.diameter + 1  # the best-ranked packet is never held up

    @property
    def model_only(self) -> str | None:
        return "the Model 2 node exists only in the model" if self.node_model == 2 else None


@dataclass(frozen=True)
class GreedySwitch(NearestSwitch):
    """The oldest packet wins: the one with the lowest `serial`."""

    name = "greedy"

    def _fields(self) -> dict[str, int]:
        return super()._fields() | {"serial": 62}

    @property
    def model_only(self) -> str | None:
        return "greedy is a baseline that exists only in the model"
