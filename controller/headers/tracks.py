"""The tracks switch's header: the sketch path, and the destination's place in the last tile."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from amaranth.lib import data

from ..model.decisions import Reason
from ..model.network import AXES
from ..support.bits import width_for
from ..support.columns import Array, letters_of, texts
from .base import Switch

# A track is the lane of a link, or the register of a buffer, with this number. The paper counts them from 1.
# The final track serves the last segment as well as the last tile, so that whatever wins it gets to that tile.
TRACKS = 3
SPECIAL, INTERNAL, FINAL = range(TRACKS)

DROP_REASONS = (Reason.PREEMPTED_ON_TRACK_1, Reason.PREEMPTED_ON_TRACK_3, Reason.MISSED_BEND, Reason.NO_SUCH_LINK)
LOST_SPECIAL, LOST_FINAL, MISSED_BEND, NO_LINK = range(len(DROP_REASONS))


@dataclass(frozen=True)
class TracksSwitch(Switch):
    """Tiles are cubes of `tile_side`. A sketch path crosses at most `wait_borders` borders by waiting."""

    name = "tracks"
    drop_reasons = DROP_REASONS

    tile_side: int
    wait_borders: int

    @property
    def period(self) -> int:
        """Also a tile's extent along waits: without buffers the space-time graph falls into separate layers."""
        return self.tile_side if self.network.buffer else 1

    @property
    def tiling(self) -> tuple[int, int, int, int]:
        return self.tile_side, self.period, 0, 0

    @cached_property
    def tiled_sides(self) -> tuple[int, ...]:
        """The nodes that the tiles cover along each axis. A crossbar's outputs belong to the tiles below them."""
        network = self.network
        return (network.outputs, network.inputs) if network.is_crossbar else network.size

    @cached_property
    def most_borders(self) -> int:
        """The length of the longest sketch path."""
        return max(1, sum((side - 1) // self.tile_side for side in self.tiled_sides) + self.wait_borders)

    @cached_property
    def header(self) -> data.StructLayout:
        offsets = {
            f"offset_{axis}": width_for(min(side, self.tile_side) - 1)
            for axis, side in zip(AXES, self.network.destination_sides, strict=False)
        }
        # A sketch path ends with a link, so its waits need no bits: they are the gaps below the highest one.
        borders = {f"sketch_{axis}": data.ArrayLayout(1, self.most_borders) for axis in AXES[: self.network.dimensions]}
        return data.StructLayout(offsets | borders)

    @property
    def meanings(self) -> dict[str, str]:
        offset = "The destination's {} coordinate, modulo the tile side."
        sketch = (
            "A bit for each tile border ahead, the next one lowest: 1 crosses it along {}. A border that no sketch "
            "field claims is crossed by waiting, and the highest 1 leads into the last tile."
        )
        return {name: (offset if name.startswith("offset") else sketch).format(name[-1]) for name, _ in self.header}

    @property
    def lifetime(self) -> int:
        return self.network.diameter + self.most_borders * self.period + 1

    def fields(self, dst: Array, sketches: Sequence[str]) -> Array:
        """The header fields of packets for `dst`, whose `sketches` have a letter for each tile border."""
        network, column, axes = self.network, self.codec.column, len(self.network.destination_sides)
        fields = self.codec.blank(len(dst))
        goals = network.coordinates[network.destination_node(dst), :axes]
        fields[:, column["offset_x"] + np.arange(axes)] = goals % self.tile_side
        letters = letters_of(texts(sketches))
        for axis in AXES[: network.dimensions]:
            fields[:, column[f"sketch_{axis}"] + np.arange(letters.shape[1])] = letters == ord(axis)
        return fields
