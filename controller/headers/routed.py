"""The routed switch's header: the moves, chosen by the host."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from amaranth.lib import data

from ..model.decisions import Reason
from ..model.network import AXES, WAIT, Network
from ..model.options import Options
from ..model.requests import Request
from ..support.bits import WORD, width_for
from ..support.columns import Array, blanks, letters_of
from ..support.jit import compiled
from .base import Switch, destination_fields, destination_meanings

DEFAULT_MAX_WAIT = 16
CROSSBAR_MAX_WAIT = 15  # one word of header on eight ports

_WAIT_CODE = ord(WAIT)
_AXIS_DIGITS = str.maketrans(AXES, "012345", WAIT)
_WAIT_DIGITS = str.maketrans(AXES + WAIT, "0" * len(AXES) + "1")
_AXIS_OF_CODE = np.array([AXES.find(chr(code)) for code in range(256)])


@dataclass(frozen=True)
class RoutedSwitch(Switch):
    """A route waits at most `max_wait` steps in all. Unless `free`, it finishes each axis before the next."""

    name = "routed"
    drop_reasons = (Reason.NO_ROOM, Reason.NO_SUCH_LINK)

    max_wait: int
    free: bool

    @classmethod
    def choose(cls, network: Network, options: Options) -> Self:
        """The header that `options` ask for, with defaults that suit `network`."""
        # A crossbar's column is its output's queue, so bending anywhere else only gets in the way of other outputs.
        # On a torus, too, such routes spread uniform traffic evenly, and they need far fewer multiplexers.
        routes = "xy" if network.is_crossbar or network.wraps else "free"
        most = CROSSBAR_MAX_WAIT if network.is_crossbar else DEFAULT_MAX_WAIT
        max_wait = most if options.max_wait is None else options.max_wait
        free = (options.routes or routes) == "free" and network.dimensions > 1
        return cls(network, max_wait if network.buffer else 0, free)

    @cached_property
    def header(self) -> data.StructLayout:
        network = self.network
        fields: dict[str, int | data.ArrayLayout] = {}
        if not self.free:
            fields |= destination_fields(network)
        else:
            if not network.is_crossbar:
                fields["links" if network.wraps else "end"] = width_for(network.diameter)
            fields["axes"] = data.ArrayLayout(width_for(network.dimensions - 1), max(1, network.diameter))
        if self.max_wait:
            # The last move is a link, so it needs no bit of its own.
            fields["waits"] = data.ArrayLayout(1, max(1, network.diameter) - 1 + self.max_wait)
        return data.StructLayout(fields)

    @property
    def meanings(self) -> dict[str, str]:
        return destination_meanings(self.network) | {
            "end": "The sum of the destination's coordinates: the packet leaves at the node where the sum is this.",
            "links": "How many links are left to cross: the packet leaves at the node where none is.",
            "axes": "The axis of each link to cross (0 for x, 1 for y, ...), the first in the lowest bits.",
            "waits": "A bit a step, the first lowest: 1 waits in the buffer, 0 crosses the next link.",
        }

    @property
    def longest_route(self) -> int:
        return self.network.diameter + self.max_wait

    @property
    def lifetime(self) -> int:
        # A faulty header may spend all of `waits` on waiting, and count `links` down from its greatest value.
        return (3 if self.network.wraps else 2) * self.longest_route + 1

    def waits_in_column(self, row: int) -> int:
        """The bits of `waits` that a packet can need once it has come up a crossbar's column to `row`."""
        return self.network.inputs - row - 1 + self.max_wait

    @property
    def has_directed_inputs(self) -> bool:
        network = self.network
        return network.wraps and network.dimensions > 1 and not network.buffer and not self.free

    def first_axes(self, node: Array, header: Array) -> Array:
        fields = [self.header[name] for name in destination_fields(self.network)]
        goals = np.column_stack([header[:, 0] >> field.offset & (1 << field.width) - 1 for field in fields])
        return (goals != self.network.coordinates[node]).argmax(axis=1)

    def live_header_bits(self, node: int) -> int:
        mask = super().live_header_bits(node)
        behind = 0 if self.network.wraps else int(self.network.levels[node])
        for name, field in self.header:
            if name in ("axes", "waits"):
                dead = behind * field.shape.elem_shape
                mask &= ~(((1 << dead) - 1) << (field.offset + field.width - dead))
        return mask

    def misfit(self, request: Request, moves: str) -> str | None:
        """Why `moves` is no route for `request` that this header can carry, if it is none."""
        network = self.network
        axes = AXES[: network.dimensions]
        if unknown := set(moves) - set(axes + WAIT):
            return f"{min(unknown)!r} is no move on {network}; use {', '.join(axes + WAIT)}"
        needed = network.hops(request.src, request.dst).tolist()
        if [moves.count(axis) for axis in axes] != needed:
            needs = " and ".join(f"{count} {axis}" for axis, count in zip(axes, needed, strict=True))
            return f"it does not reach the destination, which takes {needs} moves"
        if moves.endswith((WAIT, "x") if network.is_crossbar else WAIT):
            return "it moves on after it has left the network"
        if moves.count(WAIT) > self.max_wait:
            remedy = "raise --max-wait" if network.buffer else "the network has no buffers"
            return f"it waits {moves.count(WAIT)} steps and the header carries {self.max_wait}; {remedy}"
        links = list(moves.replace(WAIT, ""))
        if not self.free and links != sorted(links, key=AXES.index):
            return "this header carries only routes that finish each axis before the next; pass --routes free"
        if request.deadline is not None and request.time + len(moves) > request.deadline:
            return f"it arrives at step {request.time + len(moves)}, after the deadline"
        return None

    def encode(self, dst: Array, moves: Array) -> Array:
        """The headers for routes that fit, given as a column of byte strings."""
        network, layout = self.network, self.header
        goal = network.destination_node(dst)
        headers = np.zeros((len(dst), self.codec.words), dtype=np.uint32)
        letters = letters_of(moves)
        if self.free and network.wraps:
            headers[:, 0] = (_AXIS_OF_CODE[letters] >= 0).sum(axis=1)
        elif self.free:
            headers[:, 0] = 0 if network.is_crossbar else network.levels[goal]
        else:
            for axis, name in enumerate(destination_fields(network)):
                headers[:, 0] |= (network.coordinates[goal, axis] << layout[name].offset).astype(np.uint32)
        _encode_moves(letters, *self._places_of_moves, headers)
        return headers

    def encode_one(self, dst: int, moves: str) -> int:
        """`encode` for one route, without the cost of arrays."""
        axes_at, axis_bits, waits_at = self._places_of_moves
        axes = int(moves.translate(_AXIS_DIGITS)[::-1], 2**axis_bits) if self.free else 0
        waits = int(moves.translate(_WAIT_DIGITS)[::-1], 2)
        links = len(moves) - moves.count(WAIT) if self.free and self.network.wraps else 0
        return self._headers_without_moves[dst] | links | axes << axes_at | waits << waits_at

    @cached_property
    def _places_of_moves(self) -> tuple[int, int, int]:
        """The first bit of `axes`, the bits of one axis, and the first bit of `waits`."""
        layout = self.header
        axes_at, axis_bits = (layout["axes"].offset, layout["axes"].shape.elem_shape) if self.free else (0, 0)
        return axes_at, axis_bits, layout["waits"].offset if self.max_wait else 0

    @cached_property
    def _headers_without_moves(self) -> list[int]:
        return self.encode(np.arange(self.network.outputs), blanks(self.network.outputs))[:, 0].tolist()


@compiled
def _encode_moves(letters: Array, axes_at: int, axis_bits: int, waits_at: int, headers: Array) -> None:
    for row in range(len(letters)):
        at = axes_at
        for step in range(letters.shape[1]):
            code = letters[row, step]
            if code == 0:
                break
            if code == _WAIT_CODE:
                headers[row, (waits_at + step) // WORD] |= 1 << ((waits_at + step) % WORD)
                continue
            for bit in range(axis_bits):
                headers[row, at // WORD] |= (_AXIS_OF_CODE[code] >> bit & 1) << (at % WORD)
                at += 1
