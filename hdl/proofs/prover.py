"""Stating claims about a design, and having Yosys prove them on its Verilog."""

import contextlib
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..exporting.verilog import to_verilog
from ..tools import toolchain

PROVED, REFUTED, UNDECIDED = "proved", "refuted", "undecided"


class Harness(wiring.Component):
    """A design under proof. The solver picks every one of `inputs`, and the reset, freely in every cycle.

    A subclass states each of `claims` with `claim`. It may lower `assumed` to rule a cycle's inputs out, and
    drive `lemmas` with invariants that the induction needs; those are proved along with every claim.
    """

    induction_depth = 4
    cover_depth = 4

    def __init__(self, inputs: Mapping[str, wiring.Member], claims: Sequence[str]) -> None:
        self.claims = list(claims)
        verdicts = {f"{kind}{number}": Out(1) for kind in ("holds", "covered") for number in range(len(claims))}
        super().__init__({**inputs, "assumed": Out(1, init=1), "lemmas": Out(1, init=1), **verdicts})

    def claim(self, m: Module, name: str, premise: Value, conclusion: Value) -> None:
        """In every cycle, `premise` implies `conclusion`. The cover is a run from reset that meets the premise."""
        number = self.claims.index(name)
        m.d.comb += getattr(self, f"holds{number}").eq(~premise.bool() | conclusion.bool())
        m.d.comb += getattr(self, f"covered{number}").eq(premise.bool())


@dataclass(frozen=True)
class Verdict:
    """`status` is `refuted` only by a run from reset, which `log` then shows."""

    claim: str
    status: str
    covered: bool
    log: str


def _status(log: str) -> str:
    if "Induction step proven: SUCCESS!" in log:
        return PROVED
    return REFUTED if "model found for base case: FAIL!" in log else UNDECIDED


def check(harness: Harness, claims: Sequence[str] | None = None, seconds: float | None = None) -> list[Verdict]:
    """Prove and cover the harness's claims, or those named. What is open after `seconds` stays undecided."""
    claims = harness.claims if claims is None else claims
    verilog = to_verilog(harness, "harness")
    script = [f"read_verilog {' '.join(verilog)}", "setattr -unset keep_hierarchy", "prep -flatten -top harness"]
    script += ["memory_map", "opt -keepdc -fast"]
    for number in map(harness.claims.index, claims):
        proof = f"-tempinduct -maxsteps {harness.induction_depth} -prove holds{number} 1 -prove lemmas 1 -show-inputs"
        cover = f"-tempinduct-baseonly -maxsteps {harness.cover_depth} -prove covered{number} 0"
        # Each query loads only the cells that its wires depend on.
        queries = {"proof": f"{proof} w:holds{number} w:lemmas %u", "cover": f"{cover} w:covered{number}"}
        script += [
            f"tee -q -o {name}{number}.log sat -set assumed 1 {query} w:assumed %u %ci*"
            for name, query in queries.items()
        ]
    with tempfile.TemporaryDirectory(prefix="gridbar-") as folder:
        toolchain.write_sources(folder, {**verilog, "proof.ys": "\n".join(script)})
        with contextlib.suppress(subprocess.TimeoutExpired):
            command = [toolchain.fpga_tool("yosys"), "-q", "proof.ys"]
            toolchain.run_tool(command, folder, environment={"TMPDIR": folder}, seconds=seconds)
        logs = {path.stem: path.read_text() for path in Path(folder).glob("*.log")}
    verdicts = []
    for claim in claims:
        proof, cover = (logs.get(f"{kind}{harness.claims.index(claim)}", "") for kind in ("proof", "cover"))
        verdicts.append(Verdict(claim, _status(proof), _status(cover) == REFUTED, proof))
    return verdicts
