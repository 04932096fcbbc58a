"""The HTML page of a trace's replay on an AXI4-Stream block."""

__all__: list[str] = []
