"""One trace through several builds of the switch, to choose among them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from gridbar.controller import Network
from gridbar.controller.traffic.placing import Messages
from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.axis.switch.settings import MAX_QUEUE_BEATS, default_depth

from .replay import replay

_DEEPER = (1, 4, 32)  # times the default depth


def builds(shape: Network, width: int, max_frame: int | None, depths: Sequence[int]) -> list[StreamSwitch]:
    """The smallest switch, then a queue for each pair at each of `depths`, or at some that span the choice."""
    least, deepest = default_depth(max_frame), default_depth(None, MAX_QUEUE_BEATS)
    most = min(deepest, MAX_QUEUE_BEATS // (shape.inputs * shape.outputs))
    depths = sorted(set(depths)) or [least * times for times in _DEEPER if times == 1 or least * times <= most]
    kinds: list[tuple[str, int | None]] = [("input", None), *(("crosspoint", depth) for depth in depths)]
    return [
        StreamSwitch(shape.inputs, shape.outputs, width=width, queues=queues, depth=depth, max_frame=max_frame)
        for queues, depth in kinds
    ]


def compare_builds(
    switches: Sequence[StreamSwitch], batches: Sequence[Messages], progress: Callable[[float], None] = lambda _: None
) -> Iterator[dict[str, Any]]:
    """The summary of each, without its rows for pairs."""
    for count, switch in enumerate(switches, 1):
        yield {name: value for name, value in replay(switch, batches).items() if name != "pairs"}
        progress(count / len(switches))
