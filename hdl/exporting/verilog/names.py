"""What a module may be called."""

import re

from gridbar.controller.model.errors import InputError

# No top's name holds this, so the modules of two exports never clash, not even those of `hub` and `hub_input`.
SEPARATOR = "__"

_VERILOG = """
    always and assign automatic begin buf bufif0 bufif1 case casex casez cell cmos config deassign default defparam
    design disable edge else end endcase endconfig endfunction endgenerate endmodule endprimitive endspecify endtable
    endtask event for force forever fork function generate genvar highz0 highz1 if ifnone incdir include initial inout
    input instance integer join large liblist library localparam macromodule medium module nand negedge nmos nor
    noshowcancelled not notif0 notif1 or output parameter pmos posedge primitive pull0 pull1 pulldown pullup
    pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release repeat rnmos rpmos rtran rtranif0 rtranif1
    scalared showcancelled signed small specify specparam strong0 strong1 supply0 supply1 table task time tran tranif0
    tranif1 tri tri0 tri1 triand trior trireg unsigned use uwire vectored wait wand weak0 weak1 while wire wor xnor xor
"""
_SYSTEMVERILOG = """
    accept_on alias always_comb always_ff always_latch assert assume before bind bins binsof bit break byte chandle
    checker class clocking const constraint context continue cover covergroup coverpoint cross dist do endchecker
    endclass endclocking endgroup endinterface endpackage endprogram endproperty endsequence enum eventually expect
    export extends extern final first_match foreach forkjoin global iff ignore_bins illegal_bins implements implies
    import inside int interconnect interface intersect join_any join_none let local logic longint matches modport
    nettype new nexttime null package packed priority program property protected pure rand randc randcase randsequence
    ref reject_on restrict return s_always s_eventually s_nexttime s_until s_until_with sequence shortint shortreal
    soft solve static string strong struct super sync_accept_on sync_reject_on tagged this throughout timeprecision
    timeunit type typedef union unique unique0 until until_with untyped var virtual void wait_order weak wildcard with
    within
"""
_SIMULATORS = "bool std wone wreal"  # Icarus's own types, and SystemVerilog's built-in package
_RESERVED = frozenset(f"{_VERILOG} {_SYSTEMVERILOG} {_SIMULATORS}".split())


def check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z](?:_?[A-Za-z0-9]){0,63}", name):
        raise InputError(
            f"--name {name!r} cannot name a Verilog module; use a letter, then at most 63 letters and digits "
            "with single underscores between them"
        )
    if name in _RESERVED:
        raise InputError(
            f"--name {name!r} cannot name a Verilog module; use no reserved word of Verilog or SystemVerilog, "
            f"but for example {name}_switch"
        )
    return name


def check_apart(module: str, ports: list[str]) -> None:
    """Verilator cannot take a top module that is named like one of its ports."""
    for name in re.findall(r"^module (\w+)", module, re.MULTILINE):
        if name in ports:
            raise InputError(f"--name {name!r} is also the name of a port; use another, for example {name}_switch")
