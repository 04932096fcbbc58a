"""The network: a one-way line, grid, ring, torus or crossbar, with its buffer size and link capacity."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from ..support.columns import Array
from .errors import InputError, whole_number

AXES = "xyzuvw"
WAIT = "b"
MAX_NODES = 65_536
MAX_SIDE = 4_096
MAX_REGISTERS = 1_024  # in one buffer or one link
MAX_TOTAL_REGISTERS = 4_000_000
NO_NODE = -1

_MOST_SIZES = {"line": 1, "grid": len(AXES), "ring": 1, "torus": len(AXES), "crossbar": 2}
_SPELLINGS = "line:N, grid:WxH or crossbar:N, such as crossbar:8; or ring:N, torus:WxH or crossbar:MxN"

Numbers = TypeVar("Numbers", int, Array)


@dataclass(frozen=True)
class Network:
    """Store-and-forward nodes joined by links that only go up each axis.

    A link carries `capacity` packets a step and a node's buffer holds `buffer`. Make one with `line`, `grid`,
    `ring`, `torus`, `crossbar` or `parse`.

    A ring or a torus is a line or a grid that wraps: along each axis the last node links to the first.
    A crossbar of M inputs and N outputs is a grid N wide and M high under one more row, which stands for its outputs.
    """

    kind: str
    size: tuple[int, ...]
    buffer: int = 1
    capacity: int = 1

    def __post_init__(self) -> None:
        if self.kind not in _MOST_SIZES:
            raise InputError(f"a network is a line, a grid, a ring, a torus or a crossbar, not {self.kind!r}")
        most_axes = _MOST_SIZES[self.kind]
        if not 1 <= len(self.size) <= most_axes:
            raise InputError(f"a {self.kind} has at most {most_axes} size(s) and at least one, not {len(self.size)}")
        size = tuple(whole_number(f"a {self.kind}'s size", side, 1, MAX_SIDE) for side in self.size)
        is_square_crossbar = self.is_crossbar and size[0] == size[-1]
        object.__setattr__(self, "size", size[:1] if is_square_crossbar else size)
        object.__setattr__(self, "buffer", whole_number("buffer", self.buffer, 0, MAX_REGISTERS))
        object.__setattr__(self, "capacity", whole_number("capacity", self.capacity, 1, MAX_REGISTERS))
        nodes = self.inputs * self.outputs if self.is_crossbar else self.nodes
        if nodes > MAX_NODES:
            raise InputError(f"{self} has {nodes:,} nodes; the limit is {MAX_NODES:,}")
        registers = nodes * (self.buffer + self.dimensions * self.capacity)
        if registers > MAX_TOTAL_REGISTERS:
            raise InputError(
                f"{self} would hold {registers:,} packets at once; the limit is {MAX_TOTAL_REGISTERS:,}. "
                "Lower the size, the buffer or the capacity"
            )

    @classmethod
    def line(cls, nodes: int, *, buffer: int = 1, capacity: int = 1) -> Self:
        return cls("line", (nodes,), buffer, capacity)

    @classmethod
    def grid(cls, *sides: int, buffer: int = 1, capacity: int = 1) -> Self:
        return cls("grid", sides, buffer, capacity)

    @classmethod
    def ring(cls, nodes: int, *, buffer: int = 1, capacity: int = 1) -> Self:
        return cls("ring", (nodes,), buffer, capacity)

    @classmethod
    def torus(cls, *sides: int, buffer: int = 1, capacity: int = 1) -> Self:
        return cls("torus", sides, buffer, capacity)

    @classmethod
    def crossbar(cls, ports: int, outputs: int | None = None, *, buffer: int = 1, capacity: int = 1) -> Self:
        """A crossbar with `ports` inputs, and as many outputs unless `outputs` says otherwise."""
        return cls("crossbar", (ports,) if outputs is None else (ports, outputs), buffer, capacity)

    @classmethod
    def parse(cls, text: str, *, buffer: int = 1, capacity: int = 1) -> Self:
        """Read `line:N`, `ring:N`, `grid:WxH` or `torus:WxH` (up to six sides), `crossbar:N` or `crossbar:MxN`."""
        kind, _, sides = str(text).strip().lower().partition(":")
        is_spelled_right = kind in _MOST_SIZES and re.fullmatch(r"[0-9]{1,9}(x[0-9]{1,9})*", sides)
        if not is_spelled_right or ("x" in sides and _MOST_SIZES[kind] == 1):
            raise InputError(f"{text!r} is not a network; write {_SPELLINGS}")
        return cls(kind, tuple(map(int, sides.split("x"))), buffer, capacity)

    def __str__(self) -> str:
        return f"{self.kind}:{'x'.join(map(str, self.size))}"

    @property
    def is_crossbar(self) -> bool:
        return self.kind == "crossbar"

    @property
    def wraps(self) -> bool:
        """Whether the last node along each axis links to the first, so that every node reaches every other."""
        return self.kind in ("ring", "torus")

    @cached_property
    def inputs(self) -> int:
        """How many values `src` can take."""
        return self.size[0] if self.is_crossbar else math.prod(self.size)

    @cached_property
    def outputs(self) -> int:
        """How many values `dst` can take."""
        return self.size[-1] if self.is_crossbar else math.prod(self.size)

    @cached_property
    def sides(self) -> tuple[int, ...]:
        """The length of each axis, a crossbar's row of outputs included."""
        return (self.outputs, self.inputs + 1) if self.is_crossbar else self.size

    @property
    def destination_sides(self) -> tuple[int, ...]:
        """The length of each axis on which destinations differ. On a crossbar the column says it all."""
        return (self.outputs,) if self.is_crossbar else self.size

    @property
    def dimensions(self) -> int:
        return len(self.sides)

    @cached_property
    def strides(self) -> tuple[int, ...]:
        """How much a link along each axis adds to the node's number, unless it wraps: see `far_nodes`."""
        return tuple(math.prod(self.sides[:axis]) for axis in range(self.dimensions))

    @property
    def nodes(self) -> int:
        """How many node numbers there are, a crossbar's outputs included."""
        return math.prod(self.sides)

    @property
    def endpoints(self) -> int:
        """The larger of `inputs` and `outputs`, which differ only on `crossbar:MxN`."""
        return max(self.inputs, self.outputs)

    @property
    def diameter(self) -> int:
        """The links on the longest route. A route makes fewer moves along an axis than the axis has nodes."""
        return sum(self.sides) - self.dimensions

    @cached_property
    def coordinates(self) -> Array:
        """`coordinates[node, axis]`."""
        return np.arange(self.nodes, dtype=np.int64)[:, None] // self.strides % self.sides

    @cached_property
    def links(self) -> Array:
        """`links[node, axis]` is true where a link leaves that node along that axis."""
        if self.wraps:
            return np.tile(np.greater(self.sides, 1), (self.nodes, 1))
        links = self.coordinates < np.subtract(self.sides, 1)
        if self.is_crossbar:
            links[-self.outputs :] = False
        return links

    @cached_property
    def far_nodes(self) -> Array:
        """`far_nodes[node, axis]` is the node at the far end of that link, or `NO_NODE` if there is no link."""
        ahead = self.coordinates[:, None, :] + np.eye(self.dimensions, dtype=np.int64)
        return np.where(self.links, self.node_at(ahead), NO_NODE)

    @cached_property
    def near_nodes(self) -> Array:
        """`near_nodes[node, axis]` is the node whose link along that axis arrives here, or `NO_NODE`."""
        near = np.full_like(self.far_nodes, NO_NODE)
        nodes, axes = self.links.nonzero()
        near[self.far_nodes[nodes, axes], axes] = nodes
        return near

    @cached_property
    def levels(self) -> Array:
        """The sum of each node's coordinates. Every link raises it by one, unless it wraps."""
        return self.coordinates.sum(axis=1)

    def node_at(self, position: Array) -> Array:
        """The node with these coordinates (the last index), each taken modulo its side."""
        return np.asarray(position) % self.sides @ self.strides

    def source_node(self, src: Numbers) -> Numbers:
        """The node at which packets from `src` enter."""
        return src * self.outputs if self.is_crossbar else src

    def destination_node(self, dst: Numbers) -> Numbers:
        """The node at which packets for `dst` leave."""
        return dst + self.inputs * self.outputs if self.is_crossbar else dst

    def hops(self, src: int | Array, dst: int | Array) -> Array:
        """The links that a packet crosses along each axis (the last index); negative where it would run backwards."""
        start, goal = self.source_node(np.asarray(src)), self.destination_node(np.asarray(dst))
        hops = self.coordinates[goal] - self.coordinates[start]
        return hops % self.sides if self.wraps else hops

    def distance(self, src: int | Array, dst: int | Array) -> Array:
        """The links between `src` and `dst`: the same on every route."""
        if self.wraps:
            return self.hops(src, dst).sum(axis=-1)
        return self.levels[self.destination_node(np.asarray(dst))] - self.levels[self.source_node(np.asarray(src))]

    def place(self, node: int) -> str:
        """A node's name in messages."""
        position = tuple(self.coordinates[node].tolist())
        if self.is_crossbar and position[1] == self.inputs:
            return f"output {position[0]}"
        return f"node {node}" if self.dimensions == 1 else f"node {node} {position}"


def move_letters(network: Network) -> str:
    """The moves that a packet can make, in the order that tables number them: each axis, then waiting."""
    return AXES[: network.dimensions] + WAIT
