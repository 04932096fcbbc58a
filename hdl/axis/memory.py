"""The memories behind the queues."""

from amaranth.lib.memory import Memory

RAM_STYLES = ("distributed", "block")


def queue_memory(width: int, depth: int, ram: str) -> Memory:
    """A queue must not use what it reads from a row in the cycle in which it writes that row.

    Yosys is told so. It would otherwise define such a read, with registers and a multiplexer around each block RAM.
    """
    collisions = {"no_rw_check": 1} if ram == "block" else {}
    return Memory(shape=width, depth=depth, init=[], attrs={"ram_style": ram, **collisions})
