"""The frame switch under Verilator, and traffic to send through it."""

from functools import cache

import numpy as np

from gridbar.hdl.axis import StreamSwitch
from gridbar.sim.backends.blocks.bench import Frames, VerilatedBlock


@cache
def built(inputs, outputs, **options):
    return VerilatedBlock(StreamSwitch(inputs, outputs, **options))


def frames(*rows):
    """From rows of time, src, dst and beats; a frame's id is its row's number."""
    return Frames(np.arange(len(rows)), *np.array(rows).T)


def all_of(bench):
    """Every frame's passage, in order of id."""
    parts = list(bench.drain())
    done = type(parts[0]).join(parts)
    return done.take(np.argsort(done.id, kind="stable"))
