"""Seeded synthetic traffic.

Every random number is a hash of the seed and of what it decides, so a trace is the same under any version of numpy,
and a longer one starts with the shorter.
"""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from ..model.errors import InputError, whole_number
from ..model.network import MAX_REGISTERS, Network
from ..model.requests import Requests
from ..support.columns import Array
from .ordering import MAX_HELD
from .pattern_kinds import PATTERNS, Traffic, traffic_of
from .rows import BATCH
from .settings import MAX_EXPANSION, MAX_SLACK, check_share

MAX_DRAWS = 10 * MAX_EXPANSION  # steps times sources


def generate(
    pattern: str,
    network: Network,
    *,
    load: float = 0.5,
    steps: int = 200,
    seed: int = 0,
    slack: int | None = None,
    hot_share: float = 0.25,
    burst: int = 8,
    stagger: bool = False,
) -> Iterator[Requests]:
    """Batches of requests in time order, cut only between steps.

    `pattern` is uniform, hot-spot, bursty, incast, long-short, merge, transpose, bit-complement or permutation.
    `load` is the mean number of packets that a source offers in a step. With `slack`, each deadline is that many steps
    after the earliest arrival. With `stagger`, each source begins its `steps` when a packet from node 0 could first
    reach it, so that all the traffic meets from the start.
    """
    name = _pattern_named(pattern)
    if not isinstance(network, Network):
        raise InputError(f"{network!r} is not a Network; make one with Network.parse")
    if isinstance(load, bool) or not isinstance(load, int | float) or not 0 <= load <= MAX_REGISTERS:
        raise InputError(f"--load must be a number from 0 to {MAX_REGISTERS}, not {load!r}")
    check_share("--hot-share", hot_share)
    steps = whole_number("--steps", steps, 1, MAX_DRAWS)
    slack = None if slack is None else whole_number("--slack", slack, 0, MAX_SLACK)
    seed, burst = whole_number("--seed", seed, 0, 2**64 - 1), whole_number("--burst", burst, 1, MAX_DRAWS)
    _check_size(network, steps, load * network.inputs + network.capacity * (name == "long-short"))
    traffic = traffic_of(name, network, load, seed, hot_share, burst)
    src = np.arange(network.inputs)
    if not traffic.travels(src, traffic.destinations(np.zeros_like(src), src, src)).any():
        raise InputError(f"under {name}, no node of {network} has a destination ahead of it; use another size")
    return _batches(traffic, steps, slack, network.levels[network.source_node(src)] * bool(stagger))


def _pattern_named(pattern: str) -> str:
    names = {name.replace("-", ""): name for name in PATTERNS}
    bare = "".join(filter(str.isalnum, str(pattern).lower()))
    if bare not in names:
        guess = "".join(f"did you mean {names[name]}? " for name in get_close_matches(bare, names, 1))
        raise InputError(f"there is no pattern {pattern!r}; {guess}the patterns are {', '.join(PATTERNS)}")
    return names[bare]


def _check_size(network: Network, steps: int, per_step: float) -> None:
    for count, limit, what in (
        (per_step * steps, MAX_EXPANSION, "packets"),
        (per_step, MAX_HELD, "packets a step"),
        (network.inputs * steps, MAX_DRAWS, "random draws"),
    ):
        if count > limit:
            raise InputError(f"that makes about {count:,.0f} {what}; the limit is {limit:,}. Lower --steps or --load")


def _batches(traffic: Traffic, steps: int, slack: int | None, starts: Array) -> Iterator[Requests]:
    network, drawn, made, end = traffic.network, 0, 0, steps + int(starts.max())
    span = max(1, int(BATCH / network.inputs / max(traffic.load, 1 / 8)))
    for start in range(0, end, span):
        cells = np.arange(start * network.inputs, min(end, start + span) * network.inputs)
        time, src = np.divmod(cells, network.inputs)
        counts = traffic.counts(time, src) * ((starts[src] <= time) & (time < starts[src] + steps))
        time, src = np.repeat(time, counts), np.repeat(src, counts)
        dst = traffic.destinations(time, src, drawn + np.arange(len(src)))
        drawn += len(src)
        if (kept := traffic.travels(src, dst)).any():
            time, src, dst = time[kept], src[kept], dst[kept]
            deadline = None if slack is None else time + network.distance(src, dst) + slack
            yield Requests.from_arrays(time, src, dst, deadline, made)
            made += len(time)
