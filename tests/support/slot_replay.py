"""A step-by-step replay of a slot table, which shares no code with admission."""

import math
from collections import Counter, deque
from fractions import Fraction

from gridbar.controller import Network
from gridbar.controller.streams import Stream

PORT_STEPS = 5


def crossbar(ports, buffer=0):
    return Network.crossbar(ports, buffer=buffer)


def assert_within_capacity(schedule):
    network, used = schedule.network, Counter()
    for (src, dst), slots in schedule.table.items():
        for start, moves in slots:
            place = network.coordinates[network.source_node(src)].tolist()
            if network.is_crossbar or network.wraps:
                used["input", src, start] += 1
                used["output", dst, (start + len(moves)) % schedule.slots] += 1
            for step, move in enumerate(moves, start):
                used[move, tuple(place), step % schedule.slots] += 1
                if move != "b":
                    axis = "xyz".index(move)
                    place[axis] = (place[axis] + 1) % network.sides[axis]
            assert place == network.coordinates[network.destination_node(dst)].tolist()
    assert all(count <= (network.buffer if key[0] == "b" else network.capacity) for key, count in used.items())


def replay(schedule, pair, start, rng=None):
    """The worst beat's latency and the longest queue, if the pair's streams begin at `start`, or soon after."""
    streams = [promise.stream for promise in schedule.promises if promise.stream.pair == pair]
    routes = dict(schedule.table[pair])
    span = 3 * max(schedule.slots, *(math.ceil(stream.period) for stream in streams))
    released = Counter()
    for stream in streams:
        first = start + (rng.randrange(4) if rng else 0)
        for frame in range(int(span / stream.period) + 1):
            released[first + math.floor(frame * stream.period)] += stream.beats
    queue, ready, worst, longest, last_exit = deque(), 0, 0, 0, -1
    for step in range(start, start + 3 * span):
        ready += released[step]
        if ready:
            queue.append(step)
            ready -= 1
        longest = max(longest, len(queue))
        if queue and queue[0] < step and step % schedule.slots in routes:
            leaves = step + len(routes[step % schedule.slots])
            assert leaves > last_exit
            worst, last_exit = max(worst, leaves - queue.popleft() - 1 + PORT_STEPS), leaves
    assert not queue
    return worst, longest


def assert_promises_hold(schedule, rng, tight=True):
    """A promise is tight when it is given; it may have room to spare once others of its pair come or go."""
    assert_within_capacity(schedule)
    for pair, slots in schedule.table.items():
        assert sum(p.rate for p in schedule.promises if p.stream.pair == pair) <= Fraction(len(slots), schedule.slots)
    for promise in schedule.promises:
        stream = promise.stream
        assert promise.rate >= stream.rate
        assert stream.deadline is None or promise.latency <= stream.deadline
        runs = [replay(schedule, stream.pair, start) for start in range(schedule.slots)]
        assert not tight or max(delay for delay, _ in runs) + stream.beats - 1 == promise.latency
        runs += [replay(schedule, stream.pair, rng.randrange(schedule.slots), rng) for _ in range(4)]
        assert max(delay for delay, _ in runs) + stream.beats - 1 <= promise.latency
        assert max(longest for _, longest in runs) <= schedule.depth_needed


def random_stream(network, rng):
    while True:
        src, dst = rng.randrange(network.inputs), rng.randrange(network.outputs)
        if network.is_crossbar or (src != dst and network.hops(src, dst).min() >= 0):
            beats = rng.choice([1, 1, 1, 2, 3])
            period = rng.choice([2, 3, 4, 6, 7, 12, 24, Fraction(7, 2)]) * beats
            return Stream(src, dst, period, rng.choice([None, rng.randrange(8, 30)]), beats)
