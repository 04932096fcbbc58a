"""IPP, the online integral path packing of the paper's appendix, over any graph."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import Generic, TypeVar

from ..model.errors import InputError
from ..model.network import Network

EdgeT = TypeVar("EdgeT", bound=Hashable)


def void_guarantee(why: str) -> str:
    """The note of a run that the paper's proof does not cover. Every such note starts alike."""
    return f"The proven ratio does not apply: {why}."


def refuse_wrapping(algorithm: str, network: Network) -> None:
    """The paper bounds the length of a useful path, and cuts space-time into tiles, only where no path can loop."""
    if network.wraps:
        raise InputError(
            f"{algorithm} and its guarantee are made for links that never lead back to a node, and those of {network} "
            "do; use a line or a grid, or --algorithm reserve, nearest-to-go or greedy"
        )


def longest_useful_path(network: Network) -> int:
    """The paper's p_max for the space-time graph, rounded up. A crossbar counts as its grid."""
    ratio = Fraction(network.buffer, network.capacity)
    nodes = network.inputs * network.outputs if network.is_crossbar else network.nodes
    span = nodes if network.dimensions == 1 else max(1, network.diameter)
    return math.ceil(2 * span * (1 + nodes * (ratio + network.dimensions)))


def load_limit(p_max: int) -> int:
    """The paper's k, the ceiling of log2(1 + 3 p_max): IPP loads no edge beyond k times its capacity."""
    return (3 * p_max).bit_length()


class PathPacker(Generic[EdgeT]):
    """Admits a request if its lightest legal path, of at most `p_max` edges, weighs less than 1.

    Flows are kept as integers and the weights x_e derived from them, so rounding errors do not add up. An edge
    whose load has reached `load_cap` weighs infinitely much; the paper has no such cap.
    """

    def __init__(self, p_max: int, capacity: Callable[[EdgeT], float], load_cap: float = math.inf) -> None:
        self.p_max = p_max
        self.capacity = capacity
        self.load_cap = load_cap
        self.flow: Counter[EdgeT] = Counter()
        self._remembered = 0

    def weight(self, edge: EdgeT) -> float:
        flow = self.flow.get(edge)
        if not flow:
            return 0.0
        load = flow / self.capacity(edge)
        return (2**load - 1) / self.p_max if load < self.load_cap else math.inf

    def offer(self, oracle: Callable[[Callable[[EdgeT], float]], Sequence[EdgeT] | None]) -> Sequence[EdgeT] | None:
        """The path assigned to a request, or None. Given the weights, `oracle` finds its lightest legal path."""
        path = oracle(self.weight)
        if path is None or math.fsum(map(self.weight, path)) >= 1:
            return None
        self.flow.update(path)
        return path

    def forget(self, is_past: Callable[[EdgeT], bool]) -> None:
        """Drop the edges that no later request can use. Call it often: it sweeps only once the flows have doubled."""
        if len(self.flow) > 2 * self._remembered + 256:
            self.flow = Counter({edge: flow for edge, flow in self.flow.items() if not is_past(edge)})
            self._remembered = len(self.flow)
