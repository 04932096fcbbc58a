"""Shares of an output, counted in beats."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

MAX_WEIGHT = 255
_CREDIT_BITS = 17  # a debt is remembered up to 65,536 beats
_RESERVE_BITS = 3  # a refill takes a few cycles, and 8 credits last until it comes
_REFILLS_UNDER_WAY = 3


class Credits(wiring.Component):
    """Each beat `served` costs its source a credit, and a source is `solvent` while it is not in debt.

    Whenever all that are `waiting` run low, every source is given its weight in credits. So those that keep waiting
    earn, and spend, in the ratio of their weights, whatever the lengths of their frames. An idle one saves up little.
    """

    def __init__(self, weights: tuple[int, ...]) -> None:
        self._weights = weights
        count = len(weights)
        super().__init__({"waiting": In(count), "served": In(count), "solvent": Out(count)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        refill, served, well_off = Signal(), Signal.like(self.served, name="was_served"), []
        for source, weight in enumerate(self._weights):
            credit = Signal(signed(_CREDIT_BITS), name=f"credit{source}")
            solvent = ~credit[-1]
            # A waiting source never comes this high, so it never misses a refill.
            ceiling_bits = (2**_RESERVE_BITS + _REFILLS_UNDER_WAY * weight).bit_length()
            earns = refill & ~(solvent & credit[ceiling_bits])
            pays = served[source] & (credit != -(2 ** (_CREDIT_BITS - 1)))
            m.d.sync += credit.eq(credit + Mux(earns, Mux(pays, weight - 1, weight), Mux(pays, -1, 0)))
            m.d.comb += self.solvent[source].eq(solvent)
            well_off.append(solvent & credit[_RESERVE_BITS : ceiling_bits + 1].any())
        m.d.sync += [served.eq(self.served), refill.eq(~(self.waiting & Cat(well_off)).any())]
        return m
