"""Theorem 1 of the paper, on graphs that are no more than lists of paths."""

import math
import random

import pytest
from support.path_packing import fractional_optimum

from gridbar.controller import Network
from gridbar.controller.algorithms.packing import PathPacker, load_limit, longest_useful_path


def offer(packer, paths):
    return packer.offer(lambda weight: min(paths, key=lambda path: sum(map(weight, path))))


def long_then_short(seed):
    """The order that is worst for an online algorithm: long paths take the edges that short ones then ask for."""
    draw = random.Random(seed)
    p_max = draw.choice((1, 2, 3, 5, 10, 21))
    capacities = [draw.choice((1, 1, 2, 5)) for _ in range(p_max + draw.randint(0, 12))]
    lengths = sorted((draw.randint(1, p_max) for _ in range(draw.choice((8, 40, 200)))), reverse=True)
    edges = range(len(capacities))
    return p_max, capacities, [[draw.sample(edges, length) for _ in range(draw.randint(1, 3))] for length in lengths]


@pytest.mark.parametrize("seed", range(40))
def test_load_is_logarithmic_and_throughput_half_the_optimum(seed):
    p_max, capacities, choices = long_then_short(seed)
    packer = PathPacker(p_max, capacities.__getitem__)
    paths = [path for path in (offer(packer, paths) for paths in choices) if path]
    for edge, capacity in enumerate(capacities):
        assert sum(edge in path for path in paths) / capacity <= math.log2(1 + 3 * p_max)
    assert len(paths) >= fractional_optimum(choices, capacities.__getitem__) / 2


@pytest.mark.parametrize("seed", range(10))
def test_weights_follow_the_papers_update_rule(seed):
    p_max, capacities, choices = long_then_short(seed)
    packer, weights = PathPacker(p_max, capacities.__getitem__), [0.0] * len(capacities)
    for paths in choices:
        lightest, path = min(sum(weights[edge] for edge in path) for path in paths), offer(packer, paths)
        assert (path is not None) == (lightest < 1) or lightest == pytest.approx(1)
        for edge in path or []:
            growth = 2 ** (1 / capacities[edge])
            weights[edge] = weights[edge] * growth + (growth - 1) / p_max
    assert [packer.weight(edge) for edge in range(len(capacities))] == pytest.approx(weights)


@pytest.mark.parametrize(
    ("p_max", "load_cap", "load"), [(1, math.inf, 1), (7, math.inf, 3), (8, math.inf, 4), (8, 2, 2)]
)
def test_one_edge_fills_until_it_weighs_1_or_meets_the_cap(p_max, load_cap, load):
    packer = PathPacker(p_max, lambda edge: 1, load_cap)
    assert [offer(packer, [["edge"]]) is not None for _ in range(6)] == [True] * load + [False] * (6 - load)


@pytest.mark.parametrize(
    ("network", "p_max", "k"),
    [
        (Network.line(32, buffer=3, capacity=3), 4160, 14),
        (Network.line(5, buffer=1, capacity=3), 77, 8),
        (Network.grid(8, 8, buffer=3, capacity=3), 5404, 14),
    ],
)
def test_parameters(network, p_max, k):
    assert (longest_useful_path(network), load_limit(p_max)) == (p_max, k)
    assert k == math.ceil(math.log2(1 + 3 * p_max))
