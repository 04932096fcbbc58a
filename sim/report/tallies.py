"""Counts over every packet of a run, in memory that does not grow with it."""

import numpy as np

from gridbar.controller.model.network import Network, move_letters
from gridbar.controller.support.columns import Array

from ..running.outcomes import OUTCOMES, Outcomes

MOST_BINS = 100
OFFERED = len(OUTCOMES)
_NO_MOVE = 255  # a step in the source's queue uses nothing of the network


class Timeline:
    """`counts[series, bin]`: a series for each outcome, by its last step, then `OFFERED`, by the request's step.

    A bin is a power of two steps wide, and neighbours merge whenever the run outgrows `MOST_BINS`.
    """

    def __init__(self) -> None:
        self.first, self.last = 0, -1
        self.counts = np.zeros((OFFERED + 1, 0), dtype=np.int64)
        self._shift = 0

    @property
    def steps(self) -> int:
        return self.last - self.first + 1

    @property
    def width(self) -> int:
        return 1 << self._shift

    def edges(self) -> list[int]:
        """The first step of each bin, then the step after the last. The outer bins may be narrower."""
        inner = range((self.first // self.width + 1) * self.width, self.last + 1, self.width)
        return [self.first, *inner, self.last + 1]

    def _cover(self, first: int, last: int) -> None:
        starts, counts = np.array(self.edges()[: self.counts.shape[1]], dtype=np.int64), self.counts
        self.first, self.last = (min(first, self.first), max(last, self.last)) if self.steps else (first, last)
        while (self.last >> self._shift) - (self.first >> self._shift) >= MOST_BINS:
            self._shift += 1
        self.counts = np.zeros((OFFERED + 1, len(self.edges()) - 1), dtype=np.int64)
        np.add.at(self.counts.T, self._bins(starts), counts.T)

    def _bins(self, steps: Array) -> Array:
        return (steps >> self._shift) - (self.first >> self._shift)

    def add(self, outcomes: Outcomes) -> None:
        self._cover(int(outcomes.time.min()), int(outcomes.end.max()))
        bins = self.counts.shape[1]
        cells = np.concatenate(
            [outcomes.outcome * bins + self._bins(outcomes.end), OFFERED * bins + self._bins(outcomes.time)]
        )
        self.counts += np.bincount(cells, minlength=self.counts.size).reshape(self.counts.shape)


class Loads:
    """`counts[node, move]`: the packets that left by each link and, last, the steps that they spent in the buffer."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.counts = np.zeros((network.nodes, network.dimensions + 1), dtype=np.int64)
        self._move_of = np.full(256, _NO_MOVE, dtype=np.uint8)
        self._move_of[list(move_letters(network).encode())] = range(network.dimensions + 1)

    @property
    def capacities(self) -> Array:
        """Shaped like `counts`; 0 where there is no such link, or no buffer that a packet could leave again."""
        network = self.network
        return np.column_stack([network.links * network.capacity, network.links.any(axis=1) * network.buffer])

    def shares(self, steps: int) -> Array:
        """`counts` over the most that `steps` could have held; NaN where there is no capacity."""
        capacities = self.capacities
        return self.counts / np.where(capacities, capacities * float(max(1, steps)), np.nan)

    def add(self, outcomes: Outcomes) -> None:
        network, lengths = self.network, outcomes.end - outcomes.time
        moves = self._move_of[np.frombuffer(b"".join(outcomes.moves.tolist()), dtype=np.uint8)]
        starts, firsts = network.coordinates[network.source_node(outcomes.src)], np.cumsum(lengths) - lengths
        nodes = np.zeros(len(moves), dtype=np.int64)
        for axis, (side, stride) in enumerate(zip(network.sides, network.strides, strict=True)):
            gone = np.concatenate([[0], np.cumsum(moves == axis)])
            nodes += (gone[:-1] + np.repeat(starts[:, axis] - gone[firsts], lengths)) % side * stride
        cells = (nodes * self.counts.shape[1] + moves)[moves != _NO_MOVE]
        self.counts += np.bincount(cells, minlength=self.counts.size).reshape(self.counts.shape)
