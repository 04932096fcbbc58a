"""Deciding which streams get in, and what each is promised."""

__all__: list[str] = []
