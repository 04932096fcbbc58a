"""A run: requests through the controller and the fabric, to outcomes and a summary."""

__all__: list[str] = []
