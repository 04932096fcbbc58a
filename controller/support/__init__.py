"""Helpers that know nothing of networks: bits, columns, compiled loops and whole files."""

__all__: list[str] = []
