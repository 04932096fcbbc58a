"""Shares of the offline bound: each practical algorithm on many kinds of traffic, and reserve under each setting.

It also redraws the manual's plot of the share against the look-ahead.
"""

from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np

from gridbar.controller import Controller, Network
from gridbar.controller.model.requests import Requests
from gridbar.controller.offline.dual import upper_bound
from gridbar.controller.offline.fair import fair_bound
from gridbar.controller.offline.problem import Problem
from gridbar.controller.traffic import generate
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.sim.report.plots.plotting import GREY, chart, legend_above, plot_style, render
from gridbar.sim.running.runner import Run

STEPS = 1_000
ALGORITHMS = "greedy", "nearest-to-go", "reserve"
# Network, buffer, capacity, pattern, the loads of equally long phases, and the slacks that deadlines are drawn from.
WORKLOADS = [
    ("crossbar:8", 1, 1, "uniform", (1,), (16,)),
    ("crossbar:8", 1, 1, "uniform", (1,), (0, 3, 12)),
    ("crossbar:8", 1, 1, "bursty", (0.8,), (24,)),
    ("crossbar:8", 1, 1, "hot-spot", (0.6,), (8,)),
    ("crossbar:8", 0, 1, "uniform", (1,), (0,)),
    ("crossbar:16", 1, 1, "uniform", (0.9,), (8,)),
    ("grid:8x8", 1, 1, "uniform", (0.25,), (8,)),
    ("grid:8x8", 1, 1, "uniform", (0.5,), (8,)),
    ("grid:8x8", 1, 1, "transpose", (0.6,), (8,)),
    ("grid:8x8", 2, 1, "uniform", (0.35,), (0, 2, 6)),
    ("grid:8x8", 0, 1, "uniform", (0.25,), (0,)),
    ("grid:4x4x4", 1, 1, "uniform", (0.5,), (4,)),
    ("line:32", 2, 1, "uniform", (0.06,), (16,)),
    ("line:32", 2, 1, "uniform", (0.3,), (16,)),
    ("line:32", 2, 1, "uniform", (0.05, 0.3, 0.1, 0.2), (16,)),
    ("line:32", 2, 1, "long-short", (0.4,), (16,)),
    ("line:32", 3, 3, "bursty", (0.3,), (0, 4, 16)),
    ("line:16", 8, 8, "uniform", (2,), (8,)),
]
LOOKAHEADS = 0, 1, 2, 4, 8, 16, 32
FAIR_WORKLOADS = [WORKLOADS[row] for row in (1, 10, 13, 15)]
SOURCE_QUEUES = 0, 4, 16, 64
PLOT = Path(__file__).parent.parent / "docs" / "images" / "lookahead.svg"
HEADERS = {
    "crossbar:8": [("xy", 0), ("xy", 2), ("xy", 4), ("xy", 8), ("xy", 12), ("xy", 15), ("xy", 24), ("free", 15)],
    "grid:8x8": [("xy", 4), ("xy", 16), ("free", 0), ("free", 2), ("free", 4), ("free", 16)],
    "line:32": [("xy", 0), ("xy", 2), ("xy", 4), ("xy", 8), ("xy", 16)],
}


@cache
def prepared(workload):
    shape, buffer, capacity, pattern, loads, slacks = workload
    network, steps, parts = Network.parse(shape, buffer=buffer, capacity=capacity), STEPS // len(loads), []
    for phase, load in enumerate(loads):
        for batch in generate(pattern, network, load=load, steps=steps, seed=1_000 + phase):
            parts.append((batch.time + phase * steps, batch.src, batch.dst))
    time, src, dst = np.hstack(parts)
    deadline = time + network.distance(src, dst) + np.random.default_rng(0).choice(slacks, len(time))
    requests = Requests.from_arrays(time, src, dst, deadline)
    return network, requests, upper_bound(Problem(network, requests))


def summary(network, batches, algorithm="reserve", **options):
    run = Run(Controller(network, algorithm, **options), paths=False)
    for _ in run.route(batches):
        pass
    return run.summary.as_dict()


@cache
def share(workload, algorithm="reserve", lookahead=0, **options):
    network, requests, bound = prepared(workload)
    return summary(network, [requests], algorithm, lookahead=lookahead, **options)["delivered"] / bound


def algorithm_rows():
    columns = [*((algorithm, 0) for algorithm in ALGORITHMS), ("reserve", 8), ("reserve", 32)]
    shares = [[share(workload, *column) for column in columns] for workload in WORKLOADS]
    for workload, row in zip(WORKLOADS, shares, strict=True):
        shape, *settings, loads, slacks = workload
        _, requests, bound = prepared(workload)
        lists = (", ".join(map(str, values)) for values in (loads, slacks))
        yield f"`{shape}`", *settings, *lists, f"{bound / len(requests):.3f}", *(f"{value:.3f}" for value in row)
    yield "mean", *[""] * 6, *(f"{fmean(column):.3f}" for column in zip(*shares, strict=True))


def plot_lookahead():
    shares = np.array([[share(workload, "reserve", steps) for steps in LOOKAHEADS] for workload in WORKLOADS])
    local = fmean(share(workload, "nearest-to-go", 0) for workload in WORKLOADS)
    with plot_style():
        figure, axes = chart("look-ahead K, in steps", "share of the offline bound")
        places = range(len(LOOKAHEADS))
        axes.plot(places, shares.mean(axis=0), "o-", label="mean")
        axes.plot(places, shares.min(axis=0), "s--", label="worst workload")
        axes.axhline(local, color=GREY, linestyle=":", label="nearest-to-go")
        axes.set_xticks(places, map(str, LOOKAHEADS))
        axes.set_ylim(top=1)
        legend_above(axes)
        PLOT.write_bytes(render(figure, "svg"))


def fairness_rows():
    for workload in FAIR_WORKLOADS:
        network, requests, bound = prepared(workload)
        settings = {}, {"fair": True}, {"fair": True, "lookahead": 8}
        runs = (summary(network, [requests], **options) for options in settings)
        cells = [f"{run['worst_source']['share']:.2f} / {run['delivered'] / bound:.2f}" for run in runs]
        yield f"`{network}`", network.buffer, workload[3], f"{fair_bound(Problem(network, requests)):.2f}", *cells


def queue_rows():
    network = Network.torus(4, 4, buffer=0)
    for load in (0.3, 0.5, 0.6):
        batches = list(generate("uniform", network, load=load, steps=4 * STEPS))
        runs = (summary(network, batches, source_queue=steps) for steps in SOURCE_QUEUES)
        yield load, *(f"{run['delivered'] / run['requests']:.1%} / {run['latency']['mean']:.1f}" for run in runs)


def header_rows():
    for shape, headers in HEADERS.items():
        buffered = [workload for workload in WORKLOADS if workload[0] == shape and workload[1]]
        default = Controller(Network.parse(shape)).switch
        for routes, max_wait in headers:
            switch = Controller(Network.parse(shape), routes=routes, max_wait=max_wait).switch
            mean = fmean(share(workload, routes=routes, max_wait=max_wait) for workload in buffered)
            yield (
                f"`{shape}`",
                routes,
                f"{max_wait}{' (default)' * (switch == default)}",
                switch.header.size,
                f"{mean:.3f}",
            )


def main():
    headings = "Network", "B", "c", "Pattern", "Load", "Slack", "Bound / requests", *ALGORITHMS, "K = 8", "K = 32"
    print(markdown_table(headings, algorithm_rows()), end="\n\n")
    plot_lookahead()
    headings = "Network", "B", "Pattern", "`bound --fair`", "reserve", "`--fair`", "`--fair --lookahead 8`"
    print(markdown_table(headings, fairness_rows()), end="\n\n")
    headings = "Load", *(f"Queue of {steps}" for steps in SOURCE_QUEUES)
    print(markdown_table(headings, queue_rows()), end="\n\n")
    print(markdown_table(("Network", "`--routes`", "`--max-wait`", "Header bits", "Share"), header_rows()))


if __name__ == "__main__":
    main()
