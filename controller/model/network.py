"""The network: a one-way line, grid or crossbar, with its buffer size and link capacity."""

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

Numbers = TypeVar("Numbers", int, Array)


@dataclass(frozen=True)
class Network:
    """Store-and-forward nodes joined by links that only go up each axis.

    A link carries `capacity` packets a step and a node's buffer holds `buffer`. Make one with `line`, `grid`,
    `crossbar` or `parse`.

    A crossbar of N ports is an N x N grid under one more row, which stands for its outputs.
    """

    kind: str
    size: tuple[int, ...]
    buffer: int = 1
    capacity: int = 1

    def __post_init__(self) -> None:
        if self.kind not in ("line", "grid", "crossbar"):
            raise InputError(f"a network is a line, a grid or a crossbar, not {self.kind!r}")
        most_axes = len(AXES) if self.kind == "grid" else 1
        if not 1 <= len(self.size) <= most_axes:
            raise InputError(f"a {self.kind} has at most {most_axes} size(s) and at least one, not {len(self.size)}")
        size = tuple(whole_number(f"a {self.kind}'s size", side, 1, MAX_SIDE) for side in self.size)
        object.__setattr__(self, "size", size)
        object.__setattr__(self, "buffer", whole_number("buffer", self.buffer, 0, MAX_REGISTERS))
        object.__setattr__(self, "capacity", whole_number("capacity", self.capacity, 1, MAX_REGISTERS))
        nodes = size[0] ** 2 if self.is_crossbar else math.prod(size)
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
    def crossbar(cls, ports: int, *, buffer: int = 1, capacity: int = 1) -> Self:
        return cls("crossbar", (ports,), buffer, capacity)

    @classmethod
    def parse(cls, text: str, *, buffer: int = 1, capacity: int = 1) -> Self:
        """Read `line:N`, `grid:WxH` (up to six sides) or `crossbar:N`."""
        plain = str(text).strip().lower()
        match = re.fullmatch(r"(line|crossbar):([0-9]{1,9})|(grid):([0-9]{1,9}(?:x[0-9]{1,9})*)", plain)
        if not match:
            raise InputError(f"{text!r} is not a network; write line:N, grid:WxH or crossbar:N, such as crossbar:8")
        kind, sides = filter(None, match.groups())
        return cls(kind, tuple(map(int, sides.split("x"))), buffer, capacity)

    def __str__(self) -> str:
        return f"{self.kind}:{'x'.join(map(str, self.size))}"

    @property
    def is_crossbar(self) -> bool:
        return self.kind == "crossbar"

    @cached_property
    def sides(self) -> tuple[int, ...]:
        """The length of each axis, a crossbar's row of outputs included."""
        return (self.size[0], self.size[0] + 1) if self.is_crossbar else self.size

    @property
    def dimensions(self) -> int:
        return len(self.sides)

    @cached_property
    def strides(self) -> tuple[int, ...]:
        """How much a link along each axis adds to the node's number."""
        return tuple(math.prod(self.sides[:axis]) for axis in range(self.dimensions))

    @property
    def nodes(self) -> int:
        """How many node numbers there are, a crossbar's outputs included."""
        return math.prod(self.sides)

    @property
    def endpoints(self) -> int:
        """How many values `src` and `dst` can take."""
        return math.prod(self.size)

    @property
    def diameter(self) -> int:
        """The links on the longest route."""
        return sum(self.sides) - self.dimensions

    @cached_property
    def coordinates(self) -> Array:
        """`coordinates[node, axis]`."""
        return np.arange(self.nodes, dtype=np.int64)[:, None] // self.strides % self.sides

    @cached_property
    def links(self) -> Array:
        """`links[node, axis]` is true where a link leaves that node along that axis."""
        links = self.coordinates < np.subtract(self.sides, 1)
        if self.is_crossbar:
            links[-self.endpoints :] = False
        return links

    @cached_property
    def levels(self) -> Array:
        """The sum of each node's coordinates. Every link raises it by one."""
        return self.coordinates.sum(axis=1)

    def source_node(self, src: Numbers) -> Numbers:
        """The node at which packets from `src` enter."""
        return src * self.size[0] if self.is_crossbar else src

    def destination_node(self, dst: Numbers) -> Numbers:
        """The node at which packets for `dst` leave."""
        return dst + self.size[0] ** 2 if self.is_crossbar else dst

    def hops(self, src: int | Array, dst: int | Array) -> Array:
        """The links that a packet crosses along each axis (the last index); negative where it would run backwards."""
        start, goal = self.source_node(np.asarray(src)), self.destination_node(np.asarray(dst))
        return self.coordinates[goal] - self.coordinates[start]

    def distance(self, src: int | Array, dst: int | Array) -> Array:
        """The links between `src` and `dst`: the same on every route."""
        return self.levels[self.destination_node(np.asarray(dst))] - self.levels[self.source_node(np.asarray(src))]

    def place(self, node: int) -> str:
        """A node's name in messages."""
        position = tuple(self.coordinates[node].tolist())
        if self.is_crossbar and position[1] == self.size[0]:
            return f"output {position[0]}"
        return f"node {node}" if self.dimensions == 1 else f"node {node} {position}"


def move_letters(network: Network) -> str:
    """The moves that a packet can make, in the order that tables number them: each axis, then waiting."""
    return AXES[: network.dimensions] + WAIT
