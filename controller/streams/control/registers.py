"""The table-driven block's AXI4-Lite registers, defined once for the hardware, the drivers and the manual."""

from ..stream import MAX_DEPTH
from .register_map import ADDRESS_BITS as ADDRESS_BITS
from .register_map import WORD_BITS, Index, Register, markdown_map, word_register

MAGIC = int.from_bytes(b"GBAR", "big")
MAP_VERSION = 2
MAX_PORTS = WORD_BITS  # a mask of outputs is one word
LONGEST_FRAME = MAX_DEPTH  # in beats; a driver waits for no longer one to end
NETWORK_KINDS = ("square crossbar", "crossbar", "ring", "torus")
SIZE_BITS = 6
PORT = Index("port", 0x20)

IDENTITY = word_register("IDENTITY", 0x00, "read", f"`0x{MAGIC:08X}`, which spells GBAR.")
SHAPE = Register(
    "SHAPE",
    0x04,
    "read",
    {
        "version": (8, f"The version of this map: {MAP_VERSION}, or 1 if `NETWORK` is 0."),
        "ports": (8, "The number of inputs or of outputs, whichever is greater."),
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
BOOT = word_register("BOOT", 0x10, "read", "A checksum of the built-in table.")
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
COLLISIONS = word_register(
    "COLLISIONS", 0x18, "read", "Cycles in which the fabric dropped a beat. Only a faulty table does it."
)
NETWORK = Register(
    "NETWORK",
    0x1C,
    "read",
    {
        "kind": (2, "0 for `crossbar:N`, 1 for `crossbar:MxN`, 2 for a ring, 3 for a torus."),
        "sizes": (30, f"The numbers in `--network`, {SIZE_BITS} bits each, the first lowest; 0 for `crossbar:N`."),
    },
)
ENTRY = word_register("ENTRY", 0x20, "write", "Shifts into the pending entry from below: write its highest word first.")
STORE = Register(
    "STORE",
    0x24,
    "write",
    {"row": (16, "Copy the pending entry to this row of the spare bank,"), "port": (16, "for this input.")},
)
COMMIT = word_register(
    "COMMIT", 0x28, "write", "Run this many rows of the spare bank, from the end of the present turn."
)

OPEN = word_register(
    "OPEN",
    0x400,
    "read, write",
    "A bit an output: 1 queues the frames for it that begin from now on, 0 discards them.",
    PORT,
)
WAITING = word_register(
    "WAITING",
    0x404,
    "read",
    "A bit an output: this input holds a beat for it, or is in the middle of queuing a frame.",
    PORT,
)
ACCEPTED = word_register("ACCEPTED", 0x408, "read", "Beats taken at this input, the discarded ones included.", PORT)
DISCARDED = word_register(
    "DISCARDED", 0x40C, "read", "Beats of this input for a pair that is not open, or for no port.", PORT
)
DELIVERED = word_register("DELIVERED", 0x410, "read", "Beats taken from this output.", PORT)

BLOCK_REGISTERS = (IDENTITY, SHAPE, ROUTES, SIZES, BOOT, STATUS, COLLISIONS, NETWORK, ENTRY, STORE, COMMIT)
REGISTERS = (*BLOCK_REGISTERS, OPEN, WAITING, ACCEPTED, DISCARDED, DELIVERED)


def register_table() -> str:
    return markdown_map(REGISTERS)
