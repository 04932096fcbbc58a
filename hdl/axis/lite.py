"""An AXI4-Lite subordinate, as a plain register bus."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.streams.control.registers import ADDRESS_BITS, WORD_BITS

OKAY, SLVERR = 0, 2
READ_STEPS = 3

# As the manager sees it.
AXI_LITE = wiring.Signature(
    {
        "awaddr": Out(ADDRESS_BITS),
        "awprot": Out(3),
        "awvalid": Out(1),
        "awready": In(1),
        "wdata": Out(WORD_BITS),
        "wstrb": Out(WORD_BITS // 8),
        "wvalid": Out(1),
        "wready": In(1),
        "bresp": In(2),
        "bvalid": In(1),
        "bready": Out(1),
        "araddr": Out(ADDRESS_BITS),
        "arprot": Out(3),
        "arvalid": Out(1),
        "arready": In(1),
        "rdata": In(WORD_BITS),
        "rresp": In(2),
        "rvalid": In(1),
        "rready": Out(1),
    }
)


class LiteBridge(wiring.Component):
    """Serves one read and one write at a time, every output from a register. Addresses are cut to whole words.

    `read_data` has `READ_STEPS` cycles to follow `read_address`. `write_allowed` must follow `write_address` and
    `write_data` within two cycles; then `write` pulses, or, as for a write of part of a word, the answer is SLVERR.
    """

    def __init__(self) -> None:
        reading = {"read_address": Out(ADDRESS_BITS), "read_data": In(WORD_BITS)}
        writing = {"write_address": Out(ADDRESS_BITS), "write_data": Out(WORD_BITS), "write_allowed": In(1)}
        super().__init__({"bus": In(AXI_LITE), **reading, **writing, "write": Out(1)})

    def _reads(self, m: Module) -> None:
        bus, age = self.bus, Signal(READ_STEPS + 1, name="read_age")
        m.d.sync += [bus.arready.eq(0), age.eq(age << 1)]
        with m.If(bus.arready):
            m.d.sync += [self.read_address[2:].eq(bus.araddr[2:]), age.eq(1)]
        with m.Elif(bus.rvalid):
            m.d.sync += bus.rvalid.eq(~bus.rready)
        with m.Elif(age[-1]):
            m.d.sync += [bus.rvalid.eq(1), bus.rdata.eq(self.read_data)]
        with m.Elif(~age.any()):
            m.d.sync += bus.arready.eq(bus.arvalid)

    def _writes(self, m: Module) -> None:
        bus, age, whole = self.bus, Signal(4, name="write_age"), Signal()
        m.d.comb += bus.wready.eq(bus.awready)
        m.d.sync += [bus.awready.eq(0), age.eq(age << 1), self.write.eq(age[2] & whole & self.write_allowed)]
        with m.If(bus.awready):
            m.d.sync += [self.write_address[2:].eq(bus.awaddr[2:]), self.write_data.eq(bus.wdata)]
            m.d.sync += [whole.eq(bus.wstrb.all()), age.eq(1)]
        with m.Elif(bus.bvalid):
            m.d.sync += bus.bvalid.eq(~bus.bready)
        with m.Elif(age[3]):
            m.d.sync += [bus.bvalid.eq(1), bus.bresp.eq(Mux(self.write, OKAY, SLVERR))]
        with m.Elif(~age.any()):
            m.d.sync += bus.awready.eq(bus.awvalid & bus.wvalid)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._reads(m)
        self._writes(m)
        return m
