"""The figures of a run, gathered batch by batch in constant memory."""

from collections import Counter
from typing import Any

import numpy as np

from gridbar.controller.controller import Controller
from gridbar.controller.model.decisions import Decisions, Reason
from gridbar.controller.support.columns import Array

from .outcomes import Outcome, Outcomes

_WANT_OF_ROOM = Reason.NO_ROOM, Reason.TOO_DEAR, Reason.INPUT_FULL


def _tally(values: Array) -> dict[Any, int]:
    keys, counts = np.unique(values, return_counts=True)
    return dict(zip(keys.tolist(), counts.tolist(), strict=True))


class Summary:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self.offered_by_source = np.zeros(controller.network.endpoints, dtype=np.int64)
        self.delivered_by_source = np.zeros_like(self.offered_by_source)
        self._without_fairness_by_source = np.zeros_like(self.offered_by_source)
        self.latencies: Counter[int] = Counter()
        self._losses: dict[int, Counter[bytes]] = {Outcome.REJECTED: Counter(), Outcome.DROPPED: Counter()}

    def add(self, outcomes: Outcomes) -> None:
        delivered, sources = outcomes.outcome == Outcome.DELIVERED, len(self.offered_by_source)
        self.offered_by_source += np.bincount(outcomes.src, minlength=sources)
        self.delivered_by_source += np.bincount(outcomes.src[delivered], minlength=sources)
        self.latencies.update(_tally((outcomes.end - outcomes.time)[delivered]))
        for outcome, reasons in self._losses.items():
            reasons.update(outcomes.reason[outcomes.outcome == outcome].tolist())

    def add_without_fairness(self, decisions: Decisions) -> None:
        """Count what the same algorithm would have admitted, and so delivered, without `--fair`."""
        sources = len(self.offered_by_source)
        self._without_fairness_by_source += np.bincount(decisions.src[decisions.admitted], minlength=sources)

    def _latency(self) -> dict[str, float | None]:
        """Percentiles by nearest rank, so that each is a latency that some packet had."""
        if not self.latencies:
            return dict.fromkeys(("p50", "p99", "max", "mean"))
        steps, counts = np.array(sorted(self.latencies.items())).T
        ranks = np.cumsum(counts)
        p50, p99 = steps[np.searchsorted(100 * ranks, [50 * ranks[-1], 99 * ranks[-1]])].tolist()
        return {"p50": p50, "p99": p99, "max": int(steps[-1]), "mean": float(np.average(steps, weights=counts))}

    def _worst_source(self, delivered_by_source: Array) -> dict[str, float] | None:
        sources = np.flatnonzero(self.offered_by_source)
        if not len(sources):
            return None
        shares = delivered_by_source[sources] / self.offered_by_source[sources]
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

    def _fairness(self) -> dict[str, Any] | None:
        """What `--fair` gave up, in packets, and how the same run fares without it."""
        if not self._controller.admission.options.fair:
            return None
        without = self._without_fairness_by_source
        cost = int(without.sum() - self.delivered_by_source.sum())
        return {
            "cost": cost,
            "delivered_without": int(without.sum()),
            "worst_source_without": self._worst_source(without),
        }

    def _notes(self, summary: dict[str, Any]) -> list[str]:
        planner, options = self._controller.admission.planner, self._controller.admission.options
        notes, fairness, worst = list(planner.notes), summary["fairness"], summary["worst_source"]
        if fairness and worst and not fairness["cost"] and fairness["worst_source_without"]["share"] == worst["share"]:
            notes.append("--fair changed neither the total nor the worst source's share.")
        elif fairness and worst:
            notes.append(
                f"--fair {'cost' if fairness['cost'] >= 0 else 'gained'} {abs(fairness['cost']):,} packets: without "
                f"it {fairness['delivered_without']:,} are delivered, and the worst source gets "
                f"{fairness['worst_source_without']['share']:.1%} of its requests through, not {worst['share']:.1%}."
            )
        if crowded_out := sum(summary["rejected_by_reason"].get(reason, 0) for reason in _WANT_OF_ROOM):
            flag = "A longer --source-queue" if options.source_queue else "--source-queue STEPS"
            flag += "" if "source_queue" in planner.takes else ", with --algorithm reserve,"
            notes.append(
                f"For want of room, {crowded_out:,} of the requests were rejected. {flag} lets a request wait for room "
                "at its source, as far as its deadline allows."
            )
        return notes

    def as_dict(self) -> dict[str, Any]:
        controller, network = self._controller, self._controller.network
        requests, delivered = int(self.offered_by_source.sum()), int(self.delivered_by_source.sum())
        rejected, dropped = ({why.decode(): n for why, n in losses.most_common()} for losses in self._losses.values())
        summary = {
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
            "worst_source": self._worst_source(self.delivered_by_source),
            "funnel": self._funnel(requests, delivered),
            "fairness": self._fairness(),
        }
        return summary | {"notes": self._notes(summary)}
