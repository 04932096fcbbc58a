"""A trace as AXI4-Stream frames: each row is one, with as many beats as its size needs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..model.errors import InputError
from ..model.fabric import check_width
from ..model.network import Network
from ..model.options import flag
from ..support.files import PathLike
from .ordering import in_time_order
from .placing import Messages
from .trace import Trace, checked_settings

_NOT_FOR_FRAMES = {
    "packet_bytes": "each row becomes one frame, of as many beats as --width makes of its size",
    "serialize": "an input always sends its frames one after another",
    "slack": "a block has no route whose length a deadline could follow",
}


class FrameTrace(Trace):
    _BATCH = Messages

    def frames(self) -> Iterator[Messages]:
        """Batches in time order. A row's `pieces` are its beats."""
        return self._from_the_start()

    def _ordered(self, parts: Iterator[tuple[Messages, int]]) -> Iterator[Messages]:
        return in_time_order(parts)

    def _count_in(self, messages: Messages) -> int:
        return len(messages)


def read_frames(path: PathLike, network: Network, width: int, **options: Any) -> FrameTrace:
    """`options` are those of `read_trace`. A beat has `width` bits."""
    settings = checked_settings(network, options)
    for name, why in _NOT_FOR_FRAMES.items():
        if getattr(settings, name) is not None and getattr(settings, name) is not False:
            raise InputError(f"{flag(name)} means nothing here, because {why}; leave it out")
    return FrameTrace(path, network, replace(settings, beat_bits=check_width(width)))
