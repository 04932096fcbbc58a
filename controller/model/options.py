"""The settings of the algorithms."""

from dataclasses import dataclass, fields

from .errors import InputError, whole_number

MAX_WAIT = 1_024
MAX_TILE_SIDE = 1_024
MAX_LOOKAHEAD = 1_024
MAX_SOURCE_QUEUE = 16_384


@dataclass(frozen=True, kw_only=True)
class Options:
    """Every setting that some algorithm takes; None leaves the choice to the algorithm."""

    seed: int = 0
    max_wait: int | None = None
    routes: str | None = None
    tile_side: int | None = None
    sparsify: float | None = None
    request_class: str | None = None
    ignore_deadlines: bool = False
    node_model: int | None = None
    lookahead: int = 0
    fair: bool = False
    source_queue: int = 0
    in_order: bool = False

    def __post_init__(self) -> None:
        ranges = {
            "seed": (0, 2**64 - 1),
            "max_wait": (0, MAX_WAIT),
            "tile_side": (1, MAX_TILE_SIDE),
            "node_model": (1, 2),
            "lookahead": (0, MAX_LOOKAHEAD),
            "source_queue": (0, MAX_SOURCE_QUEUE),
        }
        for name, (least, most) in ranges.items():
            if getattr(self, name) is not None or getattr(Options, name) is not None:
                object.__setattr__(self, name, whole_number(flag(name), getattr(self, name), least, most))
        for name in ("fair", "in_order"):
            if getattr(self, name) not in (False, True):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")
        for name, choices in (("routes", ("free", "xy")), ("request_class", ("near", "far"))):
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{flag(name)} must be {' or '.join(choices)}, not {getattr(self, name)!r}")
        if self.sparsify is not None and not (isinstance(self.sparsify, int | float) and 0 <= self.sparsify <= 1):
            raise InputError(f"--sparsify must be a probability from 0 to 1, not {self.sparsify!r}")

    def given(self) -> set[str]:
        """The settings that differ from their defaults, but for the seed, which every algorithm accepts."""
        return {field.name for field in fields(self) if getattr(self, field.name) != field.default} - {"seed"}


def flag(name: str) -> str:
    """The command-line spelling of a setting."""
    return "--class" if name == "request_class" else "--" + name.replace("_", "-")
