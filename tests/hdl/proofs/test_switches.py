"""The proofs of each switch, and for each claim a mutant of the generator that must fail it."""

import pytest
from support.command import gridbar, gridbar_json
from support.mutants import mutate

from gridbar.controller import Controller, Network
from gridbar.hdl import FabricCore
from gridbar.hdl.exporting.fabric import fullest_shape
from gridbar.hdl.fabric.node import Node
from gridbar.hdl.fabric.slices import spare_count
from gridbar.hdl.fabric.switches import nearest, quadrants, routed, tracks
from gridbar.hdl.fabric.switches.base import SwitchLogic
from gridbar.hdl.proofs.conservation import NO_INVENTION, ONE_WAY, STILL
from gridbar.hdl.proofs.fabric import PORTS, FabricHarness
from gridbar.hdl.proofs.node import DECODED, DELIVERY, DROPS, HEADER, NEAREST, NO_DROP, STRAIGHT, NodeHarness
from gridbar.hdl.proofs.prover import PROVED, REFUTED, check

pytestmark = pytest.mark.slow

TILED = {"tile_side": 2, "max_wait": 2}
SWITCHES = {
    "routed-d1-B3-c2": (Network.line(4, buffer=3, capacity=2), "reserve", {"max_wait": 2}),
    "routed-d2-B0-c1": (Network.crossbar(8, buffer=0), "reserve", {}),
    "routed-d2-B1-c2": (Network.grid(3, 3, capacity=2), "reserve", {"max_wait": 2}),
    "routed-d3-B1-c1": (Network.grid(3, 3, 3), "reserve", {"max_wait": 1, "routes": "xy"}),
    "routed-crossbar-B1": (Network.crossbar(4), "reserve", {"max_wait": 2}),
    "routed-torus-B0": (Network.torus(4, 5, buffer=0), "reserve", {}),
    "routed-torus-B1-free": (Network.torus(3, 2), "reserve", {"max_wait": 1, "routes": "free"}),
    "nearest-ring": (Network.ring(7), "nearest-to-go", {"max_wait": 2}),
    "nearest-d1-B1-c2": (Network.line(4, capacity=2), "nearest-to-go", {"max_wait": 2}),
    "nearest-d2-B1-c1": (Network.grid(3, 3), "nearest-to-go", {"max_wait": 2}),
    "nearest-d3-B0-c1": (Network.grid(3, 3, 3, buffer=0), "nearest-to-go", {}),
    "tracks-d1-B3-c3": (Network.line(4, buffer=3, capacity=3), "deterministic", TILED),
    "tracks-d2-B3-c3": (Network.grid(3, 3, buffer=3, capacity=3), "deterministic", TILED),
    "tracks-d2-B0-c3": (Network.grid(3, 3, buffer=0, capacity=3), "deterministic", {"tile_side": 2}),
    "quadrants-d1-B1-c1": (Network.line(8), "randomized", {}),
    "quadrants-d1-B2-c2": (Network.line(8, buffer=2, capacity=2), "randomized", {}),
    "quadrants-d1-B1-c4": (Network.line(8, capacity=4), "randomized", {}),
}


def harness_for(name):
    if name == "fabric":
        return FabricHarness(Controller(Network.grid(2, 2), max_wait=1).switch, 2)
    network, algorithm, options = SWITCHES[name]
    switch = Controller(network, algorithm, **options).switch
    return NodeHarness(switch, fullest_shape(switch), 2, spare_count(switch, 32))


@pytest.mark.parametrize("name", [*SWITCHES, "fabric"])
def test_every_claim_is_proved_and_covered(name):
    verdicts = check(harness_for(name))
    assert len(verdicts) >= 4
    assert [verdict.claim for verdict in verdicts if verdict.status != PROVED or not verdict.covered] == []


MUTANTS = [
    (ONE_WAY, "routed-d2-B0-c1", Node, "_load", "first(asking, payloads)", "first(asking, payloads) | 1"),
    (ONE_WAY, "routed-d2-B0-c1", Node, "_load", "asking[rank] & ~outranked", "asking[rank]"),
    (ONE_WAY, "routed-d1-B3-c2", SwitchLogic, "share", "(asking & (asking - 1))", "asking"),
    (ONE_WAY, "nearest-d2-B1-c1", Node, "elaborate", "self.tap_valid & ~self.tap_delivered & ~kept", "0"),
    (NO_INVENTION, "routed-d2-B0-c1", Node, "_load", "claims[register][slot]", "claims[register][slot] | 1"),
    (NO_INVENTION, "routed-d2-B0-c1", Node, "_load", "eq(asking.any())", "eq(asking.any() | stored.valid)"),
    (STILL, "routed-d2-B0-c1", Node, "_load", "self.step):\n        m.d.sync", "1):\n        m.d.sync"),
    (STRAIGHT, "routed-d2-B0-c1", routed.Logic, "priority", "move(slot) != own", "move(slot) == own"),
    (STRAIGHT, "tracks-d1-B3-c3", tracks.Logic, "_internal_segments", "= wishes[heading, heading] | ", "= "),
    (
        STRAIGHT,
        "quadrants-d1-B1-c1",
        quadrants.Logic,
        "priority",
        "shape.link_slots + shape.buffer_slots + shape.local_slots",
        "shape.slots[::-1]",
    ),
    (
        NO_DROP,
        "routed-d1-B3-c2",
        routed.Logic,
        "decide",
        "self.share(m, shape.buffer_registers,",
        "self.share(m, shape.buffer_registers[1:],",
    ),
    (NO_DROP, "routed-d2-B1-c2", routed.Logic, "decode", "axes[0] == axis", "axes[0] != axis"),
    (DECODED, "routed-d2-B1-c2", Node, "_load", "winner(register, header", "winner(register, stored.header"),
    (DECODED, "routed-d2-B1-c2", Node, "_load", "self.step):\n            self._load", "1):\n            self._load"),
    (DECODED, "routed-d2-B1-c2", Node, "_pace", " & ~pace[::-1]", ""),
    (DECODED, "routed-torus-B0", Node, "_load_decoded", "replicate(self._spares)", "replicate(1)"),
    (DELIVERY, "tracks-d2-B0-c3", tracks.Logic, "_last_tile", "aligned & matches", "aligned"),
    (DROPS, "tracks-d1-B3-c3", tracks.Logic, "_pack_intervals", "digits[slot] == least", "digits[slot] >= least"),
    (HEADER, "quadrants-d1-B1-c1", quadrants.Logic, "_follow_sketch", "sketch >> 1", "sketch"),
    (NEAREST, "nearest-d2-B1-c1", nearest.Logic, "_order", "far[one] <= far[other]", "far[one] >= far[other]"),
    (
        ONE_WAY,
        "fabric",
        FabricCore,
        "elaborate",
        "copy_packet(sink, source)",
        "[copy_packet(sink, source), sink.payload.eq(0)]",
    ),
    (
        NO_INVENTION,
        "fabric",
        FabricCore,
        "elaborate",
        "copy_packet(sink, source)",
        "[copy_packet(sink, source), sink.valid.eq(1)]",
    ),
    (STILL, "fabric", FabricCore, "_add_nodes", "getattr(node, port).eq(value)", "getattr(node, port).eq(1)"),
    (PORTS, "fabric", FabricCore, "elaborate", "payload.eq(payloads[tap])", "payload.eq(payloads[0])"),
]


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: f"{mutant[1]}: {mutant[5]}")
def test_a_mutant_fails_its_claim(monkeypatch, mutant):
    claim, name, *change = mutant
    mutate(monkeypatch, *change)
    assert check(harness_for(name), [claim])[0].status == REFUTED


def test_the_command_proves_every_distinct_node_at_full_width():
    result = gridbar_json("prove", "--network", "crossbar:2")
    assert result["proved"]
    assert all(claim["status"] == PROVED and claim["covered"] for claim in result["claims"])
    assert len(result["claims"][0]["subjects"]) == 5  # four nodes and the fabric


def test_the_command_proves_a_ring_whole():
    result = gridbar_json("prove", "--network", "ring:3", "--max-wait", 1, "--width", 2)
    assert result["proved"]
    assert result["claims"][0]["subjects"] == ["node_from_x_to_xb", "fabric"]


def test_the_command_proves_the_stream_ports():
    result = gridbar_json("prove", "--interface", "axis", "--network", "crossbar:2", "--no-axi-lite", "--width", 8)
    assert result["proved"]
    assert any("tvalid" in claim["claim"] for claim in result["claims"])


def test_the_command_shows_a_refutation(monkeypatch):
    mutate(monkeypatch, Node, "_load", "self.step):\n        m.d.sync", "1):\n        m.d.sync")
    result = gridbar("prove", "--network", "line:2", "--buffer", 0, "--width", 2)
    assert result.status == 1
    assert f"breaks the claim that {STILL}" in result.stderr


def test_running_out_of_time_is_no_proof():
    result = gridbar("prove", "--network", "line:2", "--time-limit", 0.001)
    assert result.status == 1
    assert "raise --time-limit" in result.stderr
