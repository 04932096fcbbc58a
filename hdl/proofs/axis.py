"""The claims that the AXI4-Stream crossbar's ports obey the handshake rules, whatever their partners do."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring

from ..axis import StreamCrossbar
from ..axis.lite import LiteBridge
from ..axis.table.ingress import Ingress
from .conservation import DesignHarness, past, was_reset
from .plan import Subjects
from .prover import Harness

HOLDS = "tvalid and the beat stay until tready"
NO_WAITING = "tvalid does not wait for tready"
QUIET = "no port shakes hands in the cycle after a reset"
TAKEN = "an input takes a beat exactly when tvalid and tready are high"
ANSWERS = "an AXI4-Lite response stays until it is taken"

MOST_QUEUE_BITS_FOR_WHOLE_PROOF = 256


class _Channel(NamedTuple):
    valid: Value
    ready: Value
    payload: Value


def _channel(stream: Any) -> _Channel:
    return _Channel(stream.valid, stream.ready, Value.cast(stream.payload))


def _responses(bus: Any) -> list[_Channel]:
    return [_Channel(bus.bvalid, bus.bready, bus.bresp), _Channel(bus.rvalid, bus.rready, Cat(bus.rresp, bus.rdata))]


class _PortHarness(DesignHarness):
    """Assumes nothing, not even that the ports' partners keep the rules."""

    cover_depth = 12

    def _start(self, quiet: Sequence[Value]) -> Module:
        m = self.module()
        self.claim(m, QUIET, was_reset(m), ~Cat(quiet).any())
        return m

    def _hold(self, m: Module, claim: str, channels: Sequence[_Channel]) -> None:
        stalled = Cat(past(m, channel.valid & ~channel.ready) for channel in channels)
        steady = Cat(channel.valid & (channel.payload == past(m, channel.payload)) for channel in channels)
        self.claim(m, claim, stalled.any(), ~(stalled & ~steady).any())


class OutputHarness(_PortHarness):
    def __init__(self, egress: wiring.Component) -> None:
        super().__init__(egress, [HOLDS, NO_WAITING, QUIET])

    def elaborate(self, platform: Any) -> Module:
        egress = self.design
        m = self._start([egress.o.valid])
        self._hold(m, HOLDS, [_channel(egress.o)])
        self.claim(m, NO_WAITING, past(m, past(m, egress.arrival_valid)), egress.o.valid)
        return m


class InputHarness(_PortHarness):
    def __init__(self, ingress: wiring.Component) -> None:
        super().__init__(ingress, [TAKEN, QUIET])

    def elaborate(self, platform: Any) -> Module:
        ingress, port = self.design, self.design.i
        m = self._start([port.ready])
        shaken = port.valid & port.ready
        aimed = Cat(shaken & (port.payload.dest == dst) for dst in range(len(ingress.open))) & ingress.admitting
        entered, strayed = past(m, aimed), past(m, shaken & ~aimed.any())
        lost = (entered & ~ingress.waiting).any() | (ingress.discarded != strayed)
        invented = (ingress.waiting & ~past(m, ingress.waiting) & ~entered).any()
        self.claim(m, TAKEN, Cat(entered, strayed, ingress.waiting, ingress.discarded).any(), ~lost & ~invented)
        return m


class LiteHarness(_PortHarness):
    def __init__(self) -> None:
        super().__init__(LiteBridge(), [ANSWERS, QUIET])

    def elaborate(self, platform: Any) -> Module:
        bus = self.design.bus
        m = self._start([bus.awready, bus.wready, bus.arready, bus.bvalid, bus.rvalid])
        self._hold(m, ANSWERS, _responses(bus))
        return m


class CrossbarHarness(_PortHarness):
    """Covers the wiring from the parts to the block's own ports."""

    def __init__(self, crossbar: StreamCrossbar) -> None:
        super().__init__(crossbar, [HOLDS, QUIET])

    def elaborate(self, platform: Any) -> Module:
        crossbar = self.design
        m = self._start([*(port.ready for port in crossbar.inputs), *(port.valid for port in crossbar.outputs)])
        self._hold(m, HOLDS, [_channel(port) for port in crossbar.outputs])
        return m


def axis_subjects(crossbar: StreamCrossbar) -> Subjects:
    """The input with the most queues, each output and the AXI4-Lite port, and the whole block if it is tiny."""
    ports = range(len(crossbar.outputs))
    shapes = [crossbar.input_shape(port) for port in range(len(crossbar.inputs))]
    fullest = max(shapes, key=lambda shape: len(shape.queues))
    subjects: dict[str, Callable[[], Harness]] = {"input": lambda: InputHarness(Ingress(fullest))}

    def output(port: int) -> Harness:
        return OutputHarness(crossbar.make_output(port))

    subjects |= {f"output{port}": partial(output, port) for port in ports if any(port in s.queues for s in shapes)}
    if "control" in crossbar.signature.members:
        subjects["axi_lite"] = LiteHarness
    built = crossbar.identity
    if sum(len(shape.queues) for shape in shapes) * built.depth * built.width <= MOST_QUEUE_BITS_FOR_WHOLE_PROOF:
        subjects["crossbar"] = partial(CrossbarHarness, crossbar)
    return subjects
