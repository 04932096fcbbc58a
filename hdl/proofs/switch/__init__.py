"""Proofs of a whole AXI4-Stream switch, from port to port."""

from .harness import switch_subjects as switch_subjects

__all__: list[str] = []
