"""The vocabulary: networks, requests, decisions, the seam to a fabric, and errors."""

__all__: list[str] = []
