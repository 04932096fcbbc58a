"""The packets that the page holds one by one: all of the first steps, and a random few of the rest."""

import json
import re
from typing import NamedTuple

import numpy as np

from gridbar.controller.support.columns import Array

from ..running.outcomes import Fate, Outcome, Outcomes

ENTERED_BYTES = 1_200_000
REJECTED_BYTES = 500_000
SCATTERED_BYTES = 100_000  # for each outcome, so that a rare one is not crowded out
_DIAGRAM_BYTES_A_RUN = 10

_REPEATS = re.compile(r"([a-z])\1+")
_RUN = re.compile(r"([a-z])([0-9]*)")


def shorten(moves: str) -> str:
    """`xxxby` as `x3by`: a packet may wait a million steps."""
    return _REPEATS.sub(lambda match: f"{match[1]}{len(match[0])}", moves)


def runs_of(moves: str) -> list[tuple[str, int]]:
    """The straight runs of shortened `moves`, each a letter and a length."""
    return [(letter, int(length or 1)) for letter, length in _RUN.findall(moves)]


def page_row(packet: Fate) -> list[object]:
    """As packets.js reads it. Steps are strings, since JavaScript's numbers are exact only to 2^53."""
    number, time, src, dst, deadline, outcome, _, *words = packet
    return [number, str(time), src, dst, "" if deadline is None else str(deadline), outcome, *words]


def _scrambled(ids: Array) -> Array:
    """SplitMix64's finalizer: a fixed shuffle, so that the sample does not depend on the order of arrival."""
    mixed = ids.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return mixed ^ mixed >> np.uint64(31)


class _Shortlist:
    """The packets of lowest rank that fit in `budget` bytes of the page. Of equal ranks the lower id wins."""

    def __init__(self, budget: int, bytes_a_run: int) -> None:
        self._budget, self._bytes_a_run, self._spent = budget, bytes_a_run, 0
        self._entries: list[tuple[int, Fate, int]] = []
        self.first_left_out: tuple[int, int] | None = None  # its rank and id

    def add(self, outcomes: Outcomes, ranks: Array, wanted: Array) -> None:
        if self.first_left_out:
            rank, number = self.first_left_out
            wanted = wanted & ((ranks < rank) | ((ranks == rank) & (outcomes.id < number)))
        for rank, fate in zip(ranks[wanted].tolist(), outcomes.take(wanted), strict=True):
            packet = fate._replace(moves=shorten(fate.moves), sketch=shorten(fate.sketch))
            cost = len(json.dumps(page_row(packet))) + self._bytes_a_run * sum(map(str.isalpha, packet.moves))
            self._entries.append((rank, packet, cost))
            self._spent += cost
        if self._spent > self._budget * 5 // 4:
            self._trim()

    def _trim(self) -> None:
        self._entries.sort()
        while self._spent > self._budget:
            rank, packet, cost = self._entries.pop()
            self._spent -= cost
            self.first_left_out = rank, packet.id

    def packets(self) -> list[Fate]:
        self._trim()
        return [packet for _, packet, _ in self._entries]


class Selection(NamedTuple):
    """`packets`, by id: the first ones that `entered`, the first `rejected` ones, and others drawn at random.

    No packet that entered before step `horizon` is missing, nor any rejected before `rejected_horizon`. None
    stands for a step past the end of the run.
    """

    packets: list[Fate]
    entered: int
    rejected: int
    horizon: int | None
    rejected_horizon: int | None


class Sampler:
    def __init__(self, with_diagram: bool) -> None:
        bytes_a_run = _DIAGRAM_BYTES_A_RUN * with_diagram
        self._entered, self._rejected = _Shortlist(ENTERED_BYTES, bytes_a_run), _Shortlist(REJECTED_BYTES, 0)
        self._scattered = [_Shortlist(SCATTERED_BYTES, bytes_a_run) for _ in Outcome]

    def add(self, outcomes: Outcomes) -> None:
        self._entered.add(outcomes, outcomes.time, outcomes.outcome != Outcome.REJECTED)
        self._rejected.add(outcomes, outcomes.time, outcomes.outcome == Outcome.REJECTED)
        ranks = _scrambled(outcomes.id)
        for outcome, shortlist in enumerate(self._scattered):
            shortlist.add(outcomes, ranks, outcomes.outcome == outcome)

    def selection(self) -> Selection:
        entered, rejected = self._entered.packets(), self._rejected.packets()
        packets = {*entered, *rejected}.union(*(shortlist.packets() for shortlist in self._scattered))
        cuts = (self._entered.first_left_out, self._rejected.first_left_out)
        horizon, rejected_horizon = (None if cut is None else cut[0] for cut in cuts)
        return Selection(sorted(packets), len(entered), len(rejected), horizon, rejected_horizon)
