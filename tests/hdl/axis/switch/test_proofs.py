# amaranth: UnusedElaboratable=no
"""Whole small switches are proved, and for each claim a mutant of the hardware's source fails it."""

import pytest
from support.command import gridbar_json
from support.mutants import mutate

from gridbar.controller import Network
from gridbar.controller.streams import Stream, SwitchSchedule
from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.axis.switch.arbitration.arbiter import Arbiter
from gridbar.hdl.axis.switch.egress import Egress
from gridbar.hdl.axis.switch.fork import Fork
from gridbar.hdl.axis.switch.ingress import Ingress
from gridbar.hdl.axis.switch.queue import Queue
from gridbar.hdl.proofs.axis import HOLDS, QUIET
from gridbar.hdl.proofs.plan import prove
from gridbar.hdl.proofs.prover import PROVED, REFUTED, check
from gridbar.hdl.proofs.switch.harness import FIRST, IN_ORDER, IN_TURN, NO_GAP, WHOLE, SwitchHarness, switch_subjects

pytestmark = pytest.mark.slow

SECONDS = 900  # only so that a solver which hangs ends the test
ALWAYS = {HOLDS, QUIET, IN_ORDER, WHOLE}


@pytest.mark.parametrize("queues", ["crosspoint", "input"])
@pytest.mark.parametrize("shape", ["2x2", "3x2"])
def test_a_whole_switch_is_proved(shape, queues):
    result = gridbar_json("prove", "--interface", "switch", "--network", f"crossbar:{shape}", "--queues", queues)
    found = {claim["claim"]: (claim["status"], claim["covered"]) for claim in result["claims"]}
    assert found == dict.fromkeys(ALWAYS | {IN_TURN, NO_GAP}, (PROVED, True))


def with_streams():
    schedule = SwitchSchedule(Network.crossbar(2, 1), 2)
    assert all(promise.admitted for promise in schedule.add_all([Stream(0, 0, 40), Stream(1, 0, 40)]))
    return {"schedule": schedule, "depth": 2}


OPTIONS = {
    "multicast": (2, {"dest_map": {0: 0, 1: (0, 1)}, "queues": "input"}, {IN_TURN, NO_GAP}),
    "priority": (1, {"arbiter": "priority", "depth": 2, "ram": "block"}, {FIRST, NO_GAP}),
    "stored": (1, {"max_frame": 2, "depth": 2, "user_width": 1, "bad_user": 1}, {IN_TURN, NO_GAP}),
    "stored-at-the-input": (1, {"max_frame": 2, "depth": 2, "queues": "input"}, {IN_TURN, NO_GAP}),
    "streams": (1, with_streams(), {NO_GAP}),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_options_are_proved(name):
    outputs, options, further = OPTIONS[name]
    findings = prove(switch_subjects(StreamSwitch(2, outputs, width=1, **options)), SECONDS)
    assert {finding.claim: finding.status for finding in findings} == dict.fromkeys(ALWAYS | further, PROVED)


INPUT, SHALLOW = {"queues": "input"}, {"depth": 2}
MUTANTS = {
    "beat-changes-while-stalled": (HOLDS, INPUT, Egress, "_send", "m.If(free)", "m.If(1)"),
    "valid-not-reset": (QUIET, INPUT, Egress, "elaborate", "Module()", "Module(); self.o.valid._reset_less = True"),
    "spare-beat-lost": (IN_ORDER, INPUT, Fork, "elaborate", "~self.blocked | self.i.ready & ~self.i.valid", "1"),
    "beat-doubled": (IN_ORDER, SHALLOW, Queue, "elaborate", " & ~empties", ""),
    "beats-swapped": (IN_ORDER, INPUT, Fork, "_hold_beats", "front, ~front", "front, front"),
    "tdest-read-in-mid-frame": (IN_ORDER, INPUT, Ingress, "_dest", "Mux(self.inside,", "Mux(0,"),
    "grant-moves-in-mid-frame": (
        WHOLE,
        INPUT,
        Arbiter,
        "elaborate",
        "self.grant, self.at_end",
        "self.grant, self.grant",
    ),
    "idle-cycle-between-frames": (NO_GAP, INPUT, Arbiter, "elaborate", "self.at_end)", "self.at_end & ~self.valid)"),
    "first-input-hogs": (
        IN_TURN,
        INPUT,
        Arbiter,
        "elaborate",
        "next_after(self.last_turn, wanting)",
        "lowest(wanting)",
    ),
    "priority-reversed": (
        FIRST,
        INPUT | {"arbiter": "priority"},
        Arbiter,
        "elaborate",
        "lowest(wanting) |",
        "lowest(wanting[::-1])[::-1] |",
    ),
}


@pytest.mark.parametrize("name", MUTANTS)
def test_a_mutant_fails_its_claim_on_a_run_from_reset(monkeypatch, name):
    claim, options, *change = MUTANTS[name]
    mutate(monkeypatch, *change)
    harness = SwitchHarness(StreamSwitch(2, 2, width=1, **options).settings)
    harness.uses_lemmas, harness.induction_depth, harness.cover_depth = False, 12, 1
    assert check(harness, [claim], SECONDS)[0].status == REFUTED
