"""Helpers that know nothing of networks: bits, columns, compiled loops, whole files and held interrupts."""

__all__: list[str] = []
