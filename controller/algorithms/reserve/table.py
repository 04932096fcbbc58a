"""Requests as the compiled loops read and answer them: one record each, in the order in which they are routed."""

import numpy as np

from ...model.decisions import Reason
from ...model.network import Network
from ...model.requests import Requests
from ...support.columns import Array
from ...support.jit import compilable
from .box import input_edges

REASONS = np.array(["", Reason.NO_ROOM, Reason.TOO_DEAR], dtype="S")
ADMITTED, NO_ROOM, TOO_DEAR = range(3)
NO_ROW = -1

_FIELDS = (
    *("time", "src", "start", "goal", "links"),
    "slack",  # the most steps that it may wait, at its source and in buffers together
    "entry",  # a crossbar's input, as an edge
    "earliest",  # it may arrive no sooner, or it would overtake its pair's last packet
    "follows",  # the row of its pair's last request, if order matters and that is in the table
    *("verdict", "queued", "steps"),  # the answer; `steps` counts the queue's too, and is 0 without a route
)
RECORD = np.dtype([(name, np.int64) for name in _FIELDS])


def table_of(network: Network, requests: Requests, most_waits: int, in_order: bool) -> tuple[Array, Array]:
    """A record for each request, and its row in `requests`. Within a step, short and urgent requests go first."""
    links = network.distance(requests.src, requests.dst)
    slack = (requests.deadline - requests.time - links).clip(max=most_waits)
    step = (np.diff(requests.time, prepend=-1) != 0).cumsum()
    rows = np.argsort((step << 16) + 2 * links + (0 if in_order else slack), kind="stable")
    table, src = np.zeros(len(rows), RECORD), requests.src[rows]
    table["time"], table["src"], table["links"], table["slack"] = requests.time, src, links[rows], slack[rows]
    table["start"], table["goal"] = network.source_node(src), network.destination_node(requests.dst[rows])
    table["entry"], table["follows"] = input_edges(network, src), NO_ROW
    return table, rows


class PairOrder:
    """For `--in-order`: each packet arrives in a later step than the last one from its source to its destination."""

    def __init__(self, network: Network) -> None:
        self._nodes = network.nodes
        self._last_arrivals: dict[int, int] = {}

    def _pairs(self, table: Array) -> Array:
        return np.asarray(table["start"] * self._nodes + table["goal"])

    def link(self, table: Array) -> None:
        """Tell each record what it must arrive after."""
        pairs = self._pairs(table)
        table["earliest"] = [self._last_arrivals.get(pair, -1) + 1 for pair in pairs.tolist()]
        rows = np.argsort(pairs, kind="stable")
        table["follows"][rows] = np.where(np.diff(pairs[rows], prepend=-1) == 0, np.roll(rows, 1), NO_ROW)

    def remember(self, table: Array) -> None:
        """Note the arrivals of records that have their final answer."""
        routed = table[table["steps"] > 0]
        arrivals = routed["time"] + routed["steps"]
        self._last_arrivals.update(zip(self._pairs(routed).tolist(), arrivals.tolist(), strict=True))


@compilable
def least_waits(table: Array, row: int) -> int:
    """How long a request must wait so as not to overtake. Its pair's earlier rows must have been asked first."""
    request = table[row]
    if request["follows"] != NO_ROW:
        before = table[request["follows"]]
        request["earliest"] = before["time"] + before["steps"] + 1 if before["steps"] else before["earliest"]
    return max(0, request["earliest"] - request["time"] - request["links"])
