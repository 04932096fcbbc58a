"""The boards that `gridbar build` knows: a TOML file each. Pins and oscillators come from amaranth-boards."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from gridbar.controller.model.errors import InputError


@dataclass(frozen=True)
class Board:
    """`platform` is an Amaranth platform class, as `module:Class`.

    `network` and `buffer` are defaults that fit with the routed switch, and `divide` is the default ratio of the
    oscillator to the design's clock. `flip_flops` is what the board's largest FPGA has. `programmer` is the command
    that takes the bitstream's path.
    """

    title: str
    platform: str
    network: str | None = None
    buffer: int = 1
    divide: int = 1
    flip_flops: int | None = None
    programmer: tuple[str, ...] = ()


@cache
def known_boards() -> dict[str, Board]:
    """By the name that `--board` takes. A board that is sold with several FPGAs has a name for each."""
    boards: dict[str, Board] = {}
    for file in sorted(files(__package__).iterdir(), key=lambda file: file.name):
        if file.name.endswith(".toml"):
            table = tomllib.loads(file.read_text(encoding="utf-8"))
            platforms, programmer = table.pop("platforms"), tuple(table.pop("programmer"))
            boards |= {name: Board(platform=path, programmer=programmer, **table) for name, path in platforms.items()}
    return boards


def _plain(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def find_board(name: str) -> Board:
    """A known board, whatever the case and the hyphens, or any platform by its import path."""
    for known, board in known_boards().items():
        if _plain(known) == _plain(name):
            return board
    if path := re.fullmatch(r"((?:[^\W\d]\w*\.)*[^\W\d]\w*)[:.]([^\W\d]\w*)", name):
        return Board(path[2], f"{path[1]}:{path[2]}")
    raise InputError(
        f"there is no board {name!r}; choose from {', '.join(known_boards())}, "
        "or give a platform's import path, such as amaranth_boards.icestick:ICEStickPlatform"
    )
