"""Detailed routing on a grid with buffers exactly as section 6 of the paper has it, to tell its faults from ours.

It leaves out preemption, and fails if two packets would compete on track 1.
"""

from dataclasses import dataclass

MOVES = "xyb"


@dataclass
class Packet:
    vertex: list  # untilted: x, y and the step less both
    borders: list  # the direction of each tile border ahead
    heading: int
    track: int = 1


def choose(packet, here, taken):
    """The direction and the track by which `packet` leaves the vertex that holds the packets `here`."""
    side = packet.borders[0]
    if set(packet.borders) == {side}:  # the last segment starts at the tile's entry side
        return side, 1
    if side == packet.heading:
        return side, packet.track
    crossing = next((other for other in here if (other.heading, other.track) == (side, 2)), None)
    knock_knee = crossing is not None and crossing.borders[0] == packet.heading
    if (crossing is None or knock_knee) and (side, 2) not in taken:
        return side, 2
    return packet.heading, packet.track  # try the next crossing


def papers_deliveries(switch, sketched):
    """For each (request, sketch path), whether its destination still lies ahead when it enters its last tile."""
    places, packets = switch.network.coordinates, []
    for request, sketch in sketched:
        x, y = places[request.src].tolist()
        borders = [MOVES.index(move) for move in sketch]
        packets.append(Packet([x, y, request.time - x - y], borders, borders[0]))
    while moving := [packet for packet in packets if packet.borders]:
        vertex = min((packet.vertex for packet in moving), key=sum)
        here, taken = [packet for packet in moving if packet.vertex == vertex], []
        for packet in here:
            taken.append(choose(packet, here, taken))
        assert len(set(taken)) == len(taken), f"packets compete at {vertex}"
        for packet, (heading, track) in zip(here, taken, strict=True):
            packet.heading, packet.track = heading, track
            packet.vertex[heading] += 1
            if packet.vertex[heading] % switch.tile_side == 0:
                assert packet.borders.pop(0) == heading, f"a packet left its sketch path at {packet.vertex}"
    ends = zip(packets, sketched, strict=True)
    return [bool((packet.vertex[:2] <= places[request.dst]).all()) for packet, (request, _) in ends]
