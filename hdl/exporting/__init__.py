"""Hardware as files: Verilog, and the pages, cores and constraints that go with it."""

__all__: list[str] = []
