"""What stands between any caller and a planner: the checks, and the requests that need no algorithm."""

from functools import lru_cache

import numpy as np

from .algorithms import AlgorithmChoice, make_planner
from .model.decisions import UNKNOWN, Decision, Decisions, Reason
from .model.errors import InputError
from .model.network import Network
from .model.options import Options
from .model.requests import MAX_TIME, NO_DEADLINE, Request, Requests, first_fault
from .support.columns import Array

_WHOLE_NUMBERS = {int, np.int64}


@lru_cache(maxsize=2**14)
def _links_between(network: Network, src: int, dst: int) -> int:
    """0 if there is no way."""
    if not (0 <= src < network.inputs and 0 <= dst < network.outputs):
        return 0
    hops = network.hops(src, dst).tolist()
    return sum(hops) if min(hops) >= 0 else 0


class Admission:
    """The controller as the rest of gridbar calls it, in batches of columns."""

    def __init__(self, network: Network, algorithm: AlgorithmChoice, options: Options) -> None:
        self.network, self.planner = network, make_planner(algorithm, network, options)
        self._ignore_deadlines = options.ignore_deadlines
        self.submitted = self._now = 0

    def as_judged(self, requests: Requests) -> Requests:
        """`requests` without their deadlines, if those are to be ignored."""
        return requests.without_deadlines() if self._ignore_deadlines else requests

    def check(self, requests: Requests) -> None:
        """Refuse requests that cannot come next."""
        if fault := first_fault(requests, self.network):
            raise InputError(f"request {requests.id[fault[0]]}: {fault[1]}")
        gaps = np.diff(requests.time, prepend=self._now)
        if (gaps < 0).any():
            row = int((gaps < 0).argmax())
            raise InputError(
                f"request {requests.id[row]}: time {requests.time[row]} is before step "
                f"{requests.time[row] - gaps[row]}, which is already decided; submit requests in time order"
            )
        self.planner.check(requests)

    def decide(self, requests: Requests) -> Decisions:
        """A decision for each request. If it raises, nothing has changed."""
        requests = self.as_judged(requests)
        self.check(requests)
        decisions = self._plan(requests)
        decisions.switch = self.planner.switch
        self.submitted += len(requests)
        self._now = int(requests.time.max(initial=self._now))
        return decisions

    def decide_one(self, request: Request) -> Decision:
        """`decide` for one request. An ordinary one skips the columns, which cost far more than the planning."""
        deadline = NO_DEADLINE if request.deadline is None else request.deadline
        numbers = request.time, request.src, request.dst, deadline
        if _WHOLE_NUMBERS.issuperset(map(type, numbers)):
            time, src, dst, deadline = map(int, numbers)
            links = _links_between(self.network, src, dst)
            if links and self._now <= time <= MAX_TIME and time + links <= deadline <= NO_DEADLINE:
                slack = (NO_DEADLINE if self._ignore_deadlines else deadline) - time - links
                if decision := self.planner.plan_one(time, src, dst, slack):
                    self.submitted, self._now = self.submitted + 1, time
                    return decision
        return self.decide(Requests.of([request], self.submitted))[0]

    def _plan(self, requests: Requests) -> Decisions:
        hopeless = requests.slack(self.network) < 0
        travels = ~hopeless & (self.network.distance(requests.src, requests.dst) > 0)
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
        return Decisions(requests.time, requests.src, reason, header, moves, arrival, sketch)
