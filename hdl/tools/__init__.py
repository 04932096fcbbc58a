"""Outside tools: finding them, running them, and keeping what they built."""

__all__: list[str] = []
