"""The edges of the Python API: what a user would expect to work does, and the rest is refused by name."""

import dataclasses
import json
from types import SimpleNamespace

import pytest

from gridbar.controller import Algorithm, Controller, InputError, Network, Request
from gridbar.controller.model.decisions import Reason
from gridbar.controller.model.requests import Requests
from gridbar.sim import Run, open_fabric

LINE = Network.line(4, buffer=0)


@pytest.mark.parametrize(
    "given",
    [(0, 1, 3), [0, 1, 3, 9], {"time": 0, "src": 1, "dst": 3}, SimpleNamespace(time=0, src=1, dst=3, deadline=None)],
)
def test_a_request_may_be_anything_with_its_fields(given):
    assert Controller(LINE).submit(given) == Controller(LINE).submit_many([given])[0]
    assert Controller(LINE).submit(given).moves == "xx"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.submit((0, 1)), r"a request must be .* not \(0, 1\)"),
        (lambda c: c.submit(None), "a request must be .* not None"),
        (lambda c: c.submit({"when": 0, "src": 0, "dst": 1}), "a request must be"),
        (lambda c: c.submit_many(Request(0, 0, 1)), "requests must be a list.*use submit"),
        (lambda c: c.submit_many([(0, 0, 1)])["moves"], "index Decisions by position"),
        (lambda c: open_fabric(c.switch).inject(c.submit_many([(0, 0, 1)])), "decision must be one Decision"),
        (lambda c: Run(c.switch), "controller must be a Controller"),
        (lambda c: Run(c, "rtl"), "hardware must be a fabric"),
        (lambda c: list(Run(c).route([Request(0, 0, 1)])), "batches must come from"),
        (lambda c: list(Run(c).route(None)), "batches must come from"),
        (lambda c: Network.parse(8), "8 is not a network"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(Controller(LINE))


def test_decisions_index_like_a_list():
    decisions = Controller(LINE).submit_many([(0, 0, 3), (0, 0, 3), (1, 2, 2), (5, 1, 2)])
    rows = list(decisions)
    assert [decisions[-1], *decisions[1:3], *decisions[[0]]] == [rows[3], rows[1], rows[2], rows[0]]
    assert list(decisions[~decisions.admitted]) == [rows[1]]
    with pytest.raises(IndexError):
        decisions[4]


def test_rows_hold_text_and_columns_hold_bytes():
    requests = Requests.of([(0, 0, 3), (0, 0, 3)])
    batches = list(Run(Controller(LINE)).route([requests]))
    fates, decisions = sorted(fate for batch in batches for fate in batch), Controller(LINE).submit_many(requests)
    assert [(fate.outcome, fate.moves, fate.reason) for fate in fates] == [(0, "xxx", ""), (1, "", "no room")]
    assert (fates[0].moves, fates[1].reason) == (decisions[0].moves, decisions[1].reason)
    assert (batches[-1].moves.tolist(), batches[-1][0].moves) == ([b"xxx"], "xxx")


def test_a_decision_is_still_plain_data():
    decision = Controller(LINE).submit(Request(0, 0, 3, deadline=1))
    assert decision.reason is Reason.IMPOSSIBLE_DEADLINE
    assert json.loads(json.dumps(dataclasses.astuple(decision))) == [0, 0, False, "impossible deadline", *[None] * 4]


def test_no_reason_needs_quoting_in_the_outcomes_file():
    assert not set("".join(Reason)) & set(',"\n')


class Fickle(Algorithm):
    """Fails on any request for node 1, and notes its coins."""

    def route(self, request):
        self.coins.append(self.random.random())
        moves = "x" * (request.dst - request.src)
        return self.fail() if request.dst == 1 else moves if self.fits(request, moves) else None


@pytest.mark.parametrize(("fail", "error"), [(lambda _: "y", InputError), (lambda _: 1 / 0, ZeroDivisionError)])
def test_a_call_that_fails_in_the_users_algorithm_changes_nothing(fail, error):
    coins = []
    controller = Controller(LINE, type("Mine", (Fickle,), {"fail": fail, "coins": coins}))
    controller.submit((0, 0, 3))
    with pytest.raises(error):
        controller.submit_many([(2, 0, 3), (50, 0, 1)])
    # The old booking is not forgotten, the new one is, and the clock, the coins and the count are as they were.
    assert [d.moves for d in controller.submit_many([(1, 1, 3), (2, 0, 3)])] == [None, "xxx"]
    assert coins[1:3] == coins[3:5]
    with pytest.raises(InputError, match="request 3:"):
        controller.submit((2, 0, 9))


OTHERS = [Controller(Network.line(5, buffer=0)), Controller(Network.line(4)), Controller(LINE, "nearest-to-go")]


@pytest.mark.parametrize("other", OTHERS)
def test_a_fabric_refuses_what_is_for_another_switch(other):
    decisions = Controller(LINE).submit_many([(0, 0, 1)])
    with open_fabric(other.switch) as fabric:
        for decision in (decisions[0], decisions[:1][0], dataclasses.replace(decisions[0], time=3)):
            with pytest.raises(InputError, match=r"this decision is for .* but the fabric is"):
                fabric.inject(decision)
        with pytest.raises(InputError, match="the controller is for"):
            Run(Controller(LINE), fabric)


@pytest.mark.parametrize("use", [lambda f: f.advance(), lambda f: f.inject(Controller(LINE).submit((9, 0, 1)))])
def test_a_run_refuses_used_hardware_until_it_is_reset(use):
    with open_fabric(Controller(LINE).switch) as fabric:
        early = Run(Controller(LINE), fabric)
        use(fabric)
        for start in (lambda: Run(Controller(LINE), fabric), lambda: next(early.route([]))):
            with pytest.raises(InputError, match="hardware has been used"):
                start()
        fabric.reset()
        assert sum(map(len, Run(Controller(LINE), fabric).route([Requests.of([(0, 0, 3)])]))) == 1


def test_packets_injected_in_any_order_enter_at_their_steps_by_lanes_of_their_own():
    controller = Controller(Network.line(2, buffer=0, capacity=3))
    decisions = controller.submit_many([(step, 0, 1) for step in (0, 0, 0, 4, 9, 9)])
    with open_fabric(controller.switch) as fabric:
        for number in (4, 0, 3, 1, 5, 2):
            fabric.inject(decisions[number], number)
        fabric.advance(5)
        fabric.drain()
        seen = [(event.kind, event.step, event.payload) for event in fabric.events()]
    assert seen == [("delivered", step, number) for number, step in enumerate((1, 1, 1, 5, 10, 10))]
