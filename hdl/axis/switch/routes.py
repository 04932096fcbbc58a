"""Which outputs each value of `tdest` names, and which pairs of input and output are connected."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from gridbar.controller.model.errors import InputError, whole_number
from gridbar.controller.streams.stream import Pair

MAX_DEST_BITS = 32
MAX_ROUTES = 1_024

DestMap = Mapping[int | range, int | Iterable[int]]


class Route(NamedTuple):
    """Frames whose `tdest` is from `low` to `high`, both included, go to all of `outputs`."""

    low: int
    high: int
    outputs: tuple[int, ...]

    @property
    def span(self) -> str:
        return str(self.low) if self.low == self.high else f"{self.low}-{self.high}"


def _route(values: int | range, named: int | Iterable[int], outputs: int) -> Route:
    if isinstance(values, range) and (values.step != 1 or not values):
        raise InputError(f"--tdest-map: {values} must count up by one, and hold at least one value")
    ends = (values[0], values[-1]) if isinstance(values, range) else (values, values)
    low, high = (whole_number("a tdest in --tdest-map", end, 0, 2**MAX_DEST_BITS - 1) for end in ends)
    listed = named if isinstance(named, Iterable) else [named]
    numbers = {whole_number("an output in --tdest-map", number, 0, outputs - 1) for number in listed}
    return Route(low, high, tuple(sorted(numbers)))


def checked_routes(dest_map: DestMap | None, outputs: int, dest_width: int | None) -> tuple[tuple[Route, ...], int]:
    """The routes in order of `tdest`, and the width of `tdest`."""
    if dest_map is None:
        routes = [Route(number, number, (number,)) for number in range(outputs)]
    elif isinstance(dest_map, Mapping) and 1 <= len(dest_map) <= MAX_ROUTES:
        routes = sorted(_route(values, named, outputs) for values, named in dest_map.items())
    else:
        raise InputError(f"--tdest-map must map 1 to {MAX_ROUTES:,} values or ranges of tdest to outputs")
    for one, other in pairwise(routes):
        if other.low <= one.high:
            raise InputError(
                f"--tdest-map: {one.span} and {other.span} overlap; give each tdest once, "
                "and for multicast list its outputs together, as in 5:0,2"
            )
    needed = routes[-1].high.bit_length()
    width = needed if dest_width is None else whole_number("--tdest-width", dest_width, needed, MAX_DEST_BITS)
    if dest_map is None and outputs == 1:
        routes = [Route(0, 2**width - 1, (0,))]  # a multiplexer has nothing to choose, so it passes every tdest
    return tuple(routes), width


def checked_pairs(name: str, pairs: Iterable[Pair] | None, inputs: int, outputs: int) -> frozenset[Pair]:
    """None stands for every pair."""
    if pairs is None:
        return frozenset((src, dst) for src in range(inputs) for dst in range(outputs))
    try:
        listed = [(src, dst) for src, dst in pairs]
    except (TypeError, ValueError):
        raise InputError(f"{name} must be pairs of an input and an output, such as [(0, 1), (2, 1)]") from None
    return frozenset(
        (
            whole_number(f"an input in {name}", src, 0, inputs - 1),
            whole_number(f"an output in {name}", dst, 0, outputs - 1),
        )
        for src, dst in listed
    )
