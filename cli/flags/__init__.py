"""The flags that several commands share, and the library objects that they stand for."""

__all__: list[str] = []
