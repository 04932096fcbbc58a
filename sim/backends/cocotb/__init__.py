"""The `cocotb` back end: the host's half, the simulator's half, and how they are started."""

__all__: list[str] = []
