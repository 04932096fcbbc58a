"""C for a block's host: a header of its registers, a driver, and schedules as tables. `sources/` has the C itself."""

__all__: list[str] = []
