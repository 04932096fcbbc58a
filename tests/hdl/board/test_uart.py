"""The UART against a host whose rate is off."""

from random import Random

import pytest
from amaranth.hdl import Module
from amaranth.sim import Simulator
from support import ROOT
from support.boards import SWITCH, verilog_of

from gridbar.controller import MismatchError
from gridbar.hdl.board.uart import LEAST_CYCLES_PER_BIT, Receiver, Transmitter
from gridbar.sim.backends.cocotb.launch import run_cocotb
from gridbar.sim.virtual_board import TOP

BENCH = ROOT / "tests" / "support" / "uart_bench.py"
SENT = b"\x00\xff\x55\xaa\x01\x80\x7f" + Random(0).randbytes(9)
# 3 Mbaud from 25 MHz, 921,600 and 115,200 baud from 12 MHz: a bit is no whole number of cycles.
FRACTIONAL_RATES = [25 / 3, 12e6 / 921_600, 12e6 / 115_200]


@pytest.fixture
def drive(tmp_path):
    """Runs cocotbext-uart against the virtual board's top, with the host at `speed` times the board's rate."""
    source = tmp_path / "board.v"
    source.write_text(*verilog_of(SWITCH, 32).values())

    def drive(speed):
        environment = {"HOST_CYCLES_PER_BIT": str(LEAST_CYCLES_PER_BIT / speed)}
        return run_cocotb([source], TOP, BENCH, environment=environment, inner_signals=False)

    return drive


@pytest.mark.slow
def test_the_top_understands_a_host_two_per_cent_off_but_not_ten(drive):
    assert "PASS=1 FAIL=0" in drive(0.98)
    assert "PASS=1 FAIL=0" in drive(1.02)
    with pytest.raises(MismatchError, match="the board stayed silent"):
        drive(1.1)


def simulate(design, bench):
    m = Module()
    m.submodules.design = design
    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("speed", [0.98, 1.02])
@pytest.mark.parametrize("cycles_per_bit", FRACTIONAL_RATES)
def test_the_receiver_at_a_fractional_rate(cycles_per_bit, speed):
    receiver, heard = Receiver(cycles_per_bit), bytearray()
    levels = [(0x200 | byte << 1) >> bit & 1 for byte in SENT for bit in range(10)] + [1]

    async def bench(context):
        for cycle in range(int(len(levels) * cycles_per_bit / speed)):
            context.set(receiver.rx, levels[int(cycle * speed / cycles_per_bit)])
            *_, valid, byte = await context.tick().sample(receiver.bytes.valid, receiver.bytes.payload)
            heard.extend([byte] * valid)

    simulate(receiver, bench)
    assert heard == SENT


@pytest.mark.parametrize("cycles_per_bit", FRACTIONAL_RATES)
def test_the_transmitter_puts_each_edge_within_a_cycle_and_a_thousandth_of_its_time(cycles_per_bit):
    transmitter, levels = Transmitter(cycles_per_bit), []

    async def bench(context):
        context.set(transmitter.bytes.payload, 0x55)  # every bit differs from the one before
        context.set(transmitter.bytes.valid, 1)
        for _ in range(int(10 * cycles_per_bit)):
            levels.append((await context.tick().sample(transmitter.tx))[-1])

    simulate(transmitter, bench)
    edges = [cycle for cycle in range(1, len(levels)) if levels[cycle] != levels[cycle - 1]]
    assert len(edges) == 10
    for bit, edge in enumerate(edges):
        assert abs(edge - edges[0] - bit * cycles_per_bit) <= 1 + bit * cycles_per_bit / 1_000
