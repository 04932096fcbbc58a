"""How fast reserve decides and the bound is found, and how both scale. Times are of this process's CPU."""

import time
import tracemalloc
from collections import Counter

import numpy as np

from gridbar.controller import Controller, Network
from gridbar.controller.algorithms.spacetime import edge_capacity, lightest_route
from gridbar.controller.model.requests import Requests
from gridbar.controller.offline.dual import upper_bound
from gridbar.controller.offline.problem import Problem
from gridbar.controller.traffic import generate
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.sim.running.runner import Run

CROSSBAR = Network.crossbar(8)
BATCH = 10_000
ROUNDS = 3
LOOKAHEAD = 32
LARGE = [("crossbar:64", 1, 1_000), ("grid:32x32", 0.05, 1_000), ("line:1024", 0.005, 6_000)]  # load and steps


def full_load(count, apart=None):
    """Batches in which every input sends in every step, or else one request comes every `apart` steps."""
    random = np.random.default_rng(0)
    for first in range(0, count, BATCH):
        serial = np.arange(first, min(count, first + BATCH))
        steps = serial * apart if apart else serial // 8
        yield Requests.from_arrays(steps, serial % 8, random.integers(8, size=len(serial)), first_id=first)


def seconds(job, *arguments):
    start = time.process_time()
    job(*arguments)
    return time.process_time() - start


def decide(batches, network=CROSSBAR):
    controller = Controller(network)
    for batch in batches:
        controller.submit_batch(batch.time, batch.src, batch.dst)


def decide_ahead(batches):
    controller = Controller(CROSSBAR, lookahead=LOOKAHEAD)
    for batch in batches:
        controller.submit_batch(batch.time, batch.src, batch.dst)
        controller.settle(max(0, int(batch.time[-1]) - LOOKAHEAD))
    controller.settle()


def decide_singly(batches):
    controller = Controller(CROSSBAR)
    for batch in batches:
        for request in batch:
            controller.submit(request)


def decide_in_python(batches):
    """The reference search and hard capacities, with no learning at all."""
    switch, load = Controller(CROSSBAR).switch, Counter()
    for batch in batches:
        for request in batch:
            route = lightest_route(switch, request, lambda e: 0 if load[e] < edge_capacity(CROSSBAR, e) else np.inf)
            load.update(route or [])


def simulate(batches, network=CROSSBAR, lookahead=0):
    for _ in Run(Controller(network, lookahead=lookahead), paths=False).route(batches):
        pass


def rate_rows():
    ways = {
        "plain-Python reference": (decide_in_python, 800),
        "`submit`, one request a call": (decide_singly, 2_000),
        "`submit_batch`": (decide, 200_000),
        "`submit_batch` and the model": (simulate, 200_000),
        f"`submit_batch` and `settle`, K = {LOOKAHEAD}": (decide_ahead, 20_000),
    }
    rates = dict.fromkeys(ways, 0)
    for _ in range(ROUNDS):
        for name, (job, count) in ways.items():
            rates[name] = max(rates[name], count / seconds(job, list(full_load(count))))
    return [(name, f"{rate:,.0f}", f"{rate / rates['plain-Python reference']:.1f}") for name, rate in rates.items()]


def peak_megabytes(batches, lookahead=0):
    """numpy reports its arrays to tracemalloc, and the compiled loops allocate nothing."""
    tracemalloc.start()
    simulate(batches, lookahead=lookahead)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling_rows():
    for count, apart in ((100_000, None), (1_000_000, None), (1_000_000, 10**9)):
        times = (f"{seconds(job, full_load(count, apart)):.2f}" for job in (decide, simulate))
        spacing = "10^9 steps apart" if apart else "8 a step"
        yield f"{count:,}", spacing, *times, f"{peak_megabytes(full_load(count, apart)):.1f}"


def lookahead_rows():
    for count in (30_000, 120_000):
        spent, peak = seconds(decide_ahead, full_load(count)), peak_megabytes(full_load(count), LOOKAHEAD)
        yield f"{count:,}", f"8 a step, K = {LOOKAHEAD}", f"{spent:.2f}", "", f"{peak:.1f}"


def large_rows():
    for shape, load, steps in LARGE:
        network = Network.parse(shape)
        batches = list(generate("uniform", network, load=load, steps=steps))
        count, alone, modelled = sum(map(len, batches)), *(seconds(job, batches, network) for job in (decide, simulate))
        yield f"`{shape}`", load, f"{count / alone:,.0f}", f"{count / modelled:,.0f}", f"{steps / modelled:,.0f}"


def bound_row():
    requests = Requests.join(list(full_load(100_000)))
    upper_bound(Problem(CROSSBAR, requests.take(slice(800)), max_wait=1))
    return f"`{CROSSBAR}`", f"{len(requests):,}", 8, f"{seconds(upper_bound, Problem(CROSSBAR, requests, 8)):.0f}"


def main():
    simulate(full_load(BATCH), lookahead=LOOKAHEAD)
    print(markdown_table(("Path", "Requests a second", "Times the reference"), rate_rows()), end="\n\n")
    headings = "Requests", "Spacing", "Controller, s", "With the model, s", "Peak allocated, MB"
    print(markdown_table(headings, [*scaling_rows(), *lookahead_rows()]), end="\n\n")
    headings = "Network", "Load", "Decisions a second", "With the model", "Steps a second"
    print(markdown_table(headings, large_rows()), end="\n\n")
    print(markdown_table(("Network", "Requests", "Waits", "Bound, s"), [bound_row()]))


if __name__ == "__main__":
    main()
