"""Which harnesses a configuration gets, and their verdicts gathered by claim."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from gridbar.controller.headers.base import Switch

from ..fabric.core import check_buildable
from ..fabric.shape import NodeShape
from ..fabric.slices import spare_count
from .fabric import FabricHarness
from .node import NodeHarness
from .prover import PROVED, REFUTED, UNDECIDED, Harness, Verdict, check

MOST_TAPS_FOR_WHOLE_PROOF = 40
WHOLE_PROOF_WIDTH = 3  # telling packets apart by wide payloads is beyond the solver

Subjects = Mapping[str, Callable[[], Harness]]


@dataclass(frozen=True)
class Finding:
    """One claim over all the `subjects` that have it. `failures` holds the log of each that is not proved."""

    claim: str
    status: str
    covered: bool
    subjects: list[str]
    failures: dict[str, str]


def fabric_subjects(switch: Switch, width: int) -> Subjects:
    """Each distinct node, and, with a narrow payload, the whole fabric if it is small."""
    check_buildable(switch, width)
    network = switch.network
    nodes = range(network.destination_node(0) if network.is_crossbar else network.nodes)
    shapes = dict.fromkeys(NodeShape.of(switch.slots, node) for node in nodes)
    subjects: dict[str, Callable[[], Harness]] = {
        shape.name: partial(NodeHarness, switch, shape, width, spare_count(switch, width)) for shape in shapes
    }
    if len(switch.slots.taps) <= MOST_TAPS_FOR_WHOLE_PROOF:
        subjects["fabric"] = partial(FabricHarness, switch, min(width, WHOLE_PROOF_WIDTH))
    return subjects


def prove(
    subjects: Subjects, seconds: float | None = None, done: Callable[[float], None] = lambda _: None
) -> list[Finding]:
    """`seconds` is for each subject; `done` is told how many are finished."""
    by_claim: dict[str, dict[str, Verdict]] = {}
    for count, (name, harness) in enumerate(subjects.items(), 1):
        for verdict in check(harness(), seconds=seconds):
            by_claim.setdefault(verdict.claim, {})[name] = verdict
        done(count)
    return [
        Finding(
            claim,
            min((verdict.status for verdict in verdicts.values()), key=(REFUTED, UNDECIDED, PROVED).index),
            any(verdict.covered for verdict in verdicts.values()),
            list(verdicts),
            {name: verdict.log for name, verdict in verdicts.items() if verdict.status != PROVED},
        )
        for claim, verdicts in by_claim.items()
    ]
