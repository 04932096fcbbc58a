"""A block's built-in streams under Verilator, while everything else floods their outputs."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gridbar.controller.streams import Promise
from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.axis.wrapper import Block

from ...backends.blocks.bench import DROPPED, Frames, VerilatedBlock

FEWEST_CYCLES, MOST_CYCLES = 20_000, 200_000  # of each trial
_FLOOD = -1  # the id of a frame that belongs to no stream


class Seen(NamedTuple):
    """How many of a stream's `frames` were timed, and the `worst` latency; one that never left counts to the end."""

    frames: int
    worst: int


def timetable(promises: dict[int, Promise], cycles: int, rng: np.random.Generator, together: bool) -> Frames:
    """One input's frames, each with its stream's key as its id: as early as the periods allow, but for rare pauses.

    The pauses make the streams drift through every alignment. `together` starts them all at once.
    """
    due: list[tuple[Fraction, int]] = []
    for key, promise in promises.items():
        first = 0 if together else int(rng.integers(min(math.ceil(promise.stream.period), cycles)))
        heapq.heappush(due, (Fraction(first), key))
    free, rows = 0, []
    while due[0][0] < cycles:
        when, key = heapq.heappop(due)
        stream, start = promises[key].stream, max(math.floor(when), free)
        rows.append((key, start, stream.src, stream.dst, stream.beats))
        free = start + stream.beats
        pause = int(rng.integers(8)) if rng.random() < 0.1 else 0
        heapq.heappush(due, (max(when, Fraction(start)) + stream.period + pause, key))
    return Frames(*np.array(rows, np.int64).reshape(-1, 5).T)


def flood(src: int, choices: Sequence[tuple[int, int]], cycles: int, rng: np.random.Generator) -> Frames:
    """Enough frames to keep input `src` busy, each drawn from `choices` of an output and a length."""
    drawn = np.array(choices)[rng.integers(len(choices), size=cycles // min(beats for _, beats in choices) + 1)]
    dst, beats = drawn[: np.cumsum(drawn[:, 1]).searchsorted(cycles) + 1].T
    return Frames(*np.broadcast_arrays(_FLOOD, 0, src, dst, beats))


class _Trials:
    def __init__(self, block: Block, promises: Sequence[Promise], seed: int) -> None:
        self._design, self._promises, self._rng = VerilatedBlock(block), promises, np.random.default_rng(seed)
        self._longest = (block.settings.max_frame or 1) if isinstance(block, StreamSwitch) else 1
        self._inputs = range(len(block.inputs))
        self._by_input: dict[int, dict[int, Promise]] = defaultdict(dict)
        for key, promise in enumerate(promises):
            self._by_input[promise.stream.src][key] = promise
        slowest = max(promise.stream.period for promise in promises)
        self._cycles = min(max(math.ceil(8 * slowest), FEWEST_CYCLES), MOST_CYCLES)
        self.frames, self.worst = np.zeros((2, len(promises)), np.int64)

    def plans(self) -> Iterator[tuple[list[int], int]]:
        """The inputs that keep to their periods, and the length of the others' frames."""
        everyone = sorted(self._by_input)
        yield from ((everyone, beats) for beats in sorted({self._longest, 1}))
        yield from (([src], self._longest) for src in everyone if len(everyone) > 1)

    def _flood(self, src: int, outputs: list[int], beats: int, cycles: int) -> Frames:
        """Where the input has a stream, its frames look like that stream's, and only come too often."""
        own = {p.stream.dst: p.stream.beats for p in self._by_input.get(src, {}).values()}
        return flood(src, [(dst, own.get(dst, beats)) for dst in outputs], cycles, self._rng)

    def run(self, honest: list[int], beats: int, together: bool) -> None:
        tables = [timetable(self._by_input[src], self._cycles, self._rng, together) for src in honest]
        sent = Frames.join(tables)
        end = int((sent.time + sent.beats).max()) + max(promise.latency or 0 for promise in self._promises) + 1
        outputs = np.unique(sent.dst).tolist()
        with self._design.start() as bench:
            for frames in (sent, *(self._flood(src, outputs, beats, end) for src in self._inputs if src not in honest)):
                bench.offer(frames)
            done = bench.run(end)
        done = done.take((done.id != _FLOOD) & (done.left != DROPPED))
        np.maximum.at(self.worst, done.id, done.left - done.time)
        counts = [np.bincount(ids, minlength=len(self.frames)) for ids in (sent.id, done.id)]
        self.frames += counts[0]
        self.worst[counts[1] < counts[0]] = end


def check_promises(
    block: Block, promises: Sequence[Promise], seed: int = 0, progress: Callable[[float], None] = lambda _: None
) -> list[Seen]:
    """What each of the block's `promises` met with.

    First all the streams keep to their periods while the other inputs flood. Then each input's streams do so alone.
    """
    if not promises:
        return []
    trials = _Trials(block, promises, seed)
    plans = list(trials.plans())
    for number, (honest, beats) in enumerate(plans):
        trials.run(honest, beats, together=number == 0)
        progress((number + 1) / len(plans))
    return [Seen(*row) for row in zip(trials.frames.tolist(), trials.worst.tolist(), strict=True)]
