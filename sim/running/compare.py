"""Every algorithm on one trace, beside the bound and the offline schedule."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from gridbar.controller import Controller, InputError, Network
from gridbar.controller.algorithms import BUILT_IN, planner_class
from gridbar.controller.model.decisions import Reason
from gridbar.controller.model.options import Options, flag
from gridbar.controller.model.requests import Requests
from gridbar.controller.offline.dual import upper_bound
from gridbar.controller.offline.fair import fair_bound
from gridbar.controller.offline.problem import Problem
from gridbar.controller.support.columns import blanks

from .outcomes import Outcome, Outcomes
from .runner import Run

if TYPE_CHECKING:
    from gridbar.controller.offline.exact import Solution

_WARM_UP_REQUESTS = 64


def gather(batches: Iterable[Requests], ignore_deadlines: bool = False) -> Requests:
    """A whole trace in memory."""
    requests = Requests.join(list(batches) or [Requests.of([])])
    return requests.without_deadlines() if ignore_deadlines else requests


def outcomes_of(requests: Requests, solution: "Solution") -> Outcomes:
    end = requests.time + np.strings.str_len(solution.moves)
    outcome = np.where(solution.delivered, Outcome.DELIVERED, Outcome.REJECTED)
    reason = np.where(solution.delivered, b"", Reason.LEFT_OUT.encode())
    return Outcomes(*[*requests.columns(), outcome, end, solution.moves, reason, blanks(len(requests))])


def _controller(network: Network, algorithm: str, options: Mapping[str, Any]) -> Controller:
    takes = planner_class(algorithm).takes | {"seed", "ignore_deadlines"}
    return Controller(network, algorithm, **{name: value for name, value in options.items() if name in takes})


def _flags_not_taken(algorithms: Collection[str], settings: Options) -> list[str]:
    """Notes on the flags that change the terms of the contest for some algorithms only."""
    notes = []
    for name in sorted(settings.given() & {"source_queue", "in_order", "lookahead"}):
        if others := [algorithm for algorithm in algorithms if name not in planner_class(algorithm).takes]:
            notes.append(f"Run without {flag(name)}, which is not for them: {', '.join(others)}.")
    return notes


def _measure(
    controller: Controller, requests: Requests, progress: Callable[[float], None]
) -> tuple[dict[str, Any], int]:
    """The figures of one run, and the longest that a delivered packet waited."""
    run, done, longest_wait = Run(controller, paths=False), 0, 0
    for outcomes in run.route([requests] if len(requests) else []):
        waits = outcomes.end - outcomes.time - controller.network.distance(outcomes.src, outcomes.dst)
        longest_wait = int(waits[outcomes.outcome == Outcome.DELIVERED].max(initial=longest_wait))
        done += len(outcomes)
        progress(done / len(requests))
    summary = run.summary.as_dict()
    names = "algorithm", "delivered", "rejected", "dropped", "latency", "worst_source", "fairness", "header_bits"
    rate = round(len(requests) / run.deciding_seconds) if run.deciding_seconds else None
    return {name: summary[name] for name in names} | {"decisions_per_second": rate}, longest_wait


def compare(
    network: Network,
    requests: Requests,
    options: Mapping[str, Any],
    others: Sequence[str] = (),
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Any]:
    """Run each built-in algorithm that accepts the network and the requests, and all `others`, in the model.

    Each gets those of `options` that it takes. The result is ready for JSON.
    """
    settings = Options(**options)
    problem = Problem(network, requests, least_wait=settings.max_wait or 0, source_queue=settings.source_queue)
    controllers, skipped, finished = {}, {}, 0
    for algorithm in dict.fromkeys([*BUILT_IN, *others]):
        try:
            controller = _controller(network, algorithm, options)
            controller.admission.check(requests)
            controllers[algorithm] = controller
        except InputError as error:
            if algorithm not in BUILT_IN:
                raise
            skipped[algorithm] = str(error)

    def report(share: float) -> None:
        progress((finished + share) / (len(controllers) + 1 + settings.fair))

    bound, rows, notes = upper_bound(problem, report), [], problem.notes()
    notes += _flags_not_taken(controllers, settings)
    for algorithm, controller in controllers.items():
        finished += 1
        with suppress(InputError):  # so that compiling is not timed; the run itself reports any fault
            warming = _controller(network, algorithm, options)
            warming.admission.decide(requests.take(slice(_WARM_UP_REQUESTS)))
            warming.settle()
        row, longest_wait = _measure(controller, requests, report)
        rows.append(row | {"share": row["delivered"] / bound if bound else None})
        if problem.assumed_wait is not None and longest_wait > problem.assumed_wait:
            notes.append(f"{row['algorithm']} let a packet wait {longest_wait:,} steps, so it may exceed the bound.")
    result = describe(network, requests) | {"bound": bound, "max_wait": problem.assumed_wait}
    if settings.fair:
        finished += 1
        result["worst_source_bound"] = fair_bound(problem, report)
    return result | {"algorithms": rows, "skipped": skipped, "notes": notes}


def describe(network: Network, requests: Requests) -> dict[str, Any]:
    return {"network": str(network), "buffer": network.buffer, "capacity": network.capacity, "requests": len(requests)}
