"""The host's half: the sketch graph, IPP on it, the parameters and the refusals."""

import math
import re
from collections import Counter

import pytest
from support.command import gridbar_json
from support.path_packing import fractional_optimum, orderings
from support.routing import route
from support.tracks import deterministic, heavy_traffic, highest_load, sketch_path, tile

from gridbar.controller import InputError, Request

AT_K = [("line:32", 3, 8), ("line:60", 5, 8), ("grid:20x18", 3, 10), ("grid:14x14", 0, 60), ("crossbar:18", 3, 4)]


def legal_paths(controller, request):
    """From the definition: to any tile that holds a copy of the destination that is on time."""
    switch, network = controller.switch, controller.network
    first = tile(switch, network.source_node(request.src), request.time)
    earliest = request.time + int(network.distance(request.src, request.dst))
    steps = range(earliest, min(request.deadline or math.inf, earliest + controller.parameters["max_wait"]) + 1)
    moves = [*"xy"[: network.dimensions], "b"]
    return [
        sketch_path(switch, request, sketch)
        for last in sorted({tile(switch, network.destination_node(request.dst), step) for step in steps})
        for sketch in orderings("".join(move * (b - a) for move, a, b in zip(moves, first, last, strict=True)))
    ]


def passed_ipp(controller, requests):
    decided = zip(requests, controller.submit_many(requests), strict=True)
    return [(request, decision.sketch or "") for request, decision in decided if decision.reason != "ipp"]


@pytest.mark.parametrize(("network", "buffer", "a_step"), AT_K)
def test_load_is_within_k_and_throughput_half_the_optimum(network, buffer, a_step):
    controller = deterministic(network, buffer, max_wait=20)
    requests, k = heavy_traffic(controller.network, 30, a_step, seed=1), controller.parameters["k"]
    admitted = passed_ipp(controller, requests)
    assert k - 3 <= highest_load(controller.switch, admitted) <= k
    choices = [legal_paths(controller, request) for request in requests]
    assert (
        len(requests)
        > len(admitted)
        >= fractional_optimum(choices, controller.admission.planner.graph.capacity) / 2
        > 0
    )


@pytest.mark.parametrize(("network", "buffer", "a_step"), AT_K)
def test_each_sketch_path_is_a_lightest_one_and_each_rejection_is_due(network, buffer, a_step):
    controller, flows = deterministic(network, buffer, max_wait=20), Counter()
    d = controller.network.dimensions
    interior, p_max = d + 1 if buffer else 3 * d, 2 * controller.parameters["p_max"] + 1

    def weight(path):
        return math.fsum((2 ** (flows[edge] / (1 if edge.move else interior)) - 1) / p_max for edge in path)

    for request in heavy_traffic(controller.network, 20, a_step, seed=2):
        paths, decision = legal_paths(controller, request), controller.submit(request)
        lightest = min(map(weight, paths))
        assert (decision.reason != "ipp") == (lightest < 1)
        if lightest < 1:
            path = sketch_path(controller.switch, request, decision.sketch or "")
            assert path in paths
            assert weight(path) == pytest.approx(lightest)
            flows.update(path)


@pytest.mark.parametrize(("network", "side"), [("line:32", 1), ("line:32", 5), ("grid:8x8", 2), ("crossbar:8", 3)])
def test_a_smaller_tile_side_caps_the_load(network, side):
    controller = deterministic(network, tile_side=side)
    admitted = passed_ipp(controller, heavy_traffic(controller.network, 40, 10, seed=3))
    assert highest_load(controller.switch, admitted) == side


def test_the_past_is_forgotten_without_changing_a_decision():
    forgetful, mindful = (deterministic("grid:6x6", tile_side=2) for _ in range(2))
    mindful.admission.planner.packer.forget = mindful.admission.planner._bend_room.forget = lambda is_past: None
    requests = heavy_traffic(forgetful.network, 500, 6, seed=4)
    assert list(forgetful.submit_many(requests)) == list(mindful.submit_many(requests))
    assert 2 * len(forgetful.admission.planner.packer.flow) < len(mindful.admission.planner.packer.flow)
    assert 2 * len(forgetful.admission.planner._bend_room._runners) < len(mindful.admission.planner._bend_room._runners)


def test_a_full_input_turns_away_only_packets_that_would_have_lost():
    far, near = [Request(0, 0, 31)] * 7, [Request(0, 0, dst) for dst in (5, 6, 7, 8, 9, 10, 1)]
    fates = route(deterministic("line:32"), far + near)
    assert sum(fate.reason == "input full" for fate in fates) == 14 - 6
    assert sorted((fate.dst, fate.moves[0]) for fate in fates if fate.moves) == [(1, "x"), (31, "b"), (31, "x")]


def test_a_step_in_several_calls_does_not_overfill_an_input():
    controller = deterministic("crossbar:4")
    assert [controller.submit(Request(0, 1, 2)).reason for _ in range(4)] == [None, None, None, "input full"]
    assert controller.submit(Request(1, 1, 2)).admitted


@pytest.mark.parametrize(
    ("buffer", "capacity", "advice"), [(1, 1, (3, 3)), (2, 5, (3, 5)), (7, 2, (7, 3)), (0, 1, (0, 3))]
)
def test_too_few_tracks_are_refused_with_the_nearest_that_works(buffer, capacity, advice):
    with pytest.raises(InputError, match="--buffer {} --capacity {}".format(*advice)):
        deterministic("line:8", buffer, capacity)
    assert deterministic("line:8", *advice).submit(Request(0, 0, 7)).admitted


@pytest.mark.parametrize(("network", "max_wait"), [("line:4096", None), ("grid:256x256", 8), ("line:32", 1024)])
def test_tiles_too_small_are_refused_with_the_least_side_that_works(network, max_wait):
    with pytest.raises(InputError) as refusal:
        deterministic(network, tile_side=1, max_wait=max_wait)
    side = int(re.search(r"--tile-side (\d+)", str(refusal.value))[1])
    assert deterministic(network, tile_side=side, max_wait=max_wait).switch.tile_side == side
    with pytest.raises(InputError):
        deterministic(network, tile_side=side - 1, max_wait=max_wait)


@pytest.mark.parametrize("network", ["line:4096", "line:2", "grid:1x40", "grid:2x2x2x2x2x2", "crossbar:1"])
@pytest.mark.parametrize("buffer", [0, 3])
def test_a_lone_packet_crosses_any_network(network, buffer):
    controller = deterministic(network, buffer)
    (fate,) = route(controller, [Request(2**40, 0, controller.network.endpoints - 1)])
    assert (fate.outcome, len(fate.moves)) == ("delivered", controller.network.diameter)


def test_the_summary_gives_parameters_funnel_and_caveats(tmp_path):
    trace = tmp_path / "trace.csv"
    gridbar_json("generate", "uniform", "--network", "line:32", "--load", 0.4, "-o", trace)
    flags = ("run", trace, "--network", "line:32", "--buffer", 3, "--capacity", 3, "--algorithm", "deterministic")
    summary = gridbar_json(*flags)
    assert summary["parameters"] == {"k": 14, "p_max": 4160, "tile_side": 14, "max_wait": 56}
    funnel = summary["funnel"]
    assert funnel["offered"] > funnel["passed IPP"] > funnel["passed track 1"] > funnel["passed track 3"]
    assert funnel["passed track 3"] == summary["delivered"]
    assert "does not apply" not in "".join(summary["notes"])
    assert "does not apply: --tile-side 4" in "".join(gridbar_json(*flags, "--tile-side", 4)["notes"])
