"""Greedy in the model: the nearest switch's rule, which ranks packets by `serial` where the header has one."""

from .nearest import SCRATCH as SCRATCH
from .nearest import constants as constants
from .nearest import rule as rule

__all__: list[str] = []
