"""How a traffic file is to be read."""

from dataclasses import dataclass

from ..model.errors import InputError, whole_number
from ..model.options import flag
from ..model.requests import MAX_TIME
from ..tables.numerals import MARKS
from ..tables.text import known_encoding

MAX_SLACK = 2**60
MAX_EXPANSION = 100_000_000  # packets that a Noxim table, a pattern or --packet-bytes may make


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One field a flag of `gridbar convert`, but for `beat_bits`, which is set when rows become frames."""

    columns: str | None = None
    step: str | int | None = None
    time_unit: str | None = None
    fold: bool = False
    renumber: bool = False
    packet_bytes: int | None = None
    serialize: bool = False
    slack: int | None = None
    skip_unroutable: bool = False
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    noxim_cycles: int | None = None
    noxim_reset: int | None = None
    noxim_rate: float = 0.01
    seed: int = 0
    beat_bits: int | None = None

    def __post_init__(self) -> None:
        ranges = {
            "packet_bytes": (1, 2**62),
            "slack": (0, MAX_SLACK),
            "noxim_cycles": (1, MAX_TIME - 2**32),
            "noxim_reset": (0, 2**32),
            "seed": (0, 2**64 - 1),
        }
        for name, (least, most) in ranges.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(flag(name), getattr(self, name), least, most))
        for name in ("columns", "time_unit", "encoding", "decimal", "sheet"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{flag(name)} must be text, not {getattr(self, name)!r}")
        if self.decimal not in (None, *MARKS):
            raise InputError(f"--decimal must be {' or '.join(MARKS)}, not {self.decimal!r}")
        if self.encoding is not None:
            known_encoding(self.encoding)
        check_share("--noxim-rate", self.noxim_rate)


def check_share(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}")
