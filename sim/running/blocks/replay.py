"""A trace through a Verilated block, and what each pair of ports got."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gridbar.controller.model.requests import NO_DEADLINE
from gridbar.controller.support.columns import Array
from gridbar.controller.traffic.placing import Messages
from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.axis.wrapper import Block

from ...backends.blocks.bench import DROPPED, Frames, Passages, VerilatedBlock

_SUMS = ("frames", "dropped", "late", "total_latency")
_MAXIMA = ("max_latency", "max_inside")


class Tally:
    """What has become of the frames so far. A frame's latency runs from its time in the trace to its last beat."""

    def __init__(self, inputs: int, outputs: int) -> None:
        self.by_pair = {name: np.zeros((inputs, outputs), np.int64) for name in (*_SUMS, *_MAXIMA)}
        self.latencies: Counter[int] = Counter()
        self.first: int | None = None  # cycles
        self.last = 0
        self._deadlines: dict[int, int] = {}  # of the unfinished frames that have one, by id
        self._offered = 0

    def number(self, messages: Messages) -> Frames:
        ids = self._offered + np.arange(len(messages))
        self._offered += len(messages)
        self.first = int(messages.time[0]) if self.first is None else self.first
        has_one = messages.deadline != NO_DEADLINE
        self._deadlines.update(zip(ids[has_one].tolist(), messages.deadline[has_one].tolist(), strict=True))
        return Frames(ids, messages.time, messages.src, messages.dst, messages.pieces)

    def add(self, done: Passages) -> None:
        deadlines = np.array([self._deadlines.pop(number, NO_DEADLINE) for number in done.id.tolist()], np.int64)
        arrived = done.left != DROPPED
        latency, inside = ((done.left - since) * arrived for since in (done.time, done.entered))
        addends: tuple[int | Array, ...] = (1, ~arrived, done.left > deadlines, latency)
        for name, values in zip(_SUMS, addends, strict=True):
            np.add.at(self.by_pair[name], (done.src, done.dst), values)
        for name, values in zip(_MAXIMA, (latency, inside), strict=True):
            np.maximum.at(self.by_pair[name], (done.src, done.dst), values)
        self.latencies.update(latency[arrived].tolist())
        self.last = int(done.left.max(initial=self.last))

    def percentiles(self) -> dict[str, int | None]:
        values = np.array(sorted(self.latencies))
        below = np.cumsum([self.latencies[value] for value in values.tolist()])
        shares = {"p50": 0.5, "p99": 0.99, "max": 1}
        return {n: int(values[below.searchsorted(s * below[-1])]) if len(values) else None for n, s in shares.items()}


def block_facts(block: Block) -> dict[str, Any]:
    """What tells one build from another. `queue_beats` is the room in all its queues together."""
    ports = {"inputs": len(block.inputs), "outputs": len(block.outputs), "width": len(block.inputs[0].p.data)}
    if not isinstance(block, StreamSwitch):
        return {"interface": "axis", **ports, "slots": block.schedule.slots, "depth": block.identity.depth}
    settings = block.settings
    depth = settings.queue.depth if settings.queue else 0
    queues = {"queues": "crosspoint" if settings.crosspoint else "input", "depth": depth}
    count = len(settings.connected) if settings.crosspoint else settings.inputs
    return {"interface": "switch", **ports, **queues, "queue_beats": depth * count, "max_frame": settings.max_frame}


def _pair_rows(tally: Tally, beats: Array, peaks: Array, cycles: int) -> list[dict[str, Any]]:
    rows = []
    for src, dst in np.argwhere(tally.by_pair["frames"]).tolist():
        its = {name: int(values[src, dst]) for name, values in tally.by_pair.items()}
        arrived, carried = its["frames"] - its["dropped"], int(beats[src, dst])
        latency = {
            "mean": its["total_latency"] / (arrived or 1),
            "max": its["max_latency"],
            "inside": its["max_inside"],
        }
        rows.append(
            {"src": src, "dst": dst, **{name: its[name] for name in ("frames", "dropped", "late")}}
            | {"beats": carried, "throughput": carried / max(cycles, 1), "queue_depth": int(peaks[src, dst])}
            | {"latency": latency if arrived else dict.fromkeys(latency)}
        )
    return rows


def replay(block: Block, batches: Iterable[Messages], progress: Callable[[], None] = lambda: None) -> dict[str, Any]:
    """Send each message as a frame of `pieces` beats, with every output always ready. The summary is ready for JSON."""
    tally = Tally(len(block.inputs), len(block.outputs))
    with VerilatedBlock(block).start() as bench:
        for messages in batches:
            bench.offer(tally.number(messages))
            tally.add(bench.run(int(messages.time[-1])))
            progress()
        for done in bench.drain():
            tally.add(done)
        beats, peaks = bench.by_pair()
    totals = {name: int(tally.by_pair[name].sum()) for name in _SUMS}
    cycles = tally.last - (tally.first or 0) + 1 if beats.any() else 0
    return block_facts(block) | {
        "requests": totals["frames"],
        "delivered": totals["frames"] - totals["dropped"],
        "rejected": 0,
        "dropped": totals["dropped"],
        "late": totals["late"],
        "beats": int(beats.sum()),
        "cycles": cycles,
        "throughput": int(beats.sum()) / max(cycles, 1),
        "latency": tally.percentiles(),
        "queue_depth": int(peaks.max()),
        "pairs": _pair_rows(tally, beats, peaks, cycles),
    }
