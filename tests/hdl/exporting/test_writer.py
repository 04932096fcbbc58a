"""`to_verilog` on a design that uses all of Amaranth, and the names that it takes."""

import operator
import random
import re

import pyslang
import pytest
from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator
from support.eda import ICARUS_MODES, icarus_prints, lint, slang_errors

from gridbar.controller import InputError, ToolError
from gridbar.hdl.exporting.verilog import check_name, to_verilog

BINARY = "add sub mul mod eq ne lt le gt ge and_ or_ xor".split()  # noqa: SIM905
INPUT_BITS, OUTPUT_BITS = 14, 2048


class Everything(wiring.Component):
    given: In(INPUT_BITS)
    results: Out(OUTPUT_BITS)
    constant: Out(4)

    def elaborate(self, platform):
        m = Module()
        wide, narrow, bit = self.given[:7], self.given[7:10], self.given[10]
        negative, small = self.given[5:11].as_signed(), self.given[11:].as_signed()
        pairs = [(wide, narrow), (narrow, negative), (small, negative), (negative, -3), (wide, 0), (bit, 5), (bit, 1)]
        results = [getattr(operator, name)(*pair) for name in BINARY for pair in pairs]
        results.append(wide // narrow)
        for value in (wide, negative, Cat(bit, 0, 0)):
            results += [-value, ~value, abs(value), value << narrow, value >> narrow, value.xor(), value.all()]
            results += [value.bit_select(narrow[:1], 2), value.word_select(bit, 1), Mux(narrow, value, small)]

        chosen, total, fixed = Signal(signed(5)), Signal(6, init=9), Signal(2, init=2)
        with m.Switch(narrow):
            with m.Case("1-0", 1):
                with m.Switch(wide[:2]):
                    with m.Case(2):
                        m.d.comb += chosen.eq(small)
                    with m.Case(3):
                        m.d.comb += chosen.eq(-1)
            with m.Case("11-"):
                m.d.sync += total.eq(total + wide)
        m.d.sync += fixed.eq(fixed)
        with m.If(fixed == 2):  # no input of this logic ever changes
            m.d.comb += self.constant.eq(5)

        for depth in (1, 5, 8):
            m.submodules += (memory := Memory(shape=7, depth=depth, init=[3], attrs={"ram_style": "distributed"}))
            write, read = memory.write_port(), memory.read_port(domain="comb")
            m.d.comb += [write.addr.eq(narrow[:2]), write.data.eq(wide), write.en.eq(bit), read.addr.eq(wide[:2])]
            results.append(read.data)
        assert len(Cat(results)) + 11 <= OUTPUT_BITS
        m.d.comb += self.results.eq(Cat(chosen, total, results))
        return m


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("everything")
    (folder / "all.v").write_text("\n".join(to_verilog(Everything(), "everything").values()))
    return folder


def test_verilator_and_slang_have_no_complaint(folder):
    lint(folder, "all.v")
    lint(folder, "--language", "1364-2005", "all.v")
    assert slang_errors(folder / "all.v") == ""
    assert not re.search("lint_off (WIDTH|CASEINCOMPLETE)", (folder / "all.v").read_text())


class Quotient(wiring.Component):
    given: In(signed(4))
    result: Out(signed(5))

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.result.eq(self.given // -3)
        return m


def test_a_signed_quotient_is_clean_too(tmp_path):
    (tmp_path / "quotient.v").write_text(to_verilog(Quotient(), "quotient")["quotient.v"])
    lint(tmp_path, "quotient.v")


def test_a_users_own_warnings_stay_on_and_their_directives_do_no_harm(folder):
    own = """`timescale 1ns/1ps
`default_nettype none
module own(input wire clk, input wire rst, output wire [2047:0] results, output wire [3:0] constant);
    everything inner(.clk(clk), .rst(rst), .given(14'd0), .results(results), .constant(constant));
%sendmodule
"""
    (folder / "own.v").write_text(own % "")
    lint(folder, "own.v", "all.v")
    lint(folder, "all.v", "own.v")
    (folder / "own.v").write_text('`include "all.v"\n' + own % "    wire forgotten = clk;\n")
    with pytest.raises(ToolError, match=r"UNUSEDSIGNAL: own\.v.*forgotten"):
        lint(folder, "own.v")


@pytest.mark.slow
@pytest.mark.parametrize("mode", ICARUS_MODES)
def test_icarus_computes_what_amaranth_does(folder, mode):
    values, design, expected = random.Random(1).choices(range(2**INPUT_BITS), k=200), Everything(), []

    async def bench(context):
        for value in values:
            context.set(design.given, value)
            expected.append(f"{context.get(design.constant)} {context.get(design.results):0{OUTPUT_BITS // 4}x}")
            await context.tick()

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    steps = "".join(f"step({value});\n" for value in values)
    (folder / "bench.v").write_text(f"""module bench;
reg clk = 0;
reg [13:0] given = {values[0]};
wire [2047:0] results;
wire [3:0] constant;
everything inner(.clk(clk), .rst(1'b0), .given(given), .results(results), .constant(constant));
task step(input [13:0] value);
    begin given = value; #1 $display("%0d %h", constant, results); clk = 1; #1 clk = 0; end
endtask
initial begin {steps} end
endmodule
""")
    assert icarus_prints(folder, mode, "bench.v", "all.v") == expected


def test_a_memory_has_each_vendors_attribute(folder):
    wanted = '(* ram_style = "distributed", ramstyle = "MLAB", syn_ramstyle = "distributed" *)\n  reg [6:0] '
    assert (folder / "all.v").read_text().count(wanted) == 3


def test_every_keyword_that_slang_knows_is_refused():
    kinds = [kind for name, kind in pyslang.parsing.TokenKind.__members__.items() if name.endswith("Keyword")]
    keywords = [
        pyslang.parsing.Token(pyslang.BumpAllocator(), kind, [], "", pyslang.SourceLocation()).valueText
        for kind in kinds
    ]
    assert len(keywords) >= 248 and {"tran", "wand", "pullup"} <= set(keywords)
    for keyword in keywords:
        with pytest.raises(InputError, match="no reserved word"):
            check_name(keyword)
    assert check_name("Tran") == "Tran"
