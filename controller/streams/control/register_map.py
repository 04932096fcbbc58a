"""What any block's registers are made of, and a list of them as a Markdown table and as C."""

import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from amaranth.lib import data

ADDRESS_BITS = 12
WORD_BITS = 32
WHOLE_WORD = "value"  # the only field of a register that has no parts


class Index(NamedTuple):
    """What a register is repeated for, such as a port, and the bytes from one copy to the next."""

    name: str
    stride: int


class Register(NamedTuple):
    name: str
    offset: int  # in bytes from the block's base; of the first copy, if there are several
    access: str
    fields: dict[str, tuple[int, str]]  # the width and meaning of each, from bit 0 up
    per: tuple[Index, ...] = ()

    @property
    def layout(self) -> data.StructLayout:
        return data.StructLayout({name: width for name, (width, _) in self.fields.items()})

    def at(self, *numbers: int) -> int:
        """The address of one copy, given a number for each index in `per`."""
        return self.offset + sum(index.stride * number for index, number in zip(self.per, numbers, strict=True))

    def pack(self, **values: int) -> int:
        return int(self.layout.const(values).as_bits())

    def unpack(self, word: int) -> dict[str, int]:
        return {name: word >> field.offset & (1 << field.width) - 1 for name, field in self.layout}


def word_register(name: str, offset: int, access: str, meaning: str, *per: Index) -> Register:
    return Register(name, offset, access, {WHOLE_WORD: (WORD_BITS, meaning)}, per)


def markdown_map(registers: Iterable[Register]) -> str:
    lines = ["| Address | Register | Access | Bits | Meaning |", "|---|---|---|---|---|"]
    for register in registers:
        terms = [f"`0x{register.offset:03X}`", *(f"`0x{index.stride:X}` × {index.name}" for index in register.per)]
        head = f"| {' + '.join(terms)} | `{register.name}` | {register.access} |"
        for name, field in register.layout:
            bits = f"{field.offset + field.width - 1}:" * (field.width > 1) + str(field.offset)
            lines.append(f"{head} {bits}{f' `{name}`' * (name != WHOLE_WORD)} | {register.fields[name][1]} |")
            head = "| | | |"
    return "\n".join(lines)


def c_map(registers: Iterable[Register], prefix: str) -> str:
    """A macro for each register's address, which takes the register's indices, and two for each field.

    `PREFIX_REGISTER_FIELD_MASK` is the field's bits where they stand in the word, and `..._SHIFT` its lowest.
    """
    return "\n\n".join(_c_register(register, f"{prefix}_{register.name}".upper()) for register in registers)


def _c_register(register: Register, macro: str) -> str:
    arguments = f"({', '.join(index.name for index in register.per)})" if register.per else ""
    terms = [f"0x{register.offset:03X}u", *(f"0x{index.stride:X}u * ({index.name})" for index in register.per)]
    meaning = register.fields[WHOLE_WORD][1] if WHOLE_WORD in register.fields else ""
    lines = [_c_comment(f"{register.name} ({register.access}). {meaning}")]
    lines.append(f"#define {macro}{arguments} ({' + '.join(terms)})")
    for name, field in register.layout:
        if name != WHOLE_WORD:
            lines += [
                _c_comment(f"{name}: {register.fields[name][1]}"),
                f"#define {macro}_{name.upper()}_SHIFT {field.offset}",
                f"#define {macro}_{name.upper()}_MASK 0x{(1 << field.width) - 1 << field.offset:08X}u",
            ]
    return "\n".join(lines)


def _c_comment(markdown: str) -> str:
    return "/* " + "\n   ".join(textwrap.wrap(markdown.replace("`", ""), 110)) + " */"
