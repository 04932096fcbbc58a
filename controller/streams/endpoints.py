"""The names that a stream file gives to ports."""

from collections.abc import Iterable, Mapping

from ..model.errors import InputError, whole_number
from ..model.network import MAX_NODES, Network
from ..traffic.names import ports_by_name

Endpoints = dict[str, int]  # the port of each name; several spellings may share one


def checked_endpoints(endpoints: Mapping[str, int] | None, network: Network | None = None) -> Endpoints:
    """A copy in the order of the ports. A port that is only called by its own number has no name."""
    if not isinstance(endpoints, Mapping | None):
        raise InputError(f"endpoints must map names to ports, such as {{'camera': 0}}, not {endpoints!r}")
    last_port = (network.endpoints if network else MAX_NODES) - 1
    ports = {}
    for name, port in (endpoints or {}).items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"an endpoint's name must be text, not {name!r}")
        ports[name] = whole_number(f"the port of {name!r}", port, 0, last_port)
    if all(name == str(port) for name, port in ports.items()):
        return {}
    return dict(sorted(ports.items(), key=lambda item: item[1]))


def _identities(names: Iterable[str]) -> dict[str, int]:
    """A number for each name, which its other spellings share."""
    return ports_by_name(set(names))


def port_names(endpoints: Mapping[str, int]) -> dict[int, str]:
    """What to call each port that has a name. Of several spellings the first is used."""
    identities = _identities(endpoints)
    names: dict[int, dict[int, str]] = {}
    for name, port in endpoints.items():
        names.setdefault(port, {}).setdefault(identities[name], name)
    return {port: " / ".join(distinct.values()) for port, distinct in names.items()}


def with_pins(earlier: Endpoints, pins: list[tuple[str, int]]) -> Endpoints:
    """The names of an `earlier` schedule, overruled by `pins`. Two names share a port only if both are pinned to it."""
    identities = _identities([*earlier, *(name for name, _ in pins)])
    pinned: dict[int, int] = {}
    for name, port in pins:
        if pinned.setdefault(identities[name], port) != port:
            raise InputError(f"--port puts {name!r} on both {pinned[identities[name]]} and {port}; keep one")
    kept = {name: port for name, port in earlier.items() if identities[name] not in pinned}
    for name, port in pins:
        owner = next((other for other in kept if kept[other] == port), None)
        if owner is not None and earlier.get(name) != port:
            raise InputError(f"--port puts {name!r} on port {port}, which {owner!r} has; pin that one too")
    return kept | dict(pins)


def pin_notes(pinned: Endpoints, used: Endpoints) -> list[str]:
    """What may be a slip of the pen: a pinned name that the file does not have, or two names on one port."""
    identities = _identities([*pinned, *used])
    in_use = {identities[name] for name in used}
    unused = [name for name in pinned if identities[name] not in in_use]
    notes = [f"These names have no stream, and keep their ports: {', '.join(unused)}."] if unused else []
    for port, names in port_names(pinned).items():
        if len({identities[name] for name in pinned if pinned[name] == port}) > 1:
            notes.append(f"Port {port} has several names: {names}.")
    return notes


def moved_names(earlier: Endpoints, now: Endpoints) -> list[str]:
    identities = _identities([*earlier, *now])
    ports = {identities[name]: port for name, port in now.items()}
    return [name for name, port in earlier.items() if ports.get(identities[name], port) != port]
