"""Every algorithm ≤ the optimum ≤ the bound, with the optimum checked by brute force."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from random import Random

import numpy as np
import pytest
from support.routing import check_schedule, fates_of, random_requests

from gridbar.controller import InputError, Network, Request
from gridbar.controller.algorithms.spacetime import ENTRY, edge_capacity, edges_of, lightest_route
from gridbar.controller.headers.routed import RoutedSwitch
from gridbar.controller.model.requests import Requests
from gridbar.controller.offline import problem as problem_module
from gridbar.controller.offline.dual import Dual, upper_bound
from gridbar.controller.offline.exact import solve, solve_program
from gridbar.controller.offline.fair import fair_bound
from gridbar.controller.offline.problem import Problem
from gridbar.sim.running.compare import compare, outcomes_of

SECONDS = 600  # never reached
SHAPES = ["line:5", "grid:3x2", "grid:2x2x2", "crossbar:2", "crossbar:3x2", "ring:4", "torus:2x3"]


def bound_of(network, requests, max_wait=None):
    return upper_bound(Problem(network, Requests.of(requests), max_wait))


def brute_force(network, requests, source_queue):
    def routes(request):
        links = "".join(a * n for a, n in zip("xyz", network.hops(request.src, request.dst).tolist(), strict=False))
        waits = range(request.deadline - request.time - len(links) + 1)
        words = {"".join(word) for count in waits for word in permutations(links + "b" * count)}
        switch = RoutedSwitch(network, len(waits), free=True)
        return [Counter(edges_of(network, request, word)) for word in words if not switch.misfit(request, word)]

    def queued_routes(request):
        entries = (replace(request, time=request.time + queued) for queued in range(source_queue + 1))
        return [route for entry in entries for route in routes(entry)]

    def search(choices, load, delivered, best):
        if delivered + len(choices) <= best or not choices:
            return max(best, delivered)
        for edges in choices[0]:
            if all(load[edge] < edge_capacity(network, edge) for edge in edges):
                best = search(choices[1:], load + edges, delivered + 1, best)
        return search(choices[1:], load, delivered, best)

    return search([queued_routes(request) for request in requests], Counter(), 0, 0)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_integer_program_finds_what_brute_force_does(shape):
    losses = 0
    for seed in range(8):
        network = Network.parse(shape, buffer=seed % 2)
        requests = random_requests(network, 2, 5, seed, slack=1)
        queue = seed // 2 % 2
        problem = Problem(network, Requests.of(requests), source_queue=queue)
        optimum = brute_force(network, requests, queue)
        window, at_home = problem.whole(), int(problem.at_home.sum())
        proved, moves = solve_program(problem, window, np.zeros(len(window), "S1"), SECONDS, lambda share: None)
        assert at_home + proved == at_home + np.count_nonzero(moves) == optimum <= upper_bound(problem)
        losses += len(requests) - optimum
    assert losses


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_no_algorithm_beats_the_optimum_nor_that_the_bound(shape):
    for seed in range(8):
        random = Random(seed)
        network = Network.parse(shape, buffer=random.randint(0, 3), capacity=random.randint(1, 2))
        requests = Requests.of(random_requests(network, 5, 6 * network.capacity, seed, slack=3))
        options = {"source_queue": seed % 3}
        solution, result = solve(Problem(network, requests, **options), SECONDS), compare(network, requests, options)
        check_schedule(network, fates_of([outcomes_of(requests, solution)]))
        assert max(row["delivered"] for row in result["algorithms"]) <= solution.delivered.sum() == solution.bound
        assert solution.bound <= result["bound"] <= solution.bound + 1


@pytest.mark.parametrize("network", [Network.line(8, buffer=2, capacity=2), Network.grid(3, 3), Network.crossbar(3)])
def test_the_prices_certify_the_bound_in_exact_arithmetic(network):
    requests = Requests.of(random_requests(network, 20, 10, seed=5, slack=3))
    problem = Problem(network, requests)
    window, letters = problem.whole(), "xy"[: network.dimensions] + "b"
    dual = Dual(problem, window)
    dual.tighten(lambda share: None)
    prices = dual.prices.reshape(-1, window.width)
    travellers = list(requests.take(window.row))
    shift = travellers[0].time - network.levels[window.start[0]]
    assert (window.gaps()[1:] <= 1).all() and (prices >= 0).all()

    def price(edge):
        is_input = edge.move == ENTRY
        row = edge.node // network.endpoints - network.endpoints if is_input else edge.node * len(letters)
        at = edge.step - network.levels[edge.node] - shift
        return Fraction(float(prices[row + (0 if is_input else letters.index(edge.move)), at]))

    switch = RoutedSwitch(network, 3, free=True)
    gains = sum(max(0, 1 - sum(map(price, lightest_route(switch, request, price)))) for request in travellers)
    rents = sum(
        int(room) * Fraction(float(x)) for room, row in zip(problem.capacities, prices, strict=True) for x in row
    )
    assert dual.bound == int(gains + rents) < len(window)


def test_known_optima():
    line = Network.line(3, buffer=2)
    assert bound_of(line, []) == 0
    assert bound_of(line, [Request(0, 1, 1), Request(4, 1, 1, 3), Request(0, 0, 2, 1)]) == 1
    assert bound_of(line, [Request(0, 0, 2)] * 9) == 3
    assert bound_of(line, [Request(0, 0, 2)] * 9, max_wait=1) == 2
    assert bound_of(line, [Request(0, 0, 2, 2), Request(0, 0, 1, 1), Request(1, 1, 2, 2)]) == 2
    assert bound_of(Network.crossbar(3, buffer=2), [Request(0, 1, dst) for dst in range(3)]) == 1


def test_known_optima_with_a_source_queue_and_round_a_ring():
    burst = Requests.of([Request(0, 0, 2)] * 9)
    assert upper_bound(Problem(Network.line(3, buffer=0), burst, source_queue=4)) == 5
    assert upper_bound(Problem(Network.line(3, buffer=2), burst, source_queue=4)) == 7
    ring = Network.ring(4, buffer=0)
    assert [bound_of(ring, [Request(0, 3, 1), Request(time, 0, 1)]) for time in (0, 1, 2)] == [2, 1, 2]


@pytest.mark.parametrize("window_cells", [2**23, 600])
def test_the_worst_share_is_bounded_from_above_and_closely(window_cells, monkeypatch):
    monkeypatch.setattr(problem_module, "WINDOW_CELLS", window_cells)

    def share(*flows):
        requests = [Request(time + src, src, dst) for time in range(120) for src, dst in flows]
        return fair_bound(Problem(Network.line(6, buffer=0), Requests.of(sorted(requests, key=lambda r: r.time))))

    assert share() is None
    assert share((0, 1), (1, 2), (2, 2)) == 1
    assert 1 / 2 <= share((0, 3), (1, 2), (2, 3), (4, 5)) < 0.52  # the most in all would give the first source none
    assert 1 / 3 <= share((0, 3), (1, 3), (2, 3), (3, 5)) < 0.35
    assert 2 / 3 <= share((0, 2), (1, 2), (1, 1)) < 0.69


def test_idle_time_costs_nothing_and_changes_nothing():
    network = Network.line(6)
    burst = random_requests(network, 10, 6, seed=1)
    requests = [*burst, Request(10**9, 0, 5), *(replace(request, time=request.time + 2**61) for request in burst)]
    alone = bound_of(network, burst)
    assert alone < len(burst)
    assert 0 <= bound_of(network, requests) - (2 * alone + 1) <= 1  # each burst's bound was rounded down


def test_a_trace_cut_into_windows_is_still_bounded(monkeypatch):
    network = Network.line(6)
    problem = Problem(network, Requests.of(random_requests(network, 300, 4, seed=1, slack=2)))
    whole = upper_bound(problem)
    monkeypatch.setattr(problem_module, "WINDOW_CELLS", 2_000)
    assert len(list(problem.windows())) > 3
    assert whole - 2 <= upper_bound(problem) <= 1.03 * whole


def test_a_solver_out_of_time_keeps_the_known_schedule_and_a_true_bound():
    network = Network.grid(4, 4)
    problem = Problem(network, Requests.of(random_requests(network, 10, 16, seed=1, slack=3)))
    window = problem.whole()
    known = Dual(problem, window).moves
    proved, moves = solve_program(problem, window, known, 1e-9, lambda share: None)
    assert np.count_nonzero(known) == np.count_nonzero(moves) < proved <= len(window)


def test_cases_past_the_limits_are_refused():
    with pytest.raises(InputError, match="--exact is for small cases"):
        solve(Problem(Network.grid(20, 20), Requests.of([Request(0, 0, 399)] * 20)), SECONDS)
    with pytest.raises(InputError, match="pass --max-wait 169 or less"):
        Problem(Network.grid(256, 256), Requests.of([Request(0, 0, 1)]), max_wait=1000)
