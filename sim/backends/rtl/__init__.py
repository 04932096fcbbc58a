"""The `rtl` back end: the exported Verilog under Verilator."""

__all__: list[str] = []
