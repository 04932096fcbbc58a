"""The table-driven block: the fabric behind queues, run by a slot table."""

__all__: list[str] = []
