"""The space-time graph wrapped at the table's length, with what is booked on it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property

import numpy as np

from ...algorithms.reserve.search import RouteSearch
from ...headers.routed import RoutedSwitch
from ...model.errors import InputError, whole_number
from ...model.network import AXES, WAIT, Network, move_letters
from ...support.columns import Array
from ..stream import Pair, Slot

MAX_SLOTS = 16_384
MAX_VERTICES = 10_000_000  # nodes times slots
DETOUR = 1e6  # above the price of any direct route

Edges = tuple[Array, Array, Array]  # node, move and step


def direct_route(network: Network, pair: Pair) -> str:
    """The route that never waits and finishes each axis before the next."""
    return "".join(axis * count for axis, count in zip(AXES, network.hops(*pair).tolist(), strict=False))


def route_nodes(network: Network, src: int, moves: str) -> Array:
    """The node at which each move is made."""
    nodes = [network.source_node(src)]
    for move in moves[:-1]:
        nodes.append(nodes[-1] if move == WAIT else network.far_nodes[nodes[-1], AXES.index(move)])
    return np.array(nodes)


class Ring:
    """Where the network wraps, each node has one input and one output, which carry as much as a link does."""

    def __init__(self, switch: RoutedSwitch, length: int) -> None:
        self.switch, self.network = switch, switch.network
        self.length = whole_number("--slots", length, 1, MAX_SLOTS)
        network = self.network
        if network.nodes * length > MAX_VERTICES:
            raise InputError(f"a table for {network} holds at most {MAX_VERTICES // network.nodes:,} slots")
        self._has_choices = bool(switch.free or switch.max_wait)
        self._letters = move_letters(network)
        self._capacity = np.array([network.capacity] * network.dimensions + [network.buffer])
        self._load = np.zeros((network.nodes, len(self._letters), length), np.int16)
        self._weights = np.zeros(self._load.shape, np.float32)
        self._entered = np.zeros((network.inputs, length), np.int16)
        self._left = np.zeros((network.outputs, length), np.int16)
        self._routes: dict[tuple[int, str], tuple[Array, Array]] = {}  # nodes and moves, by source and letters
        self._direct: dict[Pair, str] = {}

    @cached_property
    def _search(self) -> RouteSearch:
        return RouteSearch(self.switch)

    def direct(self, pair: Pair) -> str:
        if pair not in self._direct:
            self._direct[pair] = direct_route(self.network, pair)
        return self._direct[pair]

    def _edges(self, src: int, moves: str, steps: Array) -> Edges:
        """An index of `[move of the route, step of entry]`."""
        if (src, moves) not in self._routes:
            numbers = np.array([self._letters.index(letter) for letter in moves])
            self._routes[src, moves] = route_nodes(self.network, src, moves), numbers
        nodes, numbers = self._routes[src, moves]
        return nodes[:, None], numbers[:, None], (np.arange(len(moves))[:, None] + steps) % self.length

    def _entry_full(self, src: int) -> Array:
        network = self.network
        lanes = network.capacity if network.wraps else self.switch.slots.local_inputs[network.source_node(src)]
        return self._entered[src] >= lanes

    def _exit_full(self, dst: int) -> Array:
        """By the step of a route's last move."""
        network = self.network
        if network.is_crossbar:
            return np.isinf(self._weights[network.destination_node(dst) - network.outputs, 1])
        return (self._left[dst] >= network.capacity) & network.wraps

    def _direct_weights(self, pair: Pair) -> Array:
        """`[resource, step of entry]` along the direct route: the input, each link, and the output."""
        nodes, moves, _ = self._edges(pair[0], self.direct(pair), np.arange(0))
        rows = np.zeros((len(nodes) + 2, self.length), np.float32)
        for hop, (node, move) in enumerate(zip(nodes[:, 0].tolist(), moves[:, 0].tolist(), strict=True)):
            shift, weights = hop % self.length, self._weights[node, move]
            np.concatenate([weights[shift:], weights[:shift]], out=rows[1 + hop])
        rows[0, self._entry_full(pair[0])] = np.inf
        rows[-1, np.roll(self._exit_full(pair[1]), 1 - len(nodes))] = np.inf
        return rows

    def prices(self, pair: Pair, most_waits: int) -> Array:
        """The direct route's price at each step of entry; else `DETOUR` if `route` may find another, else infinity."""
        prices = self._direct_weights(pair).sum(axis=0)
        if not self._has_choices:
            return prices
        exit_full, hops = self._exit_full(pair[1]), len(self.direct(pair))
        waits = range(min(most_waits, self.length) + 1)
        shut = self._entry_full(pair[0]) | np.all([np.roll(exit_full, 1 - hops - wait) for wait in waits], axis=0)
        return np.where(shut, np.inf, np.minimum(prices, DETOUR))

    def route(self, pair: Pair, step: int, most_waits: int) -> str | None:
        """The cheapest route that has room, for a `step` whose price is finite."""
        if not self._has_choices:
            return self.direct(pair)
        most_waits = min(most_waits, self.length)  # a longer wait in one node would meet itself a turn later
        with self._exit_shut(pair, step, most_waits) if self.network.wraps else nullcontext():
            found = self._search.lightest(self._weights, *pair, step, most_waits)
        return found[1] if found else None

    @contextmanager
    def _exit_shut(self, pair: Pair, step: int, most_waits: int) -> Iterator[None]:
        """The search knows only links, so those into the destination are closed whenever its output is taken."""
        network, dst = self.network, pair[1]
        steps = (step + len(self.direct(pair)) - 1 + np.arange(most_waits + 1)) % self.length
        axes = np.flatnonzero(network.links[dst])[:, None]
        edges = network.near_nodes[dst, axes], axes, steps[self._left[dst, steps] >= network.capacity]
        kept, self._weights[edges] = self._weights[edges], np.inf
        try:
            yield
        finally:
            self._weights[edges] = kept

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
            if self.network.wraps:
                fits &= not self._exit_full(pair[1])[edges[2][-1]].any()
                self._left[pair[1], edges[2][-1]] += change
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
        # Of resources that are equally full, the ports are named first.
        names = [f"input {pair[0]}", f"output {pair[1]}", *reversed(names)]
        full = np.roll(np.isinf(self._direct_weights(pair))[::-1], 1, axis=0)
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
