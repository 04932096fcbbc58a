"""What randomized derives from the network and the seed, and what it refuses."""

import itertools
import math
from collections import Counter

import pytest

from gridbar.controller import Controller, InputError, Network, Request
from gridbar.controller.algorithms.randomized.regimes import choose_regime


def randomized(nodes, buffer=1, capacity=1, **options):
    return Controller(Network.line(nodes, buffer=buffer, capacity=capacity), "randomized", **options)


def test_the_defaults_are_the_papers():
    parameters = randomized(64).parameters
    assert [parameters[name] for name in ("k", "p_max", "tau", "Q", "lambda")] == [10, 256, 12, 12, 1 / 2000]


@pytest.mark.parametrize(
    ("nodes", "buffer", "capacity", "expected"),
    [
        (64, 2, 2, ("main", 6, 6, 12, 12, 256)),
        (64, 1, 4, ("main", 4, 12, 12, 12, 256)),  # τc = 16, so c^S is the other side's
        (64, 2, 3, ("main", 4, 6, 12, 12, 256)),  # Bc = log n
        (64, 6, 1, ("main", 12, 2, 12, 12, 256)),  # the first row of the paper's table wins a tie
        (64, 7, 1, ("large buffers", 8, 1, 7, 7, 256)),
        (64, 25, 2, ("large buffers", 14, 1, 25, 25, 256)),
        (64, 1, 8, ("large links", 1, 6, 8, 6, 142)),
        (64, 2, 40, ("large links", 1, 4, 40, 8, 133)),
        (64, 12, 12, ("main", 24, 24, 288, 288, 256)),
        (5, 3, 1, ("main", 6, 2, 6, 6, 20)),  # a quarter of B would be no packet at all
    ],
)
def test_the_regime_follows_from_buffer_and_capacity(nodes, buffer, capacity, expected):
    parameters = randomized(nodes, buffer, capacity).parameters
    assert tuple(parameters[name] for name in ("regime", "tau", "Q", "c_north", "c_east", "p_max")) == expected


def test_the_tiling_proposition():
    for nodes in (*range(3, 70), 1000, 4096):
        log_n = math.log2(nodes)
        for buffer, capacity in itertools.product(range(1, int(log_n) + 1), repeat=2):
            regime, covered = choose_regime(Network.line(nodes, buffer=buffer, capacity=capacity))
            narrow, wide = sorted((regime.tile_length * capacity, regime.tile_height * buffer))
            assert covered and regime.tile_length % 2 == regime.tile_height % 2 == 0
            assert regime.tile_length + regime.tile_height <= 4 * math.ceil(log_n)
            assert narrow >= 2 * log_n and wide <= 2 * narrow


def test_the_shifts_and_the_coin_are_uniform_and_independent():
    draws = (randomized(4, seed=seed).parameters for seed in range(1600))
    counts = Counter((drawn["phi_tau"], drawn["phi_Q"], drawn["class"]) for drawn in draws)
    assert set(counts) == set(itertools.product(range(4), range(4), ("near", "far")))
    assert sum((count - 50) ** 2 / 50 for count in counts.values()) < 61.1  # χ² with 31 degrees, at 0.1 %


def test_overriding_the_coin_keeps_the_shifts():
    for seed in range(8):
        tilings = {randomized(64, seed=seed, request_class=kind).switch.tiling for kind in (None, "near", "far")}
        assert len(tilings) == 1


def test_one_circuit_serves_every_seed_and_class():
    switches = [randomized(64, seed=seed).switch for seed in range(8)]
    assert len({repr(switch) for switch in switches}) == 1
    assert len({tuple(switch.settings.values()) for switch in switches}) > 4


def test_large_buffers_have_no_coin():
    assert {randomized(8, 4, seed=seed).parameters["class"] for seed in range(8)} == {"far"}


@pytest.mark.parametrize(("max_wait", "promised"), [(11, 11), (22, 11), (23, 23), (None, 263)])
def test_max_wait_is_rounded_down_to_whole_tiles(max_wait, promised):
    assert randomized(64, max_wait=max_wait).parameters["max_wait"] == promised


@pytest.mark.parametrize(
    ("network", "options", "remedy"),
    [
        (Network.grid(4, 4), {}, "--network line:16"),
        (Network.crossbar(8), {}, "--network line:8"),
        (Network.line(8, buffer=0), {}, "--buffer 1"),
        (Network.line(2), {}, "--buffer 2"),
        (Network.line(1), {}, "--network line:3"),
        (Network.line(8, buffer=4), {"request_class": "near"}, "--class far"),
        (Network.line(64), {"max_wait": 10}, "waiting 11 steps"),
        (Network.line(64), {"tile_side": 4}, "--tile-side means nothing"),
    ],
)
def test_what_cannot_be_served_is_refused_with_a_remedy(network, options, remedy):
    with pytest.raises(InputError, match=remedy):
        Controller(network, "randomized", **options)


def test_deadlines_are_refused_unless_ignored():
    requests = [Request(0, 0, 1), Request(0, 2, 3, deadline=9)]
    controller = randomized(64, request_class="near")
    with pytest.raises(InputError, match=r"request 1 has a deadline.*--ignore-deadlines"):
        controller.submit_many(requests)
    assert controller.submit(requests[0]).admitted  # the refusal used up no lane
    assert randomized(64, request_class="near", ignore_deadlines=True).submit_many(requests).admitted.all()


@pytest.mark.parametrize(
    ("options", "flags"), [({}, []), ({"sparsify": 1}, ["--sparsify"]), ({"request_class": "near"}, ["--class"])]
)
def test_overriding_a_coin_voids_the_ratio(options, flags):
    notes = Controller(Network.line(64), "randomized", **options).admission.planner.notes
    assert [note.split()[6] for note in notes if note.startswith("The proven ratio does not apply: ")] == flags
