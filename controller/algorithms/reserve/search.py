"""Lightest routes under weights that repeat every so many steps, as a slot table's do."""

import numpy as np

from ...headers.routed import RoutedSwitch
from ...model.network import move_letters
from ...support.columns import Array
from ...support.jit import compiled_with
from .box import NO_ROUTE, Box, box_for, lay_out, trace, weigh


@compiled_with(weigh)
def _lightest(
    box: Box, ring: Array, weights: Array, start: int, goal: int, time: int, waits: int
) -> tuple[np.float32, int]:
    arcs = lay_out(box, start, goal, waits)
    for arc in range(arcs):
        box.offset[arc] = arc * (waits + 1)
        slot = (time + np.int64(box.level[arc])) % ring.shape[1]
        for wait in range(waits + 1):
            weights[arc * (waits + 1) + wait] = ring[box.edge[arc], slot]
            slot = slot + 1 if slot + 1 < ring.shape[1] else 0
    weight = weigh(box, weights, arcs, waits)
    return weight, trace(box, weights, arcs) if weight < NO_ROUTE else 0


class RouteSearch:
    """Finds lightest routes that fit the header of `switch`."""

    def __init__(self, switch: RoutedSwitch) -> None:
        network = self.network = switch.network
        self.max_wait = switch.max_wait
        self.letters = move_letters(network)
        self._box = box_for(network, switch.max_wait, switch.free)
        self._weights = np.zeros(len(self._box.edge) * (switch.max_wait + 1), np.float32)

    def lightest(self, weights: Array, src: int, dst: int, time: int, most_waits: int) -> tuple[float, str] | None:
        """The weight and moves of a lightest route, or None if all weigh infinitely much.

        `weights[node, move, step % ring]` is float32, and `move` is a position in `letters`. A crossbar's input is
        the same for every route, and left to the caller.
        """
        box, ring = self._box, weights.reshape(-1, weights.shape[2])
        start, goal = self.network.source_node(src), self.network.destination_node(dst)
        if start == goal:
            return 0.0, ""
        waits = min(most_waits, self.max_wait)
        weight, steps = _lightest(box, ring, self._weights, start, goal, time % ring.shape[1], waits)
        if not steps:
            return None
        edges = box.edge[box.route[:steps]].tolist()
        return float(weight), "".join(self.letters[edge % len(self.letters)] for edge in edges)
