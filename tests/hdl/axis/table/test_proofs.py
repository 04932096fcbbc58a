# amaranth: UnusedElaboratable=no
"""The handshake proofs, and for each claim a mutant of the hardware's source that must fail it."""

import pytest
from support.axis_rig import all_to_all
from support.mutants import mutate

from gridbar.hdl.axis import StreamCrossbar
from gridbar.hdl.axis.lite import LiteBridge
from gridbar.hdl.axis.table.egress import Egress
from gridbar.hdl.axis.table.ingress import Ingress
from gridbar.hdl.proofs.axis import ANSWERS, HOLDS, NO_WAITING, QUIET, TAKEN, axis_subjects
from gridbar.hdl.proofs.plan import prove
from gridbar.hdl.proofs.prover import PROVED, REFUTED, check

pytestmark = pytest.mark.slow

SECONDS = 900  # only so that a solver which hangs ends the test
CLAIMS = (HOLDS, NO_WAITING, QUIET, TAKEN, ANSWERS)


def subjects(ports, **options):
    return axis_subjects(StreamCrossbar(all_to_all(ports), width=2, depth=2, max_slots=ports, **options))


@pytest.mark.parametrize(("ports", "ram"), [(2, "distributed"), (3, "block")])
def test_the_ports_obey_the_handshake_rules(ports, ram):
    findings = prove(subjects(ports, ram=ram), SECONDS)
    assert {f.claim: (f.status, f.covered) for f in findings} == dict.fromkeys(CLAIMS, (PROVED, True))
    assert any("crossbar" in finding.subjects for finding in findings)


ALWAYS_READY = "self.outputs[port]) + [egress.o.ready.eq(1)]"
MUTANTS = {
    "valid-falls": (HOLDS, "output0", Egress, "elaborate", "pop | self.o.valid & ~self.o.ready", "pop"),
    "beat-changes": (HOLDS, "output0", Egress, "elaborate", "read.en.eq(pop)", "read.en.eq(1)"),
    "ready-not-wired": (HOLDS, "crossbar", StreamCrossbar, "_add_output", "self.outputs[port])", ALWAYS_READY),
    "waits-for-ready": (NO_WAITING, "output0", Egress, "elaborate", "(self.o.ready | ~self.o.valid)", "self.o.ready"),
    "valid-not-reset": (QUIET, "output0", Egress, "elaborate", "Module()", "Module(); self.o.valid._reset_less = True"),
    "takes-without-valid": (TAKEN, "input", Ingress, "_sort", "Cat(self.i.valid & (", "Cat(("),
    "ready-when-full": (TAKEN, "input", Ingress, "_sort", "~blocked | self.i.ready & ~self.i.valid", "1"),
    "read-answer-falls": (ANSWERS, "axi_lite", LiteBridge, "_reads", "~bus.rready", "0"),
    "write-answer-falls": (ANSWERS, "axi_lite", LiteBridge, "_writes", "~bus.bready", "0"),
}


@pytest.mark.parametrize("name", MUTANTS)
def test_a_mutant_fails_its_claim(monkeypatch, name):
    claim, subject, *change = MUTANTS[name]
    mutate(monkeypatch, *change)
    harness = subjects(2, control=subject == "axi_lite")[subject]()
    harness.induction_depth = harness.cover_depth  # deep enough for the run from reset that shows the fault
    assert check(harness, [claim], SECONDS)[0].status == REFUTED
