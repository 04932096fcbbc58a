"""Leaving idle steps out changes no event, whatever the switch's period and the back end's piece sizes."""

from dataclasses import replace
from random import Random

import pytest

from gridbar.controller import Controller, Network
from gridbar.controller.model.fabric import Events, HardwareFabric
from gridbar.sim import open_fabric


class Clocked(HardwareFabric):
    """Like real hardware, it knows only the cycles that it was given."""

    def __init__(self, switch, longest_piece, shortest_skip):
        super().__init__(switch, watch=True)
        self._longest_piece, self._shortest_skip = longest_piece, shortest_skip
        self.chip = open_fabric(switch, watch=True)

    def _clock(self, packets, now, stop):
        skipped = now - self.chip.now
        assert skipped % self.switch.period == 0
        assert 0 < stop - now <= self._longest_piece
        assert all(now <= time < stop for time in packets.time)
        events = self.chip.exchange(replace(packets, time=packets.time - skipped), stop - skipped)
        return Events(events.step + skipped, events.node, events.slot, events.kind, events.payload)

    def _reset(self):
        self.chip.reset()


@pytest.mark.parametrize(("longest_piece", "shortest_skip"), [(1, 0), (7, 0), (2**40, 0), (64, 64)])
@pytest.mark.parametrize("algorithm", ["reserve", "deterministic"])
def test_skipping_changes_no_event(algorithm, longest_piece, shortest_skip):
    random, time, requests = Random(1), 0, []
    for _ in range(40):
        time += random.choice([1, 2, 11, 17, 60, 10**9 + 1])
        requests += [(time, random.randrange(3), random.randrange(3, 12)) for _ in range(random.randint(1, 8))]
    controller = Controller(Network.line(12, buffer=3, capacity=3), algorithm)
    decisions = controller.submit_many(requests)
    clocked, model = (
        Clocked(controller.switch, longest_piece, shortest_skip),
        open_fabric(controller.switch, watch=True),
    )
    for fabric in (clocked, model):
        for number, decision in enumerate(decisions[decisions.admitted]):
            fabric.inject(decision, number)
        fabric.advance(requests[len(requests) // 2][0] + 2)
        fabric.drain()
    events = model.events()
    assert len(events) > len(requests)
    assert clocked.events() == events
    assert clocked.chip.now < 40 * 100
