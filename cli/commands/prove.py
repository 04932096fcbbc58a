"""`gridbar prove`."""

from typing import Any

import click

from ..display import print_json, print_notes, print_table, progress
from ..flags.axis import axis_flags, block_from
from ..flags.common import algorithm_flags, common_flags, controller_from, network_flags, width_flag


@click.command("prove")
@network_flags
@algorithm_flags
@width_flag
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, max=1e6, min_open=True),
    default=600,
    show_default=True,
    metavar="SECONDS",
    help="For each circuit; what is still open then is undecided.",
)
@axis_flags
@common_flags
def command(as_json: bool, time_limit: float, **flags: Any) -> None:
    """Prove that the generated RTL loses, doubles and invents no packet.

    With --interface axis, prove the handshake rules; with --interface switch, also that frames cross whole, in
    order and in turn. Exits with 1 unless every claim is proved.
    """
    from gridbar.controller import GridbarError
    from gridbar.hdl.axis import StreamCrossbar
    from gridbar.hdl.proofs.axis import axis_subjects
    from gridbar.hdl.proofs.plan import fabric_subjects, prove
    from gridbar.hdl.proofs.prover import PROVED, REFUTED
    from gridbar.hdl.proofs.switch import switch_subjects

    block = block_from(flags)
    if isinstance(block, StreamCrossbar):
        subjects = axis_subjects(block)
    elif block is not None:
        subjects = switch_subjects(block)
    else:
        subjects = fabric_subjects(controller_from(flags).switch, flags["width"])
    with progress("Proving", len(subjects)) as done:
        findings = prove(subjects, time_limit, done)
    failed = [finding for finding in findings if finding.status != PROVED]
    if as_json:
        claims = [
            {"claim": f.claim, "status": f.status, "covered": f.covered, "subjects": f.subjects} for f in findings
        ]
        print_json({"proved": not failed, "claims": claims})
    else:
        rows = [(f.claim, f.status, "reached" if f.covered else "not reached", len(f.subjects)) for f in findings]
        print_table(rows, ("Claim", "Result", "Cover", "Circuits"))
        print_notes([f"The circuits: {', '.join(subjects)}."])
    if refuted := [finding for finding in failed if finding.status == REFUTED]:
        subject, log = next(iter(refuted[0].failures.items()))
        raise GridbarError(f"{subject} breaks the claim that {refuted[0].claim}; please report this:\n{log[-6000:]}")
    if failed:
        raise GridbarError(
            f"undecided for {', '.join(failed[0].failures)}: {failed[0].claim}; raise --time-limit, or lower --width"
        )
