import subprocess

from gridbar.controller.streams.control.register_map import Index, Register, c_map, markdown_map, word_register

PAIR = (Index("input", 0x80), Index("output", 4))
LEVEL = Register("LEVEL", 0x800, "read", {"beats": (12, "Queued."), "rest": (20, "Of `this` pair.")}, PAIR)
REGISTERS = (word_register("CLOCK", 0x10, "read", "Cycles."), LEVEL)


def test_a_repeated_register_has_its_indices_in_the_table():
    assert markdown_map(REGISTERS).splitlines()[2:] == [
        "| `0x010` | `CLOCK` | read | 31:0 | Cycles. |",
        "| `0x800` + `0x80` × input + `0x4` × output | `LEVEL` | read | 11:0 `beats` | Queued. |",
        "| | | | 31:12 `rest` | Of `this` pair. |",
    ]


def test_c_and_python_agree_on_addresses_and_fields():
    word = LEVEL.pack(beats=5, rest=2**20 - 1)
    assert LEVEL.at(2, 3) == 0x90C
    claims = [
        "HUB_CLOCK == 0x10",
        "HUB_LEVEL(1 + 1, 3) == 0x90C",
        f"({word}u & HUB_LEVEL_BEATS_MASK) >> HUB_LEVEL_BEATS_SHIFT == 5",
        f"({word}u & HUB_LEVEL_REST_MASK) >> HUB_LEVEL_REST_SHIFT == {2**20 - 1}",
    ]
    checks = [f"typedef char claim{number}[{claim} ? 1 : -1];" for number, claim in enumerate(claims)]
    command = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", "-xc", "-"]
    subprocess.run(command, input="\n".join([c_map(REGISTERS, "hub"), *checks]), text=True, check=True)
