"""Bipartite edge colouring: a slot is an edge from an input to an output, and its colour is its row in the table."""

import numpy as np

from ...support.columns import Array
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
    ports = len(due)
    choices = [row[: np.isfinite(times).sum()].tolist() for row, times in zip(due.argsort(axis=1), due, strict=True)]
    output_of: dict[int, int] = {}
    input_of: dict[int, int] = {}
    for edge in due.argsort(axis=None, kind="stable")[: np.isfinite(due).sum()].tolist():
        src, dst = divmod(edge, ports)
        if src not in output_of and dst not in input_of:
            output_of[src], input_of[dst] = dst, src
    for root in [src for src in range(ports) if src not in output_of]:
        reached_from: dict[int, int] = {}
        frontier, end = [root], None
        for src in frontier:
            fresh = [dst for dst in choices[src] if dst not in reached_from]
            reached_from |= dict.fromkeys(fresh, src)
            if (end := next((dst for dst in fresh if dst not in input_of), None)) is not None:
                break
            frontier += [input_of[dst] for dst in fresh]
        while end is not None:
            src = input_of[end] = reached_from[end]
            output_of[src], end = end, output_of.get(src)
    return [output_of[src] for src in range(ports)]
