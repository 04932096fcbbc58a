"""Large buffers and links on the routed switch, in RTL and under cocotb."""

import pytest
from support.routing import random_requests, route

from gridbar.controller import Controller, Network


@pytest.mark.slow
def test_model_rtl_and_cocotb_give_the_same_outcomes():
    network = Network.line(2, buffer=6, capacity=6)  # the least that ipp serves: a build grows with (B + c)²
    requests = random_requests(network, 30, 40, seed=1, slack=6)
    model, rtl, cocotb = (
        route(Controller(network, "ipp"), requests, backend, width=16) for backend in ("model", "rtl", "cocotb")
    )
    assert model == rtl == cocotb
    assert {fate.outcome for fate in model} == {"delivered", "rejected"}
    assert any("b" in fate.moves for fate in model)
