"""Trying an AXI4-Stream block before building it: replaying a trace, and checking its promises."""

__all__: list[str] = []
