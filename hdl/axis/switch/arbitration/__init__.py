"""Whose frame an output sends next."""

__all__: list[str] = []
