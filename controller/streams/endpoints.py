"""The names that a stream file gives to ports."""

from collections.abc import Mapping

from ..model.errors import InputError, whole_number
from ..model.network import MAX_NODES, Network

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


def port_names(endpoints: Mapping[str, int]) -> dict[int, str]:
    """The name of each port that has one: the first of its spellings."""
    names: dict[int, str] = {}
    for name, port in endpoints.items():
        names.setdefault(port, name)
    return names
