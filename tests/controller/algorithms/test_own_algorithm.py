import sys

import pytest
from support import ROOT
from support.routing import random_requests, route

from gridbar.controller import Algorithm, Controller, InputError, Network, Request

EXAMPLE = ROOT / "examples" / "own_algorithm.py"


def always(moves):
    return type("Always", (Algorithm,), {"route": lambda self, request: moves})


@pytest.mark.slow
def test_the_example_is_short_and_runs_alike_on_every_simulator():
    assert len(EXAMPLE.read_text().splitlines()) < 40
    network = Network.crossbar(4)
    requests = random_requests(network, steps=60, a_step=4, seed=2)
    model, rtl, cocotb = (
        route(Controller(network, f"{EXAMPLE}:WaitAtSource"), requests, backend)
        for backend in ("model", "rtl", "cocotb")
    )
    assert model == rtl == cocotb
    assert {fate.outcome for fate in model} == {"delivered", "rejected"}
    assert any("b" in fate.moves for fate in model)


def test_a_module_is_found_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "my_router.py").write_text(EXAMPLE.read_text())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    assert Controller(Network.line(3), "my_router:WaitAtSource").submit(Request(0, 0, 2)).moves == "xx"


def test_a_route_over_a_full_link_is_refused_naming_the_request():
    controller = Controller(Network.line(3), always("xx"))
    with pytest.raises(InputError, match=r"request 1 \(time 4, src 0, dst 2\).*x link of node 0 is full at step 4"):
        controller.submit_many([Request(4, 0, 2)] * 2)


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ("x", "does not reach the destination"),
        ("xyb", "moves on after it has left"),
        ("xqy", "'q' is no move"),
        ("bbbxy", "waits 3 steps and the header carries 2"),
        ("yx", "pass --routes free"),
        ("bbxy", "arrives at step 4, after the deadline"),
        (["x", "y"], "no string of moves"),
    ],
)
def test_a_route_that_does_not_fit_is_refused(moves, message):
    controller = Controller(Network.grid(2, 2), always(moves), max_wait=2, routes="xy")
    with pytest.raises(InputError, match=f"request 0 .*{message}"):
        controller.submit(Request(0, 0, 3, deadline=3))


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("nowhere.py:Mine", "there is no file nowhere.py"),
        ("no_such_module:Mine", "No module named 'no_such_module'"),
        ("json:Mine", "json has no class 'Mine'"),
        ("json:JSONDecoder", "must be a subclass of gridbar.controller.Algorithm"),
        (Algorithm, "that defines route"),
    ],
)
def test_what_is_no_algorithm_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        Controller(Network.line(3), choice)
