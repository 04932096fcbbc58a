"""Picking the first value whose bit of `asking` is set, or else the last. Each way maps to different cells."""

from collections.abc import Iterator, Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Value

from .switches.base import any_of


def first(asking: Value, values: Sequence[Value]) -> Value:
    """With multiplexers, from which Yosys may derive a reset or a clock enable."""
    result = values[-1]
    for rank in reversed(range(len(values) - 1)):
        result = Mux(asking[rank], values[rank], result)
    return result


def first_by_gates(asking: Value, values: Sequence[Value]) -> Value:
    """With gates. A flip-flop with a derived reset shares a slice with no other, and gets placed far away."""
    result = values[-1]
    for rank in reversed(range(len(values) - 1)):
        mask = Mux(asking[rank], 2 ** len(values[rank]) - 1, 0)
        result = mask & values[rank] | ~mask & result
    return result


def load_first(m: Module, target: Value, asking: Value, values: Sequence[Value], own: int | None) -> None:
    """Load the register `target`. Value number `own`, if any, is `target` itself, so a clock enable stands for it."""
    if own is None:
        m.d.sync += target.eq(first_by_gates(asking, values))
        return
    stays = asking[own] if own < len(values) - 1 else Const(1)
    with m.If(~stays | any_of(list(asking[:own]))):
        m.d.sync += target.eq(first_by_gates(Cat(asking[:own], asking[own + 1 :]), [*values[:own], *values[own + 1 :]]))


def in_parts(selects: Sequence[Value], values: Sequence[Value]) -> Iterator[tuple[slice, Value, list[Value]]]:
    """For each of `selects`, its share of the bits: which they are, the select, and those bits of `values`."""
    width = len(values[0])
    share = -(-width // len(selects))
    for start, select in zip(range(0, width, share), selects, strict=False):
        bits = slice(start, start + share)
        yield bits, select, [value[bits] for value in values]
