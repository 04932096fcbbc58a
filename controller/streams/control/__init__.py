"""The host's side of a block's AXI4-Lite port: its registers, and the driver that uses them."""

__all__: list[str] = []
