"""What a built block says of itself, and whether a schedule can run on it."""

from dataclasses import dataclass

from ...headers.routed import RoutedSwitch
from ...model.errors import InputError
from ...model.network import Network
from ...model.options import flag
from ..schedule import Schedule
from ..schedule_file import switch_flags
from . import registers as reg

MAX_NODES = 256  # of a ring or a torus whose table is fixed
_MOST_SIZES = reg.NETWORK.layout["sizes"].width // reg.SIZE_BITS


def check_ports(network: Network, *, loadable: bool) -> None:
    """Refuse a network that cannot be built with AXI4-Stream ports, or not with `loadable` tables."""
    if network.wraps and 1 in network.size and network.dimensions > 1:
        raise InputError(f"{network} has a side of one node, which has no links; leave that side out")
    if not (network.is_crossbar or network.wraps) or not 2 <= network.endpoints <= (
        MAX_NODES if network.wraps else reg.MAX_PORTS
    ):
        raise InputError(
            f"the AXI4-Stream block is a ring or a torus of 2 to {MAX_NODES} nodes, or a crossbar of 2 to "
            f"{reg.MAX_PORTS} ports, not {network}"
        )
    if loadable and network.endpoints > reg.MAX_PORTS:
        raise InputError(
            f"a host can load tables for at most {reg.MAX_PORTS} ports, and {network} has {network.endpoints}; "
            "build the schedule in, and export with --no-axi-lite"
        )
    if network.capacity != 1:
        raise InputError("an AXI4-Stream port moves one beat a cycle, so the block takes only --capacity 1")


def network_word(network: Network) -> int:
    if network.is_crossbar and network.inputs == network.outputs:
        return 0
    sizes = sum(size << reg.SIZE_BITS * place for place, size in enumerate(network.size))
    return reg.NETWORK.pack(kind=reg.NETWORK_KINDS.index(network.kind), sizes=sizes)


def network_of(ports: int, buffer: int, kind: int, sizes: int) -> Network:
    """The network that the registers tell of."""
    if not kind:
        return Network.crossbar(ports, buffer=buffer)
    size = [(sizes >> reg.SIZE_BITS * place) % 2**reg.SIZE_BITS for place in range(_MOST_SIZES)]
    return Network(reg.NETWORK_KINDS[kind], tuple(filter(None, size)), buffer)


def routes_word(switch: RoutedSwitch) -> int:
    return reg.ROUTES.pack(buffer=switch.network.buffer, max_wait=switch.max_wait, free=switch.free)


def _flags(switch: RoutedSwitch) -> str:
    return " ".join(f"{flag(name)} {value}" for name, value in switch_flags(switch).items())


@dataclass(frozen=True)
class Identity:
    switch: RoutedSwitch
    width: int
    depth: int
    max_slots: int

    def words(self) -> dict[int, int]:
        """What the registers that describe the block read, by their addresses."""
        network = self.switch.network
        # A driver for version 1 would take any other network for a square crossbar.
        version = reg.MAP_VERSION if network_word(network) else 1
        return {
            reg.IDENTITY.offset: reg.MAGIC,
            reg.SHAPE.offset: reg.SHAPE.pack(version=version, ports=network.endpoints, width=self.width),
            reg.ROUTES.offset: routes_word(self.switch),
            reg.SIZES.offset: reg.SIZES.pack(max_slots=self.max_slots, depth=self.depth),
            reg.NETWORK.offset: network_word(network),
        }

    def check(self, schedule: Schedule) -> None:
        """Refuse a schedule whose promises this hardware would not keep."""
        if schedule.switch != self.switch:
            raise InputError(
                f"the schedule is for {_flags(schedule.switch)}, but the hardware is {_flags(self.switch)}; "
                "make both with the same flags"
            )
        for option, needed, built in (
            ("--max-slots", schedule.slots, self.max_slots),
            ("--depth", schedule.depth_needed, self.depth),
            ("--width", schedule.width or 1, self.width),
        ):
            if needed > built:
                raise InputError(
                    f"the schedule needs {option} {needed}, and the hardware has {built}; export it with more, "
                    f"or admit the streams with {option.replace('max-', '')} {built}"
                )
