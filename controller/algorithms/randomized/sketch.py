"""The sketch graph of the shifted tiles, with IPP over it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...headers.quadrants import QuadrantsSwitch
from ...model.network import Numbers
from ...model.requests import Request
from ...support.columns import Array
from ...support.jit import compiled
from ..packing import PathPacker
from .regimes import EAST, NORTH, Regime

_MOVES = NORTH + EAST


class TileBorder(NamedTuple):
    """The sketch edge that leaves the tile at `row` and `column` by `move`."""

    row: int
    column: int
    move: str


def tile_row(switch: QuadrantsSwitch, node: Numbers) -> tuple[Numbers, Numbers]:
    """The row of tiles that holds `node`, and the node's row within those tiles."""
    shifted = node - switch.row_shift
    return shifted // switch.tile_height, shifted % switch.tile_height


def tile_column(switch: QuadrantsSwitch, node: Numbers, step: Numbers) -> tuple[Numbers, Numbers]:
    """The column of tiles that holds the untilted vertex, and the vertex's column within those tiles."""
    shifted = step - node - switch.column_shift
    return shifted // switch.tile_length, shifted % switch.tile_length


def source_tile(switch: QuadrantsSwitch, request: Request) -> tuple[int, int]:
    return tile_row(switch, request.src)[0], tile_column(switch, request.src, request.time)[0]


def edges_of(row: int, column: int, sketch: str) -> list[TileBorder]:
    """The edges of the sketch path that starts in the tile at `row` and `column`."""
    edges = []
    for move in sketch:
        edges.append(TileBorder(row, column, move))
        row, column = (row + 1, column) if move == NORTH else (row, column + 1)
    return edges


class SketchPacker:
    """IPP over the sketch graph. Edges into sinks weigh nothing, so they are left out.

    The oracle is compiled. It reads a dense copy of IPP's weights: a ring of the columns that are still in reach.
    """

    def __init__(self, switch: QuadrantsSwitch, regime: Regime) -> None:
        self._switch = switch
        self._ipp: PathPacker[TileBorder] = PathPacker(regime.p_max, lambda edge: regime.capacities[edge.move])
        rows = switch.network.nodes // switch.tile_height + 2
        ring = switch.network.nodes // switch.tile_length + switch.east_borders + 2
        self._weights = np.zeros((ring, rows, len(_MOVES)))
        self._distance = np.zeros(rows)
        self._came_east = np.zeros((switch.east_borders + 1, rows), dtype=np.bool_)
        self._path = np.zeros(rows + switch.east_borders, dtype=np.uint8)
        self._lowest_row = tile_row(switch, 0)[0]
        self.oldest_column = tile_column(switch, switch.network.diameter, 0)[0]

    def offer(self, request: Request) -> Sequence[TileBorder] | None:
        """The sketch path that IPP assigns to a far request, if it accepts it."""
        self._forget_before(request.time)
        path = self._ipp.offer(lambda _: self._lightest_path(request))
        for edge in path or ():
            at = edge.column % len(self._weights), edge.row - self._lowest_row, _MOVES.index(edge.move)
            self._weights[at] = self._ipp.weight(edge)
        return path

    def _forget_before(self, step: int) -> None:
        oldest, ring = tile_column(self._switch, self._switch.network.diameter, step)[0], len(self._weights)
        for column in range(max(self.oldest_column, oldest - ring), oldest):
            self._weights[column % ring] = 0
        self.oldest_column = oldest
        self._ipp.forget(lambda edge: edge.column < oldest)

    def _lightest_path(self, request: Request) -> list[TileBorder]:
        row, column = source_tile(self._switch, request)
        rise = tile_row(self._switch, request.dst)[0] - row
        most_east = min(self._switch.east_borders, self._ipp.p_max - rise)
        start = row - self._lowest_row, column % len(self._weights)
        length = _search(self._weights, *start, rise, most_east, self._distance, self._came_east, self._path)
        return edges_of(row, column, "".join(_MOVES[move] for move in self._path[:length].tolist()))


@compiled
def _search(
    weights: Array, row: int, column: int, rise: int, most_east: int, distance: Array, came_east: Array, path: Array
) -> int:
    """Write to `path` a lightest way to any tile `rise` rows up, and return its length.

    Of equally light paths it takes the one that goes east least, then the one that goes east latest.
    """
    lightest, best_east = np.inf, 0
    distance[0], distance[1:] = 0.0, np.inf
    for east in range(most_east + 1):
        here = weights[(column + east) % len(weights)]
        from_south, lightest_onward = np.inf, np.inf
        for up in range(rise):
            came_east[east, up] = distance[up] <= from_south
            reached = min(distance[up], from_south)
            from_south, distance[up] = reached + here[row + up, 0], reached + here[row + up, 1]
            lightest_onward = min(lightest_onward, distance[up])
        if from_south < lightest:
            lightest, best_east = from_south, east
        if lightest_onward >= lightest:
            break
    up, east = rise - 1, best_east
    path[up + east] = 0
    while up + east:
        path[up + east - 1] = came_east[east, up]
        up, east = (up, east - 1) if came_east[east, up] else (up - 1, east)
    return rise + best_east
