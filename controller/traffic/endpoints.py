"""From a file's endpoints (numbers, coordinates or names) to a network's ports."""

import re

import numpy as np

from ..model.errors import InputError
from ..model.network import MAX_NODES, Network
from ..support.columns import Array
from ..tables.cells import shown
from ..tables.tally import Tally
from .names import NAME_RULE, name_notes, ports_by_name

MAX_ENDPOINTS = 1_000_000

_COORDINATES = re.compile(r"[(\[]\s*[0-9]{1,9}(?:[\s,;]+[0-9]{1,9})*\s*[)\]]")

Endpoint = int | str | tuple[int, ...]


class EndpointError(InputError):
    """An endpoint has no port. `place` is where the file first has it."""

    def __init__(self, place: int | None, cause: str) -> None:
        super().__init__(cause)
        self.place = place


def coordinates_in(cell: str) -> tuple[int, ...]:
    """The numbers in a cell such as `(1,2)`; none in any other."""
    return tuple(map(int, re.findall("[0-9]+", cell))) if _COORDINATES.fullmatch(cell) else ()


def label(endpoint: Endpoint) -> str:
    return f"({','.join(map(str, endpoint))})" if isinstance(endpoint, tuple) else str(endpoint)


class Endpoints:
    """A number is its own code; names and coordinates get negative ones. `assign` gives every code a port."""

    def __init__(self, renumber: bool, side: str = "endpoints") -> None:
        self.renumber = renumber
        self.sources = self.destinations = self
        self._side = side  # the network's count of the ports that these may take
        self.guessed_encoding = False
        self.count = 0
        self.mapping: dict[str, int] = {}
        self.ports = np.zeros(0, dtype=np.int64)
        self._codes: dict[Endpoint, int] = {}
        self._places: dict[int, int] = {}
        self._known = np.zeros(0, dtype=np.int64)
        self._folded = np.zeros(0, dtype=bool)

    def code(self, endpoint: Endpoint) -> int:
        return endpoint if isinstance(endpoint, int) else self._codes.setdefault(endpoint, -1 - len(self._codes))

    def meet(self, places: Array, src: Array, dst: Array) -> None:
        """Record the codes of some rows."""
        codes = np.stack((src, dst), axis=1).ravel()
        new = np.flatnonzero(~np.isin(codes, self._known))
        if len(new):
            found, first = np.unique(codes[new], return_index=True)
            self._places.update(zip(found.tolist(), places[new[first] // 2].tolist(), strict=True))
            self._known = np.sort(np.concatenate((self._known, found)), kind="stable")
        if len(self._known) > MAX_ENDPOINTS:
            cause = f"over {MAX_ENDPOINTS:,} different endpoints, the limit; check which columns are src and dst"
            raise EndpointError(int(places[-1]), cause)

    def assign(self, network: Network | None, fold: bool, tally: Tally) -> None:
        """Once every row is met, give each endpoint its port."""
        named = list(self._codes)
        endpoints = [code if code >= 0 else named[-1 - code] for code in self._known.tolist()]
        places = dict(zip(endpoints, map(self._places.__getitem__, self._known.tolist()), strict=True))
        kind = str if self.renumber else _one_kind(places)
        on_grid = network if network and network.kind in ("grid", "torus") else None
        if kind is int:
            ports = dict(zip(endpoints, self._known.tolist(), strict=True))
        elif kind is str:
            ports = self._by_name(endpoints, tally)
        else:
            ports = ports_by_coordinates(places, on_grid, fold, tally)
        wanted = np.array([ports[endpoint] for endpoint in endpoints], dtype=np.int64)
        room = getattr(network, self._side) if network else MAX_NODES
        self.count = len(endpoints) if kind is not str else len(set(ports.values()))
        if not fold and wanted.max(initial=0) >= room:
            raise self._too_many(kind is int, {e: place for e, place in places.items() if ports[e] >= room}, network)
        self.ports, self._folded = wanted % room, wanted >= room
        if kind is tuple and on_grid:
            self._folded = np.array([_outside(endpoint, on_grid) for endpoint in endpoints])
        elif self._folded.any():
            tally.remark(f"Ports were folded onto {network}: each is taken modulo {room}.")
        if kind is not int:
            self.mapping = {
                label(endpoint): ports[endpoint] % room for endpoint in sorted(ports, key=ports.__getitem__)
            }

    def _by_name(self, endpoints: list[Endpoint], tally: Tally) -> dict[Endpoint, int]:
        ports = ports_by_name(map(label, endpoints), guessed_encoding=self.guessed_encoding)
        tally.remark(f"Endpoints are numbered from 0 {NAME_RULE}.")
        for note in name_notes(ports):
            tally.remark(note)
        return {endpoint: ports[label(endpoint)] for endpoint in endpoints}

    def _too_many(self, numbered: bool, places: dict[Endpoint, int], network: Network | None) -> EndpointError:
        most = getattr(network, self._side) if network else MAX_NODES
        room = f"{network} (0 to {most - 1})" if network else f"any network (0 to {most - 1:,})"
        if self._side != "endpoints":
            room = f"the {self._side} of {room}"
        fold = "--fold" if network else "--fold with a --network"
        if not numbered:
            cause = f"its {self.count:,} endpoints do not fit {room}; use a larger network, or {fold} to share ports"
            return EndpointError(None, cause)
        endpoint = min(places, key=places.__getitem__)
        fits = self.count <= most
        renumber = f", or --renumber to number its {self.count:,} endpoints from 0" if fits else ""
        cause = f"endpoint {endpoint} is outside {room}; use a larger network, or {fold} to wrap it{renumber}"
        return EndpointError(places[endpoint], cause)

    def ports_of(self, codes: Array) -> tuple[Array, Array]:
        """The port of each code, and whether it was folded there."""
        index = np.searchsorted(self._known, codes)
        return self.ports[index], self._folded[index]

    def name(self, code: int) -> str:
        return label(code if code >= 0 else list(self._codes)[-1 - code])


class SeparateEndpoints(Endpoints):
    """For `crossbar:MxN`, whose inputs and outputs are numbered apart. `mapping` is that of the inputs."""

    def __init__(self, renumber: bool) -> None:
        super().__init__(renumber)
        self.sources, self.destinations = Endpoints(renumber, "inputs"), Endpoints(renumber, "outputs")
        self.sources._codes = self.destinations._codes = self._codes

    def meet(self, places: Array, src: Array, dst: Array) -> None:
        self.sources.meet(places, src, src)
        self.destinations.meet(places, dst, dst)

    def assign(self, network: Network | None, fold: bool, tally: Tally) -> None:
        sources, destinations = self.sources, self.destinations
        for side in (sources, destinations):
            side.guessed_encoding = self.guessed_encoding
            side.assign(network, fold, tally)
        if sources.mapping or destinations.mapping:
            tally.remark(f"The inputs and the outputs of {network} are numbered apart.")
        self.count, self.mapping = sources.count + destinations.count, sources.mapping
        self.ports = np.concatenate([sources.ports, destinations.ports])


def endpoints_for(network: Network | None, renumber: bool) -> Endpoints:
    return (SeparateEndpoints if network and network.inputs != network.outputs else Endpoints)(renumber)


def _one_kind(places: dict[Endpoint, int]) -> type:
    """Mixed kinds are refused, since one mistyped number would otherwise move every endpoint to another port."""
    kinds: dict[type, list[Endpoint]] = {}
    for endpoint in sorted(places, key=places.__getitem__):
        kinds.setdefault(type(endpoint), []).append(endpoint)
    if len(kinds) <= 1:
        return next(iter(kinds), int)
    usual, *_, odd = (endpoints[0] for endpoints in sorted(kinds.values(), key=len, reverse=True))
    words = {int: "a number", str: "a name", tuple: "coordinates"}
    raise EndpointError(
        places[odd],
        f"endpoint {shown(label(odd))} is {words[type(odd)]}, but {shown(label(usual))} is {words[type(usual)]}; "
        "correct it, or pass --renumber to take every endpoint as a name",
    )


def _outside(point: Endpoint, grid: Network) -> bool:
    assert isinstance(point, tuple)
    return any(value >= side for value, side in zip(point, (*grid.size, *[1] * len(point)), strict=False))


def ports_by_coordinates(
    places: dict[Endpoint, int], grid: Network | None, fold: bool, tally: Tally
) -> dict[Endpoint, int]:
    points = [point for point in sorted(places, key=places.__getitem__) if isinstance(point, tuple)]
    for point in points:
        if len(point) != len(points[0]):
            raise EndpointError(places[point], f"{label(point)} and {label(points[0])} differ in axes; correct one")
        if grid and not fold and _outside(point, grid):
            sides = "x".join(str(max(values) + 1) for values in zip(*points, strict=False))
            raise EndpointError(places[point], f"{label(point)} is outside {grid}; use {grid.kind}:{sides}, or --fold")
    if grid is None:
        tally.remark("Coordinates are numbered from 0, x first, skipping unused ones; on a grid they keep their place.")
        return {point: port for port, point in enumerate(sorted(points, key=lambda point: point[::-1]))}
    tally.remark(f"Coordinates keep their place on {grid}{', each modulo its side' * fold}.")
    return {
        point: sum(value % side * stride for value, side, stride in zip(point, grid.size, grid.strides, strict=False))
        for point in points
    }
