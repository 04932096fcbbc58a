"""Where the paper's claims fail as stated, and what the repaired rules do there."""

from itertools import pairwise

import pytest
from support.papers_rule import papers_deliveries
from support.routing import route
from support.tracks import deterministic, highest_load, journeys, send, sketch_path

from gridbar.controller import Request
from gridbar.controller.algorithms.deterministic.bends import BendRoom

# With tiles of side 2, the first packet of each needs a bend and finds both of its crossings taken. One blocker
# leaves by the side that it wants. The other waits for a bend of its own, and the paper does not count it.
FIRST_BEND = [
    (Request(4, 4, 8), "bxbx"),
    (Request(4, 3, 8), "bxxbx"),
    (Request(3, 2, 6), "bxbx"),
    (Request(3, 3, 6), "xbbx"),  # holds up the second blocker
]
INTERNAL_BEND = [(Request(3, 5, 24), "yxyx"), (Request(4, 6, 24), "xyyx"), (Request(3, 1, 24), "xybxy")]


@pytest.mark.parametrize(
    ("network", "sketched", "slot"), [("line:9", FIRST_BEND, "b0"), ("grid:5x5", INTERNAL_BEND, "x1")]
)
def test_a_bend_can_fail_within_the_load_bound(network, sketched, slot):
    switch = deterministic(network, tile_side=2).switch
    assert highest_load(switch, sketched) == 2
    lost = send(switch, sketched)[0]
    assert (lost.events[-1].kind, lost.events[-1].slot) == ("dropped", slot)
    for spared in range(1, len(sketched)):
        saved = send(switch, sketched[:spared] + sketched[spared + 1 :])[0]
        assert len(saved.borders(switch)) > len(lost.borders(switch))

    for order in (sketched[:3], sketched[2::-1]):
        room = BendRoom(2, switch.network.dimensions + 1)
        assert [room.take(sketch_path(switch, *pair)) for pair in order] == [True, True, False]


def test_ipp_itself_can_choose_paths_whose_first_bend_fails():
    rows = [
        *[(0, 2, 14)] * 4, (0, 0, 9), (1, 1, 13), (3, 0, 15), (4, 2, 10), (4, 0, 13), (5, 7, 13), (5, 1, 14),
        (6, 0, 12), (10, 1, 9), (11, 0, 14), (14, 6, 14), (14, 6, 14), (14, 3, 15), (15, 0, 6), (15, 2, 10),
        (21, 0, 8), (22, 3, 13), (22, 4, 8), (22, 4, 8), (24, 3, 12), (24, 2, 10),
    ]  # fmt: skip
    controller, requests = deterministic("line:16", tile_side=2, max_wait=12), [Request(*row) for row in rows]
    assert "no room to bend" not in "".join(controller.admission.planner.notes)
    fates = route(controller, requests)
    assert fates[-1].reason == "no room to bend"
    assert "does not apply: this run rejected a request for 'no room to bend'" in controller.admission.planner.notes[0]
    assert "missed its bend" not in {fate.reason for fate in fates}
    unguarded = send(controller.switch, [(request, fate.sketch) for request, fate in zip(requests, fates, strict=True)])
    assert (unguarded[-1].delivered, unguarded[-1].hops) == (False, ["x0"] * 3)


@pytest.mark.parametrize(
    ("request_", "sketch"),
    [
        pytest.param(Request(5, 11, 32), "xyby", id="one more link would pass the destination"),
        pytest.param(Request(5, 12, 24, deadline=10), "byx", id="one more wait would miss the deadline"),
    ],
)
def test_a_packet_that_is_done_with_an_axis_cannot_try_the_next_crossing(request_, sketch):
    """The paper sends both onto track 2 at node (2, 2), where straight traffic would force them on."""
    switch = deterministic("grid:5x7", tile_side=2).switch
    turning, straight = send(switch, [(request_, sketch), (Request(3, 1, 34), "xyyyx")])
    bend, rival = turning.events[1], straight.events[3]
    assert (bend.step, bend.node) == (rival.step, rival.node) == (6, 12)
    assert (straight.hops[2:4], turning.hops[1]) == (["y1", "y1"], "y0")
    assert turning.delivered
    assert turning.events[-1].dst == request_.dst
    assert request_.deadline in (None, turning.events[-1].step)


def test_first_and_last_segments_on_one_track_would_preempt_in_a_chain():
    """Each first segment shares a link with the last segment before it, and ends sooner.

    On one track only the final packet would arrive: 1 of 17, where the paper promises 1 in (2k)² = 16.
    """
    switch = deterministic("line:40", tile_side=2).switch
    sketched = [(Request(4 * link, 2 * link, 2 * link + 6), "xbxx") for link in range(17)]
    assert highest_load(switch, sketched) == 2
    chain = send(switch, sketched)
    for earlier, later in pairwise(chain):
        last, first = earlier.events[5], later.events[1]
        assert (last.step, last.node, last.slot, first.slot) == (first.step, first.node, "x2", "x0")
    assert all(journey.delivered for journey in chain)


@pytest.mark.parametrize(("nodes", "side", "rows", "a_row", "blockers"), [(24, 4, 4, 4, 4), (400, None, 13, 6, 12)])
def test_fewer_than_1_in_2k_can_reach_their_last_tile(nodes, side, rows, a_row, blockers):
    """Losses on first and last segments multiply: each row of tiles has one winner, and the winners then meet."""
    controller = deterministic(f"line:{nodes}", 8, 8, tile_side=side)
    k, top = controller.switch.tile_side, nodes - 1
    requests = [Request(0, 0, top, deadline=top)] * blockers  # so that the others begin by waiting
    for start in range(k, (rows + 1) * k, k):
        requests += [Request(start, start, top, deadline=top + k)] + [Request(start, start, top)] * (a_row - 1)
    travelled = journeys(controller, requests)
    in_last_tile = [journey for journey in travelled if journey.projection(controller.switch) == journey.sketch]
    assert len(in_last_tile) < len(travelled) / (2 * k)
    assert sum(journey.delivered for journey in travelled) >= len(travelled) / (2 * k) ** 2


@pytest.mark.parametrize("packets", [5, 17])
def test_with_three_directions_our_early_turn_lets_preemptions_chain(packets):
    """Each packet turns at once when it is done with its first axis, into the next packet's first segment.

    That turn is gridbar's own. The paper keeps these segments on track 2, and delivers every one of the packets.
    """
    controller = deterministic("grid:24x24", tile_side=2)
    sketched = []
    for number in range(packets):
        x, y = (number + 1) // 2 * 2, number // 2 * 2
        src, sketch, way = x + 24 * y, *(("xyyby", 2 + 24 * 6), ("yxxbx", 6 + 24 * 2))[number % 2]
        sketched.append((Request(x + y, src, src + way), sketch))
    assert highest_load(controller.switch, sketched) == 2
    assert [journey.delivered for journey in send(controller.switch, sketched)] == [False] * (packets - 1) + [True]
    assert papers_deliveries(controller.switch, sketched) == [True] * packets


@pytest.mark.parametrize("victims", [6, 10])
def test_with_three_directions_the_papers_rule_lets_packets_pass_their_destinations(victims):
    """One packet runs up column 2 on track 2. Each of the others is bound for that column, and is forced past it.

    All reach their last tiles, of which the paper promises to deliver 1 in (d + 1) k = 6.
    """
    switch = deterministic("grid:5x46", tile_side=2).switch
    sketched = [(Request(3, 1, 4 + 5 * 44), "x" + "y" * 22 + "x")]
    sketched += [(Request(3 + y, 1 + 5 * y, 2 + 5 * (y + 4)), "xyby") for y in range(2, 4 * victims, 4)]
    assert highest_load(switch, sketched) == 2
    assert papers_deliveries(switch, sketched) == [True] + [False] * victims
    assert all(journey.delivered for journey in send(switch, sketched))


@pytest.mark.parametrize(
    ("network", "buffer", "chains"),
    [("grid:40x40", 3, True), ("grid:12x12x12", 0, True), ("grid:40x40", 0, False), ("grid:40x4", 3, False)],
)
def test_the_summary_says_where_preemptions_can_chain(network, buffer, chains):
    assert ("preemptions can chain" in "".join(deterministic(network, buffer).admission.planner.notes)) == chains
