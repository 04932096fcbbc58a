"""Steps a second of each back end on crossbar:8 at full load, the controller included and the build left out."""

import time
from collections import defaultdict
from functools import partial

import numpy as np
from amaranth.hdl import Cat
from amaranth.sim import Simulator

from gridbar.controller import Controller, Network
from gridbar.controller.model.requests import Requests
from gridbar.hdl import FabricCore
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.sim import Run, open_fabric

PORTS = 8
NETWORK = Network.crossbar(PORTS)
ROUNDS = 3


def full_load(steps):
    step, src = np.divmod(np.arange(steps * PORTS), PORTS)
    return Requests.from_arrays(step, src, np.random.default_rng(0).integers(PORTS, size=len(src)))


def amaranth_seconds(requests):
    """The least that a test bench can do: drive the inputs, and read the outputs' `valid` and payload."""
    controller = Controller(NETWORK)
    fabric, delivered = FabricCore(controller.switch), []
    inputs, outputs = ([getattr(fabric, f"{side}{port}_0") for port in range(PORTS)] for side in ("in", "out"))
    driven = Cat(Cat(port.valid, port.header, port.payload) for port in inputs)
    header_bits = controller.switch.header.size

    async def bench(context):
        by_step = defaultdict(dict)
        for decision in controller.submit_batch(requests.time, requests.src, requests.dst):
            by_step[decision.time][decision.src] = decision.header
        context.set(fabric.step, 1)
        for step, headers in by_step.items():
            bits = 0
            for src, header in headers.items():
                if header is not None:
                    bits |= (1 | header << 1 | step << 1 + header_bits) << src * len(driven) // PORTS
            context.set(driven, bits)  # in one call, since the design settles after each
            delivered.extend(context.get(port.payload) for port in outputs if context.get(port.valid))
            await context.tick()

    simulator = Simulator(fabric)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    start = time.perf_counter()
    simulator.run()
    assert len(delivered) > len(requests) / 2
    return time.perf_counter() - start


def backend_seconds(backend, watch, requests):
    """As `gridbar run` does it, so a hardware back end also pays for the model and the comparison."""
    controller = Controller(NETWORK)
    with open_fabric(controller.switch, backend, watch=watch) as fabric:
        run = Run(controller, None if backend == "model" else fabric, paths=False)
        start = time.perf_counter()
        count = sum(map(len, run.route([requests])))
        seconds = time.perf_counter() - start
    assert count == len(requests)
    return seconds


CASES = {
    "`amaranth.sim`": (amaranth_seconds, 300),
    "`cocotb`": (partial(backend_seconds, "cocotb", True), 5_000),
    "`cocotb --check exits`": (partial(backend_seconds, "cocotb", False), 5_000),
    "`rtl`": (partial(backend_seconds, "rtl", True), 50_000),
    "`rtl --check exits`": (partial(backend_seconds, "rtl", False), 50_000),
    "`model`": (partial(backend_seconds, "model", False), 50_000),
}


def main():
    rates = dict.fromkeys(CASES, 0.0)
    for _ in range(ROUNDS):
        for name, (seconds, steps) in CASES.items():
            rates[name] = max(rates[name], steps / seconds(full_load(steps)))
    rows = [(name, f"{rate:,.0f}", f"{rate / rates['`amaranth.sim`']:,.0f}") for name, rate in rates.items()]
    print(markdown_table(("Back end", "Steps a second", "Times `amaranth.sim`"), rows))


if __name__ == "__main__":
    main()
