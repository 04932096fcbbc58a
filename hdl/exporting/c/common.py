"""What the C of both blocks has in common."""

import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from importlib.resources import files

from gridbar.controller.model.errors import InputError
from gridbar.controller.streams.control.register_map import Register, c_map

from ..folder import MARK
from ..text import comment_text

_KEYWORDS = re.compile(
    "auto|bool|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if|inline|int|long|"
    "main|register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|union|unsigned|void|volatile|while"
)


def check_c_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w{0,99}", name, re.ASCII) or _KEYWORDS.fullmatch(name):
        raise InputError(f"{name!r} cannot name a C variable; pass a --name of letters, digits and underscores")
    return name


def _source(file: str) -> str:
    return files(__package__).joinpath("sources", file).read_text(encoding="utf-8")


def _guarded(guard: str, *parts: str) -> str:
    return "\n\n".join([f"#ifndef {guard}\n#define {guard}", *filter(None, parts), f"#endif /* {guard} */"])


def _port_macros(prefix: str, names: Mapping[int, str]) -> list[str]:
    """A name that C cannot spell, or cannot tell from another, gets its port's number as well."""
    plain = {
        port: unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode() for port, name in names.items()
    }
    words = {port: "_".join(re.findall("[A-Z0-9]+", name.upper())) for port, name in plain.items()}
    counts = Counter(words.values())
    macros = {port: word if word and counts[word] == 1 else f"{word}__{port}" for port, word in words.items()}
    return [f"#define {prefix}_{macros[port]} {port} /* named {comment_text(names[port])} */" for port in sorted(names)]


def driver_files(
    name: str,
    kind: str,
    registers: Iterable[Register],
    constants: Mapping[str, int],
    labels: Mapping[str, str],
) -> dict[str, str]:
    """The header of registers and the driver of the export `name`, from `sources/{kind}.h` and `sources/{kind}.c`.

    The macros of `registers` and `constants` start with `GRIDBAR_{KIND}`. `labels` name ports, as in `export_axis`.
    Only those depend on the export, so one program can include the headers of several and link one driver.
    """
    prefix = f"GRIDBAR_{kind}".upper()
    defined = "\n".join(f"#define {prefix}_{constant} 0x{value:X}u" for constant, value in constants.items())
    ports = [
        line
        for side, role in (("s", "INPUT"), ("m", "OUTPUT"))
        for line in _port_macros(
            f"{name.upper()}_{role}",
            {int(bus[1:].removesuffix("_axis")): label for bus, label in labels.items() if bus[0] == side},
        )
    ]
    header = [
        _guarded("GRIDBAR_BUS_H", _source("bus.h").strip()),
        _guarded(f"{prefix}_MAP_H", defined, c_map(registers, prefix)),
        *([_guarded(f"{name.upper()}_PORTS_H", "\n".join(ports))] if ports else []),
    ]
    driver = [f'#include "{name}_registers.h"', _guarded(f"{prefix}_API_H", _source(f"{kind}.h").strip())]
    return {
        f"{name}_registers.h": c_file(f"The registers and ports of {name}.", *header),
        f"{name}_driver.h": c_file("A driver in freestanding C99.", *driver),
        f"{name}_driver.c": c_file(
            "One copy serves all blocks of this kind.", f'#include "{name}_driver.h"', _source(f"{kind}.c").strip()
        ),
    }


def schedule_header(name: str, kind: str, *definitions: str) -> str:
    """A header of `definitions` that make up the schedule `name`, for the driver of this `kind`."""
    check = f'#ifndef GRIDBAR_{kind.upper()}_API_H\n#error "include the block\'s NAME_driver.h first"\n#endif'
    return c_file(f"The schedule {name}.", check, _guarded(f"GRIDBAR_SCHEDULE_{name}_H", *definitions))


def word_array(name: str, words: Iterable[int]) -> str:
    listed = textwrap.fill(", ".join(f"0x{word:X}u" for word in words), 116)
    return f"static const uint32_t {name}[] = {{\n{textwrap.indent(listed, '    ')}\n}};"


def structure(kind: str, name: str, members: Mapping[str, int | str]) -> str:
    """A constant `struct kind`. A member is a number, or a C expression as text."""
    lines = [f"    .{member} = {value}{'u' * isinstance(value, int)}," for member, value in members.items()]
    return "\n".join([f"static const struct {kind} {name} = {{", *lines, "};"])


def c_file(purpose: str, *parts: str) -> str:
    return "\n\n".join([f"/* {purpose} {MARK}. Do not edit. */", *parts]) + "\n"
