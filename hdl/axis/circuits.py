"""Small circuits that both blocks use."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gridbar.controller.streams.control.register_map import WORD_BITS

from .lite import LiteBridge

LUT_INPUTS = 4


def chosen(one_hot: Value, values: Sequence[Value] | Value) -> Value:
    """The value that a one-hot word picks, or 0: shallower than a tree of multiplexers."""
    return reduce(or_, (Mux(one_hot[index], value, 0) for index, value in enumerate(values)), Const(0))


def gated_mux(select: Value, then: Value, otherwise: Value) -> Value:
    """A `Mux` from which synthesis derives no clock enable.

    A flip-flop with an enable of its own shares a slice with no other, and so gets placed wherever one is left.
    """
    mask = select.replicate(len(then))
    return then & mask | otherwise & ~mask


def kept(m: Module, name: str, value: Value) -> Signal:
    """`value` on a wire that synthesis must keep, and so builds on.

    A LUT mapper lets every path grow as deep as the design's deepest, not knowing which ones cross the die.
    """
    wire = Signal(len(value), name=name, attrs={"keep": 1})
    m.d.comb += wire.eq(value)
    return wire


def _joined(m: Module, name: str, terms: Sequence[Value]) -> list[Value]:
    """One level of LUTs: the OR of each four of `terms`."""
    wires = [kept(m, f"{name}_{number}_of_{len(terms)}", term) for number, term in enumerate(terms)]
    return [reduce(or_, wires[start : start + LUT_INPUTS]) for start in range(0, len(wires), LUT_INPUTS)]


def shallow_any(m: Module, name: str, terms: Sequence[Value]) -> Value:
    """The bitwise OR of `terms`, each a LUT's worth, as a balanced tree of LUTs."""
    while len(terms) > 1:
        terms = _joined(m, name, terms)
    return terms[0]


def parts_of_choice(m: Module, name: str, one_hot: Value, values: Sequence[Value] | Value) -> list[Value]:
    """`chosen`, but for its last LUT: the words that this would join by OR."""
    parts = [chosen(one_hot[n : n + 2], values[n : n + 2]) for n in range(0, len(one_hot), 2)]
    while len(parts) > LUT_INPUTS:
        parts = _joined(m, name, parts)
    return parts


def shallow_choice(m: Module, name: str, one_hot: Value, values: Sequence[Value] | Value) -> Value:
    """`chosen`, in the fewest levels of LUTs."""
    return shallow_any(m, name, parts_of_choice(m, name, one_hot, values))


def event_counter(m: Module, name: str, event: Value) -> Signal:
    """A word that counts the cycles in which `event` is high, a cycle late."""
    count, seen = Signal(WORD_BITS, name=name), Signal(name=f"{name}_event")
    m.d.sync += seen.eq(event)
    with m.If(seen):
        m.d.sync += count.eq(count + 1)
    return count


def serve_reads(m: Module, bridge: LiteBridge, groups: Sequence[Mapping[int, Value]]) -> None:
    """Answer reads from values by address, in three cycles: decode, choose within each group, and join the groups."""
    words = []
    for number, group in enumerate(groups):
        hits = Signal(len(group), name=f"hits{number}", reset_less=True)
        words.append(Signal(WORD_BITS, name=f"word{number}", reset_less=True))
        m.d.sync += hits.eq(Cat(bridge.read_address == address for address in group))
        m.d.sync += words[-1].eq(chosen(hits, list(group.values())))
    m.d.sync += bridge.read_data.eq(reduce(or_, words))


def write_hit(m: Module, bridge: LiteBridge, name: str, address: int, *conditions: Value) -> Signal:
    """Whether the write under way is to `address` and meets the `conditions`, in time for `bridge.write_allowed`."""
    checks = Signal(1 + len(conditions), name=f"checks_{name}", reset_less=True)
    hit = Signal(name=f"aimed_{name}", reset_less=True)
    m.d.sync += [checks.eq(Cat(bridge.write_address == address, conditions)), hit.eq(checks.all())]
    return hit
