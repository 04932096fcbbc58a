"""What the columns of a trace are called."""

from collections.abc import Collection

from ..tables.units import Kind
from ..tables.vocabulary import Role, Vocabulary, joined

SOURCE_AXES = ("sx", "sy", "sz")
DESTINATION_AXES = ("dx", "dy", "dz")
NOXIM = ("src", "dst", "pir", "por", "t_on", "t_off", "t_period")
# Words near a table with no header which show that it lists bandwidths.
BANDWIDTH_WORDS = r"(?i)band ?width|\bbw\b|weight|volume|throughput|\b[kmg]i?b(it|yte)?s?(/s|ps)|task|\bgraph"

_SOURCES, _DESTINATIONS = "src source", "dst dest destination"
_TIMES = "time timestamp cycle cycles step"
_THINGS = "- node id nodeid index idx router core tile pe host name address addr ip task block module es device rank"


def _end(short: str, others: str, letter: str) -> Role:
    return Role(
        [
            joined(short, "- s", _THINGS) | joined("ip ipv6 wscoldef wscol", short) | joined(short, "nodes ids"),
            joined(others, "- s", _THINGS) | joined(short, "port mac") | joined("eth", short),
            joined(others, "port") | {letter},
        ],
        [Kind.OTHER],
    )


SOURCE = _end(_SOURCES, "from sender origin input in ingress initiator master tx talker producer publisher", "s")
DESTINATION = _end(
    _DESTINATIONS, "to receiver target sink output out egress slave rx listener consumer subscriber enddevice", "d"
)
SIZE_NAMES = [
    joined("- max", "- packet pkt frame msg message", "size length len bytes", "- bytes b") | {"numbytes", "nbytes"},
    joined("- max", "payload ip data transfer", "size length len bytes") | {"payload", "maxpayload", "bytecount"},
]
AXES = {
    **{role: Role([joined(f"{_SOURCES} s from", role[1])]) for role in SOURCE_AXES},
    **{role: Role([joined(f"{_DESTINATIONS} d to", role[1])]) for role in DESTINATION_AXES},
}
_ROLES = {
    "time": Role(
        [
            joined("- inject injection inj send issue release start creation gen sim", _TIMES)
            | joined("frametime time", "epoch relative")
            | {"timestep", "clockcycle"},
            joined("t ts tick ticks clock clk slot timeslot steps datetime utctime frametime abstime absolutetime")
            | joined("arrival", "- time cycle"),
            joined("ms us ns ps seconds start inject release date at"),
        ],
        [Kind.TIME],
    ),
    "src": SOURCE,
    "dst": DESTINATION,
    "deadline": Role(
        [joined("- abs absolute", "deadline", "- time"), joined("due", "- time")],
        [Kind.TIME],
        looks_like=r"^(?!.*\b(miss|missed|met)\b).*(deadline|max\w* latency|latency (bound|limit|budget|req))",
    ),
    "size": Role(SIZE_NAMES, [Kind.SIZE]),
    **AXES,
    **{role: Role([{role.replace("_", "")}]) for role in NOXIM[2:]},
}
ENDS = (("src", *SOURCE_AXES), ("dst", *DESTINATION_AXES))


def missing_end(roles: Collection[str]) -> str | None:
    """A role that is still needed to give both ends, each as one column or as coordinates."""
    needed = []
    for role, *axes in ENDS:
        needed += axes[:2] if role not in roles and any(axis in roles for axis in axes) else [role]
    return next((role for role in needed if role not in roles), None)


def spare_axes(roles: Collection[str]) -> list[str]:
    """The coordinates of an end that has a column of its own."""
    return [axis for role, *axes in ENDS if role in roles for axis in axes]


def _missing(roles: Collection[str]) -> str | None:
    if "pir" in roles:
        return next((role for role in NOXIM[:2] if role not in roles), None)
    return missing_end(roles) if "time" in roles else "time"


def _is_enough_for_header(roles: Collection[str]) -> bool:
    """Two of time, source and destination."""
    return sum(any(name in roles for name in names) for names in (["time"], *ENDS)) >= 2


TRACES = Vocabulary(_ROLES, ENDS, _missing, _is_enough_for_header)
