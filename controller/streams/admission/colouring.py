"""Bipartite edge colouring: a slot is an edge from an input to an output, and its colour is its row in the table."""

import numpy as np

from ...support.columns import Array
from ...support.jit import compiled
from ..stream import Pair


def colour_edges(counts: Array, colours: int) -> dict[Pair, list[int]]:
    """Give `counts[src, dst]` colours to each pair, none twice at one port. No port may need more than there are.

    Idle edges first fill every port up, and then a perfect matching always remains to be the next colour (König).
    Each matching prefers the edges whose turn is nearest, which spreads a pair's colours out.
    """
    ports = len(counts)
    totals = np.stack([counts, _idle(counts, colours)])
    done = np.zeros_like(totals)
    inputs = np.arange(ports)
    found: dict[Pair, list[int]] = {}
    for colour in range(colours):
        due = np.where(done < totals, (done + 0.5) / np.maximum(totals, 1), np.inf)
        outputs = _perfect_matching(due.min(axis=0))
        idle = due[:, inputs, outputs].argmin(axis=0)
        done[idle, inputs, outputs] += 1
        for src in np.flatnonzero(idle == 0).tolist():
            found.setdefault((src, outputs[src]), []).append(colour)
    return found


def _idle(counts: Array, colours: int) -> Array:
    idle = np.zeros_like(counts)
    spare_in, spare_out = colours - counts.sum(axis=1), colours - counts.sum(axis=0)
    for src, dst in np.ndindex(counts.shape):
        idle[src, dst] = min(spare_in[src], spare_out[dst])
        spare_in[src] -= idle[src, dst]
        spare_out[dst] -= idle[src, dst]
    return idle


def _perfect_matching(due: Array) -> list[int]:
    """An output for each input, among the finite entries: the earliest greedily, the rest by augmenting paths."""
    output_of, input_of, reached_from, frontier = np.full((4, len(due)), -1)
    _match_greedily(due.argsort(axis=None, kind="stable")[: np.isfinite(due).sum()], output_of, input_of)
    choices, counts = due.argsort(axis=1), np.isfinite(due).sum(axis=1)
    for root in np.flatnonzero(output_of < 0).tolist():
        _augment(root, choices, counts, output_of, input_of, reached_from, frontier)
    return output_of.tolist()


@compiled
def _match_greedily(edges: Array, output_of: Array, input_of: Array) -> None:
    for edge in edges:
        src, dst = divmod(edge, len(output_of))
        if output_of[src] < 0 and input_of[dst] < 0:
            output_of[src], input_of[dst] = dst, src


@compiled
def _augment(
    root: int, choices: Array, counts: Array, output_of: Array, input_of: Array, reached_from: Array, frontier: Array
) -> None:
    """Match input `root` by a breadth-first search for a free output. The last two arrays are scratch space."""
    reached_from[:] = -1
    frontier[0], visited, size = root, 0, 1
    while visited < size:
        src = frontier[visited]
        visited += 1
        for dst in choices[src, : counts[src]]:
            if reached_from[dst] >= 0:
                continue
            reached_from[dst] = src
            if input_of[dst] < 0:
                while dst >= 0:
                    src = input_of[dst] = reached_from[dst]
                    output_of[src], dst = dst, output_of[src]
                return
            frontier[size] = input_of[dst]
            size += 1
