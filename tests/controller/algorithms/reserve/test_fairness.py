"""`--fair`: the worst source first, and then the total."""

import numpy as np
import pytest

from gridbar.controller import Controller, Network, Request
from gridbar.controller.model.requests import Requests
from gridbar.controller.offline.fair import fair_bound
from gridbar.controller.offline.problem import Problem
from gridbar.controller.traffic import generate


def shares(network, requests, **options):
    decisions = Controller(network, **options).submit_many(requests)
    offered = np.bincount(decisions.src)
    return np.bincount(decisions.src, decisions.admitted)[offered > 0] / offered[offered > 0]


@pytest.mark.parametrize("pattern", ["long-short", "uniform"])
def test_the_worst_source_gets_most_of_what_any_schedule_could_give_it(pattern):
    network = Network.line(12, buffer=2)
    requests = Requests.join(list(generate(pattern, network, load=0.7, steps=600, slack=6)))
    most = fair_bound(Problem(network, requests))
    assert max(shares(network, requests).min(), 0.8 * most) < shares(network, requests, fair=True).min() <= most


def test_a_source_that_cannot_be_helped_costs_the_others_nothing():
    requests = [Request(time, *pair) for time in range(300) for pair in [(2, 5), (5, 9), *[(0, 1)] * 10]]
    assert shares(Network.line(10, buffer=0), requests, fair=True).tolist() == [0.1, 1, 1]


def test_a_busy_part_of_the_network_is_shared_out_beside_an_idle_one():
    pairs = [(0, 4), (1, 2), (2, 3), (3, 4), (5, 6), (6, 7), (7, 8)]
    requests = [Request(time, *pair) for time in range(1500) for pair in pairs]
    found = shares(Network.line(9, buffer=0), requests, fair=True)
    assert found[:4].min() > 0.4  # a half is the most
    assert found[4:].min() == 1
