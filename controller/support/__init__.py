"""Helpers that know nothing of networks: bits, columns, numbers, compiled loops, whole files and held interrupts."""

__all__: list[str] = []
