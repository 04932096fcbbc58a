"""The switch's counters, and the registers behind its AXI4-Lite port."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.streams.control import switch_registers as reg
from gridbar.controller.streams.control.register_map import WORD_BITS, Register
from gridbar.controller.streams.stream import Pair

from ..circuits import chosen, event_counter, serve_reads, write_hit
from ..lite import AXI_LITE, LiteBridge
from .ingress import DROPS
from .settings import Settings

HANDSHAKE = data.StructLayout({"valid": 1, "ready": 1, "last": 1})


class Control(wiring.Component):
    """Watches the handshakes of `inputs` and `outputs`, each input's `drops`, and the `levels` of the queues.

    It holds the `staged` settings of the policers, pulses `commit`, and shows which outputs have them `pending`.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        inputs, outputs = settings.inputs, settings.outputs
        # One-hot, the two halves of the `PAIR` register.
        self._src, self._dst = Signal(inputs, init=1, name="pair_input"), Signal(outputs, init=1, name="pair_output")
        super().__init__(
            {
                "bus": In(AXI_LITE),
                "inputs": In(HANDSHAKE).array(inputs),
                "outputs": In(HANDSHAKE).array(outputs),
                "drops": In(DROPS).array(inputs),
                "levels": In(range(settings.queue.capacity + 1 if settings.queue else 2)).array(inputs, outputs),
                "staged": Out(settings.policing_layout).array(inputs, outputs),
                "commit": Out(1),
                "pending": In(outputs),
            }
        )

    def _constants(self) -> dict[int, Value]:
        settings = self._settings
        depth = settings.queue.depth if settings.queue else 0
        values = {
            reg.IDENTITY.offset: reg.MAGIC,
            reg.SHAPE.offset: reg.SHAPE.pack(version=reg.MAP_VERSION, inputs=settings.inputs, outputs=settings.outputs),
            reg.SIZES.offset: reg.SIZES.pack(depth=depth, max_frame=settings.max_frame or 0),
            reg.WIDTH.offset: settings.fields["data"],
        }
        return {address: Const(value, WORD_BITS) for address, value in values.items()}

    def _counters(self, m: Module, port: int, events: list[tuple[Register, Value]]) -> dict[int, Value]:
        return {r.at(port): event_counter(m, f"{r.name.lower()}{port}", event) for r, event in events}

    def _input_counters(self, m: Module, src: int) -> dict[int, Value]:
        drops = self.drops[src]
        events = [*zip((reg.FRAMES_IN, reg.BEATS_IN, reg.STALLS_IN), _traffic(self.inputs[src]), strict=True)]
        events += [(reg.UNROUTED, drops.unrouted)]
        events += [(reg.TOO_LONG, drops.too_long)] if self._settings.max_frame else []
        events += [(reg.BAD, drops.bad)] if self._settings.bad_user else []
        return self._counters(m, src, events)

    def _output_counters(self, m: Module, dst: int) -> dict[int, Value]:
        return self._counters(m, dst, [*zip(reg.OUTPUT_COUNTERS, _traffic(self.outputs[dst]), strict=True)])

    def _of_pair(self, m: Module, name: str, values: dict[Pair, Value]) -> Value:
        """The value of the pair that `PAIR` names, or 0. It takes two cycles, less than from a write to a read."""
        bits, rows = max(map(len, values.values()), default=1), []
        for src in range(len(self._src)):
            rows.append(Signal(bits, name=f"{name}_of_input{src}", reset_less=True))
            m.d.sync += rows[-1].eq(chosen(self._dst, [values.get((src, dst), 0) for dst in range(len(self._dst))]))
        value = Signal(bits, name=f"{name}_of_pair", reset_less=True)
        m.d.sync += value.eq(chosen(self._src, rows))
        return value

    def _high_water(self, m: Module, restart: Value) -> Value:
        settings, marks = self._settings, {}
        by_queue: dict[Pair | int, Signal] = {}
        for src, dst in sorted(settings.connected) if settings.queue else ():
            queue, level = (src, dst) if settings.crosspoint else src, self.levels[src][dst]
            if queue not in by_queue:
                by_queue[queue] = mark = Signal.like(level, name=f"high_water{src}_{dst}")
                named = self._src[src] & (self._dst[dst] if settings.crosspoint else 1)
                with m.If(restart & named | (level > mark)):
                    m.d.sync += mark.eq(level)
            marks[src, dst] = by_queue[queue]
        return self._of_pair(m, "high_water", marks)

    def _stream_registers(self, m: Module, bridge: LiteBridge) -> tuple[dict[int, Value], Value]:
        """What can be read, and whether the write under way is one that these registers take."""
        settings, settled = self._settings, ~self.pending.any()
        if not settings.policing:
            return {}, Const(0)
        policed = self._of_pair(m, "policed", dict.fromkeys(settings.policing, Const(1)))
        hits = [write_hit(m, bridge, "commit", reg.COMMIT.offset, settled)]
        m.d.comb += self.commit.eq(bridge.write & hits[0])
        for register, (name, field) in zip(reg.POLICING, settings.policing_layout, strict=True):
            fits = bridge.write_data[field.width :] == 0
            hits.append(write_hit(m, bridge, name, register.offset, fits, policed, settled))
            for (src, dst), built_in in settings.policing.items():
                staged = Signal(field.width, init=getattr(built_in, name), name=f"staged_{name}{src}_{dst}")
                m.d.comb += self.staged[src][dst][name].eq(staged)
                with m.If(bridge.write & hits[-1] & self._src[src] & self._dst[dst]):
                    m.d.sync += staged.eq(bridge.write_data)
        return {reg.POLICED.offset: policed, reg.COMMIT.offset: self.pending}, Cat(hits).any()

    def _pair_registers(self, m: Module, bridge: LiteBridge, other_write: Value) -> dict[int, Value]:
        pair, asked = Signal(reg.PAIR.layout), reg.PAIR.layout(bridge.write_data[: reg.PAIR.layout.size])
        exists = (asked.input < len(self._src), asked.output < len(self._dst))
        select = write_hit(m, bridge, "pair", reg.PAIR.offset, *exists)
        restart = write_hit(m, bridge, "high_water", reg.HIGH_WATER.offset)
        m.d.comb += bridge.write_allowed.eq(select | restart | other_write)
        with m.If(bridge.write & select):
            m.d.sync += [
                pair.eq(asked),
                self._src.eq(Cat(asked.input == src for src in range(len(self._src)))),
                self._dst.eq(Cat(asked.output == dst for dst in range(len(self._dst)))),
            ]
        return {reg.PAIR.offset: Value.cast(pair), reg.HIGH_WATER.offset: self._high_water(m, bridge.write & restart)}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bridge = bridge = LiteBridge()
        wiring.connect(m, wiring.flipped(self.bus), bridge.bus)
        of_streams, stream_write = self._stream_registers(m, bridge)
        groups = [self._constants(), self._pair_registers(m, bridge, stream_write) | of_streams]
        groups += [self._input_counters(m, src) for src in range(len(self.inputs))]
        groups += [self._output_counters(m, dst) for dst in range(len(self.outputs))]
        serve_reads(m, bridge, groups)
        return m


def _traffic(port: data.View) -> tuple[Value, Value, Value]:
    """Whether a frame ends, a beat passes, and the port stalls."""
    return port.valid & port.ready & port.last, port.valid & port.ready, port.valid & ~port.ready
