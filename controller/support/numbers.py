"""Numbers as people read them."""


def short_number(value: float) -> str:
    """Four digits, or all those before the point. Only a very large or very small number gets an exponent."""
    return f"{value:,.0f}" if 1_000 <= abs(value) < 1e8 else f"{value:.4g}"
