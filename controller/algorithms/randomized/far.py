"""The Far⁺ algorithm: IPP, sparsification, the quarter-load test and I-routing."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random

from ...headers.quadrants import QuadrantsSwitch
from ...model.decisions import Reason
from ...model.requests import Request
from .regimes import EAST, LARGE_BUFFERS, MAIN, NORTH, Regime
from .sketch import SketchPacker, TileBorder, source_tile
from .verdict import Verdict


@dataclass
class _Column:
    """What has been granted in one column of tiles."""

    load: Counter[TileBorder] = field(default_factory=Counter)
    i_routes: Counter[int] = field(default_factory=Counter)  # by row of tiles
    occupied: set[tuple[int, int, int]] = field(default_factory=set)  # (row of tiles, plane, line in that plane)


class Gate:
    """Steps 3 and 4. Whatever sketch paths they are shown, the nodes deliver each one that they let through."""

    def __init__(self, switch: QuadrantsSwitch, regime: Regime) -> None:
        self._switch, self._regime = switch, regime
        self._columns: defaultdict[int, _Column] = defaultdict(_Column)
        self._oldest = 0

    def decide(self, request: Request, path: Sequence[TileBorder], plane: int) -> Verdict:
        sketch = "".join(edge.move for edge in path)
        if not self._charge(path):
            return Verdict(Reason.QUARTER_LOAD, sketch)
        i_route = self._i_route(request, plane)
        return Verdict("" if i_route else Reason.I_ROUTING, sketch, i_route)

    def forget_before(self, column: int) -> None:
        if column > self._oldest:
            self._oldest = column
            for past in [known for known in self._columns if known < column]:
                del self._columns[past]

    def _charge(self, path: Sequence[TileBorder]) -> bool:
        """The quarter-load test. As in the paper's analysis, a path stays charged even if I-routing then fails."""
        if any(self._columns[edge.column].load[edge] >= self._regime.quarter(edge.move) for edge in path):
            return False
        for edge in path:
            self._columns[edge.column].load[edge] += 1
        return True

    def _i_route(self, request: Request, plane: int) -> str:
        """The move by which the request leaves its quadrant in a straight line, or nothing if it cannot."""
        row, column = source_tile(self._switch, request)
        granted = self._columns[column]
        if granted.i_routes[row] >= self._regime.i_routes:
            return ""
        if self._regime.name == MAIN:
            move = EAST if plane < self._switch.network.buffer else NORTH
            line = request.src if move == EAST else request.time - request.src
            if (row, plane, line) in granted.occupied:
                return ""
            granted.occupied.add((row, plane, line))
        else:  # the quadrant is one row or one column, which has room for all of `i_routes`
            move = EAST if self._regime.name == LARGE_BUFFERS else NORTH
        granted.i_routes[row] += 1
        return move


class FarAlgorithm:
    """Decides on requests of Far⁺ that have passed the B + c filter, in time order."""

    def __init__(self, switch: QuadrantsSwitch, regime: Regime, sparsify: float, coins: Random) -> None:
        self._sparsify, self._coins = sparsify, coins
        self._packer = SketchPacker(switch, regime)
        self._gate = Gate(switch, regime)
        self._latest: dict[int, tuple[int, int]] = {}  # by node: the step and the plane of its last accepted request

    def decide(self, request: Request) -> Verdict:
        path = self._packer.offer(request)
        if path is None:
            return Verdict(Reason.IPP)
        plane = self._next_plane(request)
        if self._coins.random() >= self._sparsify:
            return Verdict(Reason.SPARSIFIED, "".join(edge.move for edge in path))
        self._gate.forget_before(self._packer.oldest_column)
        return self._gate.decide(request, path, plane)

    def _next_plane(self, request: Request) -> int:
        """The i-th request that IPP accepts from a vertex is in the i-th plane, whatever the coins say."""
        step, plane = self._latest.get(request.src, (-1, 0))
        plane = plane + 1 if step == request.time else 0
        self._latest[request.src] = request.time, plane
        return plane
