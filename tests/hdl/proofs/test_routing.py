"""`gridbar prove` notices a switch that conserves packets but routes them wrongly."""

import pytest
from support.command import gridbar
from support.mutants import mutate

from gridbar.hdl.fabric.switches import nearest, quadrants, routed, tracks_sketch
from gridbar.hdl.fabric.switches.base import SwitchLogic
from gridbar.hdl.proofs import plan
from gridbar.hdl.proofs.node import DROPS, SIDE

pytestmark = pytest.mark.slow

FLAGS = {
    "routed": "--network line:2 --max-wait 1",
    "nearest": "--network torus:2x2 --buffer 0 --algorithm nearest-to-go --max-wait 0",
    "quadrants": "--network line:3 --algorithm randomized",
    "tracks": "--network line:2 --buffer 3 --capacity 3 --algorithm deterministic --tile-side 1 --max-wait 1",
}
INVERTED = {
    "routed": (routed.Logic, "decode", "header.waits[0]", "~header.waits[0]"),
    "nearest": (nearest.Logic, "decide", "heads_along(self, s, axis)", "heads_along(self, s, 1 - axis)"),
    "quadrants": (quadrants.Logic, "_wants_east", "& Mux(south", "& ~Mux(south"),
    "tracks": (tracks_sketch.Sketch, "leaves_by", "    return ", "    direction = 1 - direction\n    return "),
}
DROPS_ALL = (SwitchLogic, "elaborate", "return m", "m.d.comb += [claims.eq(0) for claims in self.claims]; return m")


@pytest.fixture
def prove(monkeypatch):
    monkeypatch.setattr(plan, "MOST_TAPS_FOR_WHOLE_PROOF", 0)  # the wiring is not in question
    return lambda switch: gridbar("prove", *FLAGS[switch].split(), "--width", 1)


@pytest.mark.parametrize("switch", FLAGS)
def test_the_command_passes_the_switch_as_it_is(prove, switch):
    assert prove(switch).status == 0


@pytest.mark.parametrize("claim", [SIDE, DROPS], ids=["inverted", "drops every packet"])
@pytest.mark.parametrize("switch", FLAGS)
def test_the_command_fails_on_a_mutant(monkeypatch, prove, switch, claim):
    mutate(monkeypatch, *(INVERTED[switch] if claim == SIDE else DROPS_ALL))
    result = prove(switch)
    assert result.status == 1
    assert f"breaks the claim that {claim}" in " ".join(result.stderr.split())
