"""The bare fabric: the node, its switches, and the grid of nodes with its ports."""

__all__: list[str] = []
