"""Names from a trace, made fit to show."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

MOST_NAMED_PORTS = 4_096
LONGEST_NAME = 40


def visible(text: str) -> str:
    """`text` with escapes for what has no shape: XML forbids some of it, and some would reorder the page's own text."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def clipped(text: str, longest: int) -> str:
    """The middle goes, since names tend to differ at either end."""
    return text if len(text) <= longest else f"{text[: longest // 2]}…{text[len(text) - (longest - 1) // 2 :]}"


def names_by_port(ports: Mapping[str, int]) -> dict[int, str]:
    """A short name for each port; one that several names share says how many more."""
    groups = defaultdict(list)
    for name, port in ports.items():
        if port < MOST_NAMED_PORTS:
            groups[port].append(name)
    return {
        port: clipped(visible(first), LONGEST_NAME) + (f" +{len(others):,}" if others else "")
        for port, (first, *others) in groups.items()
    }


class PortNames(NamedTuple):
    """They differ only on a crossbar with unequal sides."""

    inputs: Mapping[int, str]
    outputs: Mapping[int, str]


def port_names(read: Mapping[str, Any]) -> PortNames:
    """From the summary of a trace."""
    inputs = read.get("mapping") or {}
    return PortNames(names_by_port(inputs), names_by_port(read.get("output_mapping", inputs)))


def port_label(port: int, names: Mapping[int, str]) -> str:
    """A port as an axis shows it."""
    return f"{clipped(names[port], 22)} ({port})" if port in names else str(port)
