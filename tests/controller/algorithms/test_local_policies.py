from collections import defaultdict

import pytest
from support.routing import random_requests, route

from gridbar.controller import Controller, InputError, Network, Request


def delivered(network, algorithm, requests, **options):
    return [
        fate.id for fate in route(Controller(network, algorithm, **options), requests) if fate.outcome == "delivered"
    ]


def bufferless_optimum(requests, capacity):
    """Without buffers, packets meet only on one diagonal, where earliest-end-first packs intervals optimally."""
    load, count = defaultdict(int), 0
    for request in sorted(requests, key=lambda request: request.dst):
        links = [(request.time - request.src, node) for node in range(request.src, request.dst)]
        if all(load[link] < capacity for link in links):
            count += 1
            for link in links:
                load[link] += 1
    return count


@pytest.mark.parametrize("capacity", [1, 2, 3])
def test_nearest_to_go_is_optimal_on_a_bufferless_line(capacity):
    network = Network.line(12, buffer=0, capacity=capacity)
    for seed in range(10):
        requests = random_requests(network, steps=25, a_step=8 * capacity, seed=seed)
        best = bufferless_optimum(requests, capacity)
        assert len(delivered(network, "nearest-to-go", requests)) == best
        assert len(delivered(network, "greedy", requests)) < best


def test_greedy_serves_the_oldest_and_nearest_to_go_the_nearest():
    network, requests = Network.line(4, buffer=0), [Request(0, 0, 3), Request(1, 1, 2)]
    assert delivered(network, "greedy", requests) == [0]
    assert delivered(network, "nearest-to-go", requests) == [1]


@pytest.mark.parametrize("algorithm", ["greedy", "nearest-to-go"])
def test_x_comes_before_y_and_nothing_arrives_late(algorithm):
    network = Network.grid(4, 4, buffer=2)
    fates = route(Controller(network, algorithm), random_requests(network, steps=60, a_step=14, seed=3, slack=2))
    assert not any("yx" in fate.moves.replace("b", "") for fate in fates)
    assert all(fate.end <= fate.deadline for fate in fates)
    assert any(fate.reason == "late" for fate in fates)


@pytest.mark.parametrize("algorithm", ["greedy", "nearest-to-go"])
def test_model_1_is_strictly_stronger_than_model_2(algorithm):
    # One packet comes in over the link while another is input: Model 1 forwards one and stores the other.
    network, requests = Network.line(3), [Request(0, 0, 2), Request(1, 1, 2)]
    assert len(delivered(network, algorithm, requests, node_model=1)) == 2
    assert len(delivered(network, algorithm, requests, node_model=2)) == 1


def test_model_1_can_do_all_that_model_2_does():
    network = Network.line(8)
    # `route` checks the schedule against the rules of Model 1.
    fates = route(Controller(network, "greedy", node_model=2), random_requests(network, steps=50, a_step=4, seed=4))
    assert any(fate.outcome == "delivered" and len(fate.moves) > 3 for fate in fates)


def test_model_2_is_refused_where_the_paper_does_not_define_it():
    with pytest.raises(InputError, match="--network line:8 --buffer 1 --capacity 1"):
        Controller(Network.line(8, buffer=0, capacity=2), "greedy", node_model=2)
