"""The switch: a buffered crossbar that moves whole frames on demand, and needs no host."""

__all__: list[str] = []
