"""Rewrites that leave the logic as it is, and make it read alike in every linter and simulator."""

import re
from itertools import count

# What Verilator would say of generated code: the warning, a text that the Verilog must hold to need the waiver, and
# why it cannot be avoided. The names are the old ones, because a Verilator that does not know a name stops.
_WAIVERS = (
    ("DECLFILENAME", "", "one file holds all the modules"),
    ("TIMESCALEMOD", "", "nothing here has a delay, and a timescale would leak into your files"),
    ("UNUSED", "", "carries are cut off, and some wires only name a field for waveforms"),
    ("UNOPTFLAT", "", "one bit of a vector may depend on another"),
    ("VARHIDDEN", "", "a signal may have the name of an instance above it"),
    ("UNSIGNED", "", "at some sizes a comparison is constant"),
    ("CMPCONST", "", "likewise"),
    ("INITIALDLY", "time_zero$", "see time_zero$"),
    ("CASEOVERLAP", "casez", "the first case that matches wins"),
    ("LITENDIAN", "[-1:0]", "a field has no bits at this size"),
    ("WIDTH", ") / $signed(", "Yosys rounds a signed quotient with unsized numbers"),
)
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_SHIFTS = ("shl", "shr", "sshr", "shift")
_ARITHMETIC = ("add", "sub", "mul", "neg", "divfloor", "modfloor")
_OPERATOR = re.compile(
    rf"^  cell \$({'|'.join(_COMPARISONS + _SHIFTS + _ARITHMETIC)}) (\S+)\n((?:    .*\n)+)  end$", re.MULTILINE
)
_TIME_ZERO = re.compile(r"\\\$auto\$verilog_backend\S+ ")


def _top_bit(operand: str) -> str:
    """Of an RTLIL signal as Amaranth writes it: `4'0110`, `\\a [3:0]`, or several in braces, the highest first."""
    first = re.match(r"(?:\{ +)?(?:\d+'(\d)|(\S+) \[(\d+))", operand)
    if first is None:
        return "1'0"
    return f"1'{first[1]}" if first[1] else f"{first[2]} [{first[3]}]"


def explicit_widths(rtlil: str) -> str:
    """Widen each operator's operands and result to one width, as Verilog would do silently and linters dislike."""
    spares = count()

    def widen(cell: re.Match[str]) -> str:
        kind, name, body = cell.groups()
        parameters = {key: int(value) for key, value in re.findall(r"parameter \\(\w+) (\d+)", body)}
        ports = dict(re.findall(r"connect \\(\w+) (.*)", body))
        alike = "AB" if kind in _COMPARISONS else "AY" if kind in _SHIFTS else "".join(ports)
        width, declaration = max(parameters[f"{port}_WIDTH"] for port in alike), ""
        for port in alike:
            if not (missing := width - parameters[f"{port}_WIDTH"]):
                continue
            if port == "Y":
                padding = f"$cut_off{next(spares)}"
                declaration = f"  wire width {missing} {padding}\n"
            elif parameters[f"{port}_SIGNED"]:
                padding = " ".join([_top_bit(ports[port])] * missing)
            else:
                padding = f"{missing}'{'0' * missing}"
            ports[port], parameters[f"{port}_WIDTH"] = f"{{ {padding} {ports[port]} }}", width
        lines = [f"    parameter \\{key} {value}" for key, value in parameters.items()]
        lines += [f"    connect \\{port} {signal}" for port, signal in ports.items()]
        kind = kind.replace("shift", "shr")  # the same for Amaranth's unsigned offsets, and Yosys keeps its padding
        return "\n".join([f"{declaration}  cell ${kind} {name}", *lines, "  end"])

    return _OPERATOR.sub(widen, rtlil)


def _start_at_time_zero(verilog: str) -> str:
    """Yosys has each `always @*` watch a register's initial value, so that it runs once even if no input changes.

    In SystemVerilog an initial value is no event. A non-blocking assignment is one in both languages, and comes only
    when every block is waiting.
    """
    declaration = "reg time_zero$;\n  initial time_zero$ <= 1'h0; // runs every always @* once"
    return _TIME_ZERO.sub("time_zero$", re.sub(rf"reg {_TIME_ZERO.pattern} = 0;", declaration, verilog))


def _with_default(case: re.Match[str]) -> str:
    indent, body = case["indent"], _complete_cases(case["body"])
    default = "" if f"\n{indent}  default:" in f"\n{body}" else f"{indent}  default: ;\n"
    return f"{case['head']}{body}{default}{indent}endcase"


def _complete_cases(verilog: str) -> str:
    pattern = r"^(?P<head>(?P<indent> +)casez .*\n)(?P<body>(?:.*\n)*?)(?P=indent)endcase"
    return re.sub(pattern, _with_default, verilog, flags=re.MULTILINE)


def portable(verilog: str) -> str:
    """Yosys's Verilog, made clean under `verilator -Wall` and right under SystemVerilog's rules."""
    verilog = _complete_cases(_start_at_time_zero(verilog))
    # Verilator's style wants a register that is assigned later to get its first value from `initial`.
    verilog = re.sub(r"^(  reg .*?(\S+ ?)) = (\S+);$", r"\1;\n  initial \2 = \3;", verilog, flags=re.MULTILINE)
    verilog = verilog.replace(" = ! ", " = ~| ")  # the same value, and meant for a vector
    waivers = "".join(f"/* verilator lint_off {name} */ // {why}\n" for name, sign, why in _WAIVERS if sign in verilog)
    return f"/* verilator lint_save */\n{waivers}{verilog}/* verilator lint_restore */\n"
