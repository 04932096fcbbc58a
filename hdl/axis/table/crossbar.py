"""The whole block, as an Amaranth component."""

import copy
import itertools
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
from gridbar.controller.streams.control.identity import Identity, check_ports
from gridbar.controller.streams.control.image import TableImage
from gridbar.controller.streams.stream import MAX_DEPTH, Pair
from gridbar.controller.support.bits import width_for

from ...exporting.verilog import shared_module
from ...fabric.core import FabricCore, check_buildable
from ...fabric.ports import FabricPorts
from ..circuits import chosen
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
    """Refuse a network that no form of the block can have."""
    check_ports(network, loadable=False)


class StreamCrossbar(wiring.Component):
    """The crossbar, ring or torus of `schedule`, which it runs out of reset. Frames interleave at an output.

    `inputs[n]` and `outputs[n]` are streams. Their payloads have `data`, `last`, and `keep` and `user` if asked for;
    an input's also has `dest`, and an output's has `id`, the input that the beat came by. `discarded` has a bit an
    input, high for a cycle after each beat that had no stream or no port. `control` is the AXI4-Lite port.
    Without that port the table is fixed, and only the pairs that have a stream get a queue.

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
        if not isinstance(schedule, Schedule):
            raise InputError(f"schedule must be a Schedule, such as Schedule.load(path), not {schedule!r}")
        check_ports(schedule.network, loadable=control)
        self.schedule = schedule = copy.deepcopy(schedule)  # the caller may go on to change it
        network, self._loadable = schedule.network, control
        self._queued = _queued_pairs(schedule, control)
        width = check_width(width)
        if keep and width % 8:
            raise InputError(f"--tkeep has a bit a byte, so --width must be a multiple of 8, not {width}")
        depth = _depth(schedule, depth, len(self._queued))
        max_slots = max(DEFAULT_MAX_SLOTS, schedule.slots) if max_slots is None else max_slots
        self.identity = Identity(schedule.switch, width, depth, whole_number("--max-slots", max_slots, 1, MAX_SLOTS))
        self.identity.check(schedule)
        self.ram = ram or ("distributed" if depth <= DEEPEST_DISTRIBUTED else "block")
        if self.ram not in RAM_STYLES:
            raise InputError(f"--ram must be {' or '.join(RAM_STYLES)}, not {ram!r}")

        number, least = width_for(network.inputs - 1), width_for(network.outputs - 1)
        dest_width = least if dest_width is None else whole_number("--tdest-width", dest_width, least, 32)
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
        self._fabric_ports = FabricPorts(schedule.switch, self._beat_bits + number)
        self._table = TableImage.of(schedule)
        members = {
            "inputs": In(stream.Signature(data.StructLayout(fields | {"dest": dest_width}))).array(network.inputs),
            "outputs": Out(stream.Signature(data.StructLayout(fields | {"id": number}))).array(network.outputs),
            "discarded": Out(network.inputs),
        }
        super().__init__(members | ({"control": In(AXI_LITE)} if control else {}))

    def input_shape(self, port: int) -> InputShape:
        queues = tuple(dst for src, dst in self._queued if src == port)
        sizes = self._beat_bits, self._dest_bits, self.identity.depth
        return InputShape(len(self.outputs), queues, self._loadable, *sizes, self.ram)

    def _sources(self, port: int) -> list[int]:
        return [src for src, dst in self._queued if dst == port]

    def make_output(self, port: int) -> Egress:
        """For an output that some input has a queue for."""
        switch, sources = self.identity.switch, self._sources(port)
        longest_route = max(int(switch.network.distance(src, port)) for src in sources) + switch.max_wait
        return Egress(len(sources), self._beat_bits + self._id_bits, longest_route, self.ram)

    def _add_inputs(self, m: Module, platform: Any, tables: Tables, fabric: FabricCore) -> list[Ingress]:
        shapes = map(self.input_shape, range(len(self.inputs)))
        ingresses = [shared_module(m, platform, f"input{n}", "input", Ingress, shape) for n, shape in enumerate(shapes)]
        for port, (ingress, outer) in enumerate(zip(ingresses, self.inputs, strict=True)):
            payload = Cat(ingress.launch, Const(port, self._id_bits))
            m.d.comb += [
                *_pass_on(outer, ingress.i),
                ingress.last.eq(outer.p.last),
                self.discarded[port].eq(ingress.discarded),
                ingress.want.eq(tables.want[port]),
                *self._fabric_ports.offer(fabric, port, ingress.launch_valid, tables.header[port], payload),
            ]
        return ingresses

    def _arrivals(self, port: int, fabric: FabricCore) -> tuple[Value, list[Value]]:
        """The valid bits and the payloads of the links into an output. A sound table uses one at a time."""
        names = [name for name in self._fabric_ports.outputs.values() if name.startswith(f"out{port}_")]
        return Cat(getattr(fabric, name).valid for name in names), [getattr(fabric, name).payload for name in names]

    def _add_output(self, m: Module, port: int, fabric: FabricCore) -> Value:
        if not self._sources(port):
            return Const(0)
        m.submodules[f"output{port}"] = egress = self.make_output(port)
        valid, payloads = self._arrivals(port, fabric)
        m.d.comb += egress.arrival_valid.eq(valid.any())
        m.d.comb += egress.arrival.eq(chosen(valid, payloads) if len(payloads) > 1 else payloads[0])
        m.d.comb += _pass_on(egress.o, self.outputs[port])
        return egress.grant

    def _add_control(self, m: Module, tables: Tables, fabric: FabricCore, ingresses: list[Ingress]) -> list[Signal]:
        m.submodules.control = control = Control(self.identity, self._table)
        wiring.connect(m, wiring.flipped(self.control), control.bus)
        wiring.connect(m, control.change, tables.change)
        # The nodes lie all over the chip, so their reports are gathered in stages.
        arrivals = [self._arrivals(port, fabric)[0] for port in range(len(self.outputs))]
        clashes = [one & other for valid in arrivals for one, other in itertools.combinations(valid, 2)]
        dropped = Cat(fabric.tap_dropped, clashes)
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
        switch, controlled = self.identity.switch, self._loadable
        m.submodules.fabric = fabric = FabricCore(switch, self._beat_bits + self._id_bits)
        m.submodules.tables = tables = Tables(switch, self._table, self.identity.max_slots if controlled else None)
        ingresses = self._add_inputs(m, platform, tables, fabric)
        grants = Cat(self._add_output(m, port, fabric) for port in range(len(self.outputs)))
        masks = self._add_control(m, tables, fabric, ingresses) if controlled else self._table.open
        m.d.comb += fabric.step.eq(1)
        for ingress, mask in zip(ingresses, masks, strict=True):
            m.d.comb += [ingress.grant.eq(grants), ingress.open.eq(mask)]
        return m


def _queued_pairs(schedule: Schedule, loadable: bool) -> list[Pair]:
    """Those that have a stream, or that a host could give one."""
    network = schedule.network
    if not loadable:
        return list(schedule.table)
    pairs = itertools.product(range(network.inputs), range(network.outputs))
    return [(src, dst) for src, dst in pairs if network.is_crossbar or src != dst]


def _depth(schedule: Schedule, depth: int | None, queues: int) -> int:
    if depth is None:
        depth = 1 << ceil_log2(max(schedule.depth or DEFAULT_DEPTH, schedule.depth_needed))
    depth = whole_number("--depth", depth, 2, MAX_DEPTH)
    if depth & (depth - 1):
        raise InputError(f"--depth must be a power of two, such as {1 << ceil_log2(depth)}, not {depth}")
    if (beats := depth * queues) > MAX_QUEUE_BEATS:
        raise InputError(f"the queues would hold {beats:,} beats, and the limit is {MAX_QUEUE_BEATS:,}; lower --depth")
    return depth


def _pass_on(source: stream.Interface, sink: stream.Interface) -> list[object]:
    """Join two streams whose payloads have the same bits under different names."""
    return [Value.cast(sink.payload).eq(source.payload), sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
