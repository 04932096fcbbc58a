"""The places where a node can find a packet, and where it can put one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.columns import Array
from .network import AXES, NO_NODE, WAIT, Network


@dataclass(frozen=True)
class Slots:
    """One numbering for every node of a network, whether or not a given node has that slot.

    A node reads *slots*: the lanes of each incoming link (`axis * capacity + lane`), then its local inputs, then
    its buffer. It writes *registers*: the lanes of each outgoing link (numbered alike), then its buffer.
    """

    network: Network

    @property
    def first_local(self) -> int:
        """Also the number of the first buffer register."""
        return self.network.dimensions * self.network.capacity

    @property
    def first_buffer(self) -> int:
        network = self.network
        return self.first_local + (network.capacity if network.is_crossbar else self.first_local + network.buffer)

    @property
    def count(self) -> int:
        return self.first_buffer + self.network.buffer

    @cached_property
    def local_inputs(self) -> Array:
        """How many each node has: as many as it can pass on, or on a crossbar one link's worth in column 0."""
        network = self.network
        links = network.links.sum(axis=1)
        if network.is_crossbar:
            return network.capacity * ((network.coordinates[:, 0] == 0) & (links > 0))
        return (network.buffer + links * network.capacity) * (links > 0)

    @cached_property
    def present(self) -> Array:
        """`present[node, slot]`. A node that no link leaves has no buffer."""
        network = self.network
        incoming = network.near_nodes != NO_NODE
        local = np.arange(self.first_buffer - self.first_local) < self.local_inputs[:, None]
        buffered = network.links.any(axis=1, keepdims=True).repeat(network.buffer, axis=1)
        return np.hstack([incoming.repeat(network.capacity, axis=1), local, buffered])

    @cached_property
    def taps(self) -> Array:
        """The (node, slot) of every slot that exists, in order. A slot's position here is its *tap*."""
        return np.argwhere(self.present)

    def delivers(self, node: int, slot: int) -> bool:
        """Whether a packet can reach its destination there: only by a link, and on a crossbar only at an output."""
        return slot < self.first_local and not (self.network.is_crossbar and self.network.links[node].any())

    def axis_fed(self, slot: int) -> int:
        """On a torus without buffers, each local input feeds one outgoing lane. This is that lane's axis."""
        axes = self.network.links[0].nonzero()[0].tolist()
        rank = (slot - self.first_local) // self.network.capacity
        return axes[rank] if rank < len(axes) else 0

    def move(self, slot: int) -> str:
        """The move that brings a packet to `slot`; none for a local input."""
        if slot < self.first_local:
            return AXES[slot // self.network.capacity]
        return WAIT if slot >= self.first_buffer else ""

    def name(self, slot: int) -> str:
        """Such as `x0`, `local2` or `b1`."""
        if slot < self.first_local:
            return f"{self.move(slot)}{slot % self.network.capacity}"
        return f"local{slot - self.first_local}" if slot < self.first_buffer else f"{WAIT}{slot - self.first_buffer}"
