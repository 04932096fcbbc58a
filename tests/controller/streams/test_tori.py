"""Streams on rings and tori: short tables, and the choice of nodes."""

import itertools
import random

import pytest
from support.command import gridbar, gridbar_json
from support.slot_replay import assert_promises_hold, assert_within_capacity, random_stream

from gridbar.controller import InputError, Network
from gridbar.controller.streams import Schedule, Stream, pack_streams


def network_of(name):
    return Network.parse(name, buffer=0)


@pytest.mark.parametrize(
    ("side", "slots"),
    [(3, 9), (4, 24), *(pytest.param(*c, marks=pytest.mark.slow) for c in [(5, 50), (6, 93), (8, 233)])],
)
def test_all_to_all_as_a_plain_list_fits_a_short_table(tmp_path, side, slots):
    rows = [f"{src},{dst},1000" for src, dst in itertools.permutations(range(side**2), 2)]
    random.Random(side).shuffle(rows)
    (tmp_path / "all.csv").write_text("\n".join(["src,dst,period", *rows]))
    flags = ("--network", f"torus:{side}x{side}", "--slots", slots, "-o", tmp_path / "all.json")
    assert gridbar_json("streams", tmp_path / "all.csv", *flags)["admitted"] == len(rows)
    assert_within_capacity(Schedule.load(tmp_path / "all.json"))


@pytest.mark.parametrize(("name", "slots"), [("ring:7", 21), ("torus:3x5", 30), ("crossbar:3x6", 6)])
def test_the_built_in_table_is_as_short_as_the_busiest_link_or_port_allows(name, slots):
    schedule = Schedule.all_to_all(network := network_of(name))
    assert (schedule.slots, len(schedule.table)) == (slots, network.inputs * (network.outputs - network.wraps))
    assert_within_capacity(schedule)


@pytest.mark.parametrize("seed", range(3))
def test_a_full_table_without_symmetry_is_found_again_from_its_streams(seed):
    rng, network = random.Random(seed), network_of("torus:3x4")
    known = Schedule(network, 6)
    for _ in range(300):
        known.add(Stream(*rng.sample(range(12), 2), 6))
    streams = [promise.stream for promise in known.promises]
    rng.shuffle(streams)
    schedule, answers = pack_streams(network, streams, 6)
    assert all(answer.admitted for answer in answers)
    assert_promises_hold(schedule, rng, tight=False)


def test_routes_that_bend_and_wait_never_meet_at_an_output():
    rng, network = random.Random(0), Network.torus(3, 3, buffer=1)
    schedule = Schedule(network, 12, routes="free", max_wait=3)
    for _ in range(150):
        schedule.add(random_stream(network, rng))
    moves = " ".join(slot.moves for slots in schedule.table.values() for slot in slots)
    assert "yx" in moves and "b" in moves
    assert_promises_hold(schedule, rng, tight=False)


def test_a_node_has_one_input_and_one_output():
    schedule, _ = pack_streams(network_of("torus:2x2"), [Stream(2, 3, 1)])
    assert schedule.add(Stream(1, 3, 4)).reason.startswith("output 3 is full")
    assert schedule.add(Stream(2, 0, 4)).reason.startswith("input 2 is full")


def test_all_to_all_on_a_large_torus_is_refused():
    with pytest.raises(InputError, match="list the streams that you need"):
        Schedule.all_to_all(network_of("torus:16x16"))


@pytest.fixture
def pipeline(tmp_path):
    """Twelve tasks in a chain, whose names sort in no useful order."""
    names = random.Random(1).sample("abcdefghijkl", 12)
    rows = [f"{src},{dst},2" for src, dst in itertools.pairwise(names)]
    (tmp_path / "tasks.csv").write_text("\n".join(["src,dst,period", *rows]))
    return "streams", tmp_path / "tasks.csv", "--network", "torus:4x3"


def test_placing_a_pipeline_makes_every_route_one_link(tmp_path, pipeline):
    assert gridbar_json(*pipeline)["admitted"] < 11
    name = pipeline[1].read_text().splitlines()[4][0]
    result = gridbar_json(*pipeline, "--place", "--port", f"{name}=7", "-o", tmp_path / "plan.json")
    schedule = Schedule.load(tmp_path / "plan.json")
    assert [len(slots[0].moves) for slots in schedule.table.values()] == [1] * 11
    assert (schedule.endpoints[name], sorted(schedule.endpoints.values())) == (7, list(range(12)))
    assert gridbar_json(*pipeline, "--ports-from", tmp_path / "plan.json")["rows"] == result["rows"]


@pytest.mark.parametrize("flags", [(), ("--network", "crossbar:12")])
def test_placing_needs_a_network_that_wraps(pipeline, flags):
    result = gridbar(*pipeline[:2], "--place", *flags)
    assert (result.status, "a ring or a torus" in result.stderr) == (2, True)
