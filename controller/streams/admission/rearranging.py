"""Tight tables for any network: a search that gives each slot a step, and evicts the slots that are in its way.

On a ring or a torus it can be *folded*: every node gets the same slots, shifted in space but not in time. All
links along an axis then count as one, and only one node's slots have to be found.
"""

from collections import Counter
from collections.abc import Hashable, Mapping

import numpy as np

from ...model.network import Network
from ...support.columns import Array
from ...support.jit import compilable, compiled
from ..stream import Pair
from .ring import direct_route, route_nodes

# The search gives up after this many moves for each slot, or this many looks at a cell: a few seconds.
MOVES_A_SLOT, MOST_LOOKS = 20_000, 1_500_000_000
_NOBODY = -1

Use = tuple[Hashable, int]  # a link or a port, and how many steps after a slot's entry it is used


def _uses(network: Network, pair: Pair, folded: bool) -> list[Use]:
    moves = direct_route(network, pair)
    places = [*zip(route_nodes(network, pair[0], moves).tolist(), moves, strict=True)]
    uses = [((node * (not folded), move), hop) for hop, (node, move) in enumerate(places)]
    if network.wraps:
        uses += [((pair[0] * (not folded), "in"), 0), ((pair[1] * (not folded), "out"), len(moves))]
    return list(uses)


def _as_from_node_0(network: Network, pair: Pair) -> Pair:
    return 0, int(network.node_at(network.hops(*pair)))


class Rearrangement:
    """The task of finding `counts[pair]` slots on each pair's direct route, with no link or port used twice at once."""

    def __init__(self, network: Network, counts: Mapping[Pair, int], *, folded: bool) -> None:
        self._counts = counts
        self._models = {pair: _as_from_node_0(network, pair) if folded else pair for pair in counts}
        wanted: Counter[Pair] = Counter()
        for pair, model in self._models.items():
            wanted[model] = max(wanted[model], counts[pair])
        self._slots = list(wanted.elements())
        numbers: dict[Hashable, int] = {}
        uses = {
            model: [(numbers.setdefault(place, len(numbers)), hop) for place, hop in _uses(network, model, folded)]
            for model in wanted
        }
        self._uses = np.array([use for model in self._slots for use in uses[model]], np.int64).reshape(-1, 2)
        self._first_use = np.cumsum([0, *(len(uses[model]) for model in self._slots)])

    @property
    def least_length(self) -> int:
        """The load of the busiest link or port. No table is shorter."""
        return int(np.bincount(self._uses[:, 0], minlength=1).max())

    def steps(self, length: int) -> dict[Pair, list[int]] | None:
        """The steps of each pair's slots in a table of `length`, or None if none were found."""
        if not self._slots or length < self.least_length:
            return None
        count = len(self._slots)
        moves = min(MOVES_A_SLOT * count, MOST_LOOKS * count // (length * len(self._uses)))
        owners = np.full((self._uses[:, 0].max() + 1, length), _NOBODY)
        sizes = np.diff(self._first_use)
        # The longest routes go first, and are at first the dearest to evict.
        steps, waiting = np.full(count, _NOBODY), sizes.argsort(kind="stable")
        if not _search(self._uses, self._first_use, owners, steps, waiting, sizes, np.zeros(count, np.int64), moves):
            return None
        found: dict[Pair, list[int]] = {}
        for model, step in zip(self._slots, steps.tolist(), strict=True):
            found.setdefault(model, []).append(step)
        return {pair: sorted(found[model][: self._counts[pair]]) for pair, model in self._models.items()}


@compiled
def _search(
    uses: Array, first_use: Array, owners: Array, steps: Array, waiting: Array, weights: Array, seen: Array, moves: int
) -> bool:
    """Put each `waiting` slot where what it evicts weighs least. A slot that has to evict gains weight.

    So the slots that are hard to place come to stay, and the others move round them. `seen` is scratch space.
    """
    length, left, look, random = owners.shape[1], len(waiting), 0, 1
    for _ in range(moves):
        if not left:
            break
        left -= 1
        slot = waiting[left]
        own = uses[first_use[slot] : first_use[slot + 1]]
        random = random * 48_271 % 2_147_483_647  # the same tables on every machine
        best, least = 0, 2**62
        for tried in range(length):
            step = (random + tried) % length
            if step == steps[slot] and length > 1:  # it has just been evicted from there
                continue
            look += 1
            cost = _cost(own, step, owners, weights, seen, look, least)
            if cost < least:
                best, least = step, cost
            if not cost:
                break
        weights[slot] += least > 0
        for use in range(len(own)):
            other = owners[own[use, 0], (best + own[use, 1]) % length]
            if other != _NOBODY:
                _mark(uses[first_use[other] : first_use[other + 1]], steps[other], owners, _NOBODY)
                waiting[left] = other
                left += 1
        steps[slot] = best
        _mark(own, best, owners, slot)
    return left == 0


@compilable
def _cost(own: Array, step: int, owners: Array, weights: Array, seen: Array, look: int, enough: int) -> int:
    """The weight of the slots in the way, each counted once, or any part of it that is `enough`."""
    cost, length = 0, owners.shape[1]
    for use in range(len(own)):
        at = step + own[use, 1]
        other = owners[own[use, 0], at if at < length else at % length]
        if other != _NOBODY and seen[other] != look:
            seen[other] = look
            cost += weights[other]
            if cost >= enough:
                break
    return cost


@compilable
def _mark(own: Array, step: int, owners: Array, owner: int) -> None:
    for use in range(len(own)):
        owners[own[use, 0], (step + own[use, 1]) % owners.shape[1]] = owner
