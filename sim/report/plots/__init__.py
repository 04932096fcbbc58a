"""The plots, for the page and as files of their own."""

__all__: list[str] = []
