"""What stands between any caller and a planner: the checks, and the requests that need no algorithm."""

from collections import deque
from functools import lru_cache

import numpy as np

from .algorithms import AlgorithmChoice, make_planner
from .model.decisions import UNKNOWN, Decision, Decisions, Reason
from .model.errors import InputError, whole_number
from .model.network import Network
from .model.options import Options
from .model.requests import MAX_TIME, NO_DEADLINE, Request, Requests, first_fault
from .support.columns import Array, blanks

_WHOLE_NUMBERS = {int, np.int64}


@lru_cache(maxsize=2**14)
def _links_between(network: Network, src: int, dst: int) -> int:
    """0 if there is no way."""
    if not (0 <= src < network.inputs and 0 <= dst < network.outputs):
        return 0
    hops = network.hops(src, dst).tolist()
    return sum(hops) if min(hops) >= 0 else 0


def _pop_through(batches: deque[Requests], step: int) -> Requests:
    """Take the requests up to `step` out of batches in time order."""
    taken = []
    while batches and batches[0].time[0] <= step:
        batch = batches.popleft()
        count = int(batch.time.searchsorted(step, "right"))
        taken.append(batch[:count])
        if count < len(batch):
            batches.appendleft(batch[count:])
    return Requests.join(taken or [Requests.of([])])


class Admission:
    """The controller as the rest of gridbar calls it, in batches of columns."""

    def __init__(self, network: Network, algorithm: AlgorithmChoice, options: Options) -> None:
        self.network, self.planner = network, make_planner(algorithm, network, options)
        self.options = options
        self.submitted = self._now = 0
        # With a look-ahead, the pending requests: those that the planner has been told of, and the later ones.
        self._foreseen: deque[Requests] = deque()
        self._later: deque[Requests] = deque()

    def as_judged(self, requests: Requests) -> Requests:
        """`requests` without their deadlines, if those are to be ignored."""
        return requests.without_deadlines() if self.options.ignore_deadlines else requests

    def check(self, requests: Requests) -> None:
        """Refuse requests that cannot come next."""
        if fault := first_fault(requests, self.network):
            raise InputError(f"request {requests.id[fault[0]]}: {fault[1]}")
        gaps = np.diff(requests.time, prepend=self._now)
        if (gaps < 0).any():
            row = int((gaps < 0).argmax())
            raise InputError(
                f"request {requests.id[row]}: time {requests.time[row]} is before step "
                f"{requests.time[row] - gaps[row]}, which the controller has reached; submit requests in time order"
            )
        self.planner.check(requests)

    def decide(self, requests: Requests) -> Decisions:
        """A decision for each request, which with a look-ahead is pending. If it raises, nothing has changed."""
        requests = self.as_judged(requests)
        self.check(requests)
        decisions = self._defer(requests) if self.options.lookahead else self._plan(requests)
        decisions.switch = self.planner.switch
        self.submitted += len(requests)
        self._now = int(requests.time.max(initial=self._now))
        return decisions

    def decide_one(self, request: Request) -> Decision:
        """`decide` for one request. An ordinary one skips the columns, which cost far more than the planning."""
        deadline = NO_DEADLINE if request.deadline is None else request.deadline
        numbers = request.time, request.src, request.dst, deadline
        if _WHOLE_NUMBERS.issuperset(map(type, numbers)) and not self.options.lookahead:
            time, src, dst, deadline = map(int, numbers)
            links = _links_between(self.network, src, dst)
            if links and self._now <= time <= MAX_TIME and time + links <= deadline <= NO_DEADLINE:
                slack = (NO_DEADLINE if self.options.ignore_deadlines else deadline) - time - links
                if decision := self.planner.plan_one(time, src, dst, links, slack):
                    self.submitted, self._now = self.submitted + 1, time
                    return decision
        return self.decide(Requests.of([request], self.submitted))[0]

    def settle(self, step: int | None) -> tuple[Requests, Decisions]:
        """The pending requests up to `step`, or all of them, in the order submitted and with their final decisions."""
        return self._settle(self._now if step is None else whole_number("the step to settle", step, 0, MAX_TIME))

    def _settle(self, step: int) -> tuple[Requests, Decisions]:
        if len(known := _pop_through(self._later, step + self.options.lookahead)):
            self._foreseen.append(known)
            if len(travellers := known.take(self._sort_out(known)[1])):
                self.planner.foresee(travellers)
        due = _pop_through(self._foreseen, step)
        decisions = self._plan(due)
        decisions.switch = self.planner.switch
        self._now = max(self._now, step)
        return due, decisions

    def decide_in_turn(self, batch: Requests | None) -> tuple[Requests, Decisions]:
        """Take a trace's next batch of whole steps, or None at its end. Give the requests that are now decided."""
        if batch is None:
            return self.settle(None)
        decisions = self.decide(batch)
        if not self.options.lookahead:
            return batch, decisions
        return self._settle(self._now - self.options.lookahead)

    def _defer(self, requests: Requests) -> Decisions:
        count = len(requests)
        if count:
            self._later.append(requests.take(np.arange(count)))  # a copy, since the caller may reuse its arrays
        pending, header = (
            np.full(count, Reason.PENDING.encode()),
            np.zeros((count, self.planner.switch.codec.words), "u4"),
        )
        return Decisions(
            requests.time, requests.src, pending, header, blanks(count), np.full(count, UNKNOWN), blanks(count)
        )

    def _sort_out(self, requests: Requests) -> tuple[Array, Array]:
        """Which requests cannot be on time, and which of the others have a link to cross."""
        links = self.network.distance(requests.src, requests.dst)
        hopeless = requests.deadline - requests.time < links
        return hopeless, ~hopeless & (links > 0)

    def _plan(self, requests: Requests) -> Decisions:
        hopeless, travels = self._sort_out(requests)
        if len(requests) and travels.all():
            return self.planner.plan(requests)
        rest = requests.take(travels)
        planned = (
            self.planner.plan(rest) if len(rest) else self.planner.admit(rest, self.planner.switch.codec.blank(0), [])
        )

        def spread(column: Array) -> Array:
            whole = np.zeros((len(requests), *column.shape[1:]), dtype=column.dtype)
            whole[travels] = column
            return whole

        reason = np.where(hopeless, Reason.IMPOSSIBLE_DEADLINE.encode(), spread(planned.reason))
        arrival = np.where(travels, spread(planned.arrival), np.where(hopeless, UNKNOWN, requests.time))
        header, moves, sketch = spread(planned.header), spread(planned.moves), spread(planned.sketch)
        entry = np.where(travels, spread(planned.time), requests.time)
        return Decisions(entry, requests.src, reason, header, moves, arrival, sketch)
