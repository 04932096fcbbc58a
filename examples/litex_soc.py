"""A switch in a LiteX SoC, simulated: a frame crosses it, and the SoC's bus reads the counters. Run it with Python."""

import sys
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from litex.build.generic_platform import GenericPlatform, Pins
from litex.soc.integration.soc_core import SoCMini
from litex.soc.interconnect import stream, wishbone
from migen import ClockDomain, Signal

from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.litex import add_switch
from gridbar.sim.testbench import run_cocotb

REGISTERS = 0x8000_0000
FRAMES_OUT_1 = REGISTERS + 0x820  # the register map is in rtl/hub.md


class SwitchSoC(SoCMini):
    def __init__(self, platform):
        super().__init__(platform, clk_freq=100e6)

        # All that the switch takes:
        hub = add_switch(self, StreamSwitch(2, 2, width=8, control=True), "hub", origin=REGISTERS, folder="rtl")

        # A sender of one frame, the bytes 0 to 3, joined like any two of LiteX's endpoints.
        sender, sent = stream.Endpoint([("data", 8), ("dest", 1)]), Signal(3)
        self.comb += [sender.valid.eq(sent < 4), sender.data.eq(sent), sender.last.eq(sent == 3), sender.dest.eq(1)]
        self.sync += sent.eq(sent + (sender.valid & sender.ready))
        self.comb += sender.connect(hub.sinks[1])

        # Output 1 goes through one of LiteX's FIFOs to the pins.
        self.fifo = stream.SyncFIFO(hub.sources[1].description, depth=4)
        self.comb += [hub.sources[1].connect(self.fifo.sink), self.fifo.source.ready.eq(1)]
        for name in ("valid", "first", "last", "data", "id"):
            self.comb += pin(platform, f"out_{name}", 8).eq(getattr(self.fifo.source, name))

        # The test bench stands in for a CPU.
        host = wishbone.Interface()
        platform.add_extension(host.get_ios("host"))
        self.comb += host.connect_to_pads(platform.request("host"), mode="slave")
        self.bus.add_master("host", host)
        self.cd_sys = ClockDomain()
        self.comb += [self.cd_sys.clk.eq(pin(platform, "clk", 1)), self.cd_sys.rst.eq(pin(platform, "rst", 1))]


def pin(platform, name, bits):
    platform.add_extension([(name, 0, Pins(bits))])
    return platform.request(name)


async def read(dut, address):
    dut.host_adr.value, dut.host_cyc.value, dut.host_stb.value = address // 4, 1, 1
    await RisingEdge(dut.clk)
    while not dut.host_ack.value:
        await RisingEdge(dut.clk)
    dut.host_cyc.value = dut.host_stb.value = 0
    word = int(dut.host_dat_r.value)
    await RisingEdge(dut.clk)
    return word


@cocotb.test(timeout_time=10, timeout_unit="us")
async def a_frame_crosses_and_is_counted(dut):
    dut.rst.value, dut.host_cyc.value, dut.host_stb.value, dut.host_we.value, dut.host_sel.value = 1, 0, 0, 0, 0xF
    Clock(dut.clk, 10, "ns").start()
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0

    beats = []
    for _ in range(30):
        await RisingEdge(dut.clk)
        if dut.out_valid.value:
            beats.append(tuple(int(port.value) for port in (dut.out_id, dut.out_first, dut.out_data, dut.out_last)))
    assert beats == [(1, 1, 0, 0), (1, 0, 1, 0), (1, 0, 2, 0), (1, 0, 3, 1)]
    assert (await read(dut, REGISTERS)).to_bytes(4) == b"GBSW"
    assert await read(dut, FRAMES_OUT_1) == 1


if __name__ == "__main__":
    platform = GenericPlatform("", [], name="soc")
    soc = SwitchSoC(platform)
    fragment = soc.get_fragment()
    platform.finalize(fragment)
    Path("rtl/soc.v").write_text(platform.get_verilog(fragment, name="soc").main_source)
    sources = ["rtl/soc.v", *(source[0] for source in platform.sources)]
    simulator = sys.argv[1] if sys.argv[1:] else "verilator"
    print(run_cocotb(sources, "soc", __file__, simulator=simulator, inner_signals=False))
