"""Streams on the frame switch: each admitted pair is policed, and goes first at its output while it conforms."""

__all__: list[str] = []
