"""Requests through the controller, the model and perhaps hardware, to outcomes."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from gridbar.controller import Controller, Decisions, Fabric, InputError, MismatchError
from gridbar.controller.admission import Admission
from gridbar.controller.headers.routed import RoutedSwitch
from gridbar.controller.model.fabric import Events, Packets
from gridbar.controller.model.requests import Requests
from gridbar.controller.support.bits import WORD

from ..backends.model.fabric import ModelEvents, ModelFabric
from .flight import Flight
from .mismatch import check_events
from .outcomes import Outcomes
from .summary import Summary

_HOPS_A_BATCH = 200_000  # bounds the events in memory


def _whole_steps(batches: Iterable[Requests], rows: int) -> Iterator[Requests]:
    for batch in batches if isinstance(batches, Iterable) else [batches]:
        if not isinstance(batch, Requests):
            raise InputError(f"batches must come from generate() or a trace's batches(); got a {type(batch).__name__}")
        cuts = np.unique(np.searchsorted(batch.time, batch.time[::rows])).tolist()
        yield from (batch[start:stop] for start, stop in pairwise([*cuts, len(batch)]))


class Run:
    """One pass of traffic through `controller`, which must be fresh, as must `hardware`.

    The model always runs. If there is `hardware`, it gets the same headers and payloads, its events must equal the
    model's, and the outcomes are made from its own. Without `paths`, moves that the nodes chose are left out.
    """

    def __init__(self, controller: Controller, hardware: Fabric | None = None, *, paths: bool = True) -> None:
        if not isinstance(controller, Controller):
            raise InputError(f"controller must be a Controller, not {controller!r}")
        if not isinstance(hardware, Fabric | None):
            raise InputError(f"hardware must be a fabric from open_fabric, not {hardware!r}")
        self.summary, self.deciding_seconds = Summary(controller), 0.0
        self._admission, self._hardware, self._switch = controller.admission, hardware, controller.switch
        options, self._without_fairness = self._admission.options, None
        if options.fair:  # to tell what fairness costs
            self._without_fairness = Admission(controller.network, controller.algorithm, replace(options, fair=False))
        follows = paths and not isinstance(self._switch, RoutedSwitch)
        watch = follows or (hardware is not None and hardware.watch)
        self._model = ModelFabric(self._switch, hardware.width if hardware else WORD, watch)
        self._flight = Flight(self._switch, self._model.width, follows)
        if hardware:
            hardware.switch.check_same(self._switch, "the controller")
        self._check_unused()

    def route(self, batches: Iterable[Requests]) -> Iterator[Outcomes]:
        """Outcomes as they become known, from batches in time order that split no step."""
        self._check_unused()
        flight = self._flight
        for requests, decisions in self._decide(batches):
            never_entered = flight.admit(requests, decisions)
            outcomes = Outcomes.join([never_entered, self._fly(int(requests.time[-1]) + 1)])
            self.summary.add(outcomes)
            yield outcomes
        while len(flight.flying) or len(flight.waiting):
            last_step = int(flight.waiting.end.max(initial=self._model.now))
            if not len(outcomes := self._fly(last_step + self._switch.lifetime + 1)):
                raise MismatchError(f"packet {flight.flying.id[0]} never leaves the fabric; please report this")
            self.summary.add(outcomes)
            yield outcomes

    def _decide(self, batches: Iterable[Requests]) -> Iterator[tuple[Requests, Decisions]]:
        """Requests in time order, with their final decisions."""
        rows = max(256, _HOPS_A_BATCH // max(16, self._switch.network.diameter))
        for batch in chain(map(self._admission.as_judged, _whole_steps(batches, rows)), [None]):
            start = time.thread_time()
            requests, decisions = self._admission.decide_in_turn(batch)
            self.deciding_seconds += time.thread_time() - start
            if self._without_fairness:
                self.summary.add_without_fairness(self._without_fairness.decide_in_turn(batch)[1])
            if len(requests):
                yield requests, decisions

    def _fly(self, until: int) -> Outcomes:
        return self._flight.land(*self._exchange(self._flight.launch(until), until))

    def _check_unused(self) -> None:
        if self._hardware and not self._hardware.stands_at(self._model.now):
            raise InputError("hardware has been used outside this run; reset() it, and make a new Run")

    def _exchange(self, packets: Packets, until: int) -> tuple[ModelEvents, Events]:
        """The model's events up to step `until`, and the exits: the hardware's own, if there is hardware."""
        events = self._model.exchange(packets, until)
        if (hardware := self._hardware) is None:
            return events, events.exits()
        reported = hardware.exchange(packets, until)
        check_events(self._switch, events if hardware.watch else events.exits(), reported, self._flight.packet_with)
        return events, reported.exits()
