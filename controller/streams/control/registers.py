"""The AXI4-Lite register map, defined once for the hardware, the driver and the manual."""

from typing import NamedTuple

from amaranth.lib import data

MAGIC = int.from_bytes(b"GBAR", "big")
MAP_VERSION = 1
ADDRESS_BITS = 12
WORD_BITS = 32
MAX_PORTS = WORD_BITS  # a mask of outputs is one word
PORT_BASE, PORT_STRIDE = 0x400, 0x20


class Register(NamedTuple):
    name: str
    offset: int
    access: str
    fields: dict[str, tuple[int, str]]  # the width and meaning of each, from bit 0 up

    @property
    def layout(self) -> data.StructLayout:
        return data.StructLayout({name: width for name, (width, _) in self.fields.items()})

    def of_port(self, port: int) -> int:
        """The address of a register that every port has."""
        return PORT_BASE + PORT_STRIDE * port + self.offset

    def pack(self, **values: int) -> int:
        return int(self.layout.const(values).as_bits())

    def unpack(self, word: int) -> dict[str, int]:
        return {name: word >> field.offset & (1 << field.width) - 1 for name, field in self.layout}


def _word(name: str, offset: int, access: str, meaning: str) -> Register:
    return Register(name, offset, access, {"value": (WORD_BITS, meaning)})


IDENTITY = _word("IDENTITY", 0x00, "read", f"`0x{MAGIC:08X}`, which spells GBAR.")
SHAPE = Register(
    "SHAPE",
    0x04,
    "read",
    {
        "version": (8, f"The version of this map: {MAP_VERSION}."),
        "ports": (8, "The number of inputs, and of outputs."),
        "width": (16, "The bits of `tdata`."),
    },
)
ROUTES = Register(
    "ROUTES",
    0x08,
    "read",
    {
        "buffer": (12, "`--buffer`."),
        "max_wait": (12, "`--max-wait`; 0 without buffers."),
        "free": (1, "1 for `--routes free`, 0 for `xy`."),
    },
)
SIZES = Register("SIZES", 0x0C, "read", {"max_slots": (16, "`--max-slots`."), "depth": (16, "`--depth`.")})
BOOT = _word("BOOT", 0x10, "read", "A checksum of the built-in table.")
STATUS = Register(
    "STATUS",
    0x14,
    "read",
    {
        "busy": (1, "A commit is under way: the old table's last beat has not left the fabric."),
        "built_in": (1, "The built-in table runs: nothing has been committed since reset."),
        "commits": (14, "Commits since reset, wrapping. Its lowest bit is the spare bank's number."),
    },
)
COLLISIONS = _word(
    "COLLISIONS", 0x18, "read", "Cycles in which the fabric dropped a beat. Only a faulty table does it."
)
ENTRY = _word("ENTRY", 0x20, "write", "Shifts into the pending entry from below: write its highest word first.")
STORE = Register(
    "STORE",
    0x24,
    "write",
    {"row": (16, "Copy the pending entry to this row of the spare bank,"), "port": (16, "for this input.")},
)
COMMIT = _word("COMMIT", 0x28, "write", "Run this many rows of the spare bank, from the end of the present turn.")

OPEN = _word("OPEN", 0x00, "read, write", "A bit an output: 1 queues this input's beats for it, 0 discards them.")
WAITING = _word("WAITING", 0x04, "read", "A bit an output: this input holds a beat for it.")
ACCEPTED = _word("ACCEPTED", 0x08, "read", "Beats taken at this input, the discarded ones included.")
DISCARDED = _word("DISCARDED", 0x0C, "read", "Beats of this input for a pair that is not open, or for no port.")
DELIVERED = _word("DELIVERED", 0x10, "read", "Beats taken from this output.")

BLOCK_REGISTERS = (IDENTITY, SHAPE, ROUTES, SIZES, BOOT, STATUS, COLLISIONS, ENTRY, STORE, COMMIT)
PORT_REGISTERS = (OPEN, WAITING, ACCEPTED, DISCARDED, DELIVERED)


def register_table() -> str:
    """The map as a Markdown table."""
    lines = ["| Address | Register | Access | Bits | Meaning |", "|---|---|---|---|---|"]
    for register in (*BLOCK_REGISTERS, *PORT_REGISTERS):
        address = f"`0x{register.offset:03X}`"
        if register in PORT_REGISTERS:
            address = f"`0x{register.of_port(0):03X}` + `0x{PORT_STRIDE:X}` × port"
        head = f"| {address} | `{register.name}` | {register.access} |"
        for name, field in register.layout:
            bits = f"{field.offset + field.width - 1}:" * (field.width > 1) + str(field.offset)
            lines.append(f"{head} {bits}{f' `{name}`' * (name != 'value')} | {register.fields[name][1]} |")
            head = "| | | |"
    return "\n".join(lines)
