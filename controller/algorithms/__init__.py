"""The algorithms by name. Each is imported only when it is asked for."""

from importlib import import_module

from ..model.errors import InputError
from ..model.network import Network
from ..model.options import Options, flag
from .custom import Algorithm, CustomPlanner, load_algorithm
from .planner import Planner

__all__: list[str] = []

AlgorithmChoice = str | type[Algorithm]

BUILT_IN = {
    "reserve": "reserve:Reserve",
    "ipp": "ipp:Ipp",
    "deterministic": "deterministic:Deterministic",
    "randomized": "randomized:Randomized",
    "nearest-to-go": "local:NearestToGo",
    "greedy": "local:Greedy",
}

_WHY_NOT = {
    "lookahead": "it decides on each request in that request's own step",
    "fair": "it has no prices with which to favour a source",
    "source_queue": "it has no way to choose a later step at which a packet is sure of room",
    "in_order": "it has no way to make one packet arrive after another",
}


def planner_class(algorithm: AlgorithmChoice) -> type[Planner]:
    if not isinstance(algorithm, str) or ":" in algorithm:
        return CustomPlanner
    if algorithm not in BUILT_IN:
        raise InputError(f"there is no algorithm {algorithm!r}; choose {', '.join(BUILT_IN)}, or module:Class")
    module, name = BUILT_IN[algorithm].split(":")
    return getattr(import_module(f".{module}", __name__), name)


def make_planner(algorithm: AlgorithmChoice, network: Network, options: Options) -> Planner:
    kind = planner_class(algorithm)
    if unused := sorted(options.given() - kind.takes - {"ignore_deadlines"}):
        name = getattr(algorithm, "__name__", algorithm)
        if why := _WHY_NOT.get(unused[0]):
            raise InputError(f"{name} cannot take {flag(unused[0])}: {why}. Leave it out, or use --algorithm reserve")
        raise InputError(f"{flag(unused[0])} means nothing to {name}; leave it out, or pick another --algorithm")
    if kind is CustomPlanner:
        return CustomPlanner(network, options, load_algorithm(algorithm))
    return kind(network, options)
