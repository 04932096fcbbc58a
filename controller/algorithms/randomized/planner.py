"""Putting things together: the phase shifts, the coin, the classes and the B + c filter."""

import math
from collections import Counter
from random import Random

import numpy as np

from ...headers.quadrants import QuadrantsSwitch
from ...model.decisions import UNKNOWN, Decisions, Reason
from ...model.errors import InputError
from ...model.network import Network
from ...model.options import Options
from ...model.requests import NO_DEADLINE, Requests
from ...support.columns import Array, blanks, texts
from ..packing import load_limit, refuse_wrapping, void_guarantee
from ..planner import Planner
from .far import FarAlgorithm
from .near import NearAlgorithm
from .regimes import EAST, LARGE_BUFFERS, NORTH, Regime, choose_regime, longest_detailed_path
from .sketch import tile_column, tile_row
from .verdict import Verdict

GAMMA = 200  # λ = 1 / (γ k)
DEFAULT_MOST_EAST_BORDERS = 64  # each costs a bit in every register

_NEAR_STAGES = {
    "near": (Reason.OTHER_CLASS,),
    "passed the B + c filter": (Reason.FILTERED,),
    "found room": (Reason.NO_ROOM,),
}
_FAR_STAGES = {
    "far": (Reason.OTHER_CLASS,),
    "in the starting quadrant": (Reason.OTHER_QUADRANT,),
    "passed the B + c filter": (Reason.FILTERED,),
    "passed IPP": (Reason.IPP,),
    "passed sparsification": (Reason.SPARSIFIED,),
    "passed the quarter-load test": (Reason.QUARTER_LOAD,),
    "passed I-routing": (Reason.I_ROUTING,),
}


def _east_borders_for_the_ratio(network: Network, regime: Regime) -> int:
    """Enough for the sketch path of every detailed path that the proof of the ratio compares with."""
    return max(0, math.ceil((longest_detailed_path(network) - 1) / regime.tile_length))


def _east_borders(network: Network, regime: Regime, max_wait: int | None) -> int:
    if max_wait is None:
        return min(_east_borders_for_the_ratio(network, regime), DEFAULT_MOST_EAST_BORDERS)
    if max_wait < regime.tile_length - 1:
        raise InputError(
            f"--max-wait {max_wait} is too little: randomized may keep a packet waiting {regime.tile_length - 1} "
            "steps within one tile; give at least that, or leave it out"
        )
    return min((max_wait + 1) // regime.tile_length - 1, regime.p_max - 1)


class Randomized(Planner):
    name = "randomized"
    takes = frozenset({"max_wait", "sparsify", "request_class"})
    switch: QuadrantsSwitch

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__(network, options)
        refuse_wrapping(self.name, network)
        regime, covered = choose_regime(network)
        has_near_class = regime.name != LARGE_BUFFERS
        if options.request_class == "near" and not has_near_class:
            raise InputError(
                f"with --buffer {network.buffer} on {network} a tile is one node high, so no request is near; "
                "use --class far, or leave it out"
            )
        # Only `random()` is promised to repeat across Python versions. The coin is drawn even if it is overridden.
        coins = Random(options.seed)
        row_shift, column_shift, tossed_near = (
            int(coins.random() * choices) for choices in (regime.tile_height, regime.tile_length, 2)
        )
        request_class = options.request_class or ("near" if tossed_near and has_near_class else "far")
        k = load_limit(regime.p_max)
        sparsify = 1 / (GAMMA * k) if options.sparsify is None else options.sparsify
        east_borders = _east_borders(network, regime, options.max_wait)

        self.switch = QuadrantsSwitch(
            network, regime.tile_height, regime.tile_length, east_borders, row_shift, column_shift
        )
        self._near = request_class == "near"
        self._algorithm = NearAlgorithm(network) if self._near else FarAlgorithm(self.switch, regime, sparsify, coins)
        self._step = -1
        self._taken: Counter[int] = Counter()  # by node: the requests of `_step` that have passed the filter
        self.stages = dict(_NEAR_STAGES if self._near else _FAR_STAGES)
        self.parameters |= {
            "regime": regime.name,
            "class": request_class,
            "k": k,
            "p_max": regime.p_max,
            "tau": regime.tile_length,
            "Q": regime.tile_height,
            "lambda": sparsify,
            "phi_tau": column_shift,
            "phi_Q": row_shift,
            "c_north": regime.capacities[NORTH],
            "c_east": regime.capacities[EAST],
            "max_wait": (east_borders + 1) * regime.tile_length - 1,
        }
        self.notes += self._caveats(options, regime, covered)

    def _caveats(self, options: Options, regime: Regime, covered: bool) -> list[str]:
        notes = []
        if not covered:
            notes.append(void_guarantee("no theorem covers this buffer and capacity, though no packet is dropped"))
        if options.sparsify is not None:
            notes.append(void_guarantee("--sparsify overrides the paper's probability λ"))
        if options.request_class and regime.name != LARGE_BUFFERS:
            notes.append(void_guarantee("--class overrides the coin that chooses between near and far requests"))
        if self.switch.east_borders < _east_borders_for_the_ratio(self.network, regime):
            waits = self.switch.east_borders * regime.tile_length
            notes.append(f"The ratio holds against schedules that wait at most {waits} steps (--max-wait).")
        if options.sparsify is None and not self._near:
            kept = GAMMA * load_limit(regime.p_max)
            notes.append(f"The paper's sparsification keeps one request in {kept:,}; --sparsify 1 keeps them all.")
        return notes

    def check(self, requests: Requests) -> None:
        dated = requests.deadline != NO_DEADLINE
        if dated.any():
            raise InputError(
                f"request {requests.id[dated.argmax()]} has a deadline, and randomized cannot keep one; "
                "pass --ignore-deadlines, or use --algorithm deterministic or reserve"
            )

    def plan(self, requests: Requests) -> Decisions:
        reasons = self._classify(requests)
        in_class = np.flatnonzero(reasons == "")
        reasons[in_class[~self._among_closest(requests.take(in_class))]] = Reason.FILTERED
        verdicts = [Verdict(reason) for reason in reasons.tolist()]
        offered = np.flatnonzero(reasons == "")
        for row, request in zip(offered.tolist(), requests.take(offered), strict=True):
            verdicts[row] = self._algorithm.decide(request)
        return self._decisions(requests, verdicts)

    def _decisions(self, requests: Requests, verdicts: list[Verdict]) -> Decisions:
        reasons, sketches, i_routes = map(texts, zip(*verdicts, strict=True))
        count, admitted = len(requests), reasons == b""
        # Only the few that are admitted are encoded: on a long line a header has thousands of fields.
        headers = np.zeros((count, self.switch.codec.words), dtype=np.uint32)
        headers[admitted] = self.switch.encode(
            requests.dst[admitted], self._near, i_routes[admitted], sketches[admitted]
        )
        arrivals = np.full(count, UNKNOWN)
        return Decisions(requests.time, requests.src, reasons, headers, blanks(count), arrivals, sketches)

    def _classify(self, requests: Requests) -> Array:
        """Why each request is not in the chosen class, Near or Far⁺; empty if it is."""
        switch = self.switch
        source_row, row = tile_row(switch, requests.src)
        near = source_row == tile_row(switch, requests.dst)[0]
        reasons = np.full(len(requests), "", dtype=object)
        if not self._near:
            column = tile_column(switch, requests.src, requests.time)[1]
            reasons[(2 * row >= switch.tile_height) | (2 * column >= switch.tile_length)] = Reason.OTHER_QUADRANT
        reasons[near != self._near] = Reason.OTHER_CLASS
        return reasons

    def _among_closest(self, requests: Requests) -> Array:
        """The B + c filter: which requests are among that many closest of their node and step."""
        order = np.lexsort((requests.dst, requests.time))
        kept = np.zeros(len(requests), dtype=bool)
        for row, request in zip(order.tolist(), requests.take(order), strict=True):
            if request.time != self._step:
                self._step, self._taken = request.time, Counter()
            self._taken[request.src] += 1
            kept[row] = self._taken[request.src] <= self.network.buffer + self.network.capacity
        return kept
