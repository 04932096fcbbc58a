"""Admission and the sketch path: all that the deterministic algorithm does centrally."""

import math
from collections import Counter
from functools import partial

from ...headers.tracks import TRACKS, TracksSwitch
from ...model.decisions import Decisions, Reason
from ...model.errors import InputError
from ...model.network import Network
from ...model.options import Options
from ...model.requests import Request, Requests
from ..packing import PathPacker, load_limit, longest_useful_path, refuse_wrapping, void_guarantee
from ..planner import Planner
from .bends import BendRoom
from .sketch import SketchEdge, SketchGraph, sketch_of

DEFAULT_WAIT_TILES = 4
MAX_BORDERS = 512
MAX_SEARCHED_TILES = 100_000

_REJECTED_AT_A_BEND = void_guarantee(
    f"this run rejected a request for '{Reason.NO_ROOM_TO_BEND}', a loss that the paper's proof does not count"
)


def _check_tracks(network: Network) -> None:
    if network.capacity < TRACKS or 0 < network.buffer < TRACKS:
        buffer = network.buffer and max(network.buffer, TRACKS)
        raise InputError(
            f"deterministic needs {TRACKS} tracks in every link and in every buffer, or no buffers; use "
            f"--buffer {buffer} --capacity {max(network.capacity, TRACKS)}, or --algorithm reserve"
        )


def _graph_for(network: Network, tile_side: int, max_wait: int | None, p_max: int) -> SketchGraph:
    max_wait = DEFAULT_WAIT_TILES * tile_side if max_wait is None else max_wait
    max_wait = min(max_wait, p_max - network.diameter - 1) if network.buffer else 0
    has_borders = max(network.size) > tile_side  # within one tile nothing waits
    return SketchGraph(TracksSwitch(network, tile_side, -(-max_wait // tile_side) * has_borders), max_wait)


def _within_limits(switch: TracksSwitch) -> bool:
    tiles = math.prod(-(-side // switch.tile_side) for side in switch.tiled_sides) * (switch.wait_borders + 1)
    return switch.most_borders <= MAX_BORDERS and tiles <= MAX_SEARCHED_TILES


class Deterministic(Planner):
    name = "deterministic"
    takes = frozenset({"max_wait", "tile_side"})
    switch: TracksSwitch

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__(network, options)
        refuse_wrapping(self.name, network)
        _check_tracks(network)
        p_max = longest_useful_path(network) if network.buffer else max(1, network.diameter)
        k = load_limit(p_max)
        side = options.tile_side or k
        self.graph = _graph_for(network, side, options.max_wait, p_max)
        self.switch, max_wait = self.graph.switch, self.graph.max_wait
        if not _within_limits(self.switch):
            while not _within_limits(_graph_for(network, side, options.max_wait, p_max).switch):
                side += 1
            raise InputError(
                f"tiles of side {self.switch.tile_side} are too small for {network} and waits of {max_wait} steps: a "
                f"header holds {MAX_BORDERS} borders and a search {MAX_SEARCHED_TILES:,} tiles; use --tile-side {side}"
            )
        # Splitting each tile in two and adding the sinks doubles the length of a path.
        self.packer: PathPacker[SketchEdge] = PathPacker(
            2 * p_max + 1, self.graph.capacity, load_cap=side if side < k else math.inf
        )
        self._bend_room = BendRoom(side, directions=network.dimensions + bool(network.buffer))
        self._step = -1
        self._entered: Counter[int] = Counter()
        self.parameters = {"k": k, "p_max": p_max, "tile_side": side, "max_wait": max_wait}
        self.stages = {
            "passed IPP": (Reason.IPP,),
            "had room to bend": (Reason.NO_ROOM_TO_BEND,),
            "found a local input": (Reason.INPUT_FULL,),
            "passed track 1": (Reason.PREEMPTED_ON_TRACK_1,),
            "passed track 3": (Reason.PREEMPTED_ON_TRACK_3,),
        }
        self.notes = self._caveats(k, p_max)

    def _caveats(self, k: int, p_max: int) -> list[str]:
        network, side, max_wait = self.network, self.switch.tile_side, self.graph.max_wait
        notes = []
        if side != k:
            notes.append(void_guarantee(f"--tile-side {side} overrides the paper's tile side, k = {k}"))
        log_n = math.log2(math.prod(self.switch.tiled_sides))
        if network.buffer and max(network.buffer, network.capacity) > log_n:
            notes.append(void_guarantee(f"the theorem covers no buffer or capacity above log n = {log_n:.1f}"))
        if sum(nodes > side for nodes in self.switch.tiled_sides) + bool(self.switch.wait_borders) > 2:
            notes.append(void_guarantee("with three directions or more, waiting included, preemptions can chain"))
        if network.buffer and network.diameter + max_wait + 1 < p_max:
            notes.append(f"IPP competes only with schedules that wait at most {max_wait} steps (--max-wait).")
        if not network.buffer and network.dimensions == 1:
            notes.append("On a line without buffers, --algorithm nearest-to-go is optimal.")
        return notes

    def _decide(self, request: Request) -> tuple[str, str]:
        """The reason to reject `request`, if any, and the sketch path that IPP gave it."""
        path = self.packer.offer(partial(self.graph.lightest_path, request))
        if path is None:
            return Reason.IPP, ""
        if self._bend_room.take(path):
            return "", sketch_of(path)
        if _REJECTED_AT_A_BEND not in self.notes:
            self.notes.insert(0, _REJECTED_AT_A_BEND)
        return Reason.NO_ROOM_TO_BEND, sketch_of(path)

    def _first_interval(self, request: Request, sketch: str) -> tuple[tuple[int, bool, str], tuple[int, bool]]:
        """The register that a packet will claim at its source, and how far its interval there reaches."""
        if sketch:
            rest = sketch.lstrip(sketch[0])
            return (request.src, True, sketch[0]), (len(sketch) - len(rest), sketch[0] in rest)
        hops = self.network.hops(request.src, request.dst)
        axis = int(hops.nonzero()[0][0])
        return (request.src, False, self.graph.moves[axis]), (int(hops[axis]), False)

    def _turn_away(self, step: list[Request], reasons: list[str], sketches: list[str]) -> None:
        """IPP may admit more than a source has local inputs. Keep the best claim to each register first."""
        claims = {row: self._first_interval(step[row], sketches[row]) for row in range(len(step)) if not reasons[row]}
        rivals: Counter[tuple[int, bool, str]] = Counter()
        places = {}
        for row in sorted(claims, key=lambda row: (claims[row][1], -row)):
            places[row] = rivals[claims[row][0]]
            rivals[claims[row][0]] += 1
        for row in sorted(places, key=places.__getitem__):
            node = self.network.source_node(step[row].src)
            if self._entered[node] < self.switch.slots.local_inputs[node]:
                self._entered[node] += 1
            else:
                reasons[row] = Reason.INPUT_FULL

    def _begin_step(self, now: int) -> None:
        self._step, self._entered = now, Counter()
        self.packer.forget(lambda edge: self.graph.last_step(edge.tile) < now)
        self._bend_room.forget(lambda tile: self.graph.last_step(tile) < now)

    def plan(self, requests: Requests) -> Decisions:
        all_reasons, all_sketches = [], []
        for rows in requests.steps():
            step = list(requests.take(rows))
            if step[0].time != self._step:
                self._begin_step(step[0].time)
            reasons, sketches = map(list, zip(*map(self._decide, step), strict=True))
            self._turn_away(step, reasons, sketches)
            all_reasons += reasons
            all_sketches += sketches
        return self.admit(requests, self.switch.fields(requests.dst, all_sketches), all_reasons, all_sketches)
