"""The Near algorithm: greedy vertical routing."""

from ...model.decisions import Reason
from ...model.network import Network
from ...model.requests import Request
from .verdict import Verdict


class NearAlgorithm:
    """Admits a near request if it can cross a link at every step."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # A column of the space-time graph is over within as many steps as there are nodes, so a ring holds them.
        self._ring: list[tuple[int | None, list[int]]] = [(None, [])] * network.nodes

    def decide(self, request: Request) -> Verdict:
        column = request.time - request.src
        known, destinations = self._ring[column % len(self._ring)]
        # Earlier packets of this column started no higher, so the first link is the fullest of the path.
        passing = [dst for dst in destinations if dst > request.src] if known == column else []
        if len(passing) >= self._network.capacity:
            return Verdict(Reason.NO_ROOM)
        self._ring[column % len(self._ring)] = column, [*passing, request.dst]
        return Verdict("")
