"""Either AXI4-Stream block under Verilator, with a source at each input and a sink at each output."""

__all__: list[str] = []
