"""Each switch's routing rule, stated a third time: not as a circuit that decides, but as what a decision must meet."""

from gridbar.controller.headers.base import Switch

from .base import Rule
from .nearest import NearestRule
from .quadrants import QuadrantsRule
from .routed import RoutedRule
from .tracks import TracksRule

__all__: list[str] = []

_RULES: dict[str, type[Rule]] = {
    "routed": RoutedRule,
    "nearest": NearestRule,
    "tracks": TracksRule,
    "quadrants": QuadrantsRule,
}


def rule_for(switch: Switch) -> type[Rule]:
    return _RULES[switch.name]
