"""What the vendors' tools look for: attributes on ports and memories, and a reset that is active low."""

import re

from .names import check_apart

# Vivado and Yosys read `ram_style`, Quartus `ramstyle`, and Synplify and Lattice's tools `syn_ramstyle`. Quartus has
# no value for block RAM that every family takes, and uses block RAM unless told otherwise.
_RAM_STYLES = {
    "distributed": 'ramstyle = "MLAB", syn_ramstyle = "distributed"',
    "block": 'syn_ramstyle = "block_ram"',
}
_BUSES = {
    "axis": re.compile(r"([sm]\d+_axis)_(t[a-z]+)"),
    "aximm": re.compile(r"(s_axil)_([a-z]+)"),
}
_PORT = re.compile(r"^  (?:input|output) (?:\[\S+\] )?(\w+);$", re.MULTILINE)


def reset_port(aresetn: bool) -> str:
    return "aresetn" if aresetn else "rst"


def with_ram_styles(verilog: str) -> str:
    for style, others in _RAM_STYLES.items():
        verilog = verilog.replace(f'(* ram_style = "{style}" *)', f'(* ram_style = "{style}", {others} *)')
    return verilog


def _vivado_attributes(ports: list[str], aresetn: bool) -> dict[str, str]:
    """By port: the attributes by which a block design groups buses, and ties them to their clock and reset."""
    roles, parameters, reset = {}, {}, reset_port(aresetn)
    buses: dict[str, str] = {}  # the first port of each
    for port in ports:
        for kind, pattern in _BUSES.items():
            if found := pattern.fullmatch(port):
                bus, signal = found.groups()
                roles[port] = f"interface:{kind}:1.0 {bus} {signal.upper()}"
                if buses.setdefault(bus, port) == port and kind == "aximm":
                    parameters[port] = "PROTOCOL AXI4LITE"
    roles |= {"clk": "signal:clock:1.0 clk CLK", reset: f"signal:reset:1.0 {reset} RST"}
    parameters["clk"] = f"ASSOCIATED_BUSIF {':'.join(buses)}, " * bool(buses) + f"ASSOCIATED_RESET {reset}"
    parameters[reset] = f"POLARITY ACTIVE_{'LOW' if aresetn else 'HIGH'}"
    attributes = {port: f'  (* X_INTERFACE_INFO = "xilinx.com:{role}" *)\n' for port, role in roles.items()}
    for port, parameter in parameters.items():
        attributes[port] += f'  (* X_INTERFACE_PARAMETER = "{parameter}" *)\n'
    return attributes


def with_vendor_ports(verilog: str, aresetn: bool) -> str:
    """Mark the ports of the first module for Vivado. With `aresetn`, that port takes the place of `rst`."""
    top, end, others = verilog.partition("\nendmodule\n")
    if aresetn:
        top = re.sub(r"^(module [^;]*[( ])rst(?=[,)])", r"\1aresetn", top, count=1, flags=re.MULTILINE)
        top = top.replace("  input rst;\n  wire rst;\n", "  input aresetn;\n  wire aresetn;\n  wire rst = ~aresetn;\n")
    ports = _PORT.findall(top)
    check_apart(top, ports)
    attributes = _vivado_attributes(ports, aresetn)
    return _PORT.sub(lambda port: attributes.get(port[1], "") + port[0], top) + end + others
