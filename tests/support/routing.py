"""Routing requests in tests, and checking a schedule against the rules of the network."""

from collections import Counter
from random import Random

from gridbar.controller import Request
from gridbar.controller.model.requests import Requests
from gridbar.sim import open_fabric
from gridbar.sim.running.outcomes import OUTCOMES
from gridbar.sim.running.runner import Run


def random_requests(network, steps, a_step, seed, slack=None):
    """`a_step` requests a step between random legal pairs; `slack` is the most that a deadline may allow."""
    random, requests = Random(seed), []
    for time in range(steps):
        for _ in range(a_step):
            ends = [random.randrange(count) for count in (network.inputs, network.outputs)]
            if not network.is_crossbar and not network.wraps:
                corners = network.coordinates[ends]
                ends = [int(corner @ network.strides) for corner in (corners.min(axis=0), corners.max(axis=0))]
            deadline = None if slack is None else time + int(network.distance(*ends)) + random.randint(0, slack)
            requests.append(Request(time, *ends, deadline))
    return requests


def fates_of(batches):
    return sorted(fate._replace(outcome=OUTCOMES[fate.outcome]) for batch in batches for fate in batch)


def route(controller, requests, backend="model", **settings):
    """The fate of each request, checked by `check_schedule`. Hardware is compared with the model in every register."""
    batch = requests if isinstance(requests, Requests) else Requests.of(requests)
    with open_fabric(controller.switch, backend, **{"watch": backend != "model", **settings}) as fabric:
        fates = fates_of(Run(controller, None if backend == "model" else fabric).route([batch]))
    assert [fate.id for fate in fates] == list(range(len(batch)))
    check_schedule(controller.network, fates)
    return fates


def events_from_random_headers(switch, backend, width, seed):
    """What a faulty host causes: it fills the local inputs with headers that no controller vouches for."""
    random, network, payloads = Random(seed), switch.network, []
    with open_fabric(switch, backend, width=width, watch=True) as fabric:
        for time in range(60):
            for src in range(network.inputs):
                for _ in range(random.randint(0, switch.slots.local_inputs[network.source_node(src)])):
                    payloads.append(random.getrandbits(width))
                    fabric.inject_header(time, src, random.getrandbits(switch.header.size), payloads[-1])
        fabric.drain()
        events = fabric.events()
    assert Counter(event.payload for event in events if event.kind != "passed") == Counter(payloads)
    return events


def check_schedule(network, fates):
    """Walk every packet's moves, and fail on a full link, buffer or input, or on an outcome that they belie."""
    load = Counter()
    for fate in fates:
        node, goal = network.source_node(fate.src), network.destination_node(fate.dst)
        inside = fate.moves.lstrip("q")
        entry = fate.time + len(fate.moves) - len(inside)
        if network.is_crossbar and fate.moves:
            load[entry, node, "input"] += 1
        for step, move in enumerate(inside, entry):
            assert node != goal, fate
            load[step, node, move] += 1
            if move != "b":
                axis = "xyzuvw".index(move)
                assert network.links[node, axis], fate
                is_last = network.coordinates[node, axis] == network.sides[axis] - 1
                node += network.strides[axis] * (1 - network.sides[axis] if is_last else 1)
        assert fate.end == fate.time + len(fate.moves), fate
        on_time = node == goal and (fate.deadline is None or fate.end <= fate.deadline)
        assert fate.outcome == ("delivered" if on_time else "dropped" if fate.moves else "rejected"), fate
        assert bool(fate.reason) == (not on_time), fate
    for edge, packets in load.items():
        assert packets <= (network.buffer if edge[2] == "b" else network.capacity), edge


def assert_arrivals_as_promised(switch, decisions):
    with open_fabric(switch) as fabric:
        for number, decision in enumerate(decisions):
            if decision.admitted:
                fabric.inject(decision, number)
        fabric.drain()
        seen = {event.payload: (event.kind, event.step) for event in fabric.events()}
    assert seen == {number: ("delivered", d.arrival) for number, d in enumerate(decisions) if d.moves}
