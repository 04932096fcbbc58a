"""The ports of a node's switching logic, and the circuits that several switches share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, ValueLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.network import AXES
from gridbar.controller.support.bits import width_for
from gridbar.controller.support.columns import Array

from ..shape import NodeShape

SwitchT = TypeVar("SwitchT", bound=Switch)


class Seen(NamedTuple):
    """All that a packet's next move depends on, beside its slot: its header, and the fields of its node's place."""

    header: Any
    place: Any


def any_of(bits: Sequence[ValueLike]) -> Value:
    return Cat(*bits).any() if bits else Const(0)


def named(m: Module, name: str, value: Value) -> Signal:
    """`value` as a wire, so that its logic is built once however often it is used."""
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


class SwitchLogic(wiring.Component, Generic[SwitchT]):
    """The combinational circuit that decides, for one step, where each packet in a node goes.

    Arrays are indexed by slot or register number; a slot that the node lacks is never `valid`.

    Inputs: `place`, this node's `constants`; `phase`, the step modulo `switch.period`; `settings`; and for each
    slot `valid` and `header`, and but for local inputs `decoded`, which is zero for an empty slot.

    Outputs: `claims[register][slot]` asks for that register; the first claimant in `priority` gets it. An empty slot
    claims none, and no slot may get two. `delivers[slot]` ends a packet's journey here, and excludes claims. A packet
    that gets neither is dropped and reported. `onward[slot]` is the header that it takes onto a link and `held[slot]`
    the one that it takes into the buffer; both default to `header[slot]`.
    """

    def __init__(self, switch: SwitchT, shape: NodeShape) -> None:
        self.switch, self.shape = switch, shape
        slots, registers = switch.slots.count, switch.slots.first_local + switch.network.buffer
        super().__init__(
            {
                "place": In(self.place_layout(switch)),
                "phase": In(width_for(switch.period - 1)),
                "settings": In(switch.settings_layout),
                "valid": In(1).array(slots),
                "header": In(switch.header).array(slots),
                "decoded": In(max(1, self.decoded_bits(switch))).array(slots),  # no bits would be `wire [-1:0]`
                "claims": Out(slots).array(registers),
                "delivers": Out(1).array(slots),
                "onward": Out(switch.header).array(slots),
                "held": Out(switch.header).array(slots),
            }
        )

    @classmethod
    def constants(cls, switch: SwitchT) -> dict[str, Array]:
        """What a node knows of its position, as unsigned fields of `place`: a value for each node, by name."""
        network = switch.network
        position = {AXES[axis]: network.coordinates[:, axis] for axis in range(network.dimensions)}
        return position | {"level": network.levels}

    @classmethod
    def place_layout(cls, switch: SwitchT) -> data.StructLayout:
        return data.StructLayout({name: width_for(values.max()) for name, values in cls.constants(switch).items()})

    @classmethod
    def decoded_bits(cls, switch: SwitchT) -> int:
        """The width of `decode`, if registers are to hold its result beside the header.

        The multiplexers' selects then come straight from flip-flops, which shortens the critical path.
        """
        return 0

    def decode(self, slot: int, seen: Seen) -> Value:
        """What a packet in `slot` asks for, one-hot: a bit for each axis, then one to wait and one to be delivered."""
        return Const(0, 0)

    @property
    def pause_bit(self) -> int:
        """Where a header that is decoded early says that its packet's next move is to wait."""
        return int(self.switch.header["waits"].offset)

    def decode_early(self, register: int, header: Any) -> Value:
        """`decode` for the step after this one, of a packet that goes into `register` with `header`."""
        slot = self.shape.slot_fed_by(register)
        grows = (self.switch.slots.move(slot), "level") if register in self.shape.link_registers else ()
        place = {name: self.place[name] + int(name in grows) for name, _ in self.place.shape()}
        if grows and self.switch.network.wraps:
            axis = grows[0]
            is_last = self.place[axis] == self.switch.network.sides[AXES.index(axis)] - 1
            place[axis] = Mux(is_last, 0, place[axis])
        return self.decode(slot, Seen(header, place))

    def seen(self, slot: int) -> Seen:
        return Seen(self.header[slot], self.place)

    def priority(self, register: int) -> Sequence[int]:
        """The slots that can claim `register`, the strongest first. Each one left out saves a multiplexer."""
        return self.shape.slots

    @abstractmethod
    def decide(self, m: Module) -> None:
        """Drive the outputs. The fabric delivers a crossbar's packets itself, as they leave the top row."""

    def share(self, m: Module, registers: Sequence[int], wants: Mapping[int, Value]) -> None:
        """Give `registers` in turn to the slots that want one, in the order of each register's `priority`."""
        for register in registers:
            order = [slot for slot in self.priority(register) if slot in wants]
            m.d.comb += [self.claims[register][slot].eq(wants[slot]) for slot in order]
            if register != registers[-1]:
                asking = named(m, f"asking{register}", Cat(wants[slot] for slot in order))
                left = named(m, f"left{register}", (asking & (asking - 1))[: len(order)])
                wants = {**wants, **{slot: left[rank] for rank, slot in enumerate(order)}}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for slot in self.shape.slots:
            m.d.comb += [self.onward[slot].eq(self.header[slot]), self.held[slot].eq(self.header[slot])]
        self.decide(m)
        return m
