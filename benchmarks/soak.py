"""Long runs of `rtl` against the model, compared in every register at every step. A difference raises.

A payload of 16 bits makes the packets' tags wrap, and the steps run across 2^32. The tile phase wraps every few steps.
"""

import numpy as np

from gridbar.controller import Controller, Network
from gridbar.controller.model.requests import Requests
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.sim import Run, open_fabric

WIDTH = 16
STEPS_A_BATCH = 2_000
FIRST_STEP = 2**32 - 5 * STEPS_A_BATCH

CASES = [
    (10_000_000, Network.crossbar(8), "reserve", {}),
    (1_000_000, Network.grid(4, 4, buffer=2), "nearest-to-go", {}),
    (200_000, Network.line(8, buffer=3, capacity=3), "deterministic", {"tile_side": 2, "max_wait": 4}),
    (200_000, Network.line(32, buffer=2, capacity=2), "randomized", {"sparsify": 1, "request_class": "far"}),
]


def traffic(network, enough):
    random, step = np.random.default_rng(0), FIRST_STEP
    while not enough():
        times = np.arange(step, step + STEPS_A_BATCH).repeat(network.endpoints)
        ends = random.integers(network.endpoints, size=(2, len(times)))
        if not network.is_crossbar:
            ends = np.sort(network.coordinates[ends], axis=0) @ network.strides
        travels = network.distance(*ends) > 0
        first_id = (step - FIRST_STEP) * network.endpoints
        yield Requests.from_arrays(times[travels], *ends[:, travels], first_id=first_id)
        step += STEPS_A_BATCH


def soak(packets, network, algorithm, options):
    controller = Controller(network, algorithm, **options)
    with open_fabric(controller.switch, "rtl", width=WIDTH, watch=True) as fabric:
        run = Run(controller, fabric, paths=False)
        for _ in run.route(traffic(network, lambda: run.summary.delivered_by_source.sum() >= packets)):
            pass
        counts = (fabric.now - FIRST_STEP, *(run.summary.as_dict()[key] for key in ("delivered", "dropped")))
    return controller.switch.name, f"`{network}`", network.buffer, network.capacity, *(f"{n:,}" for n in counts)


def main():
    print(markdown_table(("Switch", "Network", "B", "c", "Steps", "Delivered", "Dropped"), (soak(*c) for c in CASES)))


if __name__ == "__main__":
    main()
