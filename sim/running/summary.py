"""The figures of a run, gathered batch by batch in constant memory."""

from collections import Counter
from typing import Any

import numpy as np

from gridbar.controller.controller import Controller
from gridbar.controller.model.decisions import Reason
from gridbar.controller.support.columns import Array

from .outcomes import Outcome, Outcomes


def _tally(values: Array) -> dict[Any, int]:
    keys, counts = np.unique(values, return_counts=True)
    return dict(zip(keys.tolist(), counts.tolist(), strict=True))


class Summary:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self.offered_by_source = np.zeros(controller.network.endpoints, dtype=np.int64)
        self.delivered_by_source = np.zeros_like(self.offered_by_source)
        self.latencies: Counter[int] = Counter()
        self._losses: dict[int, Counter[bytes]] = {Outcome.REJECTED: Counter(), Outcome.DROPPED: Counter()}

    def add(self, outcomes: Outcomes) -> None:
        delivered, sources = outcomes.outcome == Outcome.DELIVERED, len(self.offered_by_source)
        self.offered_by_source += np.bincount(outcomes.src, minlength=sources)
        self.delivered_by_source += np.bincount(outcomes.src[delivered], minlength=sources)
        self.latencies.update(_tally((outcomes.end - outcomes.time)[delivered]))
        for outcome, reasons in self._losses.items():
            reasons.update(outcomes.reason[outcomes.outcome == outcome].tolist())

    def _latency(self) -> dict[str, float | None]:
        """Percentiles by nearest rank, so that each is a latency that some packet had."""
        if not self.latencies:
            return dict.fromkeys(("p50", "p99", "max", "mean"))
        steps, counts = np.array(sorted(self.latencies.items())).T
        ranks = np.cumsum(counts)
        p50, p99 = steps[np.searchsorted(100 * ranks, [50 * ranks[-1], 99 * ranks[-1]])].tolist()
        return {"p50": p50, "p99": p99, "max": int(steps[-1]), "mean": float(np.average(steps, weights=counts))}

    def _worst_source(self) -> dict[str, float] | None:
        sources = np.flatnonzero(self.offered_by_source)
        if not len(sources):
            return None
        shares = self.delivered_by_source[sources] / self.offered_by_source[sources]
        return {"src": int(sources[shares.argmin()]), "share": float(shares.min())}

    def _funnel(self, requests: int, delivered: int) -> dict[str, int]:
        losses = self._losses[Outcome.REJECTED] + self._losses[Outcome.DROPPED]
        stages = (
            {"deadline can be met": (Reason.IMPOSSIBLE_DEADLINE,)}
            if losses[Reason.IMPOSSIBLE_DEADLINE.encode()]
            else {}
        )
        funnel = {"offered": requests}
        for label, reasons in (stages | self._controller.admission.planner.stages).items():
            requests -= sum(losses[reason.encode()] for reason in reasons)
            funnel[label] = requests
        return funnel | {"delivered": delivered}

    def as_dict(self) -> dict[str, Any]:
        controller, network = self._controller, self._controller.network
        requests, delivered = int(self.offered_by_source.sum()), int(self.delivered_by_source.sum())
        rejected, dropped = ({why.decode(): n for why, n in losses.most_common()} for losses in self._losses.values())
        return {
            "network": str(network),
            "buffer": network.buffer,
            "capacity": network.capacity,
            "algorithm": controller.algorithm,
            "header_bits": controller.switch.header.size,
            "parameters": controller.parameters,
            "requests": requests,
            "delivered": delivered,
            "rejected": sum(rejected.values()),
            "dropped": sum(dropped.values()),
            "rejected_by_reason": rejected,
            "dropped_by_reason": dropped,
            "latency": self._latency(),
            "worst_source": self._worst_source(),
            "funnel": self._funnel(requests, delivered),
            "notes": list(controller.admission.planner.notes),
        }
