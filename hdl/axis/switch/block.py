"""The switch as an Amaranth component."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.model.errors import InputError, whole_number
from gridbar.controller.streams.control.registers import MAX_PORTS
from gridbar.controller.streams.priorities.driver import check_fit
from gridbar.controller.streams.priorities.schedule import SwitchSchedule
from gridbar.controller.streams.stream import MAX_DEPTH, Pair

from ..lite import AXI_LITE
from . import settings as check
from .datapath import Datapath
from .routes import DestMap, checked_pairs, checked_routes


class StreamSwitch(wiring.Component):
    """A switch of whole frames from any of `inputs` ports to any of `outputs`, each 1 to 32.

    `inputs[n]` and `outputs[n]` are streams whose payloads have `data`, and `keep`, `last`, `user`, `id` and `dest`
    where those have any bits. An output's `id` has the input's number above the `id_width` bits that came in.
    `discarded` has a bit an input, high for a cycle for each frame dropped. `control` is the AXI4-Lite port.

    The arguments are the flags of `gridbar export --interface switch`. `dest_map` maps a value or a `range` of
    `dest` to an output, or to several for multicast. `connect` lists the (input, output) pairs to build.

    The streams of `schedule` are built in. With `control`, a `SwitchDriver` can change those of `stream_pairs`, which
    are all the pairs if there is a schedule, and otherwise none.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        *,
        width: int = 32,
        queues: str = "crosspoint",
        depth: int | None = None,
        ram: str | None = None,
        last: bool = True,
        keep: bool = False,
        user_width: int = 0,
        id_width: int = 0,
        dest_width: int | None = None,
        dest_map: DestMap | None = None,
        connect: Iterable[Pair] | None = None,
        arbiter: str = "round-robin",
        weights: Sequence[int] | None = None,
        max_frame: int | None = None,
        bad_user: int = 0,
        control: bool = False,
        schedule: SwitchSchedule | None = None,
        stream_pairs: Iterable[Pair] | None = None,
    ) -> None:
        inputs = whole_number("the number of inputs", inputs, 1, MAX_PORTS)
        outputs = whole_number("the number of outputs", outputs, 1, MAX_PORTS)
        routes, dest_width = checked_routes(dest_map, outputs, dest_width)
        reached = {dst for route in routes for dst in route.outputs}
        connected = frozenset(p for p in checked_pairs("--connect", connect, inputs, outputs) if p[1] in reached)
        if not connected:
            raise InputError("no input can reach an output; check --connect, --disconnect and --tdest-map")
        fields = check.checked_fields(width, keep, last, user_width, id_width, dest_width)
        max_frame = None if max_frame is None else whole_number("--max-frame", max_frame, 1, MAX_DEPTH)
        if isinstance(schedule, SwitchSchedule):
            max_frame = max_frame or schedule.max_frame
            depth = check.default_depth(max_frame, schedule.depth or schedule.depth_needed) if depth is None else depth
        crosspoint = check.one_of("--queues", queues, check.QUEUES) == "crosspoint"
        priority = check.one_of("--arbiter", arbiter, check.ARBITERS) == "priority"
        queue_count = len(connected) if crosspoint else inputs
        queue = check.checked_queue(crosspoint, queue_count, depth, ram, max_frame, measured=bool(control))
        changeable: frozenset[Pair] = frozenset()
        if schedule is not None or stream_pairs is not None:
            _check_streams_possible(crosspoint, max_frame, bool(control), stream_pairs)
            changeable = checked_pairs("--stream-pairs", stream_pairs if control else (), inputs, outputs)
        if schedule is not None:
            check_fit(schedule, inputs, outputs, max_frame or 0, queue.depth if queue else 0, fields["data"])
        self.schedule = deepcopy(schedule)
        self.settings = check.Settings(
            inputs=inputs,
            outputs=outputs,
            fields=fields,
            routes=routes,
            connected=connected,
            crosspoint=crosspoint,
            queue=queue,
            max_frame=max_frame,
            bad_user=check.checked_bad_user(bad_user, fields["user"], max_frame),
            priority=priority,
            weights=check.checked_weights(weights, inputs, priority),
            policing=check.checked_policing(schedule, changeable, connected),
        )
        super().__init__(switch_members(self.settings, bool(control)))

    def elaborate(self, platform: Any) -> Module:
        return Datapath(self, self.settings, platform).m


def _check_streams_possible(crosspoint: bool, max_frame: int | None, control: bool, stream_pairs: object) -> None:
    if not crosspoint:
        raise InputError("a stream needs a queue of its own; leave --queues input out")
    if max_frame is None:
        raise InputError("a stream's wait is bounded only if frames are stored whole; add --max-frame")
    if stream_pairs is not None and not control:
        raise InputError("streams are changed through the AXI4-Lite port; add --axi-lite to --stream-pairs")


def switch_members(settings: check.Settings, control: bool) -> dict[str, wiring.Member]:
    members = {
        "inputs": In(stream.Signature(settings.input_layout)).array(settings.inputs),
        "outputs": Out(stream.Signature(settings.output_layout)).array(settings.outputs),
        "discarded": Out(settings.inputs),
    }
    return members | ({"control": In(AXI_LITE)} if control else {})
