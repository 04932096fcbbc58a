"""What the report counts and samples, against plain walks over every packet."""

import tracemalloc
from collections import Counter
from itertools import groupby
from random import Random

import numpy as np
import pytest
from matplotlib import colormaps
from support.routing import fates_of, random_requests

from gridbar.controller import NO_DEADLINE, Controller, Network
from gridbar.controller.algorithms import BUILT_IN
from gridbar.controller.model.decisions import Reason
from gridbar.controller.model.requests import Requests
from gridbar.sim.report import open_report, sample
from gridbar.sim.report.names import PortNames
from gridbar.sim.report.page import busiest_places
from gridbar.sim.report.plots.heatmap import heat_map
from gridbar.sim.report.plots.spacetime import SpaceTime
from gridbar.sim.report.sample import Sampler, runs_of, shorten
from gridbar.sim.report.tallies import MOST_BINS, OFFERED, Loads, Timeline
from gridbar.sim.report.terms import PARAMETERS, REASONS
from gridbar.sim.running.outcomes import OUTCOMES, Fate, Outcome, Outcomes
from gridbar.sim.running.runner import Run


def routed(network, algorithm, steps, a_step, **options):
    controller = Controller(network, algorithm, **options)
    batches = Run(controller).route([Requests.of(random_requests(network, steps, a_step, seed=1))])
    return controller, Outcomes.join(list(batches))


def in_shuffled_batches(outcomes, seed):
    order = np.random.default_rng(seed).permutation(len(outcomes))
    return [outcomes.take(rows) for rows in np.array_split(order, 7)]


def made_up(times, outcome=Outcome.DELIVERED, moves=b"x", first_id=0):
    time, count = np.array(times), len(times)
    ids, blank = first_id + np.arange(count), np.zeros(count, dtype="S1")
    src, dst, deadline, outcomes = (np.full(count, value) for value in (0, 1, NO_DEADLINE, outcome))
    return Outcomes(ids, time, src, dst, deadline, outcomes, time + len(moves), np.full(count, moves), blank, blank)


@pytest.mark.parametrize(
    ("network", "algorithm"),
    [
        ("line:9", "nearest-to-go"),
        ("grid:3x4x2", "nearest-to-go"),
        ("crossbar:3x5", "reserve"),
        ("grid:4x3", "reserve"),
        ("torus:4x3", "nearest-to-go"),
    ],
)
def test_loads_count_every_move(network, algorithm):
    network = Network.parse(network, buffer=2)
    _, outcomes = routed(network, algorithm, 30, 8)
    loads, walked = Loads(network), np.zeros((network.nodes, network.dimensions + 1), dtype=int)
    for batch in in_shuffled_batches(outcomes, 0):
        loads.add(batch)
    for fate in fates_of([outcomes]):
        node = network.source_node(fate.src)
        for move in fate.moves:
            walked[node, "xyz".find(move)] += 1
            node = node if move == "b" else network.far_nodes[node, "xyz".index(move)]
    assert walked[:, -1].any()
    assert (loads.counts == walked).all()
    assert not loads.counts[loads.capacities == 0].any()


def test_a_step_in_the_sources_queue_loads_nothing_and_delays_the_drawn_path():
    outcomes, switch = made_up([5], moves=b"qqbx"), Controller(Network.line(2)).switch
    loads = Loads(switch.network)
    loads.add(outcomes)
    assert loads.counts.tolist() == [[1, 1], [0, 0]]
    assert SpaceTime(switch, select([outcomes]).packets).runs == [[(7, 0, True, 1), (8, 0, False, 1)]]


def test_shares_are_of_each_place_s_own_capacity():
    loads = Loads(Network.line(3, buffer=4, capacity=2))
    loads.add(made_up([0, 1], moves=b"bbbx"))
    assert busiest_places(loads, steps=10) == [("x link from node 0", 2, 0.1), ("buffer of node 0", 6, 0.15)]


@pytest.mark.parametrize(("first", "span"), [(0, 1), (7, 99), (3, 100), (5, 10**4), (0, 2**62), (2**62 - 999, 999)])
def test_timeline_is_exact_in_any_order(first, span):
    random = Random(span)
    parts = [made_up([first + random.randrange(span) for _ in range(40)], kind, b"xb" * kind) for kind in range(3)]
    outcomes, timeline = Outcomes.join(parts), Timeline()
    by_distance = outcomes.take(np.argsort(abs(outcomes.time - (first + span // 2))))  # so that it grows both ways
    for start in range(0, len(outcomes), 5):
        timeline.add(by_distance.take(slice(start, start + 5)))
    edges = np.array(timeline.edges())
    assert (edges[0], edges[-1]) == (outcomes.time.min(), outcomes.end.max() + 1)
    assert min(timeline.steps, MOST_BINS // 2) <= len(edges) - 1 <= MOST_BINS
    series = {kind: outcomes.end[outcomes.outcome == kind] for kind in range(3)} | {OFFERED: outcomes.time}
    for row, steps in series.items():
        assert timeline.counts[row].tolist() == np.diff(np.searchsorted(np.sort(steps), edges)).tolist()


def test_moves_shorten_and_expand():
    assert shorten("xxxby" + "b" * 10**6) == "x3byb1000000"
    assert runs_of("x3byb1000000") == [("x", 3), ("b", 1), ("y", 1), ("b", 10**6)]


@pytest.fixture
def small_budgets(monkeypatch):
    for name, budget in (("ENTERED_BYTES", 9_000), ("REJECTED_BYTES", 3_000), ("SCATTERED_BYTES", 1_500)):
        monkeypatch.setattr(sample, name, budget)


def select(batches):
    sampler = Sampler(with_diagram=False)
    for batch in batches:
        sampler.add(batch)
    return sampler.selection()


def test_sample_is_whole_before_its_horizons_in_any_order(small_budgets):
    _, outcomes = routed(Network.line(12), "nearest-to-go", 300, 10)
    selection, fates = select([outcomes]), fates_of([outcomes])
    assert selection == select(in_shuffled_batches(outcomes, 1)) == select(in_shuffled_batches(outcomes, 2))
    kept = {packet.id for packet in selection.packets}
    assert 5 < selection.rejected_horizon < selection.horizon < 100
    for rejected, horizon in ((False, selection.horizon), (True, selection.rejected_horizon)):
        assert {fate.id for fate in fates if (fate.outcome == "rejected") == rejected and fate.time < horizon} <= kept
    assert {OUTCOMES[packet.outcome] for packet in selection.packets if packet.time > 200} == set(OUTCOMES)
    assert len(kept) < len(fates) / 5


def test_a_rare_fate_is_sampled_and_one_crowded_step_is_cut(small_budgets):
    selection = select([made_up([4] * 5_000), made_up([9], Outcome.DROPPED, first_id=5_000)])
    assert (selection.horizon, selection.rejected_horizon) == (4, None)
    assert selection.packets[-1].id == 5_000
    assert len(selection.packets) < 300


def test_memory_does_not_grow_with_the_run(small_budgets):
    with open_report(Controller(Network.line(2))) as report:
        tracemalloc.start()
        held = []
        for batch in range(300):
            times = np.arange(1_000 * batch, 1_000 * batch + 1_000)
            report.add(
                made_up(
                    times, *((Outcome.REJECTED, b"") if batch % 2 else (Outcome.DELIVERED, b"x")), first_id=times[0]
                )
            )
            held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held[-1] - held[10] < 100_000  # under half a byte a packet


def test_a_knock_knee_takes_two_opposite_bends_at_one_vertex():
    def packet(time, src, moves):
        return Fate(0, time, src, 5, None, Outcome.DELIVERED, time + 5, moves, "", "")

    north_then_east, east_then_north, alike, later = (2, 1, "xbx"), (2, 2, "bx"), (12, 1, "xbx"), (13, 2, "bx")
    packets = [packet(*path) for path in (north_then_east, east_then_north, alike, alike, later)]
    assert SpaceTime(Controller(Network.line(6)).switch, packets).knees == [[1], [1], [], [], []]


@pytest.mark.parametrize(
    ("network", "algorithm", "options"),
    [
        (Network.line(24, buffer=3, capacity=3), "deterministic", {"tile_side": 5}),
        (Network.line(40), "randomized", {"request_class": "far", "sparsify": 1, "seed": 3}),
    ],
)
def test_paths_follow_their_sketches_through_the_drawn_tiles_in_lanes_of_their_own(network, algorithm, options):
    controller, outcomes = routed(network, algorithm, 80, 12, **options)
    spacetime = SpaceTime(controller.switch, select([outcomes]).packets)
    height, length, row_shift, column_shift = spacetime.tiling
    drawn, sketched = Counter(), 0
    for packet, runs, lanes in zip(spacetime.packets, spacetime.runs, spacetime.lanes, strict=True):
        borders = ""
        for (column, row, waits, steps), lane in zip(runs, lanes, strict=True):
            for at in range(1, steps + 1):
                drawn[column + at * waits, row + at * (not waits), waits, lane] += 1
                crosses = (column + at - column_shift) % length == 0 if waits else (row + at - row_shift) % height == 0
                borders += "xb"[waits] * crosses
        if packet.outcome == Outcome.DELIVERED:
            assert [(move, len(list(run))) for move, run in groupby(borders)] == runs_of(packet.sketch)
            sketched += "b" in borders
    assert sketched > 2
    assert set(drawn.values()) == {1}
    assert spacetime.lane_counts[0] <= network.capacity and spacetime.lane_counts[1] <= network.buffer


@pytest.mark.parametrize(("steps", "share"), [(1, 1), (4, 0.25), (1000, 0.001)])
def test_the_heat_map_is_scaled_to_capacity(steps, share):
    loads = Loads(Network.line(2))
    loads.add(made_up([0], moves=b"x"))
    links = heat_map(loads, steps, PortNames({}, {})).axes[0].collections[0]
    assert tuple(links.get_facecolor()[0]) == colormaps["YlOrRd"](float(share))


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_parameter_and_reason_is_explained(algorithm):
    options = {"source_queue": 2, "lookahead": 2} if algorithm == "reserve" else {}
    assert set(Controller(Network.line(8, buffer=12, capacity=12), algorithm, **options).parameters) <= set(PARAMETERS)
    assert set(Reason) - set(REASONS) == {Reason.PENDING}  # which is never an outcome
