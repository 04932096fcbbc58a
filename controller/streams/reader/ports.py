"""From the endpoints in a stream file to ports."""

from collections.abc import Mapping

from ...model.errors import whole_number
from ...model.network import MAX_NODES, Network
from ...tables.cells import shown
from ...tables.table import Table
from ...traffic.endpoints import EndpointError, coordinates_in, ports_by_coordinates
from ...traffic.names import NAME_RULE, name_notes, ports_by_name
from .flows import Flow


def assign_ports(
    flows: list[Flow], table: Table, network: Network | None, fixed: Mapping[str, int], numbers_are_ports: bool
) -> dict[str, int]:
    """A number is its own port, unless it is a node of another network or `fixed` has renumbered such nodes."""
    fixed = {str(name): whole_number(f"the port of {name}", port, 0, MAX_NODES - 1) for name, port in fixed.items()}
    names = {name for flow in flows for name in (flow.src, flow.dst)}
    if network and network.kind in ("grid", "torus") and all(len(coordinates_in(name)) > 1 for name in names):
        return _on_grid(flows, table, network)
    numbers = {name for name in names if _is_numeral(name)}
    ports = ports_by_name(names, fixed, guessed_encoding=table.guessed_encoding)
    loose = {name for name in names - numbers if ports[name] not in fixed.values()}
    if numbers - fixed.keys() and loose:
        place, name = next((flow.place, name) for flow in flows for name in (flow.src, flow.dst) if name in loose)
        raise table.error(place, f"{shown(name)} is a name among port numbers; use numbers or names throughout")
    fit = network is not None and all(int(name) < network.endpoints for name in numbers)
    is_renumbered = any(_is_numeral(name) and int(name) != port for name, port in fixed.items())
    if numbers and not loose and (numbers_are_ports or fit) and not is_renumbered:
        ports |= {name: int(name) for name in numbers}
        return dict(sorted(ports.items(), key=lambda item: item[1]))
    count = max(ports.values(), default=-1) + 1
    if network and count > network.endpoints:
        apart = ", or number the inputs and the outputs yourself" * (network.inputs != network.outputs)
        raise table.error(None, f"has {count} endpoints, more than {network}; use crossbar:{count}{apart}")
    if new := set(ports.values()) - set(fixed.values()):
        rule = "in ascending order" if numbers else NAME_RULE
        became = "new endpoints took the lowest free ports" if fixed else "endpoints became ports from 0"
        table.tally.remark(f"The {len(new)} {became}, {rule}.")
    for note in name_notes(ports):
        table.tally.remark(note)
    return ports


def _on_grid(flows: list[Flow], table: Table, grid: Network) -> dict[str, int]:
    places = {name: flow.place for flow in reversed(flows) for name in (flow.src, flow.dst)}
    try:
        ports = ports_by_coordinates(
            {coordinates_in(name): at for name, at in places.items()}, grid, False, table.tally
        )
    except EndpointError as error:
        raise table.error(error.place, str(error).removesuffix(", or --fold")) from None
    return {name: ports[coordinates_in(name)] for name in sorted(places)}


def _is_numeral(name: str) -> bool:
    return name.isascii() and name.isdigit() and len(name) < 20
