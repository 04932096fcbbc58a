"""The `model` back end: a compiled step loop, and a rule for each switch."""

__all__: list[str] = []
