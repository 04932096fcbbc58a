"""The paper's claims about detailed routing, on the model under overload."""

import random
from collections import Counter
from functools import cache

import pytest
from support.routing import route
from support.tracks import deterministic, heavy_traffic, journeys, send, sketch_path, tile

from gridbar.controller import Request
from gridbar.controller.algorithms.deterministic.bends import on_track_2

# The network, its buffer, the tile side (None for k), and the requests a step.
CASES = [
    ("line:32", 3, None, 6),
    ("line:90", 4, None, 8),
    ("line:24", 3, 2, 4),
    ("line:25", 3, 4, 4),
    ("line:20", 0, 3, 8),
    ("grid:8x8", 3, 2, 12),
    ("grid:10x7", 3, 3, 12),
    ("grid:20x20", 3, None, 12),
    ("grid:5x4x4", 3, 2, 14),
    ("grid:9x9", 0, 2, 16),
    ("grid:5x5x5", 0, 2, 16),
    ("crossbar:6", 3, 2, 4),
    ("crossbar:8", 3, 3, 5),
    ("crossbar:7", 0, 2, 6),
]
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: "{}-B{}-side{}".format(*case))


def controller_and_traffic(case):
    network, buffer, side, a_step = case
    controller = deterministic(network, buffer, tile_side=side)
    return controller, heavy_traffic(controller.network, 120, a_step, seed=CASES.index(case))


@cache
def overloaded(case):
    controller, requests = controller_and_traffic(case)
    travelled = journeys(controller, requests)
    assert 0 < sum(journey.delivered for journey in travelled) < len(travelled) < len(requests)
    return controller, travelled


@each_case
def test_a_detailed_path_projects_onto_its_sketch_path(case):
    controller, travelled = overloaded(case)
    for journey in travelled:
        projection = journey.projection(controller.switch)
        assert projection == journey.sketch if journey.delivered else journey.sketch.startswith(projection)


@each_case
def test_nothing_is_lost_on_an_internal_segment_or_at_a_bend_into_one(case):
    controller, travelled = overloaded(case)
    for journey in travelled:
        internal = [*on_track_2(journey.sketch), False]
        borders = journey.borders(controller.switch)
        assert [hop[1] == "1" for hop in borders] == internal[: len(borders)]
        assert not internal[len(borders)]


@each_case
def test_a_packet_that_is_not_preempted_is_on_time(case):
    controller, travelled = overloaded(case)
    for journey in filter(lambda journey: journey.delivered, travelled):
        request, last = journey.request, journey.events[-1]
        assert last.dst == request.dst
        assert request.deadline is None or last.step <= request.deadline
        assert sum(hop[0] == "b" for hop in journey.hops) <= controller.parameters["max_wait"]


@each_case
def test_the_two_propositions(case):
    controller, requests = controller_and_traffic(case)
    switch, network = controller.switch, controller.network
    fates = route(controller, requests)
    reasons = Counter(fate.reason for fate in fates)
    assert reasons.keys() <= {
        "",
        "ipp",
        "no room to bend",
        "input full",
        "preempted on track 1",
        "preempted on track 3",
    }
    passed_ipp, delivered = len(fates) - reasons["ipp"], reasons[""]
    a_tile = switch.tile_side * (network.dimensions + 1 if network.buffer else network.dimensions * network.capacity)

    # As the paper states them, with the line drawn at the last tile, and as they are proved here, at track 3.
    in_last_tile = sum(journey.projection(switch) == journey.sketch for journey in overloaded(case)[1])
    for survivors in (in_last_tile, delivered + reasons["preempted on track 3"]):
        assert survivors >= passed_ipp / (2 * switch.tile_side)
        assert delivered >= survivors / a_tile

    # The reason for the second: every loser on track 3 was bound through a tile that delivers a packet.
    delivering = {tile(switch, network.destination_node(f.dst), f.end) for f in fates if not f.reason}
    for fate in fates:
        if fate.reason == "preempted on track 3":
            assert delivering & {edge.tile for edge in sketch_path(switch, fate, fate.sketch)}


def most_disjoint(intervals):
    """By dynamic programming over the points, which shares nothing with the online rule."""
    best = [0]
    for point in range(1, max(end for _, end in intervals) + 1):
        best.append(max([best[-1], *(best[start] + 1 for start, end in intervals if end == point)]))
    return best[-1]


def random_intervals(seed, spacing):
    """Over the points 0 to 24, each ending on a multiple of `spacing`; at most three start at one point."""
    draw = random.Random(seed)
    starts = [start for start in range(24) for _ in range(draw.choice((0, 0, 1, 1, 3)))]
    return [(start, min(24, (start // spacing + draw.randint(1, 12 // spacing)) * spacing)) for start in starts]


@pytest.mark.parametrize("seed", range(25))
class TestOnlineIntervalPackingIsOptimal:
    def test_on_track_1_of_the_links(self, seed):
        intervals, switch = random_intervals(seed, 2), deterministic("line:25", tile_side=2).switch
        sent = send(switch, [(Request(a, a, b), "x" * (b // 2 - a // 2)) for a, b in intervals])
        assert {hop for journey in sent for hop in journey.hops} == {"x0"}
        assert sum(journey.delivered for journey in sent) == most_disjoint(intervals)

    def test_on_track_1_of_a_buffer(self, seed):
        intervals, switch = random_intervals(seed, 2), deterministic("line:3", tile_side=2, max_wait=12).switch
        sent = send(switch, [(Request(a, 0, 2), "b" * (b // 2 - a // 2) + "x") for a, b in intervals])
        assert sum(journey.delivered for journey in sent) == most_disjoint(intervals)

    def test_on_track_3(self, seed):
        intervals, switch = random_intervals(seed, 1), deterministic("line:25", tile_side=25).switch
        sent = send(switch, [(Request(a, a, b), "") for a, b in intervals])
        assert {hop for journey in sent for hop in journey.hops} == {"x2"}
        assert sum(journey.delivered for journey in sent) == most_disjoint(intervals)
