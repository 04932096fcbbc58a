"""What each column of a table holds, from its heading or from `--columns`."""

import re
from itertools import product

from ..model.errors import InputError
from .durations import STEPS, name_and_unit
from .numerals import is_number, shown

SOURCE_AXES = ("sx", "sy", "sz")
DESTINATION_AXES = ("dx", "dy", "dz")
NOXIM = ("src", "dst", "pir", "por", "t_on", "t_off", "t_period")


def _joined(*parts: str) -> set[str]:
    """Every way to take one word of each part; a dash is no word."""
    return {"".join(words).replace("-", "") for words in product(*map(str.split, parts))}


def _end(short: str, others: str, letter: str) -> list[set[str]]:
    return [
        _joined(short, "- node id nodeid index idx router core tile pe host name address addr ip")
        | _joined("ip ipv6 wscoldef wscol", short),
        _joined(others, "- node id") | _joined(short, "port mac") | _joined("eth", short),
        _joined(others, "port") | {letter},
    ]


_SOURCES, _DESTINATIONS = "src source", "dst dest destination"
_TIMES = "time timestamp cycle cycles step"
# For each role, its names from the surest to the least sure.
_NAMES: dict[str, list[set[str]]] = {
    "time": [
        _joined("- inject injection inj send issue release start creation gen sim", _TIMES)
        | _joined("frametime time", "epoch relative")
        | {"timestep", "clockcycle"},
        _joined("t ts tick ticks clock clk slot timeslot steps datetime utctime frametime abstime absolutetime")
        | _joined("arrival", "- time cycle"),
        _joined("s ms us ns ps seconds start inject release date"),
    ],
    "src": _end(_SOURCES, "from sender origin input in ingress initiator master tx", "s"),
    "dst": _end(_DESTINATIONS, "to receiver target sink output out egress slave rx", "d"),
    "deadline": [_joined("- abs absolute", "deadline", "- cycle cycles step time"), _joined("due", "- time cycle")],
    "size": [
        _joined("- packet pkt frame msg message", "size length len bytes", "- bytes inbytes b"),
        _joined("payload ip data", "size length len bytes"),
    ],
    **{role: [_joined(f"{_SOURCES} s from", role[1])] for role in SOURCE_AXES},
    **{role: [_joined(f"{_DESTINATIONS} d to", role[1])] for role in DESTINATION_AXES},
    **{role: [{role.replace("_", "")}] for role in NOXIM[2:]},
}
_NAMES["time"][2].remove("s")  # that is the source


def _candidates(header: list[str]) -> dict[str, list[int]]:
    """For each role, the columns with the surest of its names."""
    names = [name_and_unit(heading)[0] for heading in header]
    found = {}
    for role, tiers in _NAMES.items():
        if tier := next((tier for tier in tiers if not tier.isdisjoint(names)), None):
            found[role] = [column for column, name in enumerate(names) if name in tier]
    return found


def is_header(cells: list[str]) -> bool:
    """Whether the cells name two of time, source and destination."""
    if any(map(is_number, cells)):
        return False
    roles = _candidates(cells).keys()
    return sum(not roles.isdisjoint(names) for names in (["time"], ["src", "sx"], ["dst", "dx"])) >= 2


def roles_in(header: list[str], *, with_size: bool) -> dict[str, int]:
    """The column of each role that `header` names."""
    found = _candidates(header)
    unused = [*(SOURCE_AXES if "src" in found else ()), *(DESTINATION_AXES if "dst" in found else ())]
    found = {role: columns for role, columns in found.items() if role not in unused and (with_size or role != "size")}
    for role, columns in found.items():
        if len(columns) > 1:
            names = " and ".join(shown(header[column]) for column in columns[:2])
            raise InputError(f"columns {names} could both be the {role}; choose with {_example(header, found)}")
    roles = {role: columns[0] for role, columns in found.items()}
    if missing := _missing(roles):
        if any(name_and_unit(heading)[0] == "period" for heading in header):
            raise InputError("this is a table of periodic streams, not of packets; give it to gridbar streams")
        raise InputError(
            f"none of the columns {', '.join(map(shown, header[:12]))} is the {missing}; "
            f"rename one, or put {missing} in its place in {_example(header, found)}"
        )
    return roles


def _example(header: list[str], found: dict[str, list[int]]) -> str:
    roles = {columns[0]: role for role, columns in found.items()}
    return "--columns " + ",".join(roles.get(column, "_") for column in range(min(len(header), 40)))


def parse_columns(text: str) -> list[str]:
    """The headings in `--columns`, checked; `_` passes a column over."""
    headings = [heading.strip() for heading in re.split(r"[,;]" if re.search("[,;]", text) else r"\s+", text.strip())]
    headings = [heading if heading.strip("_-") else "_" for heading in headings]
    found = _candidates(headings)
    taken = {columns[0] for columns in found.values()}
    for column, heading in enumerate(headings):
        if heading != "_" and column not in taken:
            raise InputError(
                f"--columns: {shown(heading)} is unknown or there twice; "
                f"use {', '.join(_NAMES)}, and _ for a column to pass over"
            )
    if missing := _missing({role: columns[0] for role, columns in found.items()}):
        raise InputError(f"--columns {shown(text)} has no {missing}; write such as time,src,dst or sx,sy,dx,dy,_,time")
    return headings


def _missing(roles: dict[str, int]) -> str | None:
    needed = [] if "pir" in roles else ["time"]
    for role, axes in (("src", SOURCE_AXES), ("dst", DESTINATION_AXES)):
        uses_axes = role not in roles and "pir" not in roles and not roles.keys().isdisjoint(axes)
        needed += axes[:2] if uses_axes else [role]
    return next((role for role in needed if role not in roles), None)


def unit_in(heading: str) -> str | None:
    """The unit of time that a heading states, if any."""
    name, unit = name_and_unit(heading)
    if name in ("frametimeepoch", "frametimerelative", "timeepoch"):
        return unit or "s"
    return unit or (STEPS if name.endswith("cycle") else None)
