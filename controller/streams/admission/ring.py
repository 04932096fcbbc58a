"""The space-time graph wrapped at the table's length, with what is booked on it."""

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

    def _edges(self, src: int, slot: Slot) -> Edges:
        if (src, slot.moves) not in self._routes:
            moves = np.array([self._letters.index(letter) for letter in slot.moves])
            strides = np.array([*self.network.strides, 0])[moves]
            self._routes[src, slot.moves] = self.network.source_node(src) + np.cumsum(strides) - strides, moves
        nodes, moves = self._routes[src, slot.moves]
        return nodes, moves, (slot.step + np.arange(len(moves))) % self.length

    def _entry_full(self, src: int, steps: int | slice = slice(None)) -> Array:
        return self._entered[src, steps] >= self.switch.slots.local_inputs[self.network.source_node(src)]

    def _direct_weights(self, pair: Pair) -> Array:
        """`[link, step of entry]` along the direct route."""
        nodes, moves, steps = (column[:, None] for column in self._edges(pair[0], Slot(0, self.direct(pair))))
        return self._weights[nodes, moves, (steps + np.arange(self.length)) % self.length]

    def lightest(self, pair: Pair, step: int, most_waits: int) -> tuple[float, str] | None:
        """The price and moves of the cheapest route that enters at `step`, if any has room."""
        if self._entry_full(pair[0], step):
            return None
        if self.switch.free or self.switch.max_wait:
            # A longer wait in one node would meet itself a turn later.
            return self._search.lightest(self._weights, *pair, step, min(most_waits, self.length))
        moves = self.direct(pair)
        price = float(self._weights[self._edges(pair[0], Slot(step, moves))].sum())
        return (price, moves) if price < np.inf else None

    def prices(self, pair: Pair, most_waits: int) -> Array:
        """What `lightest` would cost at each step, infinite where there is no room. A wait costs a little."""
        if not (self.switch.free or self.switch.max_wait):
            return np.where(self._entry_full(pair[0]), np.inf, self._direct_weights(pair).sum(axis=0))
        routes = (self.lightest(pair, step, most_waits) for step in range(self.length))
        return np.array([route[0] + route[1].count(WAIT) / 1024 if route else np.inf for route in routes])

    def book(self, src: int, slot: Slot, change: int = 1) -> bool:
        """Add a slot, or with -1 take it away. Says whether everything on its route is then within capacity."""
        had_room = not self._entry_full(src, slot.step)
        edges = self._edges(src, slot)
        self._entered[src, slot.step] += change
        np.add.at(self._load, edges, change)
        load, capacity = self._load[edges], self._capacity[edges[1]]
        self._weights[edges] = np.where(load < capacity, np.exp2(load / capacity) - 1, np.inf)  # IPP's price
        return had_room and bool((load <= capacity).all())

    def bottleneck(self, pair: Pair, steps: Array) -> str:
        """A clause that names the few resources which between them are full at `steps` of entry."""
        network, moves = self.network, self.direct(pair)
        nodes = self._edges(pair[0], Slot(0, moves))[0].tolist()
        names = [f"the {axis} link out of {network.place(node)}" for node, axis in zip(nodes, moves, strict=True)]
        if network.is_crossbar:
            names[-1] = f"output {pair[1]}"
        # Of resources that are equally full, the ports are named first.
        names = [f"input {pair[0]}", *reversed(names)]
        full = np.vstack([self._entry_full(pair[0]), np.isinf(self._direct_weights(pair))[::-1]])[:, steps]
        blamed = []
        while full.any():
            fullest = full.sum(axis=1).argmax()
            blamed.append(names[fullest])
            full = full[:, ~full[fullest]]
        if len(blamed) > 1:
            return f"{', '.join(blamed[:-1])} and {blamed[-1]} are full between them"
        return f"{blamed[0]} is full" if blamed else "every free route would overtake another beat of the pair"
