"""Where the heat map and the replay draw each node. Neighbours are one unit apart, and y grows upwards."""

import math
from typing import NamedTuple

import numpy as np

from gridbar.controller.model.network import AXES, Network
from gridbar.controller.support.columns import Array

from ..names import PortNames, port_label

# Links along z, u, v and w lead to another layer, so they are drawn as slanted stubs.
DIRECTIONS = ((1, 0), (0, 1), (0.48, 0.48), (-0.48, 0.48), (0.48, -0.48), (-0.48, -0.48))
_MOST_TICKS = 32
_MOST_CAPTIONS = 36


class Label(NamedTuple):
    x: float
    y: float
    text: str
    side: str  # of its point: left, below, above, or upright (above, and reading upwards)


class Layout(NamedTuple):
    positions: Array  # [node, 0 or 1]
    labels: list[Label]


def _ticks(side: int) -> range:
    return range(0, side, 1 if side <= _MOST_TICKS else 1 << math.ceil(math.log2(side / 16)))


def _line(nodes: int, row_length: int) -> Layout:
    """In rows, like text."""
    rows, x = np.divmod(np.arange(nodes), row_length)
    numbers_each = nodes <= 128
    y = (rows[-1] - rows) * (2 if numbers_each and nodes > row_length else 1)
    if numbers_each:
        labels = [Label(int(x[node]), int(y[node]), str(node), "below") for node in range(nodes)]
    else:
        labels = [Label(0, int(y[row * row_length]), str(row * row_length), "left") for row in _ticks(rows[-1] + 1)]
    return Layout(np.column_stack([x, y]), labels)


def _plane(network: Network, names: PortNames) -> Layout:
    width, height = network.sides
    if network.is_crossbar:
        side = "upright" if names.outputs else "above"
        labels = [Label(-0.5, port, port_label(port, names.inputs), "left") for port in _ticks(network.inputs)]
        labels += [Label(port, network.inputs, port_label(port, names.outputs), side) for port in _ticks(width)]
    else:
        labels = [Label(0, y, str(y), "left") for y in _ticks(height)]
        labels += [Label(x, 0, str(x), "below") for x in _ticks(width)]
    return Layout(network.coordinates, labels)


def _layers(network: Network) -> Layout:
    """Each x-y layer apart, in rows like text."""
    width, height = network.sides[:2]
    layers = network.nodes // (width * height)
    across = min(layers, math.ceil(math.sqrt(layers * (height + 2) / (width + 1))))
    rows, columns = np.divmod(np.arange(network.nodes) // (width * height), across)
    positions = network.coordinates[:, :2] + np.column_stack([columns * (width + 1), (rows[-1] - rows) * (height + 2)])
    labels = []
    for node in range(0, network.nodes, width * height) if layers <= _MOST_CAPTIONS else ():
        x, y = positions[node].tolist()
        text = " ".join(f"{axis}={at}" for axis, at in zip(AXES[2:], network.coordinates[node, 2:], strict=False))
        labels.append(Label(x + (width - 1) / 2, y + height - 0.7, text, "above"))
    return Layout(positions, labels)


def lay_out(network: Network, names: PortNames) -> Layout:
    if network.dimensions == 1:
        return _line(network.nodes, 16 if network.nodes <= 128 else 32 if network.nodes <= 512 else 64)
    return _plane(network, names) if network.dimensions == 2 else _layers(network)
