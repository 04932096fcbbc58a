"""The slot tables: a built-in one, and two banks that the host fills in turn."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gridbar.controller.headers.routed import RoutedSwitch
from gridbar.controller.streams.control.image import TableImage, entry_layout
from gridbar.controller.streams.control.registers import STATUS
from gridbar.controller.support.bits import width_for

_READ_STEPS = 4  # from a row's number through the memory, two registers and the launch register


def change_signature(switch: RoutedSwitch, max_slots: int) -> wiring.Signature:
    """How the host's side changes tables. `store` and `commit` are pulses, and must not come while `busy`."""
    row = width_for(max_slots - 1)
    return wiring.Signature(
        {
            "store": Out(switch.network.inputs),
            "row": Out(row),
            "entry": Out(entry_layout(switch)),
            "commit": Out(1),
            "last_row": Out(row),
            "status": In(STATUS.layout),
        }
    )


class Tables(wiring.Component):
    """Tells each input which queue it may serve (`want`, one-hot), and a cycle later that beat's `header`.

    Each input reads a row one cycle after the input before it. A change of table travels the same way, so every
    row that the fabric sees is whole from one table. Without `max_slots` there is only the built-in table.
    """

    def __init__(self, switch: RoutedSwitch, built_in: TableImage, max_slots: int | None) -> None:
        self._switch, self._built_in, self._max_slots = switch, built_in, max_slots
        inputs, outputs = switch.network.inputs, switch.network.outputs
        members = {"want": Out(outputs).array(inputs), "header": Out(switch.header.size).array(inputs)}
        super().__init__(members | ({"change": In(change_signature(switch, max_slots))} if max_slots else {}))

    def _count_rows(self, m: Module) -> data.View:
        """The row that input 0 reads, and of which table."""
        row_bits = width_for((self._max_slots or self._built_in.length) - 1)
        place = Signal(data.StructLayout({"row": row_bits, "bank": 1, "loaded": 1}), name="place0")
        last_row = Signal(row_bits, init=self._built_in.length - 1)  # of the table that runs the next turn
        # The end of a turn is known a cycle ahead, which keeps the comparison off the critical path.
        rows_left, wraps = Signal.like(last_row, name="rows_left"), Signal(init=self._built_in.length == 1)
        with m.If(wraps):
            m.d.sync += [place.row.eq(0), rows_left.eq(last_row), wraps.eq(last_row == 0)]
        with m.Else():
            m.d.sync += [place.row.eq(place.row + 1), rows_left.eq(rows_left - 1), wraps.eq(rows_left == 1)]
        if self._max_slots:
            self._change_tables(m, place, last_row, wraps)
        return place

    def _change_tables(self, m: Module, place: data.View, last_row: Signal, wraps: Signal) -> None:
        change, status, switch = self.change, self.change.status, self._switch
        pending, changed, settled = Signal(), Signal(), Signal(init=1)
        settling = Signal(range(_READ_STEPS + switch.network.inputs + switch.longest_route + 1))
        with m.If(pending & wraps):
            m.d.sync += [pending.eq(0), place.bank.eq(status.commits[0]), place.loaded.eq(1)]
        with m.If(change.commit):
            m.d.sync += [pending.eq(1), last_row.eq(change.last_row)]
        with m.If(changed):
            m.d.sync += [status.commits.eq(status.commits + 1), settled.eq(0), settling.eq(0)]
        with m.Elif(~settled):
            m.d.sync += [settling.eq(settling + 1), settled.eq(settling.all())]
        m.d.sync += [
            changed.eq(pending & wraps),
            status.busy.eq(change.commit | pending | changed | ~settled),
            status.built_in.eq(~place.loaded),
        ]

    def _read(self, m: Module, memory: Memory, address: Value, name: str) -> Value:
        """Two cycles: a block RAM's output is too slow to have logic behind it."""
        m.submodules[name] = memory
        port, entry = memory.read_port(), Signal(memory.shape, name=f"{name}_entry", reset_less=True)
        m.d.comb += port.addr.eq(address)
        m.d.sync += entry.eq(port.data)
        return entry

    def _look_up(self, m: Module, port: int, place: data.View) -> Value:
        bits, rows = entry_layout(self._switch).size, self._built_in.entries[port]
        # Yosys 0.71 corrupts such a ROM in an iCE40's block RAM. The attribute is its own, so other tools stay free.
        built_in = Memory(shape=bits, depth=1 << width_for(len(rows) - 1), init=rows, attrs={"logic_block": 1})
        entry = self._read(m, built_in, place.row, f"built_in{port}")
        if not self._max_slots:
            return entry
        change, banks = self.change, Memory(shape=bits, depth=2 << len(place.row), init=[])
        write, loaded = banks.write_port(), Signal(2, name=f"loaded{port}")
        m.d.comb += [
            write.en.eq(change.store[port]),
            write.addr.eq(Cat(change.row, change.status.commits[0])),
            write.data.eq(change.entry),
        ]
        m.d.sync += loaded.eq(Cat(place.loaded, loaded))
        return Mux(loaded[1], self._read(m, banks, Cat(place.row, place.bank), f"banks{port}"), entry)

    def _destinations(self, port: int) -> list[int]:
        outputs = range(self._switch.network.outputs)
        return [dst for dst in outputs if self._max_slots or self._built_in.open[port] >> dst & 1]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ports, layout = self._switch.network.inputs, entry_layout(self._switch)
        place = self._count_rows(m)
        for port in range(ports):
            entry = Signal(layout, name=f"entry{port}")
            m.d.comb += entry.eq(self._look_up(m, port, place))
            header = Signal.like(self.header[port], name=f"early_header{port}", reset_less=True)
            m.d.sync += [
                *(self.want[port][dst].eq(entry.valid & (entry.dst == dst)) for dst in self._destinations(port)),
                header.eq(entry.header if "header" in layout.members else entry.dst),
                self.header[port].eq(header),
            ]
            if port < ports - 1:
                # Out of reset the inputs are in step already, so that the promises hold from the first cycle.
                row = -(port + 1) % self._built_in.length
                earlier, place = place, Signal(place.shape(), name=f"place{port + 1}", init={"row": row})
                m.d.sync += place.eq(earlier)
        return m
