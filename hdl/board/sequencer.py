"""Carries out the host's commands on a fabric, and writes down what happens in it."""

from collections.abc import Sequence

from amaranth.hdl import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from gridbar.controller.link.protocol import ADVANCE_BITS, COUNTERS, Opcode, Protocol, bytes_in
from gridbar.controller.model.fabric import EventKind

from ..fabric.core import FabricCore
from ..fabric.ports import FabricPorts
from .mailbox import SESSION


def _select(values: Sequence[Value], index: Value) -> Value:
    """`values[index]` as a tree of multiplexers, which maps to fewer LUTs than a shifter or a decoder."""
    for bit in index:
        pairs = (values[at : at + 2] for at in range(0, len(values), 2))
        values = [Mux(bit, pair[1], pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
    return values[0]


def _bytes_of(record: data.View) -> list[Value]:
    bits = record.as_value()
    return [bits[at : at + 8] for at in range(0, len(bits), 8)]


class Sequencer(wiring.Component):
    """The fabric moves only in an `ADVANCE`, and makes a step only once all of that step's events are written.

    Events are found by scanning the taps in turn, which is slow beside the fabric and fast beside a UART.
    """

    session: In(SESSION)  # type: ignore[valid-type]

    def __init__(self, protocol: Protocol) -> None:
        self._protocol, self._ports = protocol, FabricPorts(protocol.switch, protocol.width)
        self._core = FabricCore(protocol.switch, protocol.width)
        self._counters, self._watch = Signal(COUNTERS, name="counters"), Signal(name="watch")
        super().__init__()

    def _hold_inputs(self, m: Module, command: data.View, injecting: Signal) -> None:
        """A register at each local input keeps its packet until the next step."""
        for number, name in enumerate(self._ports.inputs.values()):
            port = getattr(self._core, name)
            packet = Signal(len(command.header) + len(command.payload), name=f"{name}_packet", reset_less=True)
            m.d.comb += Cat(port.header, port.payload).eq(packet)
            with m.If(injecting & (command.input == number)):
                m.d.fabric += [port.valid.eq(1), packet.eq(Cat(command.header, command.payload))]
            with m.If(self._core.step):
                m.d.fabric += port.valid.eq(0)

    def _read_tap(self, m: Module, tap: Signal) -> tuple[Signal, Signal, data.View]:
        """Whether any tap has an event, whether `tap` has, and that event; each a cycle late."""
        core, width = self._core, self._protocol.width
        anywhere, here, event = Signal(), Signal(), Signal(self._protocol.event, reset_less=True)
        wanted = Signal.like(core.tap_valid)
        delivered, dropped = _select(core.tap_delivered, tap), _select(core.tap_dropped, tap)
        m.d.comb += wanted.eq(Mux(self._watch, core.tap_valid, core.tap_delivered | core.tap_dropped))
        m.d.comb += [event.tap.eq(tap), event.stamp.eq(self._counters.steps)]
        kind, payload = Signal(2), Signal(width, reset_less=True)
        m.d.comb += [event.kind.eq(kind), event.payload.eq(payload)]
        m.d.sync += [
            anywhere.eq(wanted.any()),
            here.eq(_select(wanted, tap)),
            kind.eq(
                Mux(delivered, EventKind.DELIVERED.code, Mux(dropped, EventKind.DROPPED.code, EventKind.PASSED.code))
            ),
            payload.eq(_select(self._ports.tap_payloads(core), tap)),
        ]
        return anywhere, here, event

    def _count(self, m: Module, **conditions: Value) -> None:
        for name, condition in conditions.items():
            with m.If(condition):
                m.d.fabric += self._counters[name].eq(self._counters[name] + 1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core, layouts, session = self._core, self._protocol.commands, self.session
        commands, records = session.commands, session.records

        # The same clock with a reset of its own: RESET clears the fabric, its inputs and the counters.
        clearing, injecting = Signal(), Signal()
        m.domains.fabric = domain = ClockDomain(local=True)
        m.d.comb += [domain.clk.eq(ClockSignal()), domain.rst.eq(ResetSignal(allow_reset_less=True) | clearing)]
        m.submodules.core = DomainRenamer("fabric")(core)

        longest = max(map(bytes_in, layouts.values()))
        received, count = Signal(8 * longest, reset_less=True), Signal(range(longest + 1))
        command = {opcode: layout(received[: layout.size]) for opcode, layout in layouts.items()}
        opcode = command[Opcode.COUNT].opcode
        length = _select([Value.cast(bytes_in(layouts[each])) for each in Opcode], opcode.as_value())
        self._hold_inputs(m, command[Opcode.INJECT], injecting)

        steps_left, tap = Signal(ADVANCE_BITS), Signal(self._protocol.event["tap"].width)
        anywhere, here, event = self._read_tap(m, tap)
        written = Signal(range(max(bytes_in(COUNTERS), bytes_in(self._protocol.event))))

        def write(record: data.View, then: str) -> None:
            pieces = _bytes_of(record)
            m.d.comb += [records.valid.eq(1), records.payload.eq(_select(pieces, written))]
            with m.If(records.ready):
                m.d.sync += written.eq(written + 1)
                with m.If(written == len(pieces) - 1):
                    m.d.sync += written.eq(0)
                    m.next = then

        m.d.sync += [clearing.eq(0), injecting.eq(0), core.step.eq(0)]
        with m.FSM() as fsm:
            with m.State("FETCH"):
                m.d.comb += commands.ready.eq(1)
                with m.If(commands.valid):
                    for at in range(longest):
                        with m.If(count == at):
                            m.d.sync += received.word_select(at, 8).eq(commands.payload)
                    m.d.sync += count.eq(count + 1)
                    m.next = "DECODE"
            with m.State("DECODE"):
                m.next = "FETCH"
                with m.If(count == length):
                    m.d.sync += count.eq(0)
                    with m.Switch(opcode):
                        with m.Case(Opcode.RESET):
                            m.d.sync += [clearing.eq(1), self._watch.eq(command[Opcode.RESET].watch)]
                            if self._protocol.switch.settings:
                                m.d.sync += core.settings.eq(command[Opcode.RESET].settings)
                        with m.Case(Opcode.INJECT):
                            m.d.sync += injecting.eq(1)
                        with m.Case(Opcode.ADVANCE):
                            m.d.sync += steps_left.eq(command[Opcode.ADVANCE].steps)
                            m.next = "SETTLE"
                        with m.Case(Opcode.COUNT):
                            m.next = "WRITE_COUNTERS"
            with m.State("SETTLE"):
                m.d.sync += tap.eq(0)
                m.next = "LOOK"
            with m.State("LOOK"):
                with m.If(steps_left == 0):
                    m.next = "FETCH"
                with m.Elif(anywhere):
                    m.next = "READ_TAP"
                with m.Else():
                    m.d.sync += core.step.eq(1)
                    m.next = "STEP"
            with m.State("READ_TAP"):
                m.next = "TEST_TAP"
            with m.State("TEST_TAP"):
                with m.If(here):
                    m.next = "WRITE_EVENT"
                with m.Else():
                    m.next = "NEXT_TAP"
            with m.State("WRITE_EVENT"):
                write(event, "NEXT_TAP")
            with m.State("NEXT_TAP"):
                m.d.sync += tap.eq(tap + 1)
                m.next = "READ_TAP"
                with m.If(tap == len(self._ports.taps) - 1):
                    m.d.sync += core.step.eq(1)
                    m.next = "STEP"
            with m.State("STEP"):
                m.d.sync += steps_left.eq(steps_left - 1)
                m.next = "SETTLE"
            with m.State("WRITE_COUNTERS"):
                write(self._counters, "FETCH")

        self._count(
            m,
            steps=core.step,
            injected=injecting,
            delivered=fsm.ongoing("TEST_TAP") & (event.kind == EventKind.DELIVERED.code),
            dropped=fsm.ongoing("TEST_TAP") & (event.kind == EventKind.DROPPED.code),
            corrupt_frames=session.corrupt_frame,
            repeated_frames=session.repeated_frame,
        )
        return m
