"""The {1, d+1, ∞} sketch graph: its tiles, its edges and the search for a lightest legal path."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...headers.tracks import TracksSwitch
from ...model.network import move_letters
from ...model.requests import Request

Tile = tuple[int, ...]  # its number along each link axis and, last, along waits

INTERIOR = ""


class SketchEdge(NamedTuple):
    """The edge that leaves `tile` by a `move`, or the interior edge between the tile's two halves."""

    tile: Tile
    move: str


def sketch_of(path: Sequence[SketchEdge]) -> str:
    """A letter for each tile border that `path` crosses."""
    return "".join(edge.move for edge in path)


class SketchGraph:
    """Tiles of the untilted space-time graph. A path is legal if it waits at most `max_wait` steps."""

    def __init__(self, switch: TracksSwitch, max_wait: int) -> None:
        self.switch, self.max_wait = switch, max_wait
        network = self.network = switch.network
        self.moves = move_letters(network)
        self._interior = network.dimensions + 1 if network.buffer else network.dimensions * network.capacity

    def capacity(self, edge: SketchEdge) -> int:
        return self._interior if edge.move == INTERIOR else 1

    def tile_of(self, node: int, step: int) -> Tile:
        """The tile of a space-time vertex. Untilting replaces its step by the step less the node's coordinates."""
        switch, position = self.switch, self.network.coordinates[node].tolist()
        places = (min(at, side - 1) for at, side in zip(position, switch.tiled_sides, strict=True))
        return (*(at // switch.tile_side for at in places), (step - sum(position)) // switch.period)

    def last_step(self, tile: Tile) -> int:
        """The step of the tile's latest vertex."""
        side = self.switch.tile_side
        return sum(side * number + side - 1 for number in tile[:-1]) + (tile[-1] + 1) * self.switch.period - 1

    def ends(self, request: Request) -> tuple[Tile, Tile]:
        """The first tile, and the latest with an edge to the request's sink: it has a timely copy of `dst`."""
        network = self.network
        earliest = request.time + int(network.distance(request.src, request.dst))
        latest = earliest + self.max_wait
        if request.deadline is not None:
            latest = min(latest, request.deadline)
        first = self.tile_of(network.source_node(request.src), request.time)
        return first, self.tile_of(network.destination_node(request.dst), latest)

    def lightest_path(self, request: Request, weight: Callable[[SketchEdge], float]) -> list[SketchEdge] | None:
        """IPP's oracle. The edge into the sink weighs nothing and is left out.

        Of equally light paths it takes the one that arrives first, then the one that waits latest and finishes
        the lower axes first. So a path stops in the first tile that holds the destination, and ends with a link.
        """
        first, last = self.ends(request)
        entry_weight: dict[Tile, float] = {first: 0.0}
        came_by: dict[Tile, SketchEdge] = {}
        best, end = math.inf, None
        for tile in itertools.product(*(range(low, high + 1) for low, high in zip(first, last, strict=True))):
            if tile not in entry_weight:
                continue
            exit_weight = entry_weight[tile] + weight(SketchEdge(tile, INTERIOR))
            if tile[:-1] == last[:-1]:
                if exit_weight < best:
                    best, end = exit_weight, tile
                continue
            for axis, move in enumerate(self.moves):
                if tile[axis] < last[axis]:
                    edge, after = SketchEdge(tile, move), (*tile[:axis], tile[axis] + 1, *tile[axis + 1 :])
                    total = exit_weight + weight(edge)
                    if total < math.inf and total <= entry_weight.get(after, math.inf):
                        entry_weight[after], came_by[after] = total, edge
        if end is None:
            return None
        path = [SketchEdge(end, INTERIOR)]
        while edge_in := came_by.get(path[-1].tile):
            path += [edge_in, SketchEdge(edge_in.tile, INTERIOR)]
        return path[::-1]
