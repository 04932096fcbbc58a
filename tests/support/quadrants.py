"""For the tests of randomized: controllers, heavy traffic, and where a vertex lies among the tiles."""

import itertools
import random

from gridbar.controller import Controller, Network, Request
from gridbar.controller.algorithms.randomized.sketch import SketchPacker, TileBorder

REGIMES = [
    Network.line(16),
    Network.line(24, buffer=2, capacity=2),
    Network.line(20, buffer=1, capacity=3),
    Network.line(20, buffer=3, capacity=1),
    Network.line(8, buffer=9, capacity=1),
    Network.line(16, buffer=1, capacity=8),
]


def far_controller(network, seed=0, sparsify=1, east_borders=None):
    max_wait = None
    if east_borders is not None:
        max_wait = (east_borders + 1) * Controller(network, "randomized").parameters["tau"] - 1
    return Controller(network, "randomized", seed=seed, request_class="far", sparsify=sparsify, max_wait=max_wait)


def seed_for(network, row_shift, column_shift):
    shifts = (Controller(network, "randomized", seed=seed).switch.tiling[2:] for seed in itertools.count())
    return next(seed for seed, drawn in enumerate(shifts) if drawn == (row_shift, column_shift))


def unshifted(network, request_class="far", east_borders=None):
    """A controller, without sparsification, whose seed draws phase shifts of zero."""
    seed = seed_for(network, 0, 0)
    if request_class == "near":
        return Controller(network, "randomized", seed=seed, request_class="near")
    return far_controller(network, seed, east_borders=east_borders)


def replace_ipp_by_random_paths(monkeypatch, seed):
    """IPP spreads its paths out. Detailed routing must hold for any that pass the later steps, so strain it."""
    draw = random.Random(seed)

    def offer(packer, request):
        switch = packer._switch
        rise = place(switch, request.dst, 0)[0] - place(switch, request.src, 0)[0]
        moves = ["x"] * (rise - 1) + ["b"] * draw.randint(0, min(2, switch.east_borders))
        draw.shuffle(moves)
        return [TileBorder(*edge) for edge in sketch_edges(switch, request, "".join(moves) + "x")]

    monkeypatch.setattr(SketchPacker, "offer", offer)


def heavy_traffic(network, steps, seed, reach=None, share=1.0):
    """At a `share` of the vertices, up to one more request than a node can pass on, each at most `reach` long."""
    draw, last = random.Random(seed), network.nodes - 1
    return [
        Request(step, src, draw.randint(src + 1, min(last, src + (reach or last))))
        for step in range(steps)
        for src in range(last)
        if draw.random() < share
        for _ in range(draw.randint(1, network.buffer + network.capacity + 1))
    ]


def place(switch, node, step):
    """A vertex as (row of tiles, row in the tile, column of tiles, column in the tile)."""
    height, length, row_shift, column_shift = switch.tiling
    return *divmod(node - row_shift, height), *divmod(step - node - column_shift, length)


def sketch_edges(switch, request, sketch):
    row, _, column, _ = place(switch, request.src, request.time)
    return [(row + sketch[:at].count("x"), column + sketch[:at].count("b"), move) for at, move in enumerate(sketch)]
