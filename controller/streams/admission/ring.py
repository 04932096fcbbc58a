"""The space-time graph wrapped at the table's length, with what is booked on it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...algorithms.reserve.search import RouteSearch
from ...headers.routed import RoutedSwitch
from ...model.errors import InputError, whole_number
from ...model.network import AXES, WAIT, move_letters
from ...support.columns import Array
from ..stream import Pair, Slot

MAX_SLOTS = 16_384
MAX_VERTICES = 10_000_000  # nodes times slots

Edges = tuple[Array, Array, Array]  # node, move and step


class Ring:
    def __init__(self, switch: RoutedSwitch, length: int) -> None:
        self.switch, self.network = switch, switch.network
        self.length = whole_number("--slots", length, 1, MAX_SLOTS)
        network = self.network
        if network.nodes * length > MAX_VERTICES:
            raise InputError(f"a table for {network} holds at most {MAX_VERTICES // network.nodes:,} slots")
        self.has_choices = bool(switch.free or switch.max_wait)  # else a pair has only its direct route
        self._letters = move_letters(network)
        self._capacity = np.array([network.capacity] * network.dimensions + [network.buffer])
        self._load = np.zeros((network.nodes, len(self._letters), length), np.int16)
        self._weights = np.zeros(self._load.shape, np.float32)
        self._entered = np.zeros((network.endpoints, length), np.int16)
        self._routes: dict[tuple[int, str], tuple[Array, Array]] = {}  # nodes and moves, by source and letters

    @cached_property
    def _search(self) -> RouteSearch:
        return RouteSearch(self.switch)

    def direct(self, pair: Pair) -> str:
        """The route that never waits and finishes each axis before the next."""
        return "".join(axis * count for axis, count in zip(AXES, self.network.hops(*pair).tolist(), strict=False))

    def _edges(self, src: int, moves: str, steps: Array) -> Edges:
        """An index of `[move of the route, step of entry]`."""
        if (src, moves) not in self._routes:
            numbers = np.array([self._letters.index(letter) for letter in moves])
            strides = np.array([*self.network.strides, 0])[numbers]
            self._routes[src, moves] = self.network.source_node(src) + np.cumsum(strides) - strides, numbers
        nodes, numbers = self._routes[src, moves]
        return nodes[:, None], numbers[:, None], (np.arange(len(moves))[:, None] + steps) % self.length

    def _entry_full(self, src: int, steps: int | slice = slice(None)) -> Array:
        return self._entered[src, steps] >= self.switch.slots.local_inputs[self.network.source_node(src)]

    def _direct_weights(self, pair: Pair) -> Array:
        """`[link, step of entry]` along the direct route."""
        nodes, moves, _ = self._edges(pair[0], self.direct(pair), np.arange(0))
        rows = self._weights[nodes[:, 0], moves[:, 0]]
        for hop, row in enumerate(rows):
            shift = hop % self.length
            row[:] = np.concatenate([row[shift:], row[:shift]])
        return rows

    def lightest(self, pair: Pair, step: int, most_waits: int) -> tuple[float, str] | None:
        """The price and moves of the cheapest route that enters at `step`, if any has room."""
        if self._entry_full(pair[0], step):
            return None
        # A longer wait in one node would meet itself a turn later.
        return self._search.lightest(self._weights, *pair, step, min(most_waits, self.length))

    def prices(self, pair: Pair, most_waits: int) -> Array:
        """What `lightest` would cost at each step, infinite where there is no room. A wait costs a little."""
        if not self.has_choices:
            return np.where(self._entry_full(pair[0]), np.inf, self._direct_weights(pair).sum(axis=0))
        routes = (self.lightest(pair, step, most_waits) for step in range(self.length))
        return np.array([route[0] + route[1].count(WAIT) / 1024 if route else np.inf for route in routes])

    def book(self, pair: Pair, slots: Iterable[Slot], change: int = 1) -> bool:
        """Add slots, or with -1 take them away. Says whether everything on their routes is then within capacity."""
        steps_by_route: dict[str, list[int]] = {}
        for step, moves in slots:
            steps_by_route.setdefault(moves, []).append(step)
        src, fits = pair[0], True
        for moves, steps in steps_by_route.items():
            fits &= not self._entry_full(src)[steps].any()
            self._entered[src, steps] += change
            edges = self._edges(src, moves, np.array(steps))
            np.add.at(self._load, edges, change)
            load, capacity = self._load[edges], self._capacity[edges[1]]
            self._weights[edges] = np.where(load < capacity, np.exp2(load / capacity) - 1, np.inf)  # IPP's price
            fits &= bool((load <= capacity).all())
        return fits

    def bottleneck(self, pair: Pair, steps: Array) -> str:
        """A clause that names the few resources which between them are full at `steps` of entry."""
        network, moves = self.network, self.direct(pair)
        nodes = self._edges(pair[0], moves, steps[:0])[0].ravel().tolist()
        names = [f"the {axis} link out of {network.place(node)}" for node, axis in zip(nodes, moves, strict=True)]
        if network.is_crossbar:
            names[-1] = f"output {pair[1]}"
        # Of resources that are equally full, the ports are named first.
        names = [f"input {pair[0]}", *reversed(names)]
        full = np.vstack([self._entry_full(pair[0]), np.isinf(self._direct_weights(pair))[::-1]])
        # As a bit a step, since a long list of streams may be refused thousands of times.
        masks = [int.from_bytes(row.tobytes()) for row in np.packbits(full, axis=1)]
        unexplained = int.from_bytes(np.packbits(np.bincount(steps, minlength=self.length)).tobytes())
        blamed = []
        while any(counts := [(mask & unexplained).bit_count() for mask in masks]):
            fullest = counts.index(max(counts))
            blamed.append(names[fullest])
            unexplained &= ~masks[fullest]
        if len(blamed) > 1:
            return f"{', '.join(blamed[:-1])} and {blamed[-1]} are full between them"
        return f"{blamed[0]} is full" if blamed else "every free route would overtake another beat of the pair"
