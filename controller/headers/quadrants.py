"""The quadrants switch's header: the sketch path and its I-route."""

from dataclasses import dataclass, field
from functools import cached_property

from amaranth.lib import data

from ..model.decisions import Reason
from ..model.network import WAIT
from ..support.bits import width_for
from ..support.columns import Array, letters_of
from .base import Switch, destination_fields, destination_meanings


@dataclass(frozen=True)
class QuadrantsSwitch(Switch):
    """Tiles are `tile_height` (Q) links high and `tile_length` (τ) waits long; north is a link, east the buffer.

    A sketch path crosses at most `east_borders` tile borders eastward. A side of 1 is not halved: a tile one row
    high has only its northern quadrants, and one a column long only its eastern ones.
    """

    name = "quadrants"
    drop_reasons = (Reason.NO_ROOM, Reason.NO_SUCH_LINK)

    tile_height: int
    tile_length: int
    east_borders: int
    row_shift: int = field(default=0, repr=False)
    column_shift: int = field(default=0, repr=False)

    @property
    def tiling(self) -> tuple[int, int, int, int]:
        return self.tile_height, self.tile_length, self.row_shift, self.column_shift

    @property
    def sketch_bits(self) -> int:
        """The last border of a sketch path is crossed northward, so it needs no bit of its own."""
        highest_source = max(0, self.tile_height // 2 - 1)
        north_borders = (highest_source + self.network.diameter) // self.tile_height
        return max(0, north_borders - 1) + self.east_borders if self.east_borders else 1

    @cached_property
    def header(self) -> data.StructLayout:
        sketch = data.ArrayLayout(1, self.sketch_bits)
        return data.StructLayout({**destination_fields(self.network), "near": 1, "i_route": 1, "sketch": sketch})

    @property
    def settings_layout(self) -> data.StructLayout:
        return data.StructLayout(
            {"row_shift": width_for(self.tile_height - 1), "column_shift": width_for(self.tile_length - 1)}
        )

    @property
    def settings(self) -> dict[str, int]:
        return {"row_shift": self.row_shift, "column_shift": self.column_shift}

    @property
    def meanings(self) -> dict[str, str]:
        height, length = self.tile_height, self.tile_length
        return destination_meanings(self.network) | {
            "near": "1 for a near packet, which crosses a link at every step.",
            "i_route": "How a far packet leaves the quadrant that it starts in: 1 by waiting, 0 by links.",
            "sketch": "A bit a tile border, the first lowest: 1 is crossed by waiting, 0 by a link.",
            "row_shift": f"The phase shift along links, below {height}: tiles begin where node mod {height} is this.",
            "column_shift": (
                f"The phase shift along waits, below {length}: tiles begin where (step - node) mod {length} is this."
            ),
        }

    @property
    def period(self) -> int:
        return self.tile_length

    @property
    def lifetime(self) -> int:
        # Whatever the headers, the sketches run out; from then on some packet soon goes north and is never turned.
        return (self.sketch_bits + 2) * self.tile_length + 3 * self.network.nodes

    def encode(self, dst: Array, near: bool, i_routes: Array, sketches: Array) -> Array:
        """The headers of packets, from columns of byte strings: the move of each I-route, and each sketch path."""
        fields, column = self.codec.blank(len(dst)), self.codec.column
        fields[:, column["dst_x"]] = dst
        fields[:, column["near"]] = near
        fields[:, column["i_route"]] = i_routes == WAIT.encode()
        east = letters_of(sketches)[:, : self.sketch_bits] == ord(WAIT)
        fields[:, column["sketch"] : column["sketch"] + east.shape[1]] = east
        return self.codec.pack(fields)
