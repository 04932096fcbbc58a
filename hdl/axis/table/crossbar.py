"""The whole block, as an Amaranth component."""

import copy
from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from gridbar.controller.model.errors import InputError, whole_number
from gridbar.controller.model.fabric import MAX_WIDTH, check_width
from gridbar.controller.model.network import Network
from gridbar.controller.streams import Schedule
from gridbar.controller.streams.admission.ring import MAX_SLOTS
from gridbar.controller.streams.control.identity import Identity
from gridbar.controller.streams.control.image import TableImage
from gridbar.controller.streams.control.registers import MAX_PORTS
from gridbar.controller.streams.stream import MAX_DEPTH
from gridbar.controller.support.bits import width_for

from ...exporting.verilog import shared_module
from ...fabric.core import FabricCore, check_buildable
from ..lite import AXI_LITE
from ..memory import RAM_STYLES
from .control import Control
from .egress import Egress
from .ingress import Ingress, InputShape
from .tables import Tables

DEFAULT_DEPTH = 16
DEFAULT_MAX_SLOTS = 64
DEEPEST_DISTRIBUTED = 32
MAX_QUEUE_BEATS = 2**19  # in all queues together


def check_crossbar(network: Network) -> None:
    if not network.is_crossbar or not 2 <= network.endpoints <= MAX_PORTS:
        raise InputError(f"the AXI4-Stream block is a crossbar of 2 to {MAX_PORTS} ports, not {network}")
    if network.capacity != 1:
        raise InputError("an AXI4-Stream port moves one beat a cycle, so the block takes only --capacity 1")


class StreamCrossbar(wiring.Component):
    """A crossbar that runs `schedule` out of reset. Frames from different sources interleave at an output.

    `inputs[n]` and `outputs[n]` are streams. Their payloads have `data`, `last`, and `keep` and `user` if asked for;
    an input's also has `dest`, and an output's has `id`, the input that the beat came by. `discarded` has a bit an
    input, high for a cycle after each beat that had no stream or no port. `control` is the AXI4-Lite port.

    `depth` is each queue's, a power of two; `max_slots` is the longest table that a host can load. Both default
    to what the schedule needs, and at least 16 and 64. `ram` is "distributed" or "block"; deep queues default to
    the latter.
    """

    def __init__(
        self,
        schedule: Schedule,
        *,
        width: int = 32,
        depth: int | None = None,
        keep: bool = False,
        user_width: int = 0,
        dest_width: int | None = None,
        control: bool = True,
        max_slots: int | None = None,
        ram: str | None = None,
    ) -> None:
        check_crossbar(schedule.network)
        self.schedule = schedule = copy.deepcopy(schedule)  # the caller may go on to change it
        ports = self._ports = schedule.network.endpoints
        width = check_width(width)
        if keep and width % 8:
            raise InputError(f"--tkeep has a bit a byte, so --width must be a multiple of 8, not {width}")
        depth = _depth(schedule, depth)
        max_slots = max(DEFAULT_MAX_SLOTS, schedule.slots) if max_slots is None else max_slots
        self.identity = Identity(schedule.switch, width, depth, whole_number("--max-slots", max_slots, 1, MAX_SLOTS))
        self.identity.check(schedule)
        self.ram = ram or ("distributed" if depth <= DEEPEST_DISTRIBUTED else "block")
        if self.ram not in RAM_STYLES:
            raise InputError(f"--ram must be {' or '.join(RAM_STYLES)}, not {ram!r}")

        number = width_for(ports - 1)
        dest_width = number if dest_width is None else whole_number("--tdest-width", dest_width, number, 32)
        user_width = whole_number("--tuser", user_width, 0, MAX_WIDTH)
        fields = {"data": width, "keep": width // 8 * keep, "last": 1, "user": user_width}
        fields = {name: bits for name, bits in fields.items() if bits}
        self._beat_bits, self._dest_bits, self._id_bits = sum(fields.values()), dest_width, number
        if self._beat_bits + number > MAX_WIDTH:
            raise InputError(
                f"a beat would have {self._beat_bits + number:,} bits with its side signals, and the limit is "
                f"{MAX_WIDTH:,}; lower --width or --tuser"
            )
        check_buildable(schedule.switch, self._beat_bits + number)
        self._table = TableImage.of(schedule)
        members = {
            "inputs": In(stream.Signature(data.StructLayout(fields | {"dest": dest_width}))).array(ports),
            "outputs": Out(stream.Signature(data.StructLayout(fields | {"id": number}))).array(ports),
            "discarded": Out(ports),
        }
        super().__init__(members | ({"control": In(AXI_LITE)} if control else {}))

    def input_shape(self, port: int) -> InputShape:
        """A pair has a queue if it has a stream, or if a host could give it one."""
        loadable = "control" in self.signature.members
        queues = tuple(dst for dst in range(self._ports) if loadable or self._table.open[port] >> dst & 1)
        return InputShape(
            self._ports, queues, loadable, self._beat_bits, self._dest_bits, self.identity.depth, self.ram
        )

    def make_output(self, port: int) -> Egress:
        longest_route = port + self._ports + self.identity.switch.max_wait
        return Egress(self._ports, self._beat_bits + self._id_bits, longest_route, self.ram)

    def _add_inputs(self, m: Module, platform: Any, tables: Tables, fabric: FabricCore) -> list[Ingress]:
        shapes = map(self.input_shape, range(self._ports))
        ingresses = [shared_module(m, platform, f"input{n}", "input", Ingress, shape) for n, shape in enumerate(shapes)]
        for port, (ingress, outer) in enumerate(zip(ingresses, self.inputs, strict=True)):
            packet = getattr(fabric, f"in{port}_0")
            m.d.comb += [
                *_pass_on(outer, ingress.i),
                ingress.last.eq(outer.p.last),
                self.discarded[port].eq(ingress.discarded),
                ingress.want.eq(tables.want[port]),
                packet.valid.eq(ingress.launch_valid),
                packet.header.eq(tables.header[port]),
                packet.payload.eq(Cat(ingress.launch, Const(port, self._id_bits))),
            ]
        return ingresses

    def _add_output(self, m: Module, port: int, fabric: FabricCore) -> Value:
        m.submodules[f"output{port}"] = egress = self.make_output(port)
        packet = getattr(fabric, f"out{port}_0")
        m.d.comb += [egress.arrival_valid.eq(packet.valid), egress.arrival.eq(packet.payload)]
        m.d.comb += _pass_on(egress.o, self.outputs[port])
        return egress.grant

    def _add_control(self, m: Module, tables: Tables, fabric: FabricCore, ingresses: list[Ingress]) -> list[Signal]:
        m.submodules.control = control = Control(self.identity, self._table)
        wiring.connect(m, wiring.flipped(self.control), control.bus)
        wiring.connect(m, control.change, tables.change)
        # The nodes lie all over the chip, so their reports are gathered in stages.
        dropped = fabric.tap_dropped
        while len(dropped) > 1:
            finer, dropped = dropped, Signal(-(-len(dropped) // 8), name="dropped")
            m.d.sync += dropped.eq(Cat(finer[at : at + 8].any() for at in range(0, len(finer), 8)))
        m.d.comb += [
            control.collided.eq(dropped),
            control.accepted.eq(Cat(port.valid & port.ready for port in self.inputs)),
            control.delivered.eq(Cat(port.valid & port.ready for port in self.outputs)),
            control.discarded.eq(self.discarded),
            *(waiting.eq(ingress.waiting) for waiting, ingress in zip(control.waiting, ingresses, strict=True)),
        ]
        return control.open

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        switch, controlled = self.identity.switch, "control" in self.signature.members
        m.submodules.fabric = fabric = FabricCore(switch, self._beat_bits + self._id_bits)
        m.submodules.tables = tables = Tables(switch, self._table, self.identity.max_slots if controlled else None)
        ingresses = self._add_inputs(m, platform, tables, fabric)
        grants = Cat(self._add_output(m, port, fabric) for port in range(self._ports))
        masks = self._add_control(m, tables, fabric, ingresses) if controlled else self._table.open
        m.d.comb += fabric.step.eq(1)
        for ingress, mask in zip(ingresses, masks, strict=True):
            m.d.comb += [ingress.grant.eq(grants), ingress.open.eq(mask)]
        return m


def _depth(schedule: Schedule, depth: int | None) -> int:
    if depth is None:
        depth = 1 << ceil_log2(max(schedule.depth or DEFAULT_DEPTH, schedule.depth_needed))
    depth = whole_number("--depth", depth, 2, MAX_DEPTH)
    if depth & (depth - 1):
        raise InputError(f"--depth must be a power of two, such as {1 << ceil_log2(depth)}, not {depth}")
    if (beats := depth * schedule.network.endpoints**2) > MAX_QUEUE_BEATS:
        raise InputError(f"the queues would hold {beats:,} beats, and the limit is {MAX_QUEUE_BEATS:,}; lower --depth")
    return depth


def _pass_on(source: stream.Interface, sink: stream.Interface) -> list[object]:
    """Join two streams whose payloads have the same bits under different names."""
    return [Value.cast(sink.payload).eq(source.payload), sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
