"""The switch's AXI4-Lite registers, defined once for the hardware, the drivers and the manual."""

from .register_map import Index, Register, word_register

MAGIC = int.from_bytes(b"GBSW", "big")
MAP_VERSION = 1
INPUT, OUTPUT = Index("input", 0x20), Index("output", 0x20)

IDENTITY = word_register("IDENTITY", 0x00, "read", f"`0x{MAGIC:08X}`, which spells GBSW.")
SHAPE = Register(
    "SHAPE",
    0x04,
    "read",
    {
        "version": (8, f"The version of this map: {MAP_VERSION}."),
        "inputs": (8, "The number of inputs."),
        "outputs": (8, "The number of outputs."),
    },
)
SIZES = Register(
    "SIZES", 0x08, "read", {"depth": (16, "`--depth`; 0 without queues."), "max_frame": (16, "`--max-frame`, or 0.")}
)
WIDTH = word_register("WIDTH", 0x0C, "read", "The bits of `tdata`.")
PAIR = Register(
    "PAIR",
    0x20,
    "read, write",
    {"input": (8, "The registers from here to `0x03C` are those of this input"), "output": (8, "and this output.")},
)
HIGH_WATER = word_register(
    "HIGH_WATER", 0x24, "read, write", "The most beats that the pair's queue has held. Any write starts it afresh."
)
POLICED = word_register("POLICED", 0x28, "read", "1 if the pair can have streams.")
POLICING = (
    word_register("RATE", 0x2C, "write", "The credits that the pair is to earn in 65,536 cycles."),
    word_register("SAVINGS", 0x30, "write", "The most credits that it is to keep while it is idle."),
    word_register("BEATS", 0x34, "write", "Its longest frame that is to go first; 0 for a pair without streams."),
    word_register("RANK", 0x38, "write", "Its place among the output's streams; the lowest goes first."),
)
COMMIT = word_register(
    "COMMIT",
    0x40,
    "read, write",
    "Any write puts every pair's `RATE`, `SAVINGS`, `BEATS` and `RANK` to work. Reads a bit for each output that has "
    "yet to change over; until that is 0, those four and this one refuse writes.",
)

FRAMES_IN = word_register("FRAMES_IN", 0x400, "read", "Frames taken at this input, dropped ones included.", INPUT)
BEATS_IN = word_register("BEATS_IN", 0x404, "read", "Beats taken at this input, dropped ones included.", INPUT)
STALLS_IN = word_register("STALLS_IN", 0x408, "read", "Cycles with `tvalid` high and `tready` low.", INPUT)
UNROUTED = word_register("UNROUTED", 0x40C, "read", "Frames dropped because they had no route.", INPUT)
TOO_LONG = word_register("TOO_LONG", 0x410, "read", "Frames dropped for being longer than `--max-frame`.", INPUT)
BAD = word_register("BAD", 0x414, "read", "Frames dropped because `tuser` marked them bad.", INPUT)
FRAMES_OUT = word_register("FRAMES_OUT", 0x800, "read", "Frames taken from this output.", OUTPUT)
BEATS_OUT = word_register("BEATS_OUT", 0x804, "read", "Beats taken from this output.", OUTPUT)
STALLS_OUT = word_register("STALLS_OUT", 0x808, "read", "Cycles with `tvalid` high and `tready` low.", OUTPUT)

INPUT_COUNTERS = (FRAMES_IN, BEATS_IN, STALLS_IN, UNROUTED, TOO_LONG, BAD)
OUTPUT_COUNTERS = (FRAMES_OUT, BEATS_OUT, STALLS_OUT)
REGISTERS = (
    IDENTITY,
    SHAPE,
    SIZES,
    WIDTH,
    PAIR,
    HIGH_WATER,
    POLICED,
    *POLICING,
    COMMIT,
    *INPUT_COUNTERS,
    *OUTPUT_COUNTERS,
)
